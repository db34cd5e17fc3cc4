"""Comparing a student's function with the reference on random inputs."""

import copy
import io
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from . import references
from .running import SECONDS, EndlessLoop, names_of, time_limit

PASSED, WRONG, NOT_ATTEMPTED, BORROWED = "passed", "wrong", "not attempted", "borrowed"
TRIALS = 8


@dataclass(frozen=True, eq=False)
class Task:
    """One function to write. ``view`` keeps what matters of an answer, and drops a common phase, say."""

    lab: int
    reference: Callable[..., Any]
    inputs: Callable[[np.random.Generator, int], dict[str, Any]]
    hints: tuple[str, ...]
    view: Callable[[Any], Any] = lambda answer: answer
    tolerance: float = 1e-7
    also_right: Callable[..., Any] | None = None  # another answer that passes
    small: dict[str, Any] = field(default_factory=dict)  # inputs to work by hand, where rounding gives none
    giveaways: tuple[str, ...] = ()  # how the names of the toolbox's functions begin that would do the task
    is_differentiated: bool = False  # whether autograd must follow the function


class Verdict(NamedTuple):
    """With the first input that went wrong. ``got`` is the answer, or the exception."""

    status: str
    inputs: dict[str, Any] | None = None
    got: Any = None
    expected: Any = None
    fault: str = ""  # "changes", "shape" or "autograd", where the numbers themselves are right


class _Run(NamedTuple):
    """One call of a student's function."""

    answer: Any
    borrows: bool  # whether the task's reference, or the toolbox's own version, had a hand in it
    changes_arguments: bool


def close(got: Any, expected: Any, tolerance: float) -> bool:
    """Equal up to a share of the largest entry. A row, a column and a vector are the same."""
    if isinstance(expected, tuple):
        same_kind = isinstance(got, tuple | list | np.ndarray) and len(got) == len(expected)
        return same_kind and all(close(*pair, tolerance) for pair in zip(got, expected, strict=True))
    a, b = np.squeeze(np.asarray(got, complex)), np.squeeze(np.asarray(expected, complex))
    return a.shape == b.shape and bool(abs(a - b).max() <= tolerance * (abs(b).max() or 1))


@cache
def cases(task: Task, seed: int) -> list[tuple[dict[str, Any], Any]]:
    """Return the random inputs of the task, each with the right answer."""
    drawn = [task.inputs(np.random.default_rng([seed, trial]), trial) for trial in range(TRIALS)]
    return [(inputs, task.reference(*inputs.values())) for inputs in drawn]


def _has_the_shape(got: Any, expected: Any) -> bool:
    if isinstance(expected, tuple):
        return all(map(_has_the_shape, got, expected))
    return np.shape(got) == np.shape(expected)


def _call(task: Task, function: Callable[..., Any], inputs: dict[str, Any]) -> _Run:
    """Call the function on a copy of the inputs, and watch what it calls."""
    handed = [getattr(x, "__code__", None) for x in inputs.values()]
    giveaways = tuple(f"toolbox.{name}" for name in ("_solver.entry.solve", *task.giveaways))
    borrows, previous, arguments = False, sys.getprofile(), copy.deepcopy(list(inputs.values()))

    def watch(frame: Any, event: str, argument: Any) -> None:
        nonlocal borrows
        if event == "call" and frame.f_code not in handed:
            borrows |= frame.f_code is task.reference.__code__ or frame.f_globals is vars(references)
            borrows |= f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}".startswith(giveaways)

    # What the function prints is left out, since the checker may call it hundreds of times.
    with redirect_stdout(io.StringIO()):
        sys.setprofile(watch)
        try:
            answer = function(*arguments)
        finally:
            sys.setprofile(previous)
    pairs = zip(inputs.values(), arguments, strict=True)
    changes = any(not np.array_equal(x, used) for x, used in pairs if isinstance(x, np.ndarray | list))
    return _Run(answer, borrows, changes)


def _autograd_follows(function: Callable[..., Any], inputs: dict[str, Any]) -> bool:
    import autograd

    try:
        slopes = autograd.grad(lambda arguments: function(*arguments))(tuple(inputs.values()))
    except Exception:
        return False
    return all(np.any(slope) for slope in slopes)


def drops_imaginary_parts(function: Callable[..., Any], inputs: dict[str, Any]) -> bool:
    """Return whether NumPy warns that the function stores complex values as real ones."""
    with warnings.catch_warnings(record=True, action="always") as caught, redirect_stdout(io.StringIO()):
        with suppress(Exception, EndlessLoop, SystemExit), time_limit(names_of(function)):
            function(*copy.deepcopy(list(inputs.values())))
        return any(warning.category is np.exceptions.ComplexWarning for warning in caught or [])


def answers(task: Task, function: Callable[..., Any]) -> list[tuple[Any, Any]]:
    """Return the function's answer and the right one, for each input."""
    with warnings.catch_warnings(action="ignore"), time_limit(names_of(function)):
        return [(np.asarray(_call(task, function, x).answer, complex), right) for x, right in cases(task, 0)]


def _verdict(task: Task, function: Callable[..., Any], inputs: dict[str, Any], expected: Any) -> Verdict:
    run = _call(task, function, inputs)
    wrong = Verdict(WRONG, inputs, run.answer, expected)
    accepted = [expected] + ([task.also_right(*inputs.values())] if task.also_right else [])
    try:
        if not any(close(task.view(run.answer), task.view(x), task.tolerance) for x in accepted):
            return wrong
        if not _has_the_shape(run.answer, expected):
            return wrong._replace(fault="shape")
    except (TypeError, ValueError, AttributeError, IndexError):
        return wrong
    if run.changes_arguments:
        return wrong._replace(fault="changes")
    if task.is_differentiated and not _autograd_follows(function, inputs):
        return wrong._replace(fault="autograd")
    return Verdict(BORROWED if run.borrows else PASSED)


def judge(
    task: Task, function: Callable[..., Any], inputs: dict[str, Any], expected: Any, seconds: float = SECONDS
) -> Verdict:
    """Try the function on one input. The time limit covers the comparison of the answer too."""
    try:
        with warnings.catch_warnings(action="ignore"), time_limit(names_of(function), seconds):
            return _verdict(task, function, inputs, expected)
    except NotImplementedError:
        return Verdict(NOT_ATTEMPTED)
    except (Exception, EndlessLoop, SystemExit) as error:
        return Verdict(WRONG, inputs, error, expected)


def grade(
    task: Task,
    function: Callable[..., Any],
    seed: int = 0,
    seconds: float = SECONDS,
    may_borrow: bool = False,
) -> Verdict:
    """Judge the function on several inputs, up to the first mistake."""
    for trial, (inputs, expected) in enumerate(cases(task, seed)):
        verdict = judge(task, function, inputs, expected, seconds)
        if trial == 0 and verdict.status == WRONG and (verdict.got is None or verdict.got is ...):
            return Verdict(NOT_ATTEMPTED)
        if verdict.status != PASSED and not (may_borrow and verdict.status == BORROWED):
            return verdict
    return Verdict(PASSED)
