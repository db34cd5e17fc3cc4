"""A user's function as an objective."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .._base import RealArray
from .objective_parts import TINY, Objective, Slope, Terms


def _treats_all_alike(function: Any, shape: tuple[int, ...], power: RealArray) -> bool:
    """Whether it takes the rates in any order, shape and number, so that absent users can simply be left
    out.
    """
    rates = np.random.default_rng(0).uniform(1, 3, shape)
    try:
        with warnings.catch_warnings(action="ignore"):
            function(rates.ravel()[1:], power)
            orders = np.roll(rates.ravel(), 1), np.sort(rates, axis=None), -np.sort(-rates, axis=None)
            return all(
                np.isclose(function(x, power), function(rates, power), rtol=1e-12, atol=0) for x in orders
            )
    except Exception:
        return False


class OwnFunction(Objective):
    """A user's function of rates and powers, which autograd differentiates. Its merit is its scaled value."""

    def __init__(self, function: Any, terms: Terms, budgets: RealArray) -> None:
        from autograd import make_vjp

        super().__init__(terms)
        self.name, self._stations = getattr(function, "__name__", type(function).__name__), len(budgets)
        self._function = function
        if not self.present.all() and _treats_all_alike(function, self.present.shape, budgets):
            self._function = lambda rates, power: function(rates[self.present], power)
        self._traced = make_vjp(lambda point: self._function(*point))
        self._scale = self._checked_scale(budgets)

    def beyond_the_paper(self) -> list[str]:
        return [f"objective={self.name}"]

    def record(self) -> Any:
        return {"name": "function", "function": self.name}

    def value(self, rates: RealArray, power: RealArray) -> float:
        with np.errstate(all="ignore"):
            return float(self._function(rates.copy(), power[: self._stations].copy()))

    def value_at(self, merit: RealArray) -> RealArray:
        return merit * self._scale

    def _derivatives(self, rates: RealArray, power: RealArray) -> tuple[float, RealArray, RealArray]:
        backward, value = self._traced((rates, power))
        return value, *backward(1.0)

    def _checked_scale(self, budgets: RealArray) -> float:
        """Set the derivatives against finite differences at some point, and return their size there."""
        random = np.random.default_rng(0)
        rates, power = (
            random.uniform(1, 3, self.weights.shape) * self.present,
            budgets * random.uniform(0.3, 0.7, len(budgets)),
        )
        remedy = (
            "Write it as (rates, power) -> one number, with `import autograd.numpy as np` in place of "
            "NumPy, math or SciPy, without float() and without assigning to entries of an array."
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                value, in_rates, in_power = self._derivatives(rates, power)
                if np.ndim(value) or np.iscomplexobj(value):
                    raise TypeError(f"it returned {value!r:.60}, not one real number")
                step = [1e-6 * x * random.uniform(0.5, 1, x.shape) for x in (rates, power)]
                change = self.value(rates + step[0], power + step[1]) - self.value(
                    rates - step[0], power - step[1]
                )
        except Exception as error:
            raise TypeError(
                f"autograd cannot follow objective={self.name} ({type(error).__name__}: {error!s:.200}). "
                f"{remedy}"
            ) from error
        if not self.present.all() and not (
            np.isfinite(value) and in_rates[self.present].any() | in_power.any()
        ):
            raise ValueError(
                f"objective={self.name} counts the absent users, whose rates are 0. Let it use "
                "rates[channels.present] alone."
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
        merit, in_rates, in_power = np.empty(rates.shape[1]), np.empty(rates.shape), np.zeros(power.shape)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for i, column in enumerate(rates.T):
                point = self.spread(column + TINY), power[: self._stations, i]
                merit[i], of_rates, in_power[: self._stations, i] = self._derivatives(*point)
                in_rates[:, i] = of_rates[self.present]
        return Slope(merit / self._scale, in_rates / self._scale, in_power / self._scale)
