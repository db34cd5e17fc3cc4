"""An input of small whole numbers on which a wrong function fails, so that it can be worked on paper."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .grading import WRONG, Task, Verdict, judge

_TRIES = 12  # since whole numbers hide some mistakes, as a real one hides a lost conjugate


def _rounded(value: Any) -> Any:
    """Return a value of the same kind: of modulus 1, positive definite, or positive."""
    x = np.asarray(value)
    if x.dtype.kind not in "fc" or isinstance(value, list):
        return value
    if x.dtype.kind == "f":
        return np.ceil(x)[()]
    if np.allclose(abs(x), 1):
        return np.round(1j ** np.round(np.angle(x) / (np.pi / 2))) + 0
    if x.ndim == 2 and len(x) == x.shape[1] and np.allclose(x, x.conj().T):
        return np.round(x) + np.eye(len(x))  # which outweighs the rounding of a small matrix
    whole = np.round(1.5 * x) + 0
    return np.where(whole == 0, 1, whole)[()]


def small_failure(task: Task, function: Callable[..., Any]) -> Verdict | None:
    """Return the verdict on the first small input that shows the mistake, if there is one."""
    for number in range(_TRIES):
        drawn = task.inputs(np.random.default_rng(number), 0)
        inputs = {name: _rounded(value) for name, value in drawn.items()}
        if number == 0:
            inputs |= task.small
        verdict = judge(task, function, inputs, task.reference(*inputs.values()))
        if verdict.status == WRONG:
            return verdict
    return None
