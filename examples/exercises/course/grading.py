"""Comparing a student's function with the reference on random inputs."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

PASSED, WRONG, NOT_ATTEMPTED = "passed", "wrong", "not attempted"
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


def grade(task: Task, function: Callable[..., Any], seed: int = 0) -> Verdict:
    """Call the function on copies of several inputs, up to the first mistake."""
    for trial in range(TRIALS):
        inputs = task.inputs(np.random.default_rng([seed, trial]), trial)
        expected = task.reference(*inputs.values())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                got = function(*copy.deepcopy(inputs).values())
            except NotImplementedError:
                return Verdict(NOT_ATTEMPTED)
            except Exception as error:
                return Verdict(WRONG, inputs, error, expected)
            if trial == 0 and (got is None or got is ...):
                return Verdict(NOT_ATTEMPTED)
            try:
                right = close(task.view(got), task.view(expected), task.tolerance)
            except (TypeError, ValueError, AttributeError, IndexError):
                right = False
        if not right:
            return Verdict(WRONG, inputs, got, expected)
    return Verdict(PASSED)
