"""The default solver: races among many starts in single precision, then a polish in double."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import RealArray
from .climber import Climber, LoneClimber
from .problem import Design, Outcome, Problem
from .races import add_nominal, anneal, explore

_FINAL = 20  # iterations in double precision, after which the leader goes on alone
_WINDOW = 10  # iterations over which the polish measures its gain


class Budget(NamedTuple):
    """The options of ``solve`` that say how hard to try."""

    tol: float
    max_iter: int
    effort: float
    threads: int | None


def search(problem: Problem, start: Design, budget: Budget, rng: np.random.Generator) -> Outcome:
    """The best design found, which is at least as good as the start."""
    coarse = Climber(problem, np.float32, budget.threads)
    elite = explore(coarse, budget.effort, rng)
    elite = add_nominal(coarse, elite, budget.effort, rng)
    if problem.surface.size and problem.surface.states is not None:
        return _onto_states(coarse, elite, start, budget, rng)
    fine = Climber(problem, np.float64, budget.threads)
    finalists = np.vstack([anneal(fine, elite)[: fine.width - 1], fine.pack(start)])
    return _best_of(problem, start, _polish(fine, finalists, budget))


def _onto_states(
    coarse: Climber, elite: RealArray, start: Design, budget: Budget, rng: np.random.Generator
) -> Outcome:
    """Put the elements on the states that they can take, and search the precoders for those."""
    from .discrete import search_states

    problem = coarse.problem
    first, found = problem.value(start), search_states(coarse, elite, budget.effort, rng)
    F, phi = found if problem.value(found) > first else start
    refit = search(problem.with_phases(phi), Design(F), budget._replace(effort=budget.effort / 3), rng)
    return Outcome(
        Design(refit.design.F, phi), np.append(first, refit.history[1:].clip(first)), refit.converged
    )


def _polish(fine: Climber, finalists: RealArray, budget: Budget) -> Outcome:
    """The finalists climb together for a while, and then their leader alone."""
    problem, (tol, max_iter, effort, _) = fine.problem, budget
    together = min(math.ceil(_FINAL * effort), max_iter) if problem.surface.size else max_iter
    winner, history, converged = _climb_to_rest(fine, finalists, tol, together)
    if not converged and together < max_iter:
        lone = LoneClimber(problem, np.float64)
        winner, rest, converged = _climb_to_rest(lone, winner[None], tol, max_iter - together)
        history = np.maximum.accumulate(np.append(history, rest))
    return Outcome(fine.unpack(winner), history * problem.weight_scale / np.log(2), converged)


def _climb_to_rest(
    climber: Climber, x: RealArray, tol: float, max_iter: int
) -> tuple[RealArray, RealArray, bool]:
    """Climb until the leader's last ten iterations gain at most tol · value together.

    Returns the leader, the history, and whether it got there.
    """
    stages = []
    recent: RealArray = np.empty((0, len(x)))
    for designs, values in climber.stages(x, max_iter, _WINDOW):
        stages.append(values)
        recent = np.concatenate([recent, values])[-_WINDOW - 1 :]
        leader = int(recent[-1].argmax())
        winner, (then, now) = designs[leader], (recent[0, leader], recent[-1, leader])
        if converged := bool(len(recent) > _WINDOW and now - then <= tol * now):
            break
    return winner, np.concatenate(stages).max(axis=1), converged


def _best_of(problem: Problem, start: Design, found: Outcome) -> Outcome:
    """Let the equations choose among the start, the design found, and that one at full power.

    A slack only tends to 0, so stations that are nearly at their budget may gain from the rest of it.
    """
    F, phi = found.design
    used = problem.power(F)
    designs = [
        start,
        found.design,
        Design(F / problem.per_antenna(np.sqrt(np.where(used > 0.99, used, 1.0))), phi),
    ]
    values = [problem.value(design) for design in designs]
    history = np.append(values[0], found.history.clip(values[0], max(values)))  # in the equations' round-off
    history[-1] = max(values)
    return Outcome(designs[int(np.argmax(values))], history, found.converged)
