"""The default solver: races among many starts in single precision, then a polish in double."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base import RealArray
from .._problem import Design, MaxMin, Outcome, Problem, Progress, Rows, SearchLimits, Terms, best_outcome
from .climber import Climber
from .polish import polish
from .pruning import pruned
from .races import find_elite

_REFIT_EFFORT = 1 / 3  # of the search for the precoders at discrete states, which starts from good ones


def search(problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator) -> Outcome:
    """Return the best design found, which is at least as good as the start.

    Each unit of effort is an attempt of its own, and the first is the same at any effort from 1 up. So more
    effort never does worse.
    """
    climbs: list[Progress] = []
    for number in range(math.ceil(limits.effort)):
        once = limits._replace(effort=min(limits.effort, 1), given_start=limits.given_start and number == 0)
        attempt = _attempt(problem, start, once, rng, number)
        if problem.objective.has_floors and all(climb.floors_met[-1] < 1 for climb in attempt):
            nearest = best_outcome(problem, start, attempt).design
            attempt += _toward_the_floors(problem, nearest, once, rng)
        climbs += attempt
    return best_outcome(problem, start, climbs)


def _has_states(problem: Problem) -> bool:
    """Return whether there are elements to design that can take only a few states."""
    return problem.surface.traits.states is not None and problem.surface.site.n_elements > 0


def _attempt(
    problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator, number: int = 0
) -> list[Progress]:
    """Race and polish, and return the climbs. A start of the user's has one of its own."""
    near = pruned(problem)
    coarse = Climber(problem, np.float32, limits.threads, memory=8 if problem.constrained else 4, flat=near)
    elite = find_elite(coarse, limits.effort, rng, number)
    if _has_states(problem):
        whole = coarse if near is None else Climber(problem, np.float32, limits.threads)
        return _onto_states(whole, elite, start, limits, rng)
    climbs = [polish(problem, elite, limits)]
    if limits.given_start:
        climbs.append(polish(problem, coarse.pack(start)[None], limits))
    return climbs


def _onto_states(
    coarse: Climber, elite: RealArray, start: Design, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Put the elements on the states that they can take, and search the precoders for those."""
    from .discrete import search_states

    designs = [search_states(coarse, elite, limits.effort, rng)]
    if limits.given_start:
        designs.append(start)
    less = limits._replace(effort=limits.effort * _REFIT_EFFORT, given_start=True)
    return [
        climb
        for design in designs
        for climb in _attempt(coarse.problem.with_phases(design.phi), design, less, rng)
    ]


def _toward_the_floors(
    problem: Problem, missed: Design, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Raise the least share of its floor that a user gets. If that reaches 1, go on from there."""
    floors, present = problem.objective.floors, problem.objective.present
    shares = replace(problem, objective=MaxMin(Terms(floors, np.zeros_like(floors), present)))
    nearest = search(shares, missed, limits._replace(given_start=True), rng)
    score, arrival = problem.score(nearest.design), Progress()
    arrival.designs = [nearest.design]
    arrival.add_score(problem, score, 1)
    if score.floors_met < 1:
        arrival.converged, arrival.note = nearest.converged, nearest.note
        return [arrival]
    arrival.note = "stopped at the first design that met the floors"
    inner = problem.with_phases(nearest.design.phi) if _has_states(problem) else problem
    return [polish(inner, Rows(inner).pack(nearest.design)[None], limits), arrival]
