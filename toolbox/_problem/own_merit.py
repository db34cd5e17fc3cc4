"""The terms that a user's own model adds to the merit, with their multipliers.

The objective is divided by its size, so that 1e-11 W is solved as well as 1. A constraint c ≥ 0 costs

    (max(0, λ - ρ asinh c)² - λ²) / 2ρ

as in ``lagrangian``. Near its limit, asinh c is c. Far from it, as when a start is 40 dB above a cap on
interference, the cost grows only with the logarithm, and does not drown the objective.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .own_model import OwnModel
from .traced import Gradients

_PENALTY = 3.0  # ρ at first, for an objective of size 1. A larger one fixes the choices of a start too early
_PENALTY_GROWTH = 4.0  # where a round has not halved the error
_LARGEST_PENALTY = 1e8  # beyond it, round-off in the penalty hides the objective
_ASCENT_IS_OVER = 10  # the error must be so many times the last gain, for the ascent not to be its cause


class OwnMerit:
    """The scale of the objective and the multipliers of one run."""

    def __init__(self, model: OwnModel, values: dict[str, Any]) -> None:
        """``values`` are those of the design at which the objective's size is taken."""
        self.model = model
        self.size = model.size(values)
        self.multipliers: list[Any] = [0.0] * len(model.limits)
        self.penalty = _PENALTY
        # How far the last update found the design from its limits.
        self.error = np.inf if model.limits else 0.0

    @property
    def has_given_up(self) -> bool:
        """Return whether the largest penalty has not brought the constraints within reach."""
        return self.penalty >= _LARGEST_PENALTY

    def slope(self, values: dict[str, Any]) -> tuple[float, Gradients]:
        """Return the terms' sum, and its gradient in each variable that a function names."""
        merit, parts = 0.0, []
        if self.model.objective:
            value, pull_back = self.model.objective.with_pull_back(values)
            merit += value.item() / self.size
            parts.append(pull_back(1 / self.size))
        for limit, multiplier in zip(self.model.limits, self.multipliers, strict=True):
            value, pull_back = limit.function.with_pull_back(values)
            room = limit.room(value)
            estimate = np.maximum(multiplier - self.penalty * np.arcsinh(room), 0)
            merit -= np.sum((estimate - multiplier) * (estimate + multiplier)) / (2 * self.penalty)
            if estimate.any() and np.isfinite(merit):
                in_value = estimate / np.hypot(1, room) * limit.sign / limit.scale
                parts.append(pull_back(in_value.reshape(value.shape)))
        gradients: Gradients = {}
        for part in parts:
            for name, gradient in part.items():
                gradients[name] = gradients.get(name, 0) + gradient
        return merit, gradients

    def update(self, values: dict[str, Any], gain: float) -> float:
        """Move the multipliers, and take the objective's size anew. Returns the old size over the new one."""
        error = 0.0
        for i, limit in enumerate(self.model.limits):
            room = np.arcsinh(limit.room(limit.function.value(values)).clip(-1e30, 1e30))
            estimate = np.maximum(self.multipliers[i] - self.penalty * room, 0)
            error = max(error, abs(estimate - self.multipliers[i]).max() / self.penalty)
            self.multipliers[i] = estimate
        if error > max(self.error / 2, _ASCENT_IS_OVER * gain, 1e-7):
            self.penalty = min(_PENALTY_GROWTH * self.penalty, _LARGEST_PENALTY)
        self.error = error

        # A small change of scale is not worth what it would cost in learnt curvature.
        ratio = self.size / self.model.size(values)
        if 1 / 3 < ratio < 3:
            return 1.0
        self.size /= ratio
        self.multipliers = [min(ratio, 1) * multiplier for multiplier in self.multipliers]
        return ratio
