"""The checker names the cause of a wrong answer, and never a false one."""

import re
import runpy
import textwrap

import numpy as np
import pytest
from course import check, check_gradient, check_majoriser
from course.advice import ADVICE
from course.grading import grade
from course.running import EndlessLoop
from course.tasks import TASKS
from helpers import ROOT

ANSWERS = runpy.run_path(str(ROOT / "tests/course/wrong_answers.py"))


@pytest.fixture
def feedback(tmp_path, capsys):
    """What the checker says of one function, once some functions of the worked lab have other bodies."""

    def on(name, **bodies):
        (path,) = ROOT.glob(f"examples/teachers/solutions/lab{TASKS[name].lab}_*.py")
        source = "import math\n" + path.read_text("utf-8")
        for changed, body in bodies.items():
            source += re.search(rf"\ndef {changed}\(.*\n", source)[0] + textwrap.indent(body, "    ")
        (tmp_path / "student.py").write_text(source, "utf-8")
        check(runpy.run_path(str(tmp_path / "student.py"))[name])
        return capsys.readouterr().out

    return on


@pytest.mark.parametrize(("name", "cause", "body"), ANSWERS["WRONG"], ids=range(len(ANSWERS["WRONG"])))
def test_a_wrong_answer_is_told_its_cause(name, cause, body, feedback):
    output = feedback(name, **{name: body})
    named = [kind for kind, advice in ADVICE.items() if advice in output]
    assert output.startswith(f"{name}: wrong")
    assert all(kind in cause for kind in named), output
    assert named or cause in output, output


@pytest.mark.parametrize(("name", "body"), ANSWERS["RIGHT"], ids=[name for name, _ in ANSWERS["RIGHT"]])
def test_a_right_answer_passes_in_any_style(name, body, feedback):
    assert feedback(name, **{name: body}) == f"{name}: passed\n"


def test_an_unknown_cause_blames_no_line_and_gives_an_input_to_work_by_hand(feedback):
    output = feedback("precoder_power", precoder_power="return np.cos(z @ eigenvalues) + multiplier")
    assert "cannot tell the cause" in output and "Look at" not in output
    assert not re.search(r"\.\d*[1-9]", output.partition("by hand")[2].partition("yours")[0])


def test_only_the_wrong_line_is_quoted(feedback):
    body = "E = np.linalg.inv(J)\nY = H * F\nreturn np.linalg.inv(np.eye(F.shape[1]) + Y.conj().T @ E @ Y)"
    assert re.findall(r"Look at line \d+: (.*)", feedback("mmse_matrix", mmse_matrix=body)) == ["Y = H * F"]


def test_an_exception_shows_the_students_line_and_not_numpys(feedback, tmp_path):
    output = feedback("precoder", precoder="C = np.linalg.inv(b[0])\nreturn A @ C * multiplier")
    number, line = re.search(r"stopped at line (\d+), in precoder: (.*)", output).groups()
    assert (tmp_path / "student.py").read_text("utf-8").splitlines()[int(number) - 1].strip() == line
    assert line == "C = np.linalg.inv(b[0])"


def test_an_earlier_function_is_named(feedback):
    output = feedback("ccm_step", project="return direction")
    assert "This function is right" in output and "your project:" in output


@pytest.mark.parametrize(
    ("body", "kind"),
    [("raise NotImplementedError\nreturn g * h", "raise"), ("phi = np.conj(g * h)", "no return")],
)
def test_code_that_returns_nothing_is_told_why(body, kind, feedback):
    assert ADVICE[kind] in feedback("cophase", cophase=body)


def test_a_lambda_is_checked_and_repaired_under_its_name(tmp_path, capsys):
    for sign, said in ("-", "cophase: passed"), ("+", ADVICE["conjugate"]):
        source = f"import numpy as np, course\ncophase = lambda g, h: np.exp({sign}1j * np.angle(g * h))"
        source += "\ncourse.check(cophase)"
        (path := tmp_path / f"student{ord(sign)}.py").write_text(source, "utf-8")
        runpy.run_path(str(path))
        assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    "function", [lambda g, h: sum(1 for _ in np.c_), lambda g, h: np.fromiter(map(np.sum, np.r_), float)]
)
def test_a_loop_without_end_is_stopped_inside_a_library_too(function):
    assert isinstance(grade(TASKS["cophase"], function, seconds=0.01).got, EndlessLoop)


def test_the_tests_of_a_derivation_can_fail(capsys):
    point = np.exp(1j * np.arange(3))
    for factor, said in (2, "as it must be"), (1, "must be 2"):
        check_gradient(lambda x: np.vdot(x, x).real, lambda x, factor=factor: factor * x, lambda: point)
        assert said in capsys.readouterr().out
    check_majoriser(lambda z: abs(z.sum()) ** 2, lambda z: abs(z.sum()) ** 2 - 1, point)
    assert capsys.readouterr().out.count("NO") == 3
