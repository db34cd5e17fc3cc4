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
    with open(tmp_path / "marks.csv", encoding="utf-8", newline="") as file:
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


def notebook(*cells):
    return json.dumps({"cells": [{"cell_type": "code", "source": [cell]} for cell in cells]})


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
