"""The students' written answers: found in their files, and collected on one page for each question."""

import html
import json
import re
import tokenize
from pathlib import Path

LABS = Path(__file__).resolve().parents[1] / "exercises"
_ANSWER = re.compile(r"\s*#*\s*Your answer to question (\d+)\.(\d+)[.:]?", re.IGNORECASE)
_QUESTION = re.compile(r"\s*#+ Question (\d+)\.(\d+)\s*(.*)", re.DOTALL)
_PLACEHOLDER = "*Write here.*"

Question = tuple[int, int]  # the lab, and the question's number in it


def text_cells(path: Path) -> list[str]:
    """Return the Markdown cells of a notebook or of a script, in the order in which they stand."""
    if path.suffix.lower() == ".ipynb":
        cells = json.loads(path.read_bytes())["cells"]
        return ["".join(cell["source"]) for cell in cells if cell["cell_type"] != "code"]
    with tokenize.open(path) as file:
        found = re.findall(r"^# %% \[markdown\].*?\n(.*?)(?=^# %%|\Z)", file.read(), re.MULTILINE | re.DOTALL)
    return [re.sub(r"^# ?", "", text, flags=re.MULTILINE) for text in found]


def answers_in(path: Path) -> dict[Question, str]:
    """Return the text under each heading "Your answer", up to the next question."""
    answers: dict[Question, str] = {}
    current = None
    for cell in text_cells(path):
        if heading := _ANSWER.match(cell):
            current, cell = (int(heading[1]), int(heading[2])), cell[heading.end() :]
        elif _QUESTION.match(cell) or re.match(r"\s*# Lab \d", cell):
            current = None
        if current is not None:
            answers[current] = (
                f"{answers.get(current, '')}\n\n{cell.replace(_PLACEHOLDER, '').strip()}".strip()
            )
    return answers


def questions() -> dict[Question, str]:
    """Return the text of each question of the course."""
    found = (_QUESTION.match(cell) for lab in LABS.glob("lab*.py") for cell in text_cells(lab))
    return {(int(match[1]), int(match[2])): match[3].strip() for match in found if match}


def page(question: Question, wording: str, answers: list[tuple[str, str]]) -> str:
    """Return a web page with the answer in each file. All that students wrote stays plain text."""
    title = f"Lab {question[0]}, question {question[1]}"
    entries = (
        f"<h2>{html.escape(name)}</h2>\n<pre>{html.escape(text) or '(no answer)'}</pre>\n"
        for name, text in answers
    )
    return (
        f'<!doctype html>\n<meta charset="utf-8">\n<meta name="format_version" content="1">\n'
        f"<title>{title}</title>\n"
        "<style>body { max-width: 50em; margin: auto; font-family: sans-serif }\n"
        "pre { white-space: pre-wrap }</style>\n"
        f"<h1>{title}</h1>\n<p>{html.escape(wording)}</p>\n{''.join(entries)}"
    )
