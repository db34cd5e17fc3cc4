"""Numerical tests of a derivation, which need no right answer to compare with."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .feedback import _say

_STEPS = np.logspace(-2, -5, 7)  # above them the higher orders count, and below them round-off does


def _direction(point: Any, rng: np.random.Generator) -> Any:
    return rng.standard_normal(np.shape(point)) + 1j * rng.standard_normal(np.shape(point))


def check_gradient(
    cost: Callable[[Any], Any], gradient: Callable[[Any], Any], point: Callable[[], Any]
) -> None:
    """Test a gradient as Manopt's checkgradient does, at the point that ``point()`` returns.

    Along a random direction D, the cost changes by t Re Tr(Dᴴ gradient) to first order. What is left over
    falls as t², which is the slope 2 on logarithmic axes. With a wrong gradient, it falls only as t.
    """
    try:
        x = np.asarray(point())
        D = _direction(x, np.random.default_rng(0))
        first_order = np.sum(np.conj(D) * gradient(x)).real
        left_over = [abs(cost(x + t * D) - cost(x) - t * first_order) for t in _STEPS]
    except NotImplementedError:
        _say("The test of the gradient waits for your function.")
        return
    except Exception as error:
        _say(f"The test of the gradient could not run: {type(error).__name__}: {error}")
        return
    slope = np.polyfit(np.log(_STEPS), np.log(np.maximum(left_over, 1e-300)), 1)[0]
    verdict = "as it must be" if slope > 1.9 else "but it must be 2: the gradient is not this cost's"
    _say(f"The slope of what is left over is {slope:.2f}, {verdict}.")


def check_majoriser(cost: Callable[[Any], Any], majoriser: Callable[[Any], Any], point: Any) -> None:
    """Test that a function touches the cost at the point, and on the circles is linear and above it."""
    rng = np.random.default_rng(0)
    turns = rng.uniform(-np.pi, np.pi, (200, len(point))) * np.logspace(-3, 0, 200)[:, None]
    others = point * np.exp(1j * turns)
    try:
        at_the_point = np.real(majoriser(point) - cost(point))
        values = np.real([majoriser(z) for z in others])
    except NotImplementedError:
        _say("The test of the majoriser waits for your function.")
        return
    except Exception as error:
        _say(f"The test of the majoriser could not run: {type(error).__name__}: {error}")
        return
    round_off = 1e-8 * abs(values).max()
    terms = np.column_stack([np.ones(len(others)), others.real, others.imag])
    misfit = terms @ np.linalg.lstsq(terms, values)[0] - values
    findings = {
        "touches f at phi": abs(at_the_point) <= round_off,
        "lies above f on the circles": np.all(values >= np.real([cost(z) for z in others]) - round_off),
        "is linear on the circles": abs(misfit).max() <= round_off,
    }
    _say(*(f"It {claim}: {'yes' if holds else 'NO'}." for claim, holds in findings.items()), sep="\n")
