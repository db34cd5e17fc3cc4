"""Preconditioned L-BFGS in lock step: every lane climbs from its own start.

One iteration is one evaluation. A lane whose trial fails Armijo's test stays where it is, keeps what
the trial taught it about the curvature, and tries a shorter step next time. So no lane ever falls.
"""

from typing import NamedTuple

from .jit import entry, internal
from .lanes import Array, Lanes, fma, maximum, minimum, real, total, where, zero, zeros
from .metric import Metric, precondition, refresh
from .objective import Model, Work, evaluate, is_shared

_PERIOD = 10  # iterations between measurements of the curvature


class Climb(NamedTuple):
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
    state: Array  # (3,): the objective, the step length, the scale of the preconditioner


def climb_state(w: Work, memory: int) -> Climb:
    """L-BFGS keeps ``memory`` pairs."""
    D = 2 * w.F.shape[0] * w.F.shape[1] + len(w.scale) + len(w.phi)
    shapes = [(D,)] * 5 + [(memory, D)] * 2 + [(memory,), (memory,), (3,)]
    return Climb(*(zeros(w.F.dtype, *shape) for shape in shapes))


@internal
def _partial_inner(x: Lanes, y: Lanes, first: int, stop: int) -> Lanes:
    a = b = c = d = zero(x[0])
    for i in range(first, stop - 3, 4):
        a, b = fma(x[i], y[i], a), fma(x[i + 1], y[i + 1], b)
        c, d = fma(x[i + 2], y[i + 2], c), fma(x[i + 3], y[i + 3], d)
    for i in range(stop - (stop - first) % 4, stop):
        a = fma(x[i], y[i], a)
    return a + b + c + d


@internal
def _inner(x: Lanes, y: Lanes, own: int) -> Lanes:
    """Each lane has the first ``own`` entries whole; the lanes share the rest."""
    value = _partial_inner(x, y, 0, own)
    return value + total(_partial_inner(x, y, own, x.shape[0])) if own < x.shape[0] else value


@entry
def climb(p: Model, w: Work, k: Metric, c: Climb, history: Array, done: int) -> None:
    """One iteration for each row of ``history``, which gets the objective after it.

    ``done`` iterations came before; iteration 0 only evaluates c.x.
    """
    x, gradient, trial, trial_gradient = real(c.x), real(c.gradient), real(c.trial), real(c.trial_gradient)
    step, s, y, rho, alpha, state = (
        real(c.step),
        real(c.s),
        real(c.y),
        real(c.rho),
        real(c.alpha),
        real(c.state),
    )
    (memory, D), log = s.shape, real(history)
    own = D - w.phi.shape[0] if is_shared(p) else D
    f, length, gamma = state[0], state[1], state[2]
    for row in range(log.shape[0]):
        it = done + row
        known = min(it - 1, memory)
        for i in range(D):
            step[i] = gradient[i]
        for back in range(known):  # the two-loop recursion
            j = (it - 1 - back) % memory
            alpha[j] = weight = rho[j] * _inner(s[j], step, own)
            for i in range(D):
                step[i] -= weight * y[j, i]
        precondition(k, step, step)
        for i in range(D):
            step[i] *= gamma
        for back in range(known - 1, -1, -1):
            j = (it - 1 - back) % memory
            weight = alpha[j] - rho[j] * _inner(y[j], step, own)
            for i in range(D):
                step[i] += weight * s[j, i]
        for i in range(D):
            step[i] = where(step[i] * step[i] < 1e6, length * step[i], 0.0) if it else zero(f)
            trial[i] = x[i] + step[i]

        value, promised = evaluate(p, w, trial, trial_gradient), _inner(gradient, step, own)
        finite = _inner(trial_gradient, trial_gradient, own) < 1e37
        taken = finite * (value >= f + 1e-4 * maximum(promised, 0.0)) if it else zero(f) + 1.0
        j = it % memory
        for i in range(D):
            s[j, i], y[j, i] = step[i], where(finite, gradient[i] - trial_gradient[i], 0.0)
            x[i], gradient[i] = where(taken, trial[i], x[i]), where(taken, trial_gradient[i], gradient[i])
        if it % _PERIOD == 0 or it < 4:
            refresh(p, w, k)
        if it:
            precondition(k, y[j], trial)
            sy, yy = _inner(step, y[j], own), _inner(y[j], trial, own)
            curved = (sy > 1e-3 * promised) * (sy > 1e-30) * (yy > 1e-30)
            rho[j] = where(curved, 1.0 / sy, 0.0)
            gamma = where(curved, sy / yy, where(taken, minimum(2.0 * gamma, 10.0), gamma))
            length = where(taken, minimum(4.0 * length, 1.0), 0.3 * length)
        else:
            length, gamma = zero(f) + 1.0, zero(f) + 0.5
        log[row] = f = where(taken, value, f)
    state[0], state[1], state[2] = f, length, gamma
