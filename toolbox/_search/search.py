"""The default solver: races among many starts in single precision, then a polish in double."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base import RealArray
from .._problem import (
    Design,
    MaxMin,
    Outcome,
    Problem,
    Progress,
    ProportionalFair,
    Rows,
    SearchLimits,
    Terms,
    best_outcome,
)
from .climber import RACE_MEMORY, Climber, best
from .polish import polish
from .pruning import pruned
from .races import find_elite

# These three gave the least power on two cells with floors of 10 and 12 bit/s/Hz, passive and active.
_AMPLE_POWER = 10  # times the least power so far, at which fair rates are sought
_SOFT_FLOORS = 0.1  # the hardness with which those designs turn to the floors; harder ones cost them streams
_ADAPTING = 150  # iterations in which they do
_CONSTRAINED_MEMORY = 8  # past steps of L-BFGS, where floors add stiff directions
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
    memory = _CONSTRAINED_MEMORY if problem.constrained else RACE_MEMORY
    coarse = Climber(problem, np.float32, limits.threads, memory=memory, flat=near)
    elite = find_elite(coarse, limits.effort, rng, number)
    if problem.objective.sets_power and problem.n_streams > 1:
        elite = _with_more_streams(coarse, elite, limits, rng, number)
    if _has_states(problem):
        whole = coarse if near is None else Climber(problem, np.float32, limits.threads)
        return _onto_states(whole, elite, start, limits, rng)
    climbs = [polish(problem, elite, limits)]
    if limits.given_start:
        climbs.append(polish(problem, coarse.pack(start)[None], limits))
    return climbs


def _with_more_streams(
    coarse: Climber, elite: RealArray, limits: SearchLimits, rng: np.random.Generator, number: int
) -> RealArray:
    """Return the elite of least power, with the best designs for fair rates at about its power among them.

    A climb toward floors switches a user's weaker streams off before the surface has learnt to null them. A
    climb toward the highest rates keeps them for longer, and with them the floors may take far less power.
    """
    problem, objective = coarse.problem, coarse.problem.objective
    used = problem.watts(coarse.unpack(elite[0]))[: problem.n_stations].mean()
    fair = ProportionalFair(Terms(objective.floors, np.zeros_like(objective.floors), objective.present))
    other = replace(problem, objective=fair, budgets=np.minimum(problem.budgets, _AMPLE_POWER * used))
    racer = Climber(other, np.float32, limits.threads)
    designs = map(racer.unpack, find_elite(racer, limits.effort, rng, number))

    x = np.array([coarse.pack(Design(problem.from_watts(other.in_watts(F)), phi)) for F, phi in designs])
    x[:, coarse.hardness] = _SOFT_FLOORS
    x, merit = coarse.run(x, _ADAPTING)
    newcomers = best(merit, len(x), x)[1]
    in_turns = [row for pair in zip(elite, newcomers, strict=False) for row in pair]
    return np.array(in_turns[: coarse.width])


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
