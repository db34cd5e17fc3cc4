"""Comparing a student's function with the reference on random inputs."""

import copy
import io
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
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


class Verdict(NamedTuple):
    """With the first input that went wrong. ``got`` is the answer, or the exception."""

    status: str
    inputs: dict[str, Any] | None = None
    got: Any = None
    expected: Any = None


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


def _call(
    task: Task, function: Callable[..., Any], inputs: dict[str, Any], seconds: float
) -> tuple[Any, bool]:
    """Return the answer, and whether the task's reference or another of the course had a hand in it."""
    handed = [getattr(x, "__code__", None) for x in inputs.values()]
    borrows, previous, arguments = False, sys.getprofile(), copy.deepcopy(list(inputs.values()))

    def watch(frame: Any, event: str, argument: Any) -> None:
        nonlocal borrows
        if event == "call" and (
            frame.f_code is task.reference.__code__ or frame.f_globals is vars(references)
        ):
            borrows |= frame.f_code not in handed

    # What the function prints is left out, since the checker may call it hundreds of times.
    with (
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(io.StringIO()),
        time_limit(names_of(function), seconds),
    ):
        sys.setprofile(watch)
        try:
            return function(*arguments), borrows
        finally:
            sys.setprofile(previous)


def answers(task: Task, function: Callable[..., Any]) -> list[tuple[Any, Any]]:
    """Return the function's answer and the right one, for each input."""
    return [(_call(task, function, inputs, SECONDS)[0], expected) for inputs, expected in cases(task, 0)]


def judge(
    task: Task, function: Callable[..., Any], inputs: dict[str, Any], expected: Any, seconds: float = SECONDS
) -> Verdict:
    """Call the function on a copy of one input."""
    try:
        got, borrows = _call(task, function, inputs, seconds)
    except NotImplementedError:
        return Verdict(NOT_ATTEMPTED)
    except (Exception, EndlessLoop, SystemExit) as error:
        return Verdict(WRONG, inputs, error, expected)
    accepted = [expected] + ([task.also_right(*inputs.values())] if task.also_right else [])
    try:
        with warnings.catch_warnings(action="ignore"):
            is_right = any(close(task.view(got), task.view(x), task.tolerance) for x in accepted)
    except (TypeError, ValueError, AttributeError, IndexError):
        is_right = False
    if not is_right:
        return Verdict(WRONG, inputs, got, expected)
    return Verdict(BORROWED if borrows else PASSED)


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
