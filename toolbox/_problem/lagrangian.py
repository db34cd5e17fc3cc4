"""An objective with its minimum rates as one smooth merit: the augmented Lagrangian.

A minimum rate is c = log(R / minimum rate) ≥ 0, which also keeps its user from being switched off. A
surface's budget is c = log(budget / P) ≥ 0. Each costs

    (max(0, λ - ρ c)² - λ²) / 2ρ

and the least of several merits m becomes the soft minimum -log(Σ μ exp(-β m)) / β. A solver iterates for a
while, and then moves λ and μ to their new derivatives. By doing so again and again, it ends on the exact
minimum rates and the exact minimum without an endless ρ or β.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import RealArray
from .objective_parts import TINY, Slope
from .problem import Problem

# The minimum rates are aimed at from above by this share, so that designs near the end meet them.
MARGIN = 1e-5
_NO_LIMIT = 1e-30  # stands for a minimum rate of 0, and lies far below TINY

# These were chosen on the random problems of validation/stress.py.
_PENALTY = 6.0  # ρ times the number of users, for a merit that is about linear in the rates
_BUDGET_PENALTY = 0.4  # ρ of a budget, whose multiplier is small: a rate grows only with its logarithm
_SHARPNESS = 10.0  # β
_PENALTY_GROWTH = 2.0  # the factor on both, where the multipliers alone are too slow
_LARGEST_SCALE = 1e4  # above it, L-BFGS makes no progress
_LARGEST_MULTIPLIER = 1e4  # that of a minimum rate which cannot be met would grow without end
_ASCENT_IS_OVER = 30  # the error must be so many times the last gain, for the ascent not to be its cause
# The least ρ over λ². A minimum rate's cost bends as λ², and a softer merit has no maximum.
_CURVATURE_PENALTY = 2.0
_CURVATURE_CAP = 30  # above it, λ² would make the merit too ill-conditioned


class Lagrangian:
    """The merit of several designs, which are the last axis of every array.

    Each design has multipliers of its own. They are the rows of ``state``, which travels with the design.
    """

    def __init__(self, problem: Problem, state: RealArray | None = None, gain: float = 1.0) -> None:
        """``gain`` is the factor on the channels' power gain. The SINR targets fall with it."""
        objective, budgets = problem.objective, problem.surface.supply.budgets
        self.objective, self._n_budgets = objective, len(budgets)
        min_rates = objective.min_rates[objective.present]
        n_users, n_limits = len(min_rates), len(min_rates) + len(budgets)
        nats = np.clip(min_rates * np.log(2) / problem.n_streams, TINY, 100)  # of each stream
        if gain < 1:
            min_rates = min_rates * np.log1p(gain * np.expm1(nats)) / nats
        self.log_limits = np.log(np.maximum(np.append(min_rates, 1 / budgets), _NO_LIMIT))[:, None] + MARGIN

        # Where the power is the merit, one per cent more rate costs this many per cent more power.
        cost = -nats / np.expm1(-nats) if objective.sets_power else np.ones(n_users)
        of_min_rates = np.maximum(_PENALTY, _CURVATURE_PENALTY * cost**2) / n_users
        self._least_penalty = np.append(of_min_rates, np.full(len(budgets), _BUDGET_PENALTY))[:, None]

        if state is None:
            counted = objective.weights[objective.present] > 0
            is_due = min_rates > 0
            expected = cost * is_due / max(is_due.sum(), 1) if objective.sets_power else 0 * cost
            shares = counted / max(counted.sum(), 1)
            state = np.concatenate([expected, 0 * budgets, shares, [1.0, _LARGEST_SCALE]])[:, None]
        self.state = np.array(state, float)
        self.multipliers = self.state[:n_limits]  # λ
        self.shares = self.state[n_limits:-2]  # μ
        self.penalty_scale = self.state[-2]  # the factor on ρ and β
        self.error = self.state[-1]  # how far the last update found each design from its constraints

    @property
    def penalty(self) -> RealArray:
        """Return ρ. A minimum rate near what interference allows has a large multiplier, and needs more."""
        bend = np.minimum(self.multipliers, _CURVATURE_CAP) ** 2
        return self.penalty_scale * np.maximum(self._least_penalty, _CURVATURE_PENALTY * bend)

    @property
    def has_given_up(self) -> Any:
        """Return a mask of the designs for which even the largest penalty is not enough."""
        return self.penalty_scale >= _LARGEST_SCALE

    @property
    def sharpness(self) -> RealArray:
        """Return β."""
        return _SHARPNESS * self.penalty_scale

    def _soft_minimum(self, merits: RealArray) -> tuple[RealArray, RealArray]:
        """Return its value, and its derivative in each merit."""
        least = merits.min(axis=0)
        terms = self.shares * np.exp(self.sharpness * (least - merits))
        total = terms.sum(axis=0)
        return least - np.log(total) / self.sharpness, terms / total

    def _limited(self, rates: RealArray, power: RealArray) -> RealArray:
        """Return what has a lower bound: the rates, and the reciprocal of each surface's power."""
        return np.concatenate([rates + TINY, 1 / (power[len(power) - self._n_budgets :] + 1e-300)])

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        """Return the merit and its derivatives, for the arguments of ``Objective.slope``."""
        merit, in_rates, in_power = self.objective.slope(rates, power)
        if self.objective.is_minimum:
            merit, shares = self._soft_minimum(merit)
            in_rates = shares * in_rates
        limited, rho, n_users = self._limited(rates, power), self.penalty, len(rates)
        estimate = np.maximum(self.multipliers + rho * (self.log_limits - np.log(limited)), 0)
        merit = merit - ((estimate**2 - self.multipliers**2) / (2 * rho)).sum(axis=0)
        in_rates = in_rates + estimate[:n_users] / limited[:n_users]
        in_power = in_power + np.zeros(power.shape)
        in_power[len(power) - self._n_budgets :] -= estimate[n_users:] * limited[n_users:]
        return Slope(merit, in_rates, in_power)

    def update(self, rates: RealArray, power: RealArray, gain: RealArray) -> None:
        """Move the multipliers, once the designs have had time to improve and have made this ``gain``.

        A larger penalty slows the ascent. So ρ and β grow only if the error stays although the ascent is
        over.
        """
        rho, missing = self.penalty, self.log_limits - np.log(self._limited(rates, power))
        estimate = (self.multipliers + rho * missing).clip(0, _LARGEST_MULTIPLIER)
        error = np.maximum(missing, (self.multipliers - estimate) / rho).max(axis=0)
        lowest, highest = self.multipliers / 10 - 0.1, 3 * self.multipliers + self._least_penalty
        self.multipliers[:] = estimate.clip(lowest, highest)
        if self.objective.is_minimum:
            merits = self.objective.slope(rates, power).merit
            shares = self._soft_minimum(merits)[1]
            error = np.maximum(error, (shares * (merits - merits.min(axis=0))).sum(axis=0))
            self.shares[:] = np.where(self.shares > 0, np.maximum(shares, 1e-4 / len(shares)), 0)
        stays = error > np.maximum(self.error / 2, np.maximum(MARGIN, _ASCENT_IS_OVER * gain))
        self.penalty_scale[stays] = np.minimum(self.penalty_scale[stays] * _PENALTY_GROWTH, _LARGEST_SCALE)
        self.error[:] = error
