"""What an iterative method holds as it goes, and the outcome that it ends with."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from .._base import RealArray
from .problem import Design, Outcome, Problem, Score, SearchLimits, Stop

_NEARLY_FULL = 0.99  # the share of its budget from which a base station may as well use all
_NEARLY_MET = 0.8  # the share of its minimum rate from which more power may be all that a user lacks
_ROUND_OFF = 1e-5  # between the equations and the kernels in single precision, at an SNR of 40 dB
_BISECTIONS = 20  # which find the factor on the power to six digits


class Progress:
    """The record of one run: the designs that it offers, and the score that it held after each iteration.

    The first design is the one that it held last.
    """

    def __init__(self) -> None:
        self.designs: list[Design] = []
        self.feasibility: list[float] = []
        self.values: list[float] = []
        self.times: list[float] = []  # the readings of time.perf_counter at which the values were known
        self.stop = Stop.MAX_ITER
        self.residual: float | None = None  # the KKT residual of the first design, if it has been measured

    @property
    def converged(self) -> bool:
        return self.stop is Stop.CONVERGED

    def add_values(self, values: RealArray, times: list[float]) -> None:
        """Record iterations whose designs had these values, and kept all constraints."""
        self.values += values.tolist()
        self.times += times
        self.feasibility += [1.0] * len(values)

    def add_score(self, problem: Problem, score: Score, iterations: int) -> None:
        """Record iterations during which a design of this score was held."""
        self.values += [problem.objective.sign * score.signed_value] * iterations
        self.feasibility += [score.feasibility] * iterations
        self.times += [time.perf_counter()] * iterations


def _within_surface_budgets(problem: Problem, design: Design) -> Design:
    """Return the design, scaled down where it takes more than a surface's own budget."""
    if not len(problem.surface.supply.budgets):
        return design
    grouped = problem.downlink.grouped(problem.in_watts(design.F))
    factor, phi = problem.surface.supply.within_budgets(grouped, design.phi)
    return Design(factor * design.F, phi)


def _with_more_power(problem: Problem, design: Design, factor: float) -> Design:
    """Return the design with each base station's power raised by this factor, as far as the budgets allow."""
    factors = np.minimum(factor, 1 / np.maximum(problem.power(design.F), 1e-300))
    F = design.F * problem.per_antenna(np.sqrt(factors))
    return _within_surface_budgets(problem, Design(F, design.phi))


def _raised_to_min_rates(problem: Problem, design: Design) -> Design:
    """Return the design with the least extra power that is feasible, if up to twice the power is enough."""
    low, high = 1.0, 2.0
    if problem.score(_with_more_power(problem, design, high)).feasibility < 1:
        return design
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if problem.score(_with_more_power(problem, design, middle)).feasibility < 1:
            low = middle
        else:
            high = middle
    return _with_more_power(problem, design, high)


def _scored(problem: Problem, design: Design) -> tuple[Score, Design]:
    """Return the design within the surfaces' own budgets, with its score."""
    design = _within_surface_budgets(problem, design)
    return problem.score(design), design


def _finished(problem: Problem, run: Progress) -> tuple[Score, Design]:
    """Return the best design that a run offers, once it is scaled to the budgets and the minimum rates."""
    scored = []
    for design in run.designs:
        scored.append(_scored(problem, design))
        if _NEARLY_MET < scored[-1][0].feasibility < 1:
            scored.append(_scored(problem, _raised_to_min_rates(problem, scored[-1][1])))

    # A slack only tends to 0, so a base station that is nearly at its budget may gain from the rest of it.
    design = max(scored, key=lambda pair: pair[0])[1]
    used = problem.power(design.F)
    if (nearly_full := (used > _NEARLY_FULL) & (used < 1 - 1e-12)).any():
        F = design.F / problem.per_antenna(np.sqrt(np.where(nearly_full, used, 1.0)))
        scored.append(_scored(problem, Design(F, design.phi)))
    return max(scored, key=lambda pair: pair[0])


def best_run(problem: Problem, runs: list[Progress]) -> tuple[Score, Design, Progress]:
    """Let the equations choose among the runs."""
    return max(((*_finished(problem, run), run) for run in runs), key=lambda entry: entry[0])


def best_outcome(problem: Problem, start: Design, runs: list[Progress]) -> Outcome:
    """Return the best of the start and the runs."""
    return _outcome(problem, _scored(problem, start), runs[0].times[0], *best_run(problem, runs))


def _outcome(
    problem: Problem, start: tuple[Score, Design], began: float, last: Score, design: Design, run: Progress
) -> Outcome:
    """Return the run's design and history. The start is held until the run passes it."""
    (first, _), sign = start, problem.objective.sign
    met, signed = np.array(run.feasibility), sign * np.array(run.values)
    # The kernels and the equations round differently, so the run's values are moved to end on the equations'.
    if abs(offset := last.signed_value - float(signed[-1])) <= _ROUND_OFF * abs(last.signed_value) < np.inf:
        signed += offset
    residual = run.residual
    if first > last:
        last, design = start
        residual = None
    passed = (met > first.feasibility) | ((met == first.feasibility) & (signed > first.signed_value))
    history = np.concatenate([[first.signed_value], np.where(passed, signed, first.signed_value)])
    history[-1] = last.signed_value
    return Outcome(design, sign * history, np.array([began, *run.times]), run.stop, residual)


def best_repetition(
    problem: Problem, start: Design, limits: SearchLimits, once: Callable[[SearchLimits, int], list[Progress]]
) -> Outcome:
    """Call ``once(limits, number)`` for each unit of effort, and return the best outcome.

    The first repetitions are the same at any effort from 1 up, so more effort never does worse.
    """
    first = _scored(problem, start)
    began = time.perf_counter()
    best: tuple[Score, Design, Progress] | None = None
    for number in range(math.ceil(limits.effort)):
        given_start = limits.given_start and number == 0
        own = limits._replace(
            effort=min(limits.effort, 1), given_start=given_start, count_repetition=lambda: None
        )
        found = best_run(problem, once(own, number))
        if best is None or found[0] > best[0]:
            best = found
        limits.count_repetition()
    assert best is not None
    return _outcome(problem, first, began, *best)
