"""The end of the search: the leader climbs alone, in double precision.

Under constraints the races rank designs only roughly, so the finalists first climb together.
"""

from __future__ import annotations

import numpy as np

from .._base import RealArray
from .._problem import MARGIN, Problem, Progress, Score, SearchLimits
from .batch import Batch
from .climber import ROUND, Climber
from .lone import lone_climber
from .races import ramp

_LOOSE = 30  # times tol, on the way to the true power
_RAMP_SHARE = 8  # each step of that way may take one part in so many of max_iter
_WORTH_A_RAMP_DB = 3  # a smaller rise in power leaves the nulls deep enough
_WINDOW = 10  # iterations over which the gain is set against tol
_FEWEST_TOGETHER, _MOST_TOGETHER = 3, 30  # rounds in which all finalists climb
_CLEAR = 3e-3  # the error in the floors, and the gain of a round, below which the leader seldom changes
_FINALISTS_MEMORY = 8  # past steps of L-BFGS
_PATIENCE = 12  # rounds at rest below the floors, after which those count as out of reach
_AT_REST = 1e-3  # the gain of a round, and the share of what is missing, below which a design is at rest


def polish(problem: Problem, finalists: RealArray, limits: SearchLimits) -> Progress:
    """Return the climb to the best design that the finalists lead to."""
    lone = lone_climber(problem)
    with lone.at_work():
        if problem.constrained:
            return _with_multipliers(lone, finalists, limits)
        x = finalists[0]
        for backoff_db in ramp(problem):
            if backoff_db > _WORTH_A_RAMP_DB:
                x = _climb_to_rest(
                    lone, x, _LOOSE * limits.tol, 1 + limits.max_iter // _RAMP_SHARE, backoff_db
                )[0]
        progress = Progress()
        x, merits, progress.converged = _climb_to_rest(lone, x, limits.tol, limits.max_iter)
    progress.designs = [lone.unpack(x)]
    if problem.is_wsr:
        progress.add_values(merits * problem.weight_scale / np.log(2))
    else:
        progress.add_values(problem.objective.value_at(merits))
    return progress


def _climb_to_rest(
    climber: Climber, x: RealArray, tol: float, max_iter: int, backoff_db: float = 0.0
) -> tuple[RealArray, RealArray, bool]:
    """Climb until the last ten iterations gain at most the share ``tol`` together.

    Returns the design, the merit after each iteration, and whether it got there.
    """
    batch = climber.load(x[None], backoff_db)
    merits: list[float] = []
    converged = False
    while len(merits) < max_iter and not converged:
        iterations = _WINDOW if merits else _WINDOW + 1  # the very first one only evaluates x
        merits += climber.advance(batch, min(iterations, max_iter - len(merits)))[:, 0].tolist()
        size = merits[-1] if climber.problem.is_wsr else 1  # other merits are logarithms
        converged = len(merits) > _WINDOW and merits[-1] - merits[-_WINDOW - 1] <= tol * size
    return climber.release(batch)[0], np.array(merits), converged


class _Rounds:
    """The augmented Lagrangian method. It holds the best design so far by the true objective."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.progress = Progress()
        self.best_score, self.best_row = Score(-np.inf, -np.inf), np.empty(0)

    def _note(self, climber: Climber, batch: Batch, iterations: int) -> list[Score]:
        """Return the scores of the batch's designs, and keep the best one if it is the best so far."""
        problem, (rates, power) = self.problem, batch.rates_and_power()
        scores = [
            problem.score_of(problem.objective.spread(r), p) for r, p in zip(rates.T, power.T, strict=True)
        ]
        if max(scores) > self.best_score or not len(self.best_row):
            self.best_score = max(scores)
            self.best_row = climber.rows(batch)[scores.index(self.best_score)]
        self.progress.add_score(problem, self.best_score, iterations)
        return scores

    def run(self, climber: Climber, x: RealArray, max_iter: int) -> RealArray:
        """Climb and update the multipliers in turn, and return the leader's row.

        Several designs climb together only until it is clear which of them leads.
        """
        batch, progress = climber.load(x), self.progress
        missed, rounds_at_rest, was_settled = np.inf, 0, False
        for done in range(0, max_iter, ROUND):
            iterations = min(ROUND, max_iter - done)
            gain, merit = climber.one_round(batch, iterations)
            leader = int(merit.argmax())
            missing = 1 - self._note(climber, batch, iterations)[leader].floors_met

            is_clear = batch.lagrangian.error[leader] <= _CLEAR and gain.max() <= _CLEAR
            if len(x) > 1 and is_clear and done >= ROUND * _FEWEST_TOGETHER:
                break

            settled = gain[leader] <= self.tol * iterations / _WINDOW
            settled &= batch.lagrangian.error[leader] <= max(MARGIN, self.tol)
            if settled and was_settled:
                progress.converged = True
                break
            if settled:  # what L-BFGS learnt under other multipliers may be all that holds it back
                batch.restart()
            was_settled = settled

            at_rest = missing > _AT_REST and abs(missed - missing) < 10 * _AT_REST * missing
            missed, rounds_at_rest = missing, rounds_at_rest + 1 if at_rest else 0
            if rounds_at_rest > _PATIENCE:
                progress.note = "stopped, since the floors came no nearer"
                break
        return climber.release(batch)[leader]


def _with_multipliers(lone: Climber, finalists: RealArray, limits: SearchLimits) -> Progress:
    """Return the climb of the finalists under constraints."""
    rounds, x = _Rounds(lone.problem, limits.tol), finalists[0]
    if len(finalists) > 1:
        together = Climber(lone.problem, np.float64, memory=_FINALISTS_MEMORY)
        x = rounds.run(together, finalists[: together.width], min(ROUND * _MOST_TOGETHER, limits.max_iter))
    if not rounds.progress.converged and (left := limits.max_iter - len(rounds.progress.values)):
        x = rounds.run(lone, x[None], left)
    rounds.progress.designs = [lone.unpack(rounds.best_row)]
    if not np.array_equal(x, rounds.best_row):  # it may miss a floor by so little that more power mends it
        rounds.progress.designs.append(lone.unpack(x))
    return rounds.progress
