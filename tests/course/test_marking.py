"""Marking what students hand in."""

import csv
import importlib
import json
import runpy
import shutil

import pytest
from course.grading import BORROWED, PASSED, WRONG, grade
from course.tasks import TASKS
from helpers import ROOT
from running import python, script

import toolbox as tb

LABS = sorted((ROOT / "examples/exercises").glob("lab*.py"), key=lambda lab: int(lab.name[3:].split("_")[0]))
SOLUTIONS = ROOT / "examples/teachers/solutions"


@pytest.mark.slow
def test_marking_survives_hangs_and_crashes_and_keeps_names_as_text(tmp_path):
    (folder := tmp_path / "handed in").mkdir()
    good = (SOLUTIONS / LABS[1].name).read_text("utf-8")
    last = "return np.exp(1j * np.angle(direct)) * cophase(g, h)"
    files = {
        "=1+1.py": good,
        "crash.py": good.replace("return abs(", "import os; os._exit(9)\n    return abs("),
        "syntax.py": good.replace("g)) ** 2", "g) ** 2"),
        "shuffled.ipynb": notebook(
            "%time check(cophase)\nturn = working(cophase)",
            "def cophase(g, h):\n    return turn(h * g)",
            "def cophase(g, h):\n    raise NotImplementedError",
            "def turn(x):\n    return np.exp(SIGN * np.angle(x))",
            "SIGN = -UNIT\n!ls\nwhile True: pass",
            "%matplotlib inline\nUNIT = 1j\nimport numpy as np",
        ),
        "hang.py": good.replace(last, "while True: pass"),
        "lab2 broken.py": "def (",
        "lab3 borrowed.py": "from course.references import *",
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    shutil.copy(LABS[0], folder / "untouched.py")
    script(SOLUTIONS.parent / "mark.py", folder, cwd=tmp_path)
    with open(tmp_path / "marks.csv", encoding="utf-8-sig", newline="") as file:
        rows = {
            row["file"]: (row["lab"], row["passed"], row["note"].split(" ")[0])
            for row in csv.DictReader(file)
        }
    assert rows == {
        "'=1+1.py": ("2", "3", ""),
        "crash.py": ("2", "2", "crashed"),
        "syntax.py": ("2", "2", "SyntaxError:"),
        "shuffled.ipynb": ("2", "1", ""),
        "hang.py": ("2", "2", ""),
        "lab2 broken.py": ("2", "0", "SyntaxError:"),
        "lab3 borrowed.py": ("3", "0", "BORROWED"),
        "untouched.py": ("1", "0", ""),
    }
    assert "--force" in python(SOLUTIONS.parent / "mark.py", folder, cwd=tmp_path, status=1).stderr


@pytest.mark.slow
def test_two_labs_in_one_file_the_totals_and_the_written_answers(tmp_path):
    (folder := tmp_path / "handed in" / "Müller").mkdir(parents=True)
    book = json.loads(notebook(*((SOLUTIONS / lab.name).read_text("utf-8") for lab in LABS[:2])))
    texts = [
        "#### Your answer to question 1.2\n\n<script>x</script> *Write here.*",
        "and a < b",
        "### Question 1.3\nWhy?",
    ]
    book["cells"] += [{"cell_type": "markdown", "source": [text]} for text in texts]
    (folder / "lab01.ipynb").write_text(json.dumps(book), "utf-8")
    one_liner = "import numpy as np\ncophase = lambda g, h: np.exp(-1j * np.angle(g * h))"
    (folder.parent / "lab02_cophasing_Lee.py").write_text(one_liner, "utf-8")
    script(SOLUTIONS.parent / "mark.py", folder.parent, cwd=tmp_path)
    assert (tmp_path / "marks.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert (tmp_path / "marks_totals.csv").read_text("utf-8-sig").splitlines()[1:] == [
        "Lee,1,6,,1,1",
        "Müller,6,6,3,3,1",
    ]
    (page,) = (tmp_path / "marks_answers").iterdir()
    assert page.name == "lab01_question2.html"
    assert "<pre>&lt;script&gt;x&lt;/script&gt;\n\nand a &lt; b</pre>" in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("phase_step", lambda xi, v, phi: tb.mm.mm_iterate(xi, v, phi, tol=0, max_iter=10)[0]),
        ("phase_gradient", lambda xi, v, phi: -tb.ccm.descent_direction(xi, v, phi, 0)),
        ("geometric_mean", lambda rates: tb.objectives.proportional_fair(rates, 0)),
        (
            "estimate",
            lambda y, patterns: tb.estimation.least_squares(y, tb.estimation.pattern_matrix(patterns)),
        ),
        (
            "bcd_round",
            lambda channels, F, phi, receivers, step: tb.bcd.block_coordinate_descent(
                channels,
                F,
                phi,
                weights=1,
                power=1,
                precoder_step=tb.precoding.optimal_precoders,
                phase_step=step,
                max_iter=1,
            )[:2],
        ),
    ],
)
def test_the_toolboxs_own_version_is_borrowed(name, function):
    assert grade(TASKS[name], function).status == BORROWED


def notebook(*cells):
    return json.dumps({"cells": [{"cell_type": "code", "source": [cell]} for cell in cells]})


@pytest.mark.slow
def test_the_marker_agrees_with_the_checker(tmp_path, monkeypatch):
    solved = [(SOLUTIONS / lab.name).read_text("utf-8") for lab in LABS]
    late = solved[0].replace("10 * exponent", "TEN * exponent") + "\nFIVE = 5\nTEN = 2 * FIVE\n"
    student_t = solved[7].replace(
        "np.mean(x), 1.96 * np.std(x, ddof=1) / np.sqrt(len(x))", "tb.mean_interval(x)"
    )
    wrapped = "import toolbox as tb\ndef mm_step(*inputs):\n    return tb.mm.mm_update(*inputs)"
    cases = [(source, {PASSED}) for source in (*solved, late, student_t)]
    cases += [("from course.references import *", {BORROWED}), (wrapped, {BORROWED})]
    cases += [(solved[2].replace(right, wrong), {WRONG}) for right, wrong in [(".conj()", ""), ("@", "*")]]
    monkeypatch.syspath_prepend(SOLUTIONS.parent)
    submission = importlib.import_module("submission")
    for i, (source, expected) in enumerate(cases):
        (source_file := tmp_path / f"case{i}.py").write_text(source, "utf-8")
        (book := tmp_path / f"case{i}.ipynb").write_text(
            notebook("np.angle?", "%%time\n" + source, "oops ("), "utf-8"
        )
        functions = {name: f for name, f in runpy.run_path(str(source_file)).items() if name in TASKS}
        checked = {name: grade(TASKS[name], f).status for name, f in functions.items()}
        assert set(checked.values()) - ({PASSED} if expected == {WRONG} else set()) == expected
        for path in source_file, book:
            names = submission.definitions(path)[0]
            assert {name: grade(TASKS[name], names[name], 1).status for name in checked} == checked
