"""BFGS with a weak Wolfe line search, for problems of up to some hundred variables.

It keeps the whole inverse Hessian, and so needs far fewer evaluations than L-BFGS-B where a problem is ill
conditioned. It also gets past kinks, at which SciPy's line searches give up (Lewis and Overton, 2013).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .arrays import RealArray

_Function = Callable[[RealArray], tuple[float, RealArray]]
_ARMIJO, _CURVATURE = 1e-4, 0.9  # the two Wolfe conditions, as in Nocedal and Wright (2006)
_MOST_TRIALS = 30  # of one line search, in which a step shrinks by nine decades or more
_FIRST_STEP = 0.1  # in the largest variable. Angles and normalised precoders are of the order 1


class Bfgs:
    """An ascent that remembers the curvature from one call to the next."""

    def __init__(self) -> None:
        self._inverse: RealArray | None = None

    def forget(self) -> None:
        """Begin again with a step along the gradient."""
        self._inverse = None

    def step(
        self, function: _Function, x: RealArray, value: float, gradient: RealArray
    ) -> tuple[RealArray, float, RealArray] | None:
        """Return the next point with its value and gradient, or None if no step gains."""
        if self._inverse is None:
            direction = gradient * (_FIRST_STEP / max(abs(gradient).max(), 1e-300))
        else:
            direction = self._inverse @ gradient
        found = _line_search(function, x, value, gradient, direction)
        if found is not None:
            self._learn(found[0] - x, gradient - found[2])
        return found

    def _learn(self, s: RealArray, y: RealArray) -> None:
        """Update the inverse Hessian from a step s, along which the gradient fell by y."""
        if not (sy := s @ y) > 1e-150:
            return
        if self._inverse is None:
            self._inverse = np.eye(len(s)) * (s @ s / sy)
        Hy = self._inverse @ y
        half = np.outer(s, s * (0.5 * (1 + y @ Hy / sy) / sy) - Hy / sy)
        self._inverse += half + half.T


def _line_search(
    function: _Function, x: RealArray, value: float, gradient: RealArray, direction: RealArray
) -> tuple[RealArray, float, RealArray] | None:
    """Return a point that gains enough and, if there is one, at which the slope has fallen."""
    slope = gradient @ direction
    low, high, length, found = 0.0, np.inf, 1.0, None
    for _ in range(_MOST_TRIALS):
        if not length * slope > 1e-15 * abs(value):  # the gain would be lost in round-off
            break
        trial = x + length * direction
        new_value, new_gradient = function(trial)
        if new_value >= value + _ARMIJO * length * slope:
            low, found = length, (trial, new_value, new_gradient)
            if new_gradient @ direction <= _CURVATURE * slope:
                break
        else:
            high = length
        if high == np.inf:
            length *= 4
        elif low == 0 and np.isfinite(new_value):  # go to the top of the parabola through what is known
            length *= max(float(0.5 * length * slope / (value + length * slope - new_value)), 0.1)
        else:
            length = (low + high) / 2
    return found
