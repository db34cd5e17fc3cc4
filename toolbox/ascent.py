"""The idea of the search in plain NumPy and SciPy: ``method="ascent"``. It is not in the paper.

Algorithm 4 improves the precoders and the phases in turn, and each step must keep the nulls that the other
has made. Here they move together.

1. A design is written as a vector x without constraints, so that any x keeps the budgets and fits the
   hardware.
2. The objective and its minimum rates become one smooth *merit*, whose exact gradient comes from the chain
   rule.
3. L-BFGS-B maximises the merit from a few random starts, and the best start goes on to the end.
4. Minimum rates and the budgets of active surfaces have multipliers, which are updated between the runs.

The default method does the same in compiled code, with many more starts and a preconditioner. Tests hold its
merit and gradient equal to those of this module.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ._base import RealArray
from ._problem import (
    MARGIN,
    WINDOW,
    Design,
    Lagrangian,
    Outcome,
    Problem,
    Progress,
    Rows,
    SearchLimits,
    Stop,
    best_repetition,
)

# The starts at effort 1, and the iterations of each. For the same time, many short trials find the higher
# rates. But multipliers need a round or two before the order of the starts means anything.
_FREE_TRIALS, _CONSTRAINED_TRIALS = (24, 50), (6, 300)
_ROUND = 200  # iterations between two updates of the multipliers, at each of which L-BFGS-B starts anew
_MEMORY = 30  # past steps that L-BFGS-B keeps
_OUT_OF_BUDGET = 1  # SciPy's status when it has used up its iterations or its evaluations
_POWER_SHARES = 10.0 ** -np.arange(13)  # of the budgets, among which a start chooses

_Function = Callable[[RealArray], tuple[float, RealArray]]


def climb(
    merit_and_gradient: _Function, x: RealArray, tol: float, max_iter: int
) -> tuple[RealArray, RealArray]:
    """Maximise any smooth function with L-BFGS-B, until ten iterations together gain at most ``tol``.

    Returns the last x, and the merit after each iteration.

    >>> x, merits = climb(lambda x: (-np.sum((x - 3) ** 2), -2 * (x - 3)), np.zeros(2), 1e-9, 100)
    >>> x.round(6)
    array([3., 3.])
    """
    return _maximise(merit_and_gradient, x, tol, max_iter)[:2]


def _maximise(
    merit_and_gradient: _Function, x: RealArray, tol: float, max_iter: int
) -> tuple[RealArray, RealArray, bool]:
    """Do what ``climb`` does, and also return whether it came to rest.

    A failed line search counts as rest. ``solve`` tells that from an optimum by the KKT residual.
    """
    from scipy.optimize import OptimizeResult, minimize

    merits: list[float] = []

    def loss(x: RealArray) -> tuple[float, RealArray]:
        merit, gradient = merit_and_gradient(x)
        return -merit, -gradient

    def record(intermediate_result: OptimizeResult) -> None:
        merits.append(-intermediate_result.fun)
        if len(merits) > WINDOW and merits[-1] - merits[-WINDOW - 1] <= tol:
            raise StopIteration

    options = {"maxiter": max_iter, "maxfun": 20 * max_iter, "maxcor": _MEMORY, "ftol": 0, "gtol": 0}
    result = minimize(loss, x, jac=True, method="L-BFGS-B", callback=record, options=options)
    return result.x, np.array(merits or [-result.fun]), result.status != _OUT_OF_BUDGET


def _merit_and_gradient(rows: Rows, lagrangian: Lagrangian, x: RealArray) -> tuple[float, RealArray]:
    """Return the merit at x = [X, a slack σ per base station, the surface's parameters], and its gradient.

    F = √P X / √(‖X‖² + σ²)  for each base station, so that it uses at most its budget P
    """
    problem, downlink, objective = rows.problem, rows.problem.downlink, rows.problem.objective

    # From x to the design.
    X, slack = rows.unflatten(x), x[rows.slacks]
    size = problem.power(X) + slack**2 + 1e-30
    scale = 1 / problem.per_antenna(np.sqrt(size))
    F = problem.in_watts(scale * X)
    phi, pull_back = problem.surface.unfold(x[rows.parameters])

    # On to the rates and powers, and to the merit with its derivatives in those.
    rates, power = downlink.rates(F, phi), downlink.power(F, phi)
    merit, in_rates, in_power = lagrangian.slope(rates[objective.present, None], power[:, None])

    # Back to the design. The derivatives in the rates are the weights of a WSR with the same gradient.
    rates_in_F, rates_in_phi = downlink.rate_gradient(F, phi, objective.spread(in_rates[:, 0]))
    power_in_F, power_in_phi = downlink.power_gradient(F, phi, in_power[:, 0])
    grad_F, grad_phi = rates_in_F + power_in_F, rates_in_phi + power_in_phi

    # Back to x. The part of the gradient that asks for more power goes to the slack.
    outward = (downlink.by_station(grad_F).conj() * downlink.by_station(F)).real.sum(axis=1) / size
    amplitude = problem.per_antenna(np.sqrt(problem.budgets))
    grad_X = amplitude * scale * grad_F.reshape(X.shape) - problem.per_antenna(outward) * X
    return float(merit[0]), np.concatenate([rows.flatten(grad_X), -outward * slack, pull_back(grad_phi)])


class _Run:
    """One start on its way up. It can be stopped and taken up again."""

    def __init__(self, rows: Rows, start: Design) -> None:
        self.rows, self.problem = rows, rows.problem
        self.lagrangian = Lagrangian(self.problem)
        self.x = rows.pack(start)[: rows.size]
        self.merit = -np.inf
        self.progress = Progress()
        self._best = start, self.problem.score(start)

    def _iterate(self, tol: float, max_iter: int) -> tuple[RealArray, bool]:
        """Iterate at fixed multipliers. Returns the merits on the way, and whether they came to rest."""
        # At a small share of the budgets X is tiny, and L-BFGS-B needs all entries of x on one scale.
        unit = np.ones(len(self.x))
        size = np.linalg.norm(self.x[self.rows.entries]) / self.problem.n_stations**0.5
        unit[self.rows.entries] = size or 1

        def merit_and_gradient(y: RealArray) -> tuple[float, RealArray]:
            merit, gradient = _merit_and_gradient(self.rows, self.lagrangian, unit * y)
            return merit, unit * gradient

        y, merits, at_rest = _maximise(merit_and_gradient, self.x / unit, tol, max_iter)
        self.x, self.merit = unit * y, merits[-1]
        return merits, at_rest

    def _round(self, tol: float, max_iter: int) -> None:
        """Iterate for a while, and then update the multipliers, as the augmented Lagrangian method does."""
        problem, merits = self.problem, self._iterate(tol, min(_ROUND, max_iter))[0]
        design = self.rows.unpack(self.x)
        rates, power = problem.evaluate(problem.in_watts(design.F), design.phi)
        gain = np.ptp(merits[-WINDOW - 1 :], keepdims=True)
        self.lagrangian.update(rates[problem.objective.present, None], power[:, None], gain)

        if (score := problem.score_of(rates, power)) > self._best[1]:
            self._best = design, score
        self.progress.add_score(problem, self._best[1], len(merits))
        self.progress.designs = [self._best[0], design]
        self.progress.stop = Stop.at_rest_or_limit(
            gain[0] <= tol and self.lagrangian.error[0] <= max(MARGIN, tol)
        )

    def go_on(self, limits: SearchLimits) -> None:
        """Iterate until the merit rests, or until there have been ``max_iter`` iterations in all."""
        while not self.progress.converged and (left := limits.max_iter - len(self.progress.values)) > 0:
            limits.tick()
            if self.problem.constrained:
                self._round(limits.tol, left)
            else:
                merits, at_rest = self._iterate(limits.tol, left)
                self.progress.stop = Stop.at_rest_or_limit(at_rest)
                self.progress.add_values(
                    self.problem.objective.value_at(merits), [time.perf_counter()] * len(merits)
                )
                self.progress.designs = [self.rows.unpack(self.x)]


def _random_start(rows: Rows, rng: np.random.Generator) -> Design:
    """Return a random design, at the share of the budgets that gives the highest merit."""
    problem = rows.problem
    F, phi = problem.random_precoders(rng), problem.surface.random(rng)
    starts = [Design(F * np.sqrt(0.99 * share), phi) for share in _POWER_SHARES]
    lagrangian = Lagrangian(problem)
    return max(starts, key=lambda start: _merit_and_gradient(rows, lagrangian, rows.pack(start))[0])


def _ascend(problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator) -> Outcome:
    """Return the best design found, which is at least as good as the start."""
    rows = Rows(problem)
    starts, iterations = _CONSTRAINED_TRIALS if problem.constrained else _FREE_TRIALS

    def once(limits: SearchLimits, _: int) -> list[Progress]:
        trials = [_Run(rows, _random_start(rows, rng)) for _ in range(math.ceil(starts * limits.effort))]
        for trial in trials:
            trial.go_on(limits._replace(max_iter=min(iterations, limits.max_iter)))
        chosen = [max(trials, key=lambda trial: trial.merit)]
        if limits.given_start:
            chosen.append(_Run(rows, start))
        if problem.objective.may_have_kinks:  # the commonest is that of equal rates
            fair = replace(problem, objective=problem.objective.least_rate())
            chosen.append(_Run(rows, _ascend(fair, start, limits._replace(given_start=False), rng).design))
        for run in chosen:
            run.go_on(limits)
        return [run.progress for run in chosen]

    return best_repetition(problem, start, limits, once)
