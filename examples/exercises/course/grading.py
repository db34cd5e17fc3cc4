"""Comparing a student's function with the reference on random inputs."""

import copy
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import references

PASSED, WRONG, NOT_ATTEMPTED, BORROWED = "passed", "wrong", "not attempted", "borrowed"
TRIALS = 8


@dataclass(frozen=True)
class Task:
    """One function to write. ``view`` keeps what matters of an answer, and drops a common phase, say."""

    lab: int
    reference: Callable[..., Any]
    inputs: Callable[[np.random.Generator, int], dict[str, Any]]
    hints: tuple[str, ...]
    view: Callable[[Any], Any] = lambda answer: answer
    tolerance: float = 1e-7
    also_right: Callable[..., Any] | None = None  # another answer that passes


class Verdict(NamedTuple):
    """With the first input that went wrong. ``got`` is the answer, or the exception."""

    status: str
    inputs: dict[str, Any] | None = None
    got: Any = None
    expected: Any = None
    trial: int = 0


def close(got: Any, expected: Any, tolerance: float) -> bool:
    """Equal up to a share of the largest entry. A row, a column and a vector are the same."""
    if isinstance(expected, tuple):
        same_kind = isinstance(got, tuple | list | np.ndarray) and len(got) == len(expected)
        return same_kind and all(close(*pair, tolerance) for pair in zip(got, expected, strict=True))
    a, b = np.squeeze(np.asarray(got, complex)), np.squeeze(np.asarray(expected, complex))
    return a.shape == b.shape and bool(abs(a - b).max() <= tolerance * (abs(b).max() or 1))


def _call(task: Task, function: Callable[..., Any], inputs: dict[str, Any]) -> tuple[Any, bool]:
    """The answer, and whether the task's reference or another of the course had a hand in it."""
    handed, borrows, previous = (
        [getattr(x, "__code__", None) for x in inputs.values()],
        False,
        sys.getprofile(),
    )

    def watch(frame: Any, event: str, argument: Any) -> None:
        nonlocal borrows
        if event == "call" and (
            frame.f_code is task.reference.__code__ or frame.f_globals is vars(references)
        ):
            borrows |= frame.f_code not in handed

    sys.setprofile(watch)
    try:
        return function(*inputs.values()), borrows
    finally:
        sys.setprofile(previous)


def grade(task: Task, function: Callable[..., Any], seed: int = 0) -> Verdict:
    """Call the function on copies of several inputs, up to the first mistake."""
    for trial in range(TRIALS):
        inputs = task.inputs(np.random.default_rng([seed, trial]), trial)
        expected = task.reference(*inputs.values())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                got, borrows = _call(task, function, copy.deepcopy(inputs))
            except NotImplementedError:
                return Verdict(NOT_ATTEMPTED)
            except Exception as error:
                return Verdict(WRONG, inputs, error, expected, trial)
            if trial == 0 and (got is None or got is ...):
                return Verdict(NOT_ATTEMPTED)
            try:
                answers = [expected] + ([task.also_right(*inputs.values())] if task.also_right else [])
                right = any(close(task.view(got), task.view(x), task.tolerance) for x in answers)
            except (TypeError, ValueError, AttributeError, IndexError):
                right = False
        if not right:
            return Verdict(WRONG, inputs, got, expected, trial)
        if borrows:
            return Verdict(BORROWED)
    return Verdict(PASSED)
