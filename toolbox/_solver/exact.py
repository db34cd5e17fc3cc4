"""The true optimum, for the few problems in which it can be had."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import bounds
from .._base import ComplexArray
from .._problem import Design, Problem
from .methods import CONE_OBJECTIVES

ALL_DESIGNS, THESE_PHASES = "over all designs", "at these phases"
_MOST_USERS = 32  # above which the cone programs take more than seconds


def exact_optimum(problem: Problem, phi: ComplexArray) -> tuple[float, str]:
    """Return the objective's best value and what it is the best of, or NaN and "" if it is not known."""
    objective, c = problem.objective, problem.channels.first
    one_link = objective.is_plain_sum_rate and c.direct.shape[:3] == (1, 1, 1)
    cone = objective.record() in CONE_OBJECTIVES and c.n_rx == 1 and objective.weights.size <= _MOST_USERS
    cone &= problem.channels.n_sets == 1
    if (
        problem.model
        or problem.channels.n_samples > 1
        or len(problem.surface.supply.budgets)
        or not (one_link or cone)
    ):
        return math.nan, ""
    fixed = problem.with_phases(phi)
    scope = THESE_PHASES if c.n_elements else ALL_DESIGNS
    if one_link:
        H = np.array([x.direct[0, 0, 0] / np.sqrt(x.noise_power) for x in fixed.channels.members])
        N = problem.channels.n_sets
        gains = np.linalg.svd(H, compute_uv=False)[:, : problem.n_streams].ravel() ** 2
        if phi.any() and H.size == 1 and (best_amplitude := problem.surface.traits.best_amplitude):
            gains, scope = np.array([best_amplitude(c) ** 2 / c.noise_power]), ALL_DESIGNS
        weights = np.full(len(gains), objective.weights.sum() / N)
        return bounds.water_filling(gains, weights, problem.budgets.sum()), scope
    from .cone_method import optimal_precoders

    fixed = replace(fixed, n_streams=1)
    try:
        score = fixed.score(Design(optimal_precoders(fixed, fixed.normalised[0].direct), phi))
    except RuntimeError:  # the cone solver gave up, which is no reason to withhold the rest of a report
        return math.nan, ""
    return (objective.sign * score.signed_value, scope) if score.feasibility == 1 else (math.nan, "")
