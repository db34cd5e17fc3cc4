"""The default solver: races among many starts in single precision, then a polish in double."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base import RealArray
from .climber import Climber
from .objective_parts import MaxMin, Terms
from .polish import Budget, polish
from .problem import Design, Outcome, Problem
from .pruning import pruned
from .races import find_elite
from .rows import Rows

_MORE_RACES = 2  # floors and kinks make more local optima


def search(problem: Problem, start: Design, budget: Budget, rng: np.random.Generator) -> Outcome:
    """The best design found, which is at least as good as the start."""
    found = _race_and_polish(problem, start, budget, rng)
    if problem.objective.floors.any() and problem.score(found.design).floors_met < 1:
        found = _toward_the_floors(problem, found, budget, rng)
    return _best_of(problem, start, found)


def _race_and_polish(problem: Problem, start: Design, budget: Budget, rng: np.random.Generator) -> Outcome:
    coarse = Climber(problem, np.float32, budget.threads, flat=(near := pruned(problem)))
    effort = budget.effort * (_MORE_RACES if problem.constrained else 1)
    elite = find_elite(coarse, effort, rng)
    if problem.surface.size and problem.surface.states is not None:
        whole = coarse if near is None else Climber(problem, np.float32, budget.threads)
        return _onto_states(whole, elite, start, budget, rng)
    found = [polish(problem, elite, budget)]
    if not budget.given_start:
        return found[0]
    found.append(polish(problem, coarse.pack(start)[None], budget))
    return max(found, key=lambda outcome: problem.score(outcome.design))


def _onto_states(
    coarse: Climber, elite: RealArray, start: Design, budget: Budget, rng: np.random.Generator
) -> Outcome:
    """Put the elements on the states that they can take, and search the precoders for those."""
    from .discrete import search_states

    def refitted(design: Design) -> Outcome:
        fixed, less = (
            coarse.problem.with_phases(design.phi),
            budget._replace(effort=budget.effort / 3, given_start=True),
        )
        found = _race_and_polish(fixed, Design(design.F), less, rng)
        return found._replace(design=Design(found.design.F, design.phi))

    found = refitted(search_states(coarse, elite, budget.effort, rng))
    return refitted(start) if coarse.problem.score(start) > coarse.problem.score(found.design) else found


def _toward_the_floors(
    problem: Problem, missed: Outcome, budget: Budget, rng: np.random.Generator
) -> Outcome:
    """Raise the least share of its floor that a user gets. If that reaches 1, go on from there."""
    floors, present = problem.objective.floors, problem.objective.present
    nearest = search(
        replace(problem, objective=MaxMin(Terms(floors, 0 * floors, present))),
        missed.design,
        budget._replace(given_start=True),
        rng,
    )
    history = np.append(missed.history[: budget.max_iter - 1], problem.value(nearest.design))
    if problem.score(nearest.design).floors_met < 1:
        return Outcome(nearest.design, history, nearest.converged)
    F, phi = nearest.design
    inner, start = (
        (problem, nearest.design) if problem.surface.states is None else (problem.with_phases(phi), Design(F))
    )
    again = _best_of(inner, start, polish(inner, Rows(inner).pack(start)[None], budget))
    return again._replace(
        design=Design(again.design.F, again.design.phi if inner is problem else phi),
        history=again.history[1:],
    )


def _best_of(problem: Problem, start: Design, found: Outcome) -> Outcome:
    """Let the equations choose among the start, the design found, and that one at full power.

    A slack only tends to 0, so stations that are nearly at their budget may gain from the rest of it.
    """
    F, phi = found.design
    used, sign = problem.power(F), problem.objective.sign
    designs = [
        start,
        found.design,
        Design(F / problem.per_antenna(np.sqrt(np.where(used > 0.99, used, 1.0))), phi),
    ]
    if len(problem.surface.budgets):  # the multipliers may not have brought it within them
        factor, inside = problem.surface.within_budgets(problem.in_watts(F), phi)
        designs = [
            d
            for d in designs
            if np.all(problem.watts(d)[len(used) :] <= problem.surface.budgets * (1 + 1e-10))
        ]
        designs.append(Design(factor * F, inside))
    scores = [problem.score(design) for design in designs]
    first, last = scores[0] if designs[0] is start else problem.score(start), max(scores)
    history = np.append(first.signed_value, sign * found.history)
    history[-1] = last.signed_value
    if first.floors_met == 1:  # in the equations' round-off
        history = np.maximum.accumulate(history.clip(first.signed_value, last.signed_value))
    return Outcome(designs[scores.index(last)], sign * history, found.converged)
