"""What the search, the report and a sweep may ask of an objective.

Each has a *value*, which is its function in ``objectives``, and a *merit*, which the search maximises. A
merit is smooth, rises with the quality of a design, and has no unit: mostly it is the value's logarithm. It
takes the rates of the present users (users, designs) in bit/s/Hz, and powers (stations and then active
surfaces, designs) in W.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import objectives
from .._base import RealArray
from .._model import OBJECTIVE_LABELS

TINY = 1e-12  # bit/s/Hz, which keeps the logarithm of a silent user's rate finite


class Slope(NamedTuple):
    """A merit with its derivatives. Those in the rates are the weights of a WSR with the same gradient."""

    merit: Any
    in_rates: Any
    in_power: Any


class Terms(NamedTuple):
    """What is due to each user. All are (L, K), and an absent user has no weight and no minimum rate."""

    weights: RealArray
    min_rates: RealArray
    present: Any


class Logarithms(NamedTuple):
    """A merit as a sum of up to four terms, each of which is left out if its field is None.

    log(Σ summed · R) + Σ logged · log R + min(log R - log_due) - log(Σ P + idle_power)
    """

    summed: RealArray | None = None
    logged: RealArray | None = None
    log_due: RealArray | None = None
    idle_power: float | None = None


class Objective(ABC):
    """An objective on given terms.

    A subclass with a ``name`` is known to ``solve``, sweeps, files and the command line once it is imported.
    """

    KINDS: ClassVar[dict[str, type[Objective]]] = {}

    name: str  # as ``solve`` takes it
    label = "Objective", ""  # the name and the unit of its value, for tables and plots
    formula: Callable[..., float]  # (rates, power, weights) -> value
    flags: ClassVar[dict[str, str]] = {}  # the help on each argument of ``configured``
    may_have_kinks = False  # whether its derivatives may jump at places that the solver is not told of
    sign = 1  # -1 if the value is minimised
    is_minimum = False  # whether its optimum lies on a kink, where the weakest users are equal
    # Whether the minimum rates alone decide the power, so that a weaker channel is no help.
    sets_power = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            Objective.KINDS[cls.name], OBJECTIVE_LABELS[cls.name] = cls, cls.label

    @classmethod
    def configured(cls, **arguments: Any) -> Any:
        """Return what ``solve`` takes as this objective, from the arguments that its ``flags`` name."""
        return cls.name

    def __init__(self, terms: Terms) -> None:
        self.weights, self.min_rates, self.present = terms
        self.has_min_rates = bool(self.min_rates.any())
        self._w = self.weights[self.present][:, None]

    def spread(self, of_users: RealArray) -> RealArray:
        """Return one value for each present user as (L, K), with zeros for the absent ones."""
        values = np.zeros(self.present.shape)
        values[self.present] = of_users
        return values

    @property
    def is_plain_sum_rate(self) -> bool:
        """Return whether this is problem (6)."""
        return type(self) is SumRate and not self.has_min_rates

    @property
    def constrained(self) -> bool:
        """Return whether a solver needs multipliers."""
        return self.is_minimum or self.has_min_rates

    def beyond_the_paper(self) -> str:
        """Return what Algorithm 4 cannot design for, or "" if there is nothing."""
        if self.is_plain_sum_rate:
            return ""
        return "min_rate" if type(self) is SumRate else f"objective={self.name!r}"

    def logarithms(self) -> Logarithms | None:
        """Return the merit in the form that the kernels know, if it has that form."""
        return None

    def least_share(self) -> Objective:
        """Return the objective that is at least 1 where a design meets all minimum rates."""
        return MaxMin(Terms(self.min_rates, np.zeros_like(self.min_rates), self.present))

    def least_rate(self) -> Objective:
        """Return the objective of the weakest user's rate."""
        return MaxMin(Terms(self.present.astype(float), self.min_rates, self.present))

    def pieces(self, rates: RealArray, power: RealArray) -> tuple[RealArray, RealArray]:
        """Return the smooth pieces that may meet in a kink at one design, whose rates are (users,).

        They are given by their derivatives in the rates (pieces, users), and by how far each lies above the
        merit. A smooth merit has none.
        """
        return np.empty((0, len(rates))), np.empty(0)

    def related(self) -> Objective | None:
        """Return an objective whose optima are good starts for this one, if random starts are not enough."""
        return self.least_share() if self.has_min_rates else None

    def confirm(self, rates: RealArray, power: RealArray) -> None:  # noqa: B027
        """Refuse a finished design if the merit was not the user's objective there."""

    def record(self) -> Any:
        """Return what JSON can hold, for ``recorded_objective``."""
        return self.name

    def value(self, rates: RealArray, power: RealArray) -> float:
        """Return the value of one design, whose rates are (L, K)."""
        return self.formula(rates, power, self.weights)

    def value_at(self, merit: RealArray) -> RealArray:
        """Return the value that belongs to a merit. By default, the merit is the logarithm of the value."""
        return np.exp(self.sign * merit)

    def likely_power(self, gains: RealArray, n_streams: int) -> float:
        """Return a guess at the best total power in W, from each stream's SNR at 1 W. The budgets cap it."""
        return np.inf

    @abstractmethod
    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        """Return the merit of several designs, with its derivatives.

        If the objective ``is_minimum``, the merit has a row for each user, of which the least counts.
        """


class SumRate(Objective):
    name, formula = "sum_rate", staticmethod(objectives.sum_rate)
    label = "WSR", "bit/s/Hz"

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        total = self._w[:, 0] @ rates + TINY
        return Slope(np.log(total), self._w / total, 0.0)

    def logarithms(self) -> Logarithms:
        return Logarithms(summed=self._w[:, 0])


class ProportionalFair(Objective):
    name, formula = "proportional_fair", staticmethod(objectives.proportional_fair)
    label = "Geometric mean rate", "bit/s/Hz"

    def __init__(self, terms: Terms) -> None:
        super().__init__(_with_a_weight(self.name, terms))
        self._w = self._w / self._w.sum()

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        rates = rates + TINY
        return Slope(self._w[:, 0] @ np.log(rates), self._w / rates, 0.0)

    def logarithms(self) -> Logarithms:
        return Logarithms(logged=self._w[:, 0])


class MaxMin(Objective):
    name, formula = "max_min", staticmethod(objectives.max_min)
    label = "Least weighted rate", "bit/s/Hz"
    is_minimum = True

    def __init__(self, terms: Terms) -> None:
        super().__init__(_with_a_weight(self.name, terms))
        self._log_w = np.log(np.maximum(self._w, 1e-300))

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        rates = rates + TINY
        return Slope(np.log(rates) - self._log_w, 1 / rates, 0.0)

    def pieces(self, rates: RealArray, power: RealArray) -> tuple[RealArray, RealArray]:
        counted, merits = self._w[:, 0] > 0, self.slope(rates[:, None], power).merit[:, 0]
        return np.diag(1 / (rates + TINY))[counted], -np.expm1(merits.min() - merits[counted])

    def logarithms(self) -> Logarithms:
        return Logarithms(log_due=self._log_w[:, 0])


class MinPower(Objective):
    name, formula = "min_power", staticmethod(objectives.min_power)
    label = "Total power", "W"
    sign, sets_power = -1, True

    def related(self) -> Objective:
        """Saving power switches weak streams off too soon. Fair rates keep them, and may then need less."""
        return ProportionalFair(Terms(self.min_rates, np.zeros_like(self.min_rates), self.present))

    def likely_power(self, gains: RealArray, n_streams: int) -> float:
        needed = n_streams * np.expm1(np.minimum(self.min_rates / n_streams * np.log(2), 100))
        return float(np.sum(needed / np.maximum(gains, 1e-200)))

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        total = power.sum(axis=0) + 1e-300
        return Slope(-np.log(total), 0.0, -1 / total)

    def logarithms(self) -> Logarithms:
        return Logarithms(idle_power=0.0)


class EnergyEfficiency(SumRate):
    name = "energy_efficiency"
    label = "Energy efficiency", "bit/s/Hz/W"
    flags: ClassVar[dict[str, str]] = {"static_power": "in W or dBm", "amplifier_efficiency": "up to 1"}
    configured = staticmethod(objectives.energy_efficiency)  # type: ignore[assignment]

    def __init__(self, formula: Any, terms: Terms) -> None:
        super().__init__(terms)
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

    def logarithms(self) -> Logarithms:
        return Logarithms(summed=self._w[:, 0], idle_power=self._idle)


def _with_a_weight(name: str, terms: Terms) -> Terms:
    if not terms.weights.any():
        raise ValueError(f"objective={name!r} counts no user, since all weights are 0. Give one a weight.")
    return terms
