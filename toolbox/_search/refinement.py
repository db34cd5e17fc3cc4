"""Local refinement: the best design goes on to a stationary point."""

from __future__ import annotations

import math
from contextlib import nullcontext

import numpy as np
from threadpoolctl import threadpool_limits

from .._base import RealArray
from .._problem import MARGIN, WINDOW, Problem, Progress, Score, SearchLimits
from .optimizer import ROUND, Designs, Optimizer, SingleOptimizer
from .stages import suits_blas

# Within these limits, single precision ends where double precision does, so the first call compiles just one
# kernel. Under constraints it does not: a few problems then stall far from their optimum.
_SINGLE_TOL, _SINGLE_SNR_DB = 1e-7, 40
_STEP_DB = 8  # the most by which a continuation raises the SNR at once
_FEWEST_TOGETHER, _MOST_TOGETHER = 3, 30  # rounds in which several candidates are refined side by side
_CLEAR = 3e-3  # the error in the constraints, and the gain of a round, below which the best seldom changes
_PATIENCE = 12  # rounds at rest below the minimum rates, after which those count as out of reach
_AT_REST = 1e-3  # the gain of a round, and the share of what is missing, below which a design is at rest
LOWEST_SNR_DB = 4  # below it, designs give up streams that the true power could carry
# The detour by way of a lower SNR. Without it, 2,000 elements take twice as long.
_SLOW = 51  # iterations, after which a refinement that has not come to rest takes the detour
_DEPTH, _LEAST_DEPTH_DB = 0.65, 8  # its share of the way to the lowest SNR. A deeper one loses streams
_LOOSE, _DETOUR_ITERATIONS = 10, 800  # the factor on tol, and the most iterations, at each of its SNRs


def rising_snr(first_db: float, last_db: float) -> list[float]:
    """Return the reductions of the SNR in a continuation, with both ends."""
    steps = math.ceil(abs(first_db - last_db) / _STEP_DB)
    return [*(first_db + (last_db - first_db) * step / steps for step in range(steps)), last_db]


def refine(problem: Problem, candidates: RealArray, limits: SearchLimits) -> Progress:
    """Return the run to the best stationary point that the candidates lead to. The best one comes first."""
    is_modest = limits.tol >= _SINGLE_TOL and problem.snr_db <= _SINGLE_SNR_DB and not problem.constrained
    optimizer = SingleOptimizer(problem, np.float32 if is_modest else np.float64, limits)
    # On one thread, BLAS rounds alike on every machine.
    with threadpool_limits(1, "blas") if suits_blas(problem) else nullcontext():
        return (_with_multipliers if problem.constrained else _unconstrained)(optimizer, candidates, limits)


def _unconstrained(optimizer: Optimizer, candidates: RealArray, limits: SearchLimits) -> Progress:
    """Refine the first candidate. If that is slow, take a detour by a lower SNR, where steps are longer."""
    problem = optimizer.problem
    depth_db = _DEPTH * problem.reduction_db(LOWEST_SNR_DB)
    at_first = min(_SLOW, limits.max_iter) if depth_db > _LEAST_DEPTH_DB else limits.max_iter
    best, gains, converged = _to_rest(optimizer, candidates[:1], limits.tol, at_first)
    if not converged and len(gains) < limits.max_iter:
        y = best.x
        for reduction_db in rising_snr(depth_db, 0)[:-1]:
            y = _to_rest(optimizer, y, _LOOSE * limits.tol, _DETOUR_ITERATIONS, reduction_db)[0].x
        after_detour = optimizer.run(y, 3 * WINDOW)
        # The detour may have lost a stream, so its design is taken only if it is better.
        detour_gain = max(float(after_detour.merit[0] - best.merit[0]), 0.0)
        x = after_detour.x if detour_gain else best.x
        best, later_gains, converged = _to_rest(optimizer, x, limits.tol, limits.max_iter - len(gains))
        gains += [detour_gain, *later_gains[1:]]
    # The history of the merit is the running sum of the gains, shifted so that it ends at the final merit.
    merits = np.array(gains).cumsum()
    merits += best.merit[0] - merits[-1]
    progress = Progress()
    progress.converged = converged
    progress.designs = [optimizer.unpack(best.x[0])]
    if problem.merit_is_wsr:
        progress.add_values(merits * problem.weight_scale / np.log(2))
    else:
        progress.add_values(problem.objective.value_at(merits))
    return progress


def _to_rest(
    optimizer: Optimizer, x: RealArray, tol: float, max_iter: int, reduction_db: float = 0.0
) -> tuple[Designs, list[float], bool]:
    """Iterate until the last ten iterations together gain at most the share ``tol``.

    Returns the design, the gain of each iteration, and whether it came to rest.
    """
    batch, gains, converged = optimizer.load(x, reduction_db), list[float](), False
    while len(gains) < max_iter and not converged:
        iterations = WINDOW if gains else WINDOW + 1  # the very first one only evaluates x
        gains += optimizer.advance(batch, min(iterations, max_iter - len(gains)))[:, 0].tolist()
        # Other merits than the WSR are logarithms, whose gains are already relative.
        size = batch.state.value.item(0) if optimizer.problem.merit_is_wsr else 1
        converged = len(gains) > WINDOW and sum(gains[-WINDOW:]) <= tol * size
    return Designs(batch.merits, optimizer.release(batch)), gains, converged


class _Rounds:
    """The augmented Lagrangian method. It holds the best design so far by the true objective."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.progress = Progress()
        self.best_score, self.best_row = Score(-np.inf, -np.inf), np.empty(0)

    def run(self, optimizer: Optimizer, x: RealArray, max_iter: int) -> RealArray:
        """Iterate and update the multipliers in turn, and return the row with the highest merit.

        Several designs go on together only until it is clear which of them is the best.
        """
        problem, batch, progress = self.problem, optimizer.load(x), self.progress
        missed, rounds_at_rest, was_settled = np.inf, 0, False
        for done in range(0, max_iter, ROUND):
            iterations = min(ROUND, max_iter - done)
            gain = optimizer.one_round(batch, iterations)
            best, (rates, power) = int(batch.merits.argmax()), batch.rates_and_power()
            score = problem.score_of(problem.objective.spread(rates[:, best]), power[:, best])
            if score > self.best_score or not len(self.best_row):
                self.best_score, self.best_row = score, optimizer.rows(batch)[best]
            progress.add_score(problem, self.best_score, iterations)

            error = batch.lagrangian.error[best]
            if len(x) > 1 and max(error, gain.max()) <= _CLEAR and done >= ROUND * _FEWEST_TOGETHER:
                break

            settled = gain[best] <= self.tol * iterations / WINDOW and error <= max(MARGIN, self.tol)
            if settled and was_settled:
                progress.converged = True
                break
            if settled:  # what L-BFGS learnt under other multipliers may be all that holds it back
                batch.restart()
            was_settled = settled

            missing = 1 - score.feasibility
            at_rest = missing > _AT_REST and abs(missed - missing) < 10 * _AT_REST * missing
            missed, rounds_at_rest = missing, rounds_at_rest + 1 if at_rest else 0
            if rounds_at_rest > _PATIENCE:
                progress.note = "stopped, since the minimum rates came no nearer"
                break
        return optimizer.release(batch)[best]


def _with_multipliers(single: Optimizer, candidates: RealArray, limits: SearchLimits) -> Progress:
    """Refine under constraints. The candidates first go on together, which halves the mean shortfall."""
    rounds, x = _Rounds(single.problem, limits.tol), candidates[0]
    if len(candidates) > 1:
        together = Optimizer(single.problem, np.float64, limits)
        x = rounds.run(together, candidates[: together.width], min(ROUND * _MOST_TOGETHER, limits.max_iter))
    if not rounds.progress.converged and (left := limits.max_iter - len(rounds.progress.values)):
        x = rounds.run(single, x[None], left)
    rounds.progress.designs = [single.unpack(rounds.best_row)]
    if not np.array_equal(x, rounds.best_row):  # it may miss a rate by so little that more power mends it
        rounds.progress.designs.append(single.unpack(x))
    return rounds.progress
