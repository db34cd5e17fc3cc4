"""An objective with its floors as one smooth merit: the augmented Lagrangian.

A floor is c = log(R / floor) ≥ 0, which also keeps its user from being switched off. A surface's budget is
c = log(budget / P) ≥ 0. Each costs

    (max(0, λ - ρ c)² - λ²) / 2ρ

and the least of several merits m becomes the soft minimum -log(Σ μ exp(-β m)) / β. Races run with λ = 0 and
equal μ. The polish then moves both to their new derivatives, again and again, and so ends on the exact
floors and the exact minimum without an endless ρ or β.
"""

from __future__ import annotations

import numpy as np

from .._base import RealArray
from .objective_parts import TINY, Objective, Slope

MARGIN = 1e-5  # the floors are aimed at from above by this share, so that designs near the end meet them
_STIFFNESS = 6.0  # ρ times the number of users
_BUDGET_STIFFNESS = 0.4  # ρ of a budget, whose multiplier is small: a rate grows only with its logarithm
_SHARPNESS = 10.0  # β
_HARDENING = 2.0  # the factor on both, where the multipliers alone are too slow
_HARDEST = 1e4


class Lagrangian:
    """With multipliers of its own for each of several designs, which are the last axis of every array."""

    def __init__(self, objective: Objective, budgets: RealArray, n_designs: int, hardness: float) -> None:
        self.objective, self._budgets, self._hardness = objective, budgets, hardness
        floors, counted = (x[objective.present][:, None] for x in (objective.floors, objective.weights > 0))
        self._has_floors = bool(floors.any() or len(budgets))
        self._log_floors = np.log(np.maximum(np.vstack([floors, 1 / budgets[:, None]]), 1e-300)) + MARGIN
        self._rho = np.append(
            np.full(len(floors), _STIFFNESS / len(floors)), np.full(len(budgets), _BUDGET_STIFFNESS)
        )[:, None]
        self._lambda: RealArray = np.zeros((len(self._log_floors), n_designs))
        self._mu = counted / max(counted.sum(), 1) * np.ones(n_designs)
        self.error = np.full(
            n_designs, np.inf
        )  # how far the last update found each design from its constraints

    def _soft_minimum(self, merits: RealArray) -> tuple[RealArray, RealArray]:
        """Its value, and its derivative in each merit."""
        least, beta = merits.min(axis=0), _SHARPNESS * self._hardness
        terms = self._mu * np.exp(beta * (least - merits))
        total = terms.sum(axis=0)
        return least - np.log(total) / beta, terms / total

    def _floored(self, rates: RealArray, power: RealArray) -> RealArray:
        """What has a floor: the rates, and the reciprocal of each surface's power."""
        if not len(self._budgets):
            return rates + TINY
        return np.concatenate([rates + TINY, 1 / (power[-len(self._budgets) :] + 1e-300)])

    def _pressure(self, floored: RealArray) -> RealArray:
        """max(0, λ - ρ c)"""
        return np.maximum(self._lambda + self._rho * self._hardness * (self._log_floors - np.log(floored)), 0)

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        """As ``Objective.slope``."""
        merit, in_rates, in_power = self.objective.slope(rates, power)
        if self.objective.balances:
            merit, shares = self._soft_minimum(merit)
            in_rates = shares * in_rates
        if self._has_floors:
            users, pressure = len(rates), self._pressure(floored := self._floored(rates, power))
            merit = merit - (pressure**2 - self._lambda**2).T @ (0.5 / self._hardness / self._rho[:, 0])
            in_rates = in_rates + pressure[:users] / floored[:users]
            if len(self._budgets):
                in_power = in_power + np.zeros(power.shape)
                in_power[-len(self._budgets) :] -= pressure[users:] * floored[users:]
        return Slope(merit, in_rates, in_power)

    def update(self, rates: RealArray, power: RealArray, gain: RealArray) -> None:
        """Move the multipliers, once the designs have had time to climb and have made this ``gain``.

        A stiffer merit is slower to climb. So ρ and β grow only if the error stays although the climb is
        over.
        """
        error = np.zeros(rates.shape[1])
        if self.objective.balances:
            merits = self.objective.slope(rates, power).merit
            shares = self._soft_minimum(merits)[1]
            error = (shares * (merits - merits.min(axis=0))).sum(axis=0)
            self._mu = np.where(self._mu > 0, np.maximum(shares, 1e-4 / len(shares)), 0)
        if self._has_floors:
            pressure = self._pressure(self._floored(rates, power))
            error = np.maximum(error, (abs(pressure - self._lambda) / self._rho).max(axis=0) / self._hardness)
            self._lambda = pressure
        if np.median(error) > max(np.median(self.error) / 2, MARGIN, 30 * np.median(gain)):
            self._hardness = min(self._hardness * _HARDENING, _HARDEST)
        self.error = error

    def of_design(self, index: int) -> Lagrangian:
        """For one of the designs, which goes on alone."""
        alone = Lagrangian(self.objective, self._budgets, 1, self._hardness)
        alone._lambda, alone._mu = self._lambda[:, [index]], self._mu[:, [index]]
        return alone
