"""The handout works by itself, and gives no answer away."""

import json
import re
import zipfile

import pytest
from course.tasks import TASKS
from helpers import ROOT
from running import python, script

TEACHERS = ROOT / "examples/teachers"


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course") / "for students"
    python(TEACHERS / "handout.py", folder)
    return folder


@pytest.mark.parametrize("lab", range(1, 13))
@pytest.mark.slow
def test_each_notebook_runs_with_the_solutions_filled_in(lab, handout):
    (book,), (solved,) = handout.glob(f"lab{lab:02}_*.ipynb"), TEACHERS.glob(f"solutions/lab{lab}_*.py")
    cells = json.loads(book.read_text("utf-8"))["cells"]
    assert all(f"**{heading}.**" in cells[0]["source"] for heading in ("Aims", "Assumes", "Time"))
    code = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "code")
    for body in re.findall(r"^def .*\n((?:    .*\n)+)", solved.read_text("utf-8"), re.M):
        code = code.replace("    raise NotImplementedError\n", body, 1)
    (handout / "solved.py").write_text(code, "utf-8")
    done = script("solved.py", cwd=handout)
    (handout / "solved.py").unlink()
    assert done.stdout.count(": passed") == sum(task.lab == lab for task in TASKS.values())
    assert (
        "All functions pass" in done.stdout and "borrows" not in done.stdout and "Warning" not in done.stderr
    )
    assert "NO" not in done.stdout and "must be 2" not in done.stdout and "waits" not in done.stdout
    assert (handout / f"results/lab{lab}.png").exists()


@pytest.mark.parametrize("page", ["model.md", "matlab.md"])
def test_no_sentence_points_to_a_page_that_was_left_behind(page):
    kept = re.sub(
        r"<!-- manual only -->.*?<!-- end -->", "", (ROOT / "docs" / page).read_text("utf-8"), flags=re.S
    )
    assert set(re.findall(r"\]\((\w+\.md)", kept)) <= {"model.md", "matlab.md", "bibliography.md"}


def test_the_handout_holds_no_solution_and_no_answer(handout):
    with zipfile.ZipFile(next(handout.glob("*.whl"))) as wheel:
        assert all(name.startswith(("toolbox/", "irs_toolbox-")) for name in wheel.namelist())
    files = [path for path in handout.rglob("*") if path.suffix in (".py", ".md", ".ipynb")]
    everything = "\n".join(path.read_text("utf-8") for path in files)
    for path in [*TEACHERS.glob("solutions/*.py"), TEACHERS / "answers.md"]:
        lines = [line.strip().removeprefix("return ") for line in path.read_text("utf-8").splitlines()]
        telling = [x for x in lines if len(x) > 30 and not x.startswith("def ")]
        assert [x for x in telling if re.search(re.escape(x) + r"(?!\[)", everything)] == []


def test_every_link_and_file_that_it_names_is_in_it_and_nothing_is_overwritten(handout):
    texts = [page.read_text("utf-8") for page in handout.glob("*.md")]
    texts += [
        cell["source"]
        for book in handout.glob("*.ipynb")
        for cell in json.loads(book.read_text("utf-8"))["cells"]
    ]
    for text in texts:
        links = re.findall(r"\]\((?!https:|#)([^)#]+)", text)
        for target in links + re.findall(r"[\w/]+\.(?:py|md|m|ipynb|svg|png)\b(?![.(])", text):
            assert (handout / target).exists() and ".." not in target
    assert "not an empty folder" in python(TEACHERS / "handout.py", handout, status=1).stderr
