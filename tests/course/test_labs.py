import io
import runpy

import numpy as np
import pytest
from course import check, feedback, hint
from course.advice import ADVICE
from course.grading import PASSED, WRONG, grade
from course.tasks import TASKS
from helpers import ROOT
from running import script


def number(lab):
    return int(lab.name[3:].partition("_")[0])


LABS = sorted((ROOT / "examples/exercises").glob("lab*.py"), key=number)
SOLUTIONS = ROOT / "examples/teachers/solutions"


def tasks_of(lab):
    return [name for name, task in TASKS.items() if task.lab == number(lab)]


def test_there_are_twelve_labs_with_answers():
    answers = (SOLUTIONS.parent / "answers.md").read_text("utf-8")
    assert [f"## Lab {number(lab)}\n" in answers for lab in LABS] == [True] * 12


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.stem)
@pytest.mark.slow
def test_an_untouched_lab_runs_to_its_end_and_says_what_is_left(lab, tmp_path):
    output = script(lab, cwd=tmp_path).stdout
    assert f"Still to do: {', '.join(f'{name} (not attempted)' for name in tasks_of(lab))}." in output
    assert (tmp_path / f"results/lab{number(lab)}.png").exists()


SLIPS = [
    ("transpose", "user_rate", "Y.conj().T", "Y.T"),
    ("transpose", "interference_plus_noise", "Y.conj().T", "np.transpose(Y)"),
    ("transpose", "decoder_and_weight", "Y.conj().T", "Y.T"),
    ("conjugate", "mm_step", "v.conj()", "v"),
    ("conjugate", "project", "direction.conj()", "direction"),
    ("conjugate", "cophase", "-1j", "1j"),
    ("conjugate", "phase_cost", "real(phi.conj()", "real(phi"),
    ("logarithm", "user_rate", "np.log2", "np.log"),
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
    ("eye", "precoder", "np.eye(len(A))", "1"),
    ("early", "find_multiplier", "range(60)", "range(3)"),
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
    assert ("yours:" in output and "expected:" in output) or "It stopped at line" in output
    assert [key for key, advice in ADVICE.items() if advice in output] == [slip]


def test_a_common_phase_counts_only_where_it_matters():
    assert grade(TASKS["cophase"], lambda g, h: 1j * np.exp(-1j * np.angle(g * h))).status == PASSED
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
