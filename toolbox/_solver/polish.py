"""The end of the search: the leader climbs alone, in double precision. Under constraints, the finalists first
climb together.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import RealArray
from .batch import Batch
from .climber import Climber
from .lagrangian import MARGIN
from .lone import lone_climber
from .problem import Outcome, Problem, Score
from .races import ramp

_LOOSE = 30  # times tol, on the way to the true power
_WORTH_A_RAMP_DB = 3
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
    given_start: bool = False  # whether the start is the user's, and so worth a polish of its own


def polish(problem: Problem, finalists: RealArray, budget: Budget) -> Outcome:
    """The best design that the finalists lead to."""
    lone, x = lone_climber(problem), finalists[0]
    # Floors are out of reach at a reduced power, and would lead the design astray there.
    backoffs = [db for db in ramp(problem) if db > _WORTH_A_RAMP_DB and not problem.objective.floors.any()]
    with lone.at_work():
        for backoff_db in backoffs:
            x = _climb_to_rest(lone, x, _LOOSE * budget.tol, 1 + budget.max_iter // 8, backoff_db)[0]
        if problem.constrained:
            return _with_multipliers(lone, x[None] if backoffs else finalists, budget)
        x, merits, converged = _climb_to_rest(lone, x, budget.tol, budget.max_iter)
    history = (
        merits * problem.weight_scale / np.log(2) if problem.is_wsr else problem.objective.value_at(merits)
    )
    return Outcome(lone.unpack(x), history, converged)


def _climb_to_rest(
    climber: Climber, x: RealArray, tol: float, max_iter: int, backoff_db: float = 0.0
) -> tuple[RealArray, RealArray, bool]:
    """Climb until the last ten iterations gain at most the share ``tol`` together.

    Returns the design, the merit after each iteration, and whether it got there.
    """
    batch, merits, converged = climber.load(x[None], backoff_db), list[float](), False
    while len(merits) < max_iter and not converged:
        merits += climber.advance(batch, min(_WINDOW + (not merits), max_iter - len(merits)))[:, 0].tolist()
        size = merits[-1] if climber.problem.is_wsr else 1
        converged = len(merits) > _WINDOW and merits[-1] - merits[-_WINDOW - 1] <= tol * size
    return climber.release(batch)[0], np.array(merits), converged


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


def _with_multipliers(lone: Climber, finalists: RealArray, budget: Budget) -> Outcome:
    """The races' soft constraints rank designs only roughly, so all finalists get the first few rounds."""
    best, x, lagrangian, converged = _Best(), finalists, None, False
    if len(finalists) > 1:
        fine = Climber(lone.problem, np.float64)
        batch, together = (
            fine.load(finalists[: fine.width]),
            _ROUND * math.ceil(_ROUNDS_TOGETHER * budget.effort),
        )
        leader, converged = _rounds(fine, batch, best, budget.tol, min(together, budget.max_iter))
        x, lagrangian = fine.designs(batch)[[leader]], batch.lagrangian.of_design(leader)
    if not converged and (left := budget.max_iter - len(best.history)):
        _, converged = _rounds(lone, lone.load(x, lagrangian=lagrangian), best, budget.tol, left)
    return Outcome(lone.unpack(best.x), np.array(best.history), converged)
