"""What the search, the report and a sweep may ask of an objective.

Each has a *value*, which is its function in ``objectives``, and a *merit*, which the search climbs. A merit
is smooth, rises with the quality of a design, and has no unit: mostly it is the value's logarithm. It takes
rates (users, designs) in bit/s/Hz and powers (stations, designs) in W.
"""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import objectives
from .._base import RealArray, checks

TINY = 1e-12  # bit/s/Hz, which keeps the logarithm of a silent user's rate finite


class Slope(NamedTuple):
    """A merit with its derivatives. Those in the rates are the weights of a WSR with the same gradient."""

    merit: Any
    in_rates: Any
    in_power: Any


class Objective(ABC):
    """An objective for given weights and floors, both (L, K)."""

    name: str  # as Solution.options has it
    formula: Callable[..., float]
    sign = 1  # -1 if the value is minimised
    balances = False  # whether its optimum lies on a kink, where the weakest users are equal
    sets_power = False  # whether the floors alone decide the power, so that a weaker channel is no help

    def __init__(self, weights: RealArray, floors: RealArray) -> None:
        self.weights, self.floors = weights, floors
        self._w = weights.reshape(-1, 1)

    @property
    def is_wsr(self) -> bool:
        """Whether this is problem (6), which the kernel knows by itself."""
        return not self.beyond_the_paper()

    @property
    def constrained(self) -> bool:
        """Whether the search needs multipliers."""
        return self.balances or bool(self.floors.any())

    def beyond_the_paper(self) -> list[str]:
        """What Algorithm 4 cannot design for."""
        return [f"objective={self.name!r}"] * (self.name != "sum_rate") + ["min_rate"] * bool(
            self.floors.any()
        )

    def record(self) -> Any:
        """What JSON can hold, for ``recorded_objective``."""
        return self.name

    def value(self, rates: RealArray, power: RealArray) -> float:
        """Of one design, with rates (L, K)."""
        return self.formula(rates, power, self.weights)

    def value_at(self, merit: RealArray) -> RealArray:
        """The value that belongs to a merit, if there are no multipliers."""
        return np.exp(self.sign * merit)

    def likely_power(self, gains: RealArray, n_streams: int) -> float:
        """A guess at the best total power in W, from each stream's SNR at 1 W. The budgets cap it."""
        return np.inf

    @abstractmethod
    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        """For several designs. If it ``balances``, the merit has a row for each user, of which the least
        counts.
        """


class SumRate(Objective):
    name, formula = "sum_rate", staticmethod(objectives.sum_rate)

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        total = self._w[:, 0] @ rates + TINY
        return Slope(np.log(total), self._w / total, 0.0)


class ProportionalFair(Objective):
    name, formula = "proportional_fair", staticmethod(objectives.proportional_fair)

    def __init__(self, weights: RealArray, floors: RealArray) -> None:
        super().__init__(_some(self.name, weights), floors)
        self._w = self._w / weights.sum()

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        rates = rates + TINY
        return Slope(self._w[:, 0] @ np.log(rates), self._w / rates, 0.0)


class MaxMin(Objective):
    name, formula = "max_min", staticmethod(objectives.max_min)
    balances = True

    def __init__(self, weights: RealArray, floors: RealArray) -> None:
        super().__init__(_some(self.name, weights), floors)
        self._log_w = np.log(np.maximum(self._w, 1e-300))

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        rates = rates + TINY
        return Slope(np.log(rates) - self._log_w, 1 / rates, 0.0)


class MinPower(Objective):
    name, formula = "min_power", staticmethod(objectives.min_power)
    sign, sets_power = -1, True

    def __init__(self, weights: RealArray, floors: RealArray) -> None:
        if not floors.any():
            raise ValueError(
                "objective='min_power' needs a floor above 0, or it sends nothing. Pass min_rate in bit/s/Hz."
            )
        super().__init__(weights, floors)

    def likely_power(self, gains: RealArray, n_streams: int) -> float:
        needed = n_streams * np.expm1(np.minimum(self.floors / n_streams * np.log(2), 100))
        return float(np.sum(needed / np.maximum(gains, 1e-200)))

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        total = power.sum(axis=0) + 1e-300
        return Slope(-np.log(total), 0.0, -1 / total)


class EnergyEfficiency(SumRate):
    name = "energy_efficiency"

    def __init__(self, formula: Any, weights: RealArray, floors: RealArray) -> None:
        super().__init__(weights, floors)
        self.formula, self._idle = formula, formula.static_power * formula.amplifier_efficiency

    def record(self) -> Any:
        return {"name": self.name} | vars(self.formula)

    def likely_power(self, gains: RealArray, n_streams: int) -> float:
        return float(self._idle + np.sqrt(self._idle / max(gains.max(), 1e-200)))

    def value_at(self, merit: RealArray) -> RealArray:
        return np.exp(merit) * vars(self.formula)["amplifier_efficiency"]

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        of_rates, total = super().slope(rates, power), power.sum(axis=0) + self._idle
        return Slope(of_rates.merit - np.log(total), of_rates.in_rates, -1 / total)


class OwnFunction(Objective):
    """A user's function of rates and powers, which autograd differentiates. Its merit is its scaled value."""

    def __init__(self, function: Any, weights: RealArray, floors: RealArray, budgets: RealArray) -> None:
        from autograd import make_vjp

        super().__init__(weights, floors)
        self.name, self._function, self._stations = (
            getattr(function, "__name__", type(function).__name__),
            function,
            len(budgets),
        )
        self._traced = make_vjp(lambda point: function(*point))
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
            random.uniform(1, 3, self.weights.shape),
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
                point = (column + TINY).reshape(self.weights.shape), power[: self._stations, i]
                merit[i], of_rates, in_power[: self._stations, i] = self._derivatives(*point)
                in_rates[:, i] = of_rates.ravel()
        return Slope(merit / self._scale, in_rates / self._scale, in_power / self._scale)


def _some(name: str, weights: RealArray) -> RealArray:
    if not weights.any():
        raise ValueError(f"objective={name!r} counts no user, since all weights are 0. Give one a weight.")
    return weights


_NAMED: dict[str, Any] = {kind.name: kind for kind in (SumRate, ProportionalFair, MaxMin, MinPower)}
OBJECTIVES = tuple(_NAMED)


def objective_part(objective: Any, weights: RealArray, floors: RealArray, budgets: RealArray) -> Objective:
    """Whatever ``solve`` takes as its objective."""
    for name, kind in _NAMED.items():
        if objective is kind.formula or (isinstance(objective, str) and objective == name):
            return kind(weights, floors)
    if isinstance(objective, objectives._EnergyEfficiency):
        return EnergyEfficiency(objective, weights, floors)
    if callable(objective) and objective is not objectives.energy_efficiency:
        return OwnFunction(objective, weights, floors, budgets)
    raise ValueError(
        f"objective is {objective!r:.60}. {checks.suggestion(objective, OBJECTIVES)} A function (rates, "
        "power) -> number also serves, such as tb.objectives.energy_efficiency(static_power=1, "
        "amplifier_efficiency=0.4)."
    )


def recorded_objective(record: Any) -> Any:
    """What ``Objective.record`` stands for, or None for a function, which is never stored."""
    if isinstance(record, str):
        return record
    if record["name"] == "function":
        return None
    return objectives.energy_efficiency(record["static_power"], record["amplifier_efficiency"])
