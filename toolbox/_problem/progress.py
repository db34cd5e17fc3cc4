"""What a climbing method holds as it goes, and the outcome that it ends with."""

from __future__ import annotations

import numpy as np

from .._base import RealArray
from .problem import Design, Outcome, Problem, Score

_NEARLY_FULL = 0.99  # the share of its budget from which a station may as well use all
_NEARLY_MET = 0.8  # the share of its floor from which more power may be all that a user lacks
_ROUND_OFF = 1e-7  # between the kernels and the equations, which form covariances, at an SNR of 80 dB
_BISECTIONS = 20  # which find the factor on the power to six digits


class Progress:
    """The record of one climb: the designs that it offers, and the score that it held after each iteration.

    The first design is the one that it held last.
    """

    def __init__(self) -> None:
        self.designs: list[Design] = []
        self.floors_met: list[float] = []
        self.values: list[float] = []
        self.converged = False
        self.note = ""  # why it stopped, if neither at tol nor at max_iter

    def add_values(self, values: RealArray) -> None:
        """Record iterations whose designs had these values, and kept all constraints."""
        self.values += values.tolist()
        self.floors_met += [1.0] * len(values)

    def add_score(self, problem: Problem, score: Score, iterations: int) -> None:
        """Record iterations during which a design of this score was held."""
        self.values += [problem.objective.sign * score.signed_value] * iterations
        self.floors_met += [score.floors_met] * iterations


def _within_surface_budgets(problem: Problem, design: Design) -> Design:
    """Return the design, scaled down where it takes more than a surface's own budget."""
    if not len(problem.surface.supply.budgets):
        return design
    grouped = problem.downlink.grouped(problem.in_watts(design.F))
    factor, phi = problem.surface.supply.within_budgets(grouped, design.phi)
    return Design(factor * design.F, phi)


def _with_more_power(problem: Problem, design: Design, factor: float) -> Design:
    """Return the design with each station's power raised by this factor, as far as the budgets allow."""
    factors = np.minimum(factor, 1 / np.maximum(problem.power(design.F), 1e-300))
    return _within_surface_budgets(
        problem, Design(design.F * problem.per_antenna(np.sqrt(factors)), design.phi)
    )


def _raised_to_the_floors(problem: Problem, design: Design) -> Design:
    """Return the design with the least extra power that meets the floors, if up to twice the power does."""
    low, high = 1.0, 2.0
    if problem.score(_with_more_power(problem, design, high)).floors_met < 1:
        return design
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if problem.score(_with_more_power(problem, design, middle)).floors_met < 1:
            low = middle
        else:
            high = middle
    return _with_more_power(problem, design, high)


def _finished(problem: Problem, climb: Progress) -> tuple[Score, Design]:
    """Return the best design that a climb offers, once it is scaled to the budgets and the floors."""
    scored = []
    for design in climb.designs:
        design = _within_surface_budgets(problem, design)
        scored.append((problem.score(design), design))
        if _NEARLY_MET < scored[-1][0].floors_met < 1:
            design = _raised_to_the_floors(problem, design)
            scored.append((problem.score(design), design))

    # A slack only tends to 0, so a station that is nearly at its budget may gain from the rest of it.
    design = max(scored, key=lambda pair: pair[0])[1]
    used = problem.power(design.F)
    if np.any(nearly_full := (used > _NEARLY_FULL) & (used < 1 - 1e-12)):
        F = design.F / problem.per_antenna(np.sqrt(np.where(nearly_full, used, 1.0)))
        design = _within_surface_budgets(problem, Design(F, design.phi))
        scored.append((problem.score(design), design))
    return max(scored, key=lambda pair: pair[0])


def best_outcome(problem: Problem, start: Design, climbs: list[Progress]) -> Outcome:
    """Let the equations choose among the start and the climbs. The history is that of the best climb.

    The start is held until that climb passes it.
    """
    start = _within_surface_budgets(problem, start)
    first, sign = problem.score(start), problem.objective.sign
    finished = [(*_finished(problem, climb), climb) for climb in climbs]
    last, design, climb = max(finished, key=lambda entry: entry[0])
    if first > last:
        last, design = first, start

    met, signed = np.array(climb.floors_met), sign * np.array(climb.values)
    passed = (met > first.floors_met) | ((met == first.floors_met) & (signed > first.signed_value))
    history = np.append(first.signed_value, np.where(passed, signed, first.signed_value))
    # The kernels and the equations round differently, so the last values may exceed the final one by that.
    excess = np.where(history > last.signed_value, history, np.nan) - last.signed_value
    history[excess <= _ROUND_OFF * abs(last.signed_value)] = last.signed_value
    history[-1] = last.signed_value
    return Outcome(design, sign * history, climb.converged, climb.note)
