"""The end of the search: the finalists climb together for a while, and then their leader alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import RealArray
from .batch import Batch
from .climber import Climber, lone_climber
from .lagrangian import MARGIN
from .problem import Outcome, Score

_TOGETHER = 20  # iterations at effort 1, after which the leader goes on alone
_WINDOW = 10  # iterations over which the gain is measured
_ROUND = 15  # iterations between two updates of the multipliers
_ROUNDS_TOGETHER = 5  # at effort 1
_PATIENCE = 12  # rounds without coming nearer to the floors, after which they count as out of reach


class Budget(NamedTuple):
    """The options of ``solve`` that say how hard to try."""

    tol: float
    max_iter: int
    effort: float
    threads: int | None


def polish(fine: Climber, finalists: RealArray, budget: Budget) -> Outcome:
    """The best design that the finalists lead to."""
    return (_with_multipliers if fine.problem.constrained else _smooth)(fine, finalists, budget)


def _smooth(fine: Climber, finalists: RealArray, budget: Budget) -> Outcome:
    problem, (tol, max_iter, effort, _) = fine.problem, budget
    together = min(math.ceil(_TOGETHER * effort), max_iter) if problem.surface.size else max_iter
    winner, merits, converged = _climb_to_rest(fine, finalists, tol, together)
    if not converged and together < max_iter:
        winner, rest, converged = _climb_to_rest(
            lone_climber(problem), winner[None], tol, max_iter - together
        )
        merits = np.maximum.accumulate(np.append(merits, rest))
    history = (
        merits * problem.weight_scale / np.log(2) if problem.is_wsr else problem.objective.value_at(merits)
    )
    return Outcome(fine.unpack(winner), history, converged)


def _climb_to_rest(
    climber: Climber, x: RealArray, tol: float, max_iter: int
) -> tuple[RealArray, RealArray, bool]:
    """Climb until the leader's last ten iterations gain at most the share ``tol`` together.

    Returns the leader, the highest merit of each iteration, and whether it got there.
    """
    batch, is_wsr, stages = climber.load(x), climber.problem.is_wsr, []
    for done in range(0, max_iter, _WINDOW):
        stages.append(climber.advance(batch, min(_WINDOW, max_iter - done))[:, : len(x)])
        recent = np.concatenate(stages[-2:])[-_WINDOW - 1 :]
        leader = int(recent[-1].argmax())
        then, now = recent[0, leader], recent[-1, leader]
        if converged := bool(len(recent) > _WINDOW and now - then <= tol * (now if is_wsr else 1)):
            break
    return climber.designs(batch)[leader], np.concatenate(stages).max(axis=1), converged


class _Best:
    """The best design so far by the true objective, which the merit only approaches."""

    def __init__(self) -> None:
        self.score, self.x = Score(-np.inf, -np.inf), np.empty(0)
        self.history: list[float] = []
        self.stagnant = 0  # rounds in which it has neither met the floors nor come much nearer

    def note(self, climber: Climber, batch: Batch, iterations: int) -> None:
        problem, before = climber.problem, self.score
        for x, rates, power in zip(climber.designs(batch), batch.rates.T, batch.power.T, strict=False):
            score = problem.score_of(problem.objective.spread(rates), power)
            if score > self.score or not len(self.x):
                self.score, self.x = score, x.copy()
        missing, missed = 1 - self.score.floors_met, 1 - before.floors_met
        self.stagnant = self.stagnant + 1 if missing > max(0.9 * missed, 1e-3) else 0
        self.history += [problem.objective.sign * self.score.signed_value] * iterations


def _rounds(climber: Climber, batch: Batch, best: _Best, tol: float, max_iter: int) -> tuple[int, bool]:
    """Climb and update the multipliers in turn. Returns the leader, and whether it came to rest."""
    count, first = len(batch.lagrangian.error), None
    for done in range(0, max_iter, _ROUND):
        merits = climber.advance(batch, min(_ROUND, max_iter - done))[:, :count]
        gain = merits[-1] - (merits[0] if first is None else first)
        first = np.fmax(batch.update_multipliers(gain)[:count], -1e30)
        best.note(climber, batch, len(merits))
        leader = int(first.argmax())
        settled = gain[leader] <= tol * len(merits) / _WINDOW and batch.lagrangian.error[leader] <= max(
            MARGIN, tol
        )
        if (converged := bool(settled and best.score.floors_met == 1)) or best.stagnant > _PATIENCE:
            break
    return leader, converged


def _with_multipliers(fine: Climber, finalists: RealArray, budget: Budget) -> Outcome:
    best, batch, (tol, max_iter, effort, _) = _Best(), fine.load(finalists), budget
    leader, converged = _rounds(
        fine, batch, best, tol, min(_ROUND * math.ceil(_ROUNDS_TOGETHER * effort), max_iter)
    )
    if not converged and (left := max_iter - len(best.history)):
        lone = lone_climber(fine.problem)
        alone = lone.load(fine.designs(batch)[[leader]], lagrangian=batch.lagrangian.of_design(leader))
        _, converged = _rounds(lone, alone, best, tol, left)
    return Outcome(fine.unpack(best.x), np.array(best.history), converged)
