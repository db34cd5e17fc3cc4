"""``method="cvx"`` for least power and max-min: the baselines of ``cvx_baseline`` on a normalised problem."""

from __future__ import annotations

import time
from itertools import islice

import numpy as np

from .. import cvx_baseline
from .._base import ComplexArray, RealArray, limits
from .._problem import Design, Outcome, Problem, Stop
from ..rates import rate
from .bcd_methods import unit_phases


def optimal_precoders(problem: Problem, H: ComplexArray) -> ComplexArray:
    """Return the global optimum on this normalised effective channel, or the least infeasible design."""
    objective, shape = problem.objective, problem.precoder_shape[:2]
    min_rates, weights = objective.min_rates.reshape(shape), objective.weights.reshape(shape)
    # Least power adds up watts, so all base stations get one unit here.
    unit = problem.budgets.max() or 1.0
    amplitude, budgets = problem.per_antenna(np.sqrt(problem.budgets / unit)), problem.budgets / unit
    H = H / np.where(amplitude > 0, amplitude, 1).swapaxes(-1, -2)[:, None]
    if objective.is_minimum:
        found = cvx_baseline.max_min_rate(H, weights, budgets, min_rates)
        F = found and found[1]
    else:
        F = cvx_baseline.least_power(H, min_rates, budgets)
    if F is None and min_rates.any() and (nearest := cvx_baseline.max_min_rate(H, min_rates, budgets)):
        F = nearest[1]
    if F is None:
        return np.zeros(problem.precoder_shape, complex)
    return problem.from_watts(np.asarray(F) * np.sqrt(unit))


def alternate(
    problem: Problem, start: Design, tol: float, max_iter: int, rng: np.random.Generator
) -> Outcome:
    """Go on until a round gains at most the share ``tol``. One that loses is not taken."""
    limits.check_work("The semidefinite relaxation at this size", 2e3 * problem.flat.n_coefficients**2)

    objective = problem.objective
    is_served = (objective.min_rates > 0) | (objective.is_minimum & (objective.weights > 0))

    def precoder_step(H: ComplexArray) -> tuple[ComplexArray, RealArray]:
        F = optimal_precoders(problem, H)
        return F, rate(H, F, 1.0) / np.log(2) * is_served.reshape(F.shape[:2])

    rounds = cvx_baseline.alternation(problem.normalised[0], unit_phases(problem, start), precoder_step, rng)
    best = start
    score = problem.score(start)
    history = [problem.value(start)]
    times = [time.perf_counter()]
    converged = not problem.flat.n_coefficients
    for i, (F, phi) in enumerate(islice(rounds, max_iter)):
        design = Design(F, problem.surface.nearest(phi))
        before, now = score, problem.score(design)
        if now > score:
            best, score = design, now
        history.append(problem.objective.sign * score.signed_value)
        times.append(time.perf_counter())
        gains = np.subtract(score, before) > tol * np.abs(before)
        if i and not gains.any():
            converged = True
            break
    return Outcome(best, np.array(history), np.array(times), Stop.at_rest_or_limit(converged))
