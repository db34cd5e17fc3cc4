"""The manual as a site: the Markdown pages as they are, and a reference from the docstrings."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

import toolbox

_DOCS = Path(__file__).parent
sys.path.insert(0, str(_DOCS))
project, release, copyright = "irs-toolbox", toolbox.__version__, "the irs-toolbox authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "typesetting"]
templates_path, exclude_patterns = ["_templates"], ["_templates"]
html_math_renderer = "drawn"
html_theme, html_title = "furo", f"irs-toolbox {release}"
html_static_path, html_css_files = ["_static"], ["wide.css"]
myst_heading_anchors = 3
# Formulas are written as a repository's Markdown view takes them: between dollars, or in a block of "math".
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
smartquotes = False
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"


def _escaped(text: str) -> str:
    """Stars, bars and underscores are mathematics here, but for ``code`` and an *emphasised* word."""
    pieces = re.split(r"(``.*?``|(?<= )\*[a-z][a-z-]+\*(?=[ .,:]))", text)
    return "".join(
        piece if i % 2 else re.sub(r"([*|_`\\])", r"\\\1", piece) for i, piece in enumerate(pieces)
    )


def _block(text: str) -> str:
    """One paragraph of a docstring as reStructuredText."""
    lines = text.splitlines()
    if text.startswith(">>>"):
        return text
    if len(lines) > 2 and set(lines[1]) == {"-"}:
        entries = (
            " ".join(entry.split()).partition(" : ") for entry in re.split(r"\n(?! )", "\n".join(lines[2:]))
        )
        return f".. rubric:: {lines[0]}\n\n" + "\n".join(
            f"``{name}``\n    {_escaped(what)}" for name, _, what in entries
        )
    if not text.endswith((".", ":")):  # a paragraph that is no sentence is a formula
        return ".. code-block:: text\n\n" + "\n".join(f"    {line.strip()}" for line in lines)
    return _escaped(text if text.startswith(("- ", "1. ")) else " ".join(text.split()))


def _convert(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    text = "\n".join(lines).strip()
    if text.startswith("Alias for field number"):  # what Python says of every field of a named tuple
        text = ""
    if text and what != "attribute":
        text = "\n\n".join(map(_block, text.split("\n\n")))
    # The index shows a docstring's first sentence, and would take "Eq. " for the end of that.
    text = re.sub(r"\b(Eqs?|Figs?|Sec|al)\. ", "\\1.\N{WORD JOINER} ", text)
    lines[:] = [*text.splitlines(), ""]


def _link_to_the_reference(app: Any, page: str, source: list[str]) -> None:
    """In a repository, a function's name links to its file. On the site, it links to its entry."""
    source[0] = re.sub(r"\[`(\w+\.\w+)`\]\(\.\./toolbox/\w+\.py\)", r"{py:func}`\1 <toolbox.\1>`", source[0])


def _show_the_script(app: Any, page: str, source: list[str]) -> None:
    """In a repository, a gallery entry links to its script. On the site, it shows the script."""
    source[0] = re.sub(r"(?m)^\[`examples/\w+\.py`\]\((.*)\)$", r"```{literalinclude} \1\n```", source[0])
    if page == "gallery":
        entries = list(dict.fromkeys(re.findall(r"\((gallery/\w+)\.md\)", source[0])))
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *entries, "```"])


def _write_lab_pages(app: Any) -> None:
    """Make a page of each lab's script, with its text as text and its cells as code."""
    labs, folder = _DOCS.parent / "examples/exercises", _DOCS / "labs"
    shutil.copytree(labs / "figures", folder / "figures", dirs_exist_ok=True)
    for lab in labs.glob("lab*.py"):
        cells = re.findall(r"^# %%(.*?)\n(.*?)(?=^# %%|\Z)", lab.read_text("utf-8"), re.M | re.S)
        parts = [
            re.sub(r"(?m)^# ?", "", text) if "markdown" in kind else f"```python\n{text.strip()}\n```\n"
            for kind, text in cells
            if "Your answer to" not in text
        ]
        page = re.sub(r"\$\$(.*?)\$\$", r"```math\n\1\n```", "\n".join(parts), flags=re.S)
        (folder / f"{lab.stem}.md").write_text(re.sub("Write each answer .*", "", page), "utf-8")


def _link_to_the_labs(app: Any, page: str, source: list[str]) -> None:
    """In a repository, the course links to each lab's script. On the site, it links to the lab's page."""
    if page == "course":
        source[0] = re.sub(r"\(\.\./examples/exercises/(lab\w+)\.py\)", r"(labs/\1.md)", source[0])
        entries = re.findall(r"\((labs/\w+)\.md\)", source[0])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *entries, "```"])


def setup(app: Any) -> None:
    app.connect("builder-inited", _write_lab_pages)
    app.connect("source-read", _link_to_the_labs)
    app.connect("source-read", _show_the_script)
    app.connect("source-read", _link_to_the_reference)
    app.connect("autodoc-process-docstring", _convert)
