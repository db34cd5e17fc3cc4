"""Preconditioned L-BFGS in lock step: every lane ascends from its own start.

One iteration is one evaluation. A lane whose trial fails Armijo's test stays where it is, keeps what
the trial taught it about the curvature, and tries a shorter step next time. So no lane ever falls.
The twin is ``ascent.climb``, which calls SciPy.
"""

from typing import Any, NamedTuple

from .jit import internal
from .lanes import Array, Lanes, fma, maximum, minimum, real, several_zeros, total, where, zero
from .metric import Metric, precondition

# From so many antennas in a group, the preconditioner is much of the work. Its scale is then set only in the
# first iterations, and in every fourth.
_MANY_ANTENNAS, _RESCALE = 16, 4


class State(NamedTuple):
    """Lanes. All that is needed to go on from one call to the next."""

    x: Array  # (D,)
    gradient: Array  # (D,)
    trial: Array  # (D,)
    trial_gradient: Array  # (D,)
    step: Array  # (D,)
    s: Array  # (memory, D): past steps
    y: Array  # (memory, D): and the fall of the gradient along each
    rho: Array  # (memory,): 1 / sᵀy, or 0 for a pair to skip
    alpha: Array  # (memory,)
    value: Array  # (1,): the objective at x
    length: Array  # (1,): of the next step
    gamma: Array  # (1,): the scale of the preconditioner


def make_state(dtype: Any, D: int, memory: int) -> State:
    """Return the state for points of D numbers, and ``memory`` past steps."""
    shapes = [(D,)] * 5 + [(memory, D)] * 2 + [(memory,)] * 2 + [(1,)] * 3
    return State(**several_zeros(dtype, dict(zip(State._fields, shapes, strict=True))))


@internal
def _partial_inner(x: Lanes, y: Lanes, first: int, stop: int) -> Lanes:
    """Return Σ x[i] y[i] from first to stop, in four sums that the processor can overlap."""
    a = b = c = d = zero(x[0])
    for i in range(first, stop - 3, 4):
        a, b = fma(x[i], y[i], a), fma(x[i + 1], y[i + 1], b)
        c, d = fma(x[i + 2], y[i + 2], c), fma(x[i + 3], y[i + 3], d)
    for i in range(stop - (stop - first) % 4, stop):
        a = fma(x[i], y[i], a)
    return a + b + c + d


@internal
def _inner(x: Lanes, y: Lanes, own: int) -> Lanes:
    """Return the inner product. Each lane has the first ``own`` entries whole; the lanes share the rest."""
    value = _partial_inner(x, y, 0, own)
    return value + total(_partial_inner(x, y, own, x.shape[0])) if own < x.shape[0] else value


@internal
def propose(state: State, metric: Metric, first_stream: Lanes, iteration: int, own: int) -> None:
    """Set the next step and its trial point, by the two-loop recursion."""
    x, gradient, trial, step = real(state.x), real(state.gradient), real(state.trial), real(state.step)
    s, y, rho, alpha = real(state.s), real(state.y), real(state.rho), real(state.alpha)
    (memory, D), length, gamma = s.shape, real(state.length)[0], real(state.gamma)[0]
    known = min(iteration - 1, memory)
    for i in range(D):
        step[i] = gradient[i]
    for back in range(known):
        j = (iteration - 1 - back) % memory
        alpha[j] = weight = rho[j] * _inner(s[j], step, own)
        for i in range(D):
            step[i] -= weight * y[j, i]
    precondition(metric, first_stream, x, step, step)
    for i in range(D):
        step[i] *= gamma
    for back in range(known - 1, -1, -1):
        j = (iteration - 1 - back) % memory
        weight = alpha[j] - rho[j] * _inner(y[j], step, own)
        for i in range(D):
            step[i] += weight * s[j, i]
    for i in range(D):
        step[i] = where(step[i] * step[i] < 1e6, length * step[i], 0.0)
        trial[i] = x[i] + step[i]


@internal
def judge(state: State, metric: Metric, first_stream: Lanes, value: Lanes, iteration: int, own: int) -> None:
    """Move to the trial point if its ``value`` is high enough, and learn from the step either way."""
    x, gradient, trial, step = real(state.x), real(state.gradient), real(state.trial), real(state.step)
    trial_gradient, s, y, rho = real(state.trial_gradient), real(state.s), real(state.y), real(state.rho)
    best, length, gamma = real(state.value), real(state.length), real(state.gamma)
    j, promised = iteration % s.shape[0], _inner(gradient, step, own)
    finite = _inner(trial_gradient, trial_gradient, own) < 1e37
    taken = finite * (value >= best[0] + 1e-4 * maximum(promised, 0.0))
    for i in range(x.shape[0]):
        s[j, i], y[j, i] = step[i], where(finite, gradient[i] - trial_gradient[i], 0.0)
        x[i], gradient[i] = where(taken, trial[i], x[i]), where(taken, trial_gradient[i], gradient[i])
    sy = _inner(step, y[j], own)
    curved = (sy > 1e-3 * promised) * (sy > 1e-30)
    if metric.y.shape[0] < _MANY_ANTENNAS or iteration < _RESCALE or iteration % _RESCALE == 0:
        precondition(metric, first_stream, x, y[j], trial)
        yy = _inner(y[j], trial, own)
        curved = curved * (yy > 1e-30)
        gamma[0] = where(curved, sy / yy, where(taken, minimum(2.0 * gamma[0], 10.0), gamma[0]))
    rho[j] = where(curved, 1.0 / sy, 0.0)
    length[0] = where(taken, minimum(4.0 * length[0], 1.0), 0.3 * length[0])
    best[0] = where(taken, value, best[0])
