"""The idea of the search in plain NumPy and SciPy: ``method="ascent"``. It is not in the paper.

Algorithm 4 improves the precoders and the phases in turn, and each step must keep the nulls that the other
has made. Here they move together.

1. A design is written as a vector x without constraints, so that any x keeps the budgets and fits the
   hardware.
2. The objective and its minimum rates become one smooth *merit*, whose exact gradient comes from the chain
   rule.
3. L-BFGS-B maximises the merit from a few random starts, and the best start goes on to the end.
4. Minimum rates and the budgets of active surfaces have multipliers, which are updated between the runs.
5. A user's own objective and constraints add their terms to the merit. autograd gives their gradients in
   whatever they name, and the same chain rule takes those back to x.

The default method does the same in compiled code, with many more starts and a preconditioner. Tests hold its
merit and gradient equal to those of this module.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ._base import Bfgs, RealArray
from ._problem import (
    MARGIN,
    WINDOW,
    Design,
    Lagrangian,
    Outcome,
    OwnMerit,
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

# For a user's own model, whose evaluations are dearer. Each stage keeps so many runs, up to so many
# iterations.
_OWN_STAGES = (1.0, 30), (0.25, 120)
_OWN_STARTS = 6, 24  # the fewest and the most. Between them, there are three for each stream
_OWN_ROUND = 30  # iterations between two updates. BFGS keeps its curvature, so a round can be short
_OWN_TOL = 0.1  # the factor on tol, since BFGS may rest on a plateau for ten iterations
_OWN_ERROR = 4e-7  # in the user's constraints at the end, which leaves room within 1e-6
_MOST_FOR_BFGS = 1000  # variables, above which its matrix costs more than the evaluations that it saves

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
) -> tuple[RealArray, RealArray, list[float], bool]:
    """Do what ``climb`` does, and also return when each iteration ended, and whether they came to rest.

    A failed line search counts as rest. ``solve`` tells that from an optimum by the KKT residual.
    """
    from scipy.optimize import OptimizeResult, minimize

    merits: list[float] = []
    times: list[float] = []

    def loss(x: RealArray) -> tuple[float, RealArray]:
        merit, gradient = merit_and_gradient(x)
        return -merit, -gradient

    def record(intermediate_result: OptimizeResult) -> None:
        merits.append(-intermediate_result.fun)
        times.append(time.perf_counter())
        if len(merits) > WINDOW and merits[-1] - merits[-WINDOW - 1] <= tol:
            raise StopIteration

    options = {"maxiter": max_iter, "maxfun": 20 * max_iter, "maxcor": _MEMORY, "ftol": 0, "gtol": 0}
    result = minimize(loss, x, jac=True, method="L-BFGS-B", callback=record, options=options)
    return (
        result.x,
        np.array(merits or [-result.fun]),
        times or [time.perf_counter()],
        result.status != _OUT_OF_BUDGET,
    )


def _merit_and_gradient(
    rows: Rows, lagrangian: Lagrangian, x: RealArray, own: OwnMerit | None = None
) -> tuple[float, RealArray]:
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

    # On to the merit, with its derivatives in the rates and powers, and in whatever the user's functions
    # name.
    values = problem.own_values(F, phi) if own else {}
    merit, gradients = own.slope(values) if own else (0.0, {})
    if (
        own is None
        or own.model.objective is None
        or objective.has_min_rates
        or len(problem.surface.supply.budgets)
    ):
        rates = values["rates"] if "rates" in values else downlink.rates(F, phi)
        slope = lagrangian.slope(rates[objective.present, None], downlink.power(F, phi)[:, None])
        merit += float(slope.merit[0])
        gradients["rates"] = objective.spread(slope.in_rates[:, 0]) + gradients.get("rates", 0)
        slope.in_power[: problem.n_stations, 0] += gradients.get("power", 0)
        gradients["power"] = slope.in_power[:, 0]
    if own and not (np.isfinite(merit) and all(np.isfinite(part).all() for part in gradients.values())):
        return -np.inf, np.zeros(len(x))  # outside a function's domain, from where a line search returns

    # Back to the design. The derivatives in the rates are the weights of a WSR with the same gradient.
    grad_F, grad_phi = downlink.design_gradient(F, phi, gradients)

    # Back to x. The part of the gradient that asks for more power goes to the slack.
    outward = (downlink.by_station(grad_F).conj() * downlink.by_station(F)).real.sum(axis=1) / size
    amplitude = problem.per_antenna(np.sqrt(problem.budgets))
    grad_X = amplitude * scale * grad_F.reshape(X.shape) - problem.per_antenna(outward) * X
    return merit, np.concatenate([rows.flatten(grad_X), -outward * slack, pull_back(grad_phi)])


class _Run:
    """One start on its way up. It can be stopped and taken up again."""

    def __init__(self, rows: Rows, start: Design) -> None:
        self.rows, self.problem = rows, rows.problem
        self.lagrangian = Lagrangian(self.problem)
        self.x = rows.pack(start)[: rows.size]
        self.merit = -np.inf
        self.progress = Progress()
        self._best = start, self.problem.score(start)

    def _units(self) -> RealArray:
        """Return the unit of each entry of x. A solver needs one scale, and at a low power X is tiny."""
        unit = np.ones(len(self.x))
        unit[self.rows.entries] = (
            np.linalg.norm(self.x[self.rows.entries]) / self.problem.n_stations**0.5 or 1
        )
        return unit

    def _function(self, unit: RealArray, own: OwnMerit | None = None) -> _Function:
        """Return the merit and its gradient as a function of x in these units."""

        def merit_and_gradient(y: RealArray) -> tuple[float, RealArray]:
            merit, gradient = _merit_and_gradient(self.rows, self.lagrangian, unit * y, own)
            return merit, unit * gradient

        return merit_and_gradient

    def _iterate(self, tol: float, max_iter: int) -> tuple[RealArray, list[float], bool]:
        """Iterate at fixed multipliers. Returns the merits on the way, their times, and whether they rest."""
        unit = self._units()
        y, merits, times, at_rest = _maximise(self._function(unit), self.x / unit, tol, max_iter)
        self.x, self.merit = unit * y, merits[-1]
        return merits, times, at_rest

    def _after_a_round(self, merits: RealArray) -> tuple[Design, float]:
        """Update the multipliers, and keep the best design. Returns the present one, and its last gain."""
        problem, design = self.problem, self.rows.unpack(self.x)
        rates, power = problem.evaluate(problem.in_watts(design.F), design.phi)
        gain = np.ptp(np.nan_to_num(merits[-WINDOW - 1 :]), keepdims=True)
        self.lagrangian.update(rates[problem.objective.present, None], power[:, None], gain)
        if (score := problem.score(design)) > self._best[1]:
            self._best = design, score
        self.progress.add_score(problem, self._best[1], len(merits))
        self.progress.designs = [self._best[0], design]
        return design, float(gain[0])

    def _round(self, tol: float, max_iter: int) -> None:
        """Iterate for a while, and then update the multipliers, as the augmented Lagrangian method does."""
        gain = self._after_a_round(self._iterate(tol, min(_ROUND, max_iter))[0])[1]
        self.progress.stop = Stop.at_rest_or_limit(
            gain <= tol and self.lagrangian.error[0] <= max(MARGIN, tol)
        )

    def go_on(self, limits: SearchLimits) -> None:
        """Iterate until the merit rests, or until there have been ``max_iter`` iterations in all."""
        while (
            self.progress.stop is Stop.MAX_ITER and (left := limits.max_iter - len(self.progress.values)) > 0
        ):
            limits.tick()
            if self.problem.constrained or self.problem.model:
                self._round(limits.tol, left)
            else:
                merits, times, at_rest = self._iterate(limits.tol, left)
                self.progress.stop = Stop.at_rest_or_limit(at_rest)
                self.progress.add_values(self.problem.objective.value_at(merits), times)
                self.progress.designs = [self.rows.unpack(self.x)]


class _OwnRun(_Run):
    """A run for a user's own model. It has the user's terms in its merit, and moves by BFGS."""

    def __init__(self, rows: Rows, start: Design) -> None:
        super().__init__(rows, start)
        assert self.problem.model is not None
        self._own = OwnMerit(self.problem.model, self._values(start))
        self._bfgs = Bfgs()
        self._unit = self._units()
        self._was_at_rest = False

    def _values(self, design: Design) -> dict[str, Any]:
        return self.problem.own_values(self.problem.in_watts(design.F), design.phi)

    def _units(self) -> RealArray:
        """Each of M elements has 1 / M of the curvature that a precoder has, so its unit is √M."""
        unit = super()._units()
        unit[self.rows.parameters] = math.sqrt(max(self.problem.surface.site.n_elements, 1))
        return unit

    def _iterate_by_bfgs(self, tol: float, max_iter: int) -> tuple[RealArray, bool]:
        """Iterate at fixed multipliers. Returns the merits from the first point on, and whether they rest."""
        function = self._function(self._unit, self._own)
        y: RealArray = self.x / self._unit
        if len(y) > _MOST_FOR_BFGS:
            y, found, _, at_rest = _maximise(function, y, tol, max_iter)
            self.x = self._unit * y
            return np.append(found[0], found), at_rest
        merit, gradient = function(y)
        merits, at_rest = [merit], False
        while len(merits) <= max_iter and not at_rest:
            if (step := self._bfgs.step(function, y, merit, gradient)) is not None:
                y, merit, gradient = step
            merits.append(merit)
            at_rest = step is None or (len(merits) > WINDOW and merit - merits[-WINDOW - 1] <= tol)
        self.x = self._unit * y
        return np.array(merits), at_rest

    def _round(self, tol: float, max_iter: int) -> None:
        """Iterate, and update the multipliers. Two rounds at rest, the second begun afresh, end the run."""
        own = self._own
        merits, at_rest = self._iterate_by_bfgs(_OWN_TOL * tol, min(_OWN_ROUND, max_iter))
        self.merit = merits[-1] * own.size  # in the objective's unit, since each run has a scale of its own
        design, gain = self._after_a_round(merits[1:])
        has_a_new_scale = own.update(self._values(design), gain) != 1

        at_rest &= (
            own.error <= _OWN_ERROR and self.lagrangian.error[0] <= max(MARGIN, tol) and not has_a_new_scale
        )
        if (at_rest and self._was_at_rest) or merits[-1] == -np.inf:
            self.progress.stop = Stop.CONVERGED
        elif own.has_given_up or self.lagrangian.has_given_up[0]:
            self.progress.stop = Stop.OUT_OF_REACH if self._best[1].feasibility < 1 else Stop.CONVERGED
        elif at_rest or has_a_new_scale or len(merits) <= 2:
            self._bfgs.forget()
            self._unit = self._units()
        self._was_at_rest = at_rest


def _random_start(rows: Rows, rng: np.random.Generator, shares: RealArray = _POWER_SHARES) -> Design:
    """Return a random design, at whichever of these shares of the budgets gives the highest merit."""
    problem = rows.problem
    F, phi = problem.random_precoders(rng), problem.surface.random(rng)
    starts = [Design(F * np.sqrt(0.99 * share), phi) for share in shares]
    lagrangian = Lagrangian(problem)
    own = OwnMerit(problem.model, problem.own_values(problem.in_watts(F), phi)) if problem.model else None
    return max(
        starts, key=lambda start: _merit_and_gradient(rows, lagrangian, rows.pack(start)[: rows.size], own)[0]
    )


def _own_runs(rows: Rows, start: Design, limits: SearchLimits, rng: np.random.Generator) -> list[Progress]:
    """Solve a user's own model. All starts go a short way, better ones further, the best to the end."""
    count = math.ceil(limits.effort * np.clip(3 * rows.problem.n_all_streams, *_OWN_STARTS))
    # An objective that is negative at a random design, as a secrecy rate is, would choose no power at all,
    # from where the way up is long. So most starts choose only among the highest powers.
    shares = (_POWER_SHARES if i % 3 == 2 else _POWER_SHARES[:2] for i in range(count))
    runs = [_OwnRun(rows, _random_start(rows, rng, some)) for some in shares]
    for share, iterations in _OWN_STAGES:
        runs = runs[: math.ceil(share * count)]
        for run in runs:
            run.go_on(limits._replace(max_iter=min(iterations, limits.max_iter)))
        runs.sort(key=lambda run: -run.merit)
    chosen = runs[:1] + ([_OwnRun(rows, start)] if limits.given_start else [])
    for run in chosen:
        run.go_on(limits)
    return [run.progress for run in chosen]


def _ascend(problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator) -> Outcome:
    """Return the best design found, which is at least as good as the start."""
    rows = Rows(problem)
    starts, iterations = _CONSTRAINED_TRIALS if problem.constrained else _FREE_TRIALS

    def once(limits: SearchLimits, _: int) -> list[Progress]:
        if problem.model:
            return _own_runs(rows, start, limits, rng)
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
