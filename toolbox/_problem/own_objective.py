"""A user's function as an objective."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import RealArray, UserFunction, warn
from .objective_parts import TINY, Objective, Slope, Terms

_PROBES = 60  # points at which a function must prove symmetric
_PROBED_DECADES = (-2, 2.3)  # of the rates there, from 0.01 to 200 bit/s/Hz
_OUTSIDE = -1e3  # the merit outside the function's domain, far below any scaled value inside it
_STEP = 1e-7  # the relative step of a finite difference, about the root of the rounding error
_KINK_WIDTH, _KINK_JUMP = 1e-3, 0.1  # within the first share of a rate, no smooth slope changes by the second
_GUIDE_RANGE = 30.0  # the most that the logarithm of a rate adds to that
_GUIDE_SHARPNESS = 10.0  # of the soft minimum of the rates that leads into the domain


def _is_symmetric_at(function: Any, rates: RealArray, power: RealArray) -> bool:
    """Return whether the function gives these rates one value in several orders and shapes."""
    flat = rates.ravel()
    orders = np.roll(flat, 1), np.sort(flat), np.sort(flat)[::-1], flat[:, None], flat[None]
    try:
        with np.errstate(all="ignore"):
            value = function(rates, power)
            others = [function(x, power) for x in orders]
            return all(np.isclose(other, value, rtol=1e-9, atol=0, equal_nan=True) for other in others)
    except Exception:
        return False


def _treats_all_alike(function: Any, present: Any, budgets: RealArray) -> bool:
    """Return whether it takes the rates in any order, shape and number, so that absent users can be left out.

    A function may single out a user only above or below some rate. So the probes cover all rates in use.
    """
    random = np.random.default_rng(0)
    for _ in range(_PROBES):
        low, high = np.sort(random.uniform(*_PROBED_DECADES, 2))
        rates = 10 ** random.uniform(low, high, tuple(present.shape))
        power = budgets * 10 ** random.uniform(-3, 0)
        if not all(_is_symmetric_at(function, some, power) for some in (rates, rates[present])):
            return False
    return True


class OwnFunction(Objective):
    """A user's function of rates and powers, which autograd differentiates. Its merit is its scaled value."""

    may_have_kinks = True

    def __init__(self, given: UserFunction, terms: Terms, budgets: RealArray) -> None:
        from autograd import make_vjp

        super().__init__(terms)
        self.name = given.name
        self._stations = len(budgets)

        def function(rates: Any, power: Any) -> Any:
            return given({"rates": rates, "power": power, "present": self.present})

        self._given = self._function = function
        self._leaves_out_absent = False
        if (
            "present" not in given.names
            and not self.present.all()
            and _treats_all_alike(function, self.present, budgets)
        ):
            self._function = lambda rates, power: function(rates[self.present], power)
            self._leaves_out_absent = True
        # The term of 0 keeps autograd from warning where the function is flat.
        self._traced = make_vjp(lambda point: self._function(*point) + 0 * point[1].sum())
        self._scale = self._checked_scale(budgets)
        if np.any(self.weights[self.present] != 1):
            warn(
                f"weights do not enter objective={self.name}, which gets the plain rates. They count only in "
                "the reported wsr. Multiply the rates by the weights inside your function."
            )

    def beyond_the_paper(self) -> str:
        return f"objective={self.name}"

    def confirm(self, rates: RealArray, power: RealArray) -> None:
        """The probes may have missed a narrow range of rates in which the users are not alike."""
        point = rates[self.present], power[: self._stations]
        if self._leaves_out_absent and not _is_symmetric_at(self._given, *point):
            raise ValueError(
                f"objective={self.name} tells the users apart, and some are absent. Write it as (rates, "
                "power, present), to get the rates as (L, K) with the mask of the real users."
            )

    def record(self) -> Any:
        return {"name": "function", "function": self.name}

    def value(self, rates: RealArray, power: RealArray) -> float:
        with np.errstate(all="ignore"):
            return float(self._function(rates, power[: self._stations]))

    def value_at(self, merit: RealArray) -> RealArray:
        return np.where(abs(merit - _OUTSIDE) < _GUIDE_RANGE, np.nan, merit * self._scale)

    def _derivatives(self, rates: RealArray, power: RealArray) -> tuple[float, RealArray, RealArray]:
        """Return the value, and its derivatives in the rates and in the powers.

        Where the chain rule gives 0 · ∞, as for sqrt(max(x, 0)), a finite difference stands in.
        """
        backward, value = self._traced((rates, power))
        slopes = backward(np.ones(np.shape(value)))
        for which, slope in enumerate(slopes if np.all(np.isfinite(value)) else ()):
            for index in map(tuple, np.argwhere(~np.isfinite(slope))):
                point = [rates.copy(), power.copy()]
                point[which][index] += (step := _STEP * (point[which][index] or 1))
                slope[index] = (self.value(*point) - value) / step
        return value, *slopes

    def pieces(self, rates: RealArray, power: RealArray) -> tuple[RealArray, RealArray]:
        """The derivatives are sampled around the design. If they differ widely, there is a kink."""
        nearby = rates[:, None] * (1 + _KINK_WIDTH * np.hstack([np.eye(len(rates)), -np.eye(len(rates))]))
        slopes = self.slope(nearby, power[:, None].repeat(nearby.shape[1], axis=1)).in_rates.T
        if not np.ptp(slopes * rates, axis=0).max() > _KINK_JUMP * abs(slopes * rates).max():
            return super().pieces(rates, power)
        slopes = np.unique(slopes, axis=0)
        return slopes, np.zeros(len(slopes))

    def _checked_scale(self, budgets: RealArray) -> float:
        """Set the derivatives against finite differences at some point, and return their size there."""
        random = np.random.default_rng(0)
        rates = random.uniform(1, 3, self.weights.shape) * self.present
        power = budgets * random.uniform(0.3, 0.7, len(budgets))
        remedy = (
            "Write it as (rates, power) -> one number, with `import autograd.numpy as np` in place of "
            "NumPy, math or SciPy, without float() and without assigning to entries of an array."
        )
        try:
            with np.errstate(all="ignore"):
                value, in_rates, in_power = self._derivatives(rates, power)
                if np.ndim(value) or np.iscomplexobj(value):
                    raise TypeError(f"it returned {value!r:.60}, not one real number")
                step = [1e-6 * x * random.uniform(0.5, 1, x.shape) for x in (rates, power)]
                change = self.value(rates + step[0], power + step[1])
                change -= self.value(rates - step[0], power - step[1])
        except Exception as error:
            raise TypeError(
                f"autograd cannot follow objective={self.name} ({type(error).__name__}: {error!s:.200}). "
                f"{remedy}"
            ) from error
        has_a_slope = np.isfinite(value) and (in_rates[self.present].any() or in_power.any())
        if not (self.present.all() or has_a_slope):
            raise ValueError(
                f"objective={self.name} counts the absent users, whose rates are 0. Write it as "
                "(rates, power, present), and use rates[present] alone."
            )
        in_rates = np.where(self.present, in_rates, 0)
        size = float(np.sum(abs(in_rates * rates)) + np.sum(abs(in_power * power)))
        promised = 2 * (np.sum(in_rates * step[0]) + np.sum(in_power * step[1]))
        if abs(change - promised) > 1e-10 * size + 1e-14 * abs(value):
            raise TypeError(
                f"autograd cannot follow all of objective={self.name}: its slope is not the function's. "
                f"{remedy}"
            )
        return size if size > 0 else 1.0  # it may be flat or undefined at this point alone

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        rates = np.asarray(rates, float)
        merit, in_rates, in_power = np.empty(rates.shape[1]), np.empty(rates.shape), np.zeros(power.shape)
        with np.errstate(all="ignore"):
            for i, column in enumerate(rates.T):
                point = self.spread(column + TINY), power[: self._stations, i]
                merit[i], of_rates, in_power[: self._stations, i] = self._derivatives(*point)
                in_rates[:, i] = of_rates[self.present]
        merit, in_rates, in_power = merit / self._scale, in_rates / self._scale, in_power / self._scale
        if (outside := ~np.isfinite(merit)).any():
            # A domain mostly asks for high enough rates. So the weakest users are raised until it is reached.
            weakness = (rates[:, outside] + TINY) ** -_GUIDE_SHARPNESS
            merit[outside] = _OUTSIDE - np.log(weakness.sum(axis=0)) / _GUIDE_SHARPNESS
            in_rates[:, outside] = weakness / weakness.sum(axis=0) / (rates[:, outside] + TINY)
            in_power[:, outside] = 0
        return Slope(merit, in_rates, in_power)
