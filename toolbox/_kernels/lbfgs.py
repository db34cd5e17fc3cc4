"""Preconditioned L-BFGS for all lanes at once (Nocedal and Wright, 2006, ch. 7).

One iteration is one evaluation. A lane whose trial point fails Armijo's test stays where it is, keeps what
the trial taught it about the curvature, and tries a shorter step next time. So no lane ever falls.
The twin is ``ascent.climb``, which calls SciPy.

With a single design, all lanes hold the same numbers in the first rows of a point. The past steps are then
*packed*: those numbers are stored only once, which makes a long memory cheap.
"""

from typing import Any, NamedTuple

import numpy as np

from .jit import internal
from .lanes import (
    Array,
    Lanes,
    flat,
    fma,
    maximum,
    minimum,
    real,
    scalars,
    several_zeros,
    total,
    where,
    width,
    zero,
)
from .metric import Metric, precondition

_ARMIJO = 1e-4  # the share of the promised gain that a step must give, as in Nocedal and Wright
_FIRST_MEMORY = 8  # then it grows by one step in four. The earliest were made far away, and would mislead
_ROUND_OFF = 30  # the error of a value, in units of its last digit
# From so many antennas in a group, the preconditioner is much of the work. Its scale is then set only in the
# first iterations, and in every fourth. With fewer antennas, that would cost rate.
_MANY_ANTENNAS, _RESCALE = 16, 4


class State(NamedTuple):
    """All that is needed to go on from one call to the next. The arrays are lanes."""

    x: Array  # (D,)
    gradient: Array  # (D,)
    trial: Array  # (D,)
    trial_gradient: Array  # (D,)
    step: Array  # (D,)
    packed: Array  # the step, packed. With several designs, it is the step itself
    s: Array  # (memory, packed): past steps
    y: Array  # (memory, packed): the fall of the gradient along each
    rho: Array  # (memory,): 1 / sᵀy, or 0 for a pair to skip
    alpha: Array  # (memory,)
    value: Array  # (1,): the objective at x
    length: Array  # (1,): the factor on the next step
    gamma: Array  # (1,): the scale of the preconditioner
    repeated: int  # the rows of a single design that are the same in all lanes, or 0 for several designs
    resolution: float  # the error of a value, over its size
    least_size: float  # 1 if the value is a logarithm, whose error does not vanish with it; else 0


def make_state(dtype: Any, D: int, repeated: int, memory: int, is_logarithm: bool) -> State:
    """Return the state for points of D rows, and ``memory`` past steps."""
    packed = D - repeated + -(-repeated // width(dtype))
    shapes = [(D,)] * 5 + [(packed,)] + [(memory, packed)] * 2 + [(memory,)] * 2 + [(1,)] * 3
    arrays = several_zeros(dtype, dict(zip(State._fields, shapes, strict=False)))
    if not repeated:
        arrays["packed"] = arrays["step"]
    resolution = _ROUND_OFF * float(np.finfo(dtype).eps)
    return State(**arrays, repeated=repeated, resolution=resolution, least_size=float(is_logarithm))


@internal
def _pack(step: Array, packed: Array, repeated: int) -> None:
    """Copy a single design's step to its packed form."""
    rows, packed_rows = real(step), real(packed)
    for i in range(repeated):
        flat(scalars(packed))[i] = scalars(step)[i, 0]
    for i in range(repeated, rows.shape[0] if repeated else 0):
        packed_rows[i + packed_rows.shape[0] - rows.shape[0]] = rows[i]


@internal
def _unpack(step: Array, packed: Array, repeated: int) -> None:
    """Copy a single design's step back from its packed form."""
    rows, packed_rows = real(step), real(packed)
    for i in range(repeated):
        rows[i] = flat(scalars(packed))[i]
    for i in range(repeated, rows.shape[0] if repeated else 0):
        rows[i] = packed_rows[i + packed_rows.shape[0] - rows.shape[0]]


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
def _inner(x: Lanes, y: Lanes, whole: int) -> Lanes:
    """Return xᵀy. Each lane has all of the first ``whole`` rows, and the lanes share the other rows."""
    value = _partial_inner(x, y, 0 * whole, whole)
    return value + total(_partial_inner(x, y, whole, x.shape[0])) if whole < x.shape[0] else value


@internal
def propose(state: State, metric: Metric, first_stream: Lanes, iteration: int) -> None:
    """Set the next step and its trial point, by the two-loop recursion."""
    x, gradient, trial, step = real(state.x), real(state.gradient), real(state.trial), real(state.step)
    q, s, y, rho, alpha = real(state.packed), real(state.s), real(state.y), real(state.rho), real(state.alpha)
    (memory, size), length, gamma = s.shape, real(state.length)[0], real(state.gamma)[0]
    known = min(iteration - 1, memory, _FIRST_MEMORY + iteration // 4)
    whole = 0 if state.repeated else size
    for i in range(x.shape[0]):
        step[i] = gradient[i]
    _pack(state.step, state.packed, state.repeated)
    for back in range(known):
        j = (iteration - 1 - back) % memory
        alpha[j] = weight = rho[j] * _inner(s[j], q, whole)
        for i in range(size):
            q[i] -= weight * y[j, i]
    _unpack(state.step, state.packed, state.repeated)
    precondition(metric, first_stream, x, step, step)
    _pack(state.step, state.packed, state.repeated)
    for i in range(size):
        q[i] *= gamma
    for back in range(known - 1, -1, -1):
        j = (iteration - 1 - back) % memory
        weight = alpha[j] - rho[j] * _inner(y[j], q, whole)
        for i in range(size):
            q[i] += weight * s[j, i]
    for i in range(size):
        q[i] = s[iteration % memory, i] = where(q[i] * q[i] < 1e6, length * q[i], 0.0)  # never NaN or absurd
    _unpack(state.step, state.packed, state.repeated)
    for i in range(x.shape[0]):
        trial[i] = x[i] + step[i]


@internal
def judge(state: State, metric: Metric, first_stream: Lanes, value: Lanes, iteration: int) -> Lanes:
    """Move to the trial point if its ``value`` is high enough, learn from it, and return the gain.

    Near an optimum, the gain is lost in the round-off of the two values. The trapezoid rule on the two
    slopes still gives it, as in Hager and Zhang (2005). So single precision reaches a tolerance of 1e-6.
    """
    x, gradient, trial, step = real(state.x), real(state.gradient), real(state.trial), real(state.step)
    trial_gradient = real(state.trial_gradient)
    packed = real(state.packed)
    y = real(state.y)
    rho = real(state.rho)
    best, length, gamma = real(state.value), real(state.length), real(state.gamma)
    j, whole = iteration % y.shape[0], state.repeated if state.repeated else x.shape[0]
    promised, slope_at_trial = _inner(gradient, step, whole), _inner(trial_gradient, step, whole)
    gain, by_slopes = value - best[0], 0.5 * (promised + slope_at_trial)
    error = (gain - by_slopes) / (state.resolution * maximum(maximum(value, 0.0 - value), state.least_size))
    gain = where(error * error < 1.0, by_slopes, gain)
    finite = _inner(trial_gradient, trial_gradient, whole) < 1e37
    taken = finite * (gain >= _ARMIJO * maximum(promised, 0.0))
    for i in range(x.shape[0]):
        step[i] = where(finite, gradient[i] - trial_gradient[i], 0.0)  # which is y
        x[i], gradient[i] = where(taken, trial[i], x[i]), where(taken, trial_gradient[i], gradient[i])
    _pack(state.step, state.packed, state.repeated)
    for i in range(packed.shape[0]):
        y[j, i] = packed[i]
    sy = promised - slope_at_trial
    curved = finite * (sy > 1e-3 * promised) * (sy > 1e-30)
    if metric.y.shape[0] < _MANY_ANTENNAS or iteration < _RESCALE or iteration % _RESCALE == 0:
        precondition(metric, first_stream, x, step, trial)
        yy = _inner(step, trial, whole)
        curved = curved * (yy > 1e-30)
        gamma[0] = where(curved, sy / yy, where(taken, minimum(2.0 * gamma[0], 10.0), gamma[0]))
    rho[j] = where(curved, 1.0 / sy, 0.0)
    length[0] = where(taken, minimum(4.0 * length[0], 1.0), 0.3 * length[0])
    best[0] = where(taken, value, best[0])
    return where(taken, gain, 0.0)
