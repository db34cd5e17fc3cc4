import csv
import importlib
import io
import json
import runpy
import shutil

import numpy as np
import pytest
from course import check, feedback, hint
from course.grading import BORROWED, PASSED, WRONG, grade
from course.slips import ADVICE
from course.tasks import TASKS
from helpers import ROOT
from running import python, script


def number(lab):
    return int(lab.name[3:].partition("_")[0])


LABS = sorted((ROOT / "examples/exercises").glob("lab*.py"), key=number)
SOLUTIONS = ROOT / "examples/teachers/solutions"


def tasks_of(lab):
    return [name for name, task in TASKS.items() if task.lab == number(lab)]


def test_there_are_eleven_labs_with_answers():
    answers = (SOLUTIONS.parent / "answers.md").read_text("utf-8")
    assert [f"## Lab {number(lab)}\n" in answers for lab in LABS] == [True] * 11


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.stem)
def test_an_untouched_lab_runs_to_its_end_and_says_what_is_left(lab, tmp_path):
    output = script(lab, cwd=tmp_path).stdout
    assert f"Still to do: {', '.join(f'{name} (not attempted)' for name in tasks_of(lab))}." in output
    assert (tmp_path / f"results/lab{number(lab)}.png").exists()


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.stem)
def test_the_worked_solutions_pass_and_carry_the_experiment(lab, tmp_path, monkeypatch, capsys):
    solution = (SOLUTIONS / lab.name).read_text("utf-8")
    functions = runpy.run_path(str(SOLUTIONS / lab.name))
    assert {
        grade(TASKS[name], functions[name], seed).status for name in tasks_of(lab) for seed in range(3)
    } == {PASSED}
    (tmp_path / "solved.py").write_text(lab.read_text("utf-8").replace("# ## Experiment", solution), "utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("solved.py")
    output = capsys.readouterr().out
    assert "All functions pass" in output
    assert "borrows" not in output


SLIPS = [
    ("transpose", "user_rate", "Y.conj().T", "Y.T"),
    ("transpose", "interference_plus_noise", "Y.conj().T", "np.transpose(Y)"),
    ("transpose", "decoder_and_weight", "Y.conj().T", "Y.T"),
    ("conjugate", "mm_step", "v.conj()", "v"),
    ("conjugate", "project", "direction.conj()", "direction"),
    ("conjugate", "cophase", "-1j", "1j"),
    ("conjugate", "phase_cost", "real(phi.conj()", "real(phi"),
    ("nats", "user_rate", "np.log2", "np.log"),
    ("decibel", "path_gain_db", "10 * exponent", "20 * exponent"),
    ("star", "mmse_matrix", "H @ F", "H * F"),
    ("star", "interference_plus_noise", " @ ", " * "),
    ("star", "phase_gradient", "xi @ phi", "xi * phi"),
    ("matmul", "quadratic_form", "B * C", "B @ C"),
    ("square", "link_gain", " ** 2", ""),
    ("square", "sinr", " ** 2", ""),
    ("square", "precoder_power", " ** 2", ""),
    ("angles", "cophase", "np.exp(-1j * np.angle(h * g))", "-np.angle(h * g)"),
    ("angles", "mm_step", "np.exp(1j * np.angle(", "(np.angle("),
    ("modulus", "cophase", "np.exp(-1j * np.angle(h * g))", "np.conj(h * g)"),
    ("transpose", "estimate", "A.conj().T", "A.T"),
    (None, "precoder", "np.eye(len(A))", "1"),
    (None, "find_multiplier", "range(60)", "range(3)"),
    ("size", "user_rate", "np.eye(F.shape[1])", "np.eye(2)"),
    ("size", "precoder", "np.eye(len(A))", "np.eye(2)"),
]


@pytest.mark.parametrize(("slip", "name", "right", "wrong"), SLIPS)
def test_each_slip_gets_its_own_advice(slip, name, right, wrong, tmp_path, capsys):
    source = (SOLUTIONS / LABS[TASKS[name].lab - 1].name).read_text("utf-8")
    assert right in source
    (tmp_path / "student.py").write_text(source.replace(right, wrong), "utf-8")
    check(runpy.run_path(str(tmp_path / "student.py"))[name])
    output = capsys.readouterr().out
    assert output.startswith(f"{name}: wrong")
    assert "yours:" in output
    assert "expected:" in output
    assert [key for key, advice in ADVICE.items() if advice in output] == ([slip] if slip else [])


def test_a_common_phase_counts_only_where_it_matters():
    assert grade(TASKS["cophase"], lambda g, h: 1j * np.exp(-1j * np.angle(g * h))[:, None]).status == PASSED
    assert grade(TASKS["cophase"], lambda g, h: np.conj(g * h)).status == WRONG
    assert (
        grade(TASKS["cophase_with_direct"], lambda direct, g, h: np.exp(-1j * np.angle(g * h))).status
        == WRONG
    )


@pytest.mark.parametrize("answer", [0, np.nan, "text", [], (1, 2)])
def test_no_constant_passes_any_task(answer):
    assert {grade(task, lambda *inputs: answer).status for task in TASKS.values()} == {WRONG}


def test_hints_come_in_stages(capsys):
    def cophase(g, h): ...

    for stage in (1, 2, 3):
        hint(cophase, stage)
    assert len(set(capsys.readouterr().out.splitlines())) == 3


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_hint_and_all_advice_can_be_printed_on_windows(encoding, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", output)
    for name, task in TASKS.items():

        def wrong(*inputs):
            return 0

        wrong.__name__ = name
        for stage in range(len(task.hints)):
            hint(wrong, stage + 1)
    feedback._say(*ADVICE.values())
    output.seek(0)
    text = output.read()
    assert "q = lambda_max phi - Xi phi - v*." in text and "Y^H J^-1 Y" in text and "?" not in text


def test_marking_survives_hangs_and_crashes_and_keeps_names_as_text(tmp_path):
    (folder := tmp_path / "handed in").mkdir()
    good = (SOLUTIONS / LABS[1].name).read_text("utf-8")
    last = "return np.exp(1j * np.angle(direct)) * cophase(g, h)"
    files = {
        "=1+1.py": good,
        "crash.py": "import os; os._exit(9)\n" + good,
        "hang.py": good.replace(last, "while True: pass"),
        "lab2 broken.py": "def (",
        "notebook.ipynb": json.dumps(
            {"cells": [{"cell_type": "code", "source": ["%matplotlib inline\n", good]}]}
        ),
        "lab3 borrowed.py": "from course.references import *",
        "wrong.py": good.replace("-1j", "1j"),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    shutil.copy(LABS[0], folder / "untouched.py")
    python(SOLUTIONS.parent / "mark.py", folder, "--timeout", 8, cwd=tmp_path)
    with open(tmp_path / "marks.csv", encoding="utf-8", newline="") as file:
        rows = {
            row["file"]: (row["lab"], row["passed"], row["note"].split(" ")[0])
            for row in csv.DictReader(file)
        }
    assert rows == {
        "'=1+1.py": ("2", "3", ""),
        "crash.py": ("2", "0", "crashed"),
        "hang.py": ("2", "2", "timed"),
        "lab2 broken.py": ("2", "0", "SyntaxError:"),
        "lab3 borrowed.py": ("3", "0", "BORROWED"),
        "notebook.ipynb": ("2", "3", ""),
        "untouched.py": ("1", "0", ""),
        "wrong.py": ("2", "1", ""),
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
    cases += [(solved[TASKS[name].lab - 1].replace(right, wrong), {WRONG}) for _, name, right, wrong in SLIPS]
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
