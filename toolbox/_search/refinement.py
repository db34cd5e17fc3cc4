"""Local refinement: the best design goes on to a stationary point.

Two things can go wrong. At a high SNR the steps are short, since they must keep deep nulls: the refinement
then takes a *detour* by a lower SNR. And the gains may become small far from a stationary point: it then
*resumes* with no memory of its past steps.
"""

from __future__ import annotations

import math
import time
from contextlib import nullcontext

import numpy as np

from .._base import RealArray, one_blas_thread
from .._problem import (
    MARGIN,
    WINDOW,
    Design,
    Problem,
    Progress,
    Score,
    SearchLimits,
    Stop,
    kkt_residual,
    stall_limit,
)
from ..network_mimo import network_precoders
from ..precoding import optimal_precoders
from ..wmmse import decoders_and_weights
from .batch import Batch
from .difficulty import SearchProblem
from .optimizer import Optimizer, SingleOptimizer
from .stages import suits_blas
from .tuning import TUNING


def rising_snr(first_db: float, last_db: float) -> list[float]:
    """Return the reductions of the SNR in a continuation, with both ends."""
    steps = math.ceil(abs(first_db - last_db) / TUNING.step_db)
    return [*(first_db + (last_db - first_db) * step / steps for step in range(steps)), last_db]


def refine(problem: Problem, candidates: RealArray, limits: SearchLimits) -> Progress:
    """Return the run to the best stationary point that the candidates lead to. The best one comes first."""
    problem = SearchProblem.of(problem)
    # Under constraints, a few problems stall far from their optimum in single precision.
    is_modest = limits.tol >= TUNING.single_tol and problem.snr_db <= TUNING.single_snr_db
    optimizer = SingleOptimizer(
        problem, np.float32 if is_modest and not problem.constrained else np.float64, limits
    )
    run = _Rounds(optimizer, limits) if problem.constrained else _Climb(optimizer, limits)
    # On one thread, BLAS rounds alike on every machine.
    with one_blas_thread() if suits_blas(problem) else nullcontext():
        run.begin(candidates)
        _to_rest(run)
        _to_a_stationary_point(run)
    return run.finished()


def _to_rest(run: _Climb | _Rounds) -> None:
    """Iterate until the gains are small, with a detour whenever that is slow."""
    problem, tol = run.optimizer.problem, run.limits.tol
    depth_db = TUNING.detour_depth * problem.reduction_db(TUNING.lowest_snr_db)
    if TUNING.uses("detour") and depth_db > TUNING.least_depth_db:
        patience = TUNING.slow_constrained if problem.constrained else TUNING.slow
        while run.iterations_left:
            run.go_on(tol, patience)
            if run.progress.stop is not Stop.MAX_ITER or not run.iterations_left:
                return
            run.detour(rising_snr(depth_db, 0)[:-1])
            depth_db = min(depth_db, TUNING.later_depth_db)
            patience = max(2 * patience, TUNING.slow_again)
    else:
        run.go_on(tol)


def _to_a_stationary_point(run: _Climb | _Rounds) -> None:
    """Resume a run that is at rest, for as long as its KKT residual is near the limit of a stall."""
    for iterations in TUNING.resumptions if TUNING.uses("resuming") else ():
        if not (run.progress.converged and run.iterations_left):
            return
        residual = run.residual()
        if residual <= stall_limit(run.optimizer.problem, run.design(), run.limits.tol) / 2:
            run.progress.residual = residual
            return
        run.resume(iterations)


def _after_a_precoder_step(problem: Problem, design: Design) -> Design:
    """Return the design after step 4 of Algorithm 4.

    That step is exact in the directions in which L-BFGS is slowest. It also drops the power that a base
    station sends into the nulls of its channels, on which the rates have no slope.
    """
    H = problem.downlink.whitened(problem.channels.first, design.phi)
    U, W = decoders_and_weights(H, problem.downlink.grouped(problem.in_watts(design.F))[0], 1.0)
    step = network_precoders if problem.network_mimo else optimal_precoders
    return Design(problem.from_watts(step(H, U, W, problem.weights, problem.budgets)[0]), design.phi)


class _Climb:
    """The refinement without constraints."""

    def __init__(self, optimizer: Optimizer, limits: SearchLimits) -> None:
        self.optimizer = optimizer
        self.limits = limits
        self.progress = Progress()
        self._gains: list[float] = []  # of each iteration
        self._times: list[float] = []
        self._merit = -np.inf
        self._unpacked: tuple[RealArray, Design] | None = None
        self._gain_of_jump = 0.0  # of a detour or a precoder step, which the next iteration is credited with

    def begin(self, candidates: RealArray) -> None:
        self._x = candidates[:1]

    @property
    def iterations_left(self) -> int:
        return self.limits.max_iter - len(self._gains)

    def _iterate(self, batch: Batch, tol: float, max_iter: int) -> tuple[list[float], list[float], bool]:
        """Iterate until the last ten iterations together gain at most the share ``tol``.

        Returns the gain of each iteration, the time at which it was known, and whether they came to rest.
        """
        gains: list[float] = []
        times: list[float] = []
        at_rest = False
        while len(gains) < max_iter and not at_rest:
            # The first iteration of a run only evaluates x.
            iterations = min(WINDOW if gains else WINDOW + 1, max_iter - len(gains))
            gains += self.optimizer.advance(batch, iterations)[:, 0].tolist()
            times += [time.perf_counter()] * iterations
            # Other merits than the WSR are logarithms, whose gains are already relative.
            size = batch.state.value.item(0) if self.optimizer.problem.merit_is_wsr else 1
            at_rest = len(gains) > WINDOW and sum(gains[-WINDOW:]) <= tol * size
        return gains, times, at_rest

    def go_on(self, tol: float, most: float = math.inf) -> None:
        """Iterate until the gains are below ``tol``, but at most so often."""
        if not self.iterations_left:
            return
        self._batch = batch = self.optimizer.load(self._x)
        gains, times, at_rest = self._iterate(batch, tol, int(min(most, self.iterations_left)))
        gains[0] = self._gain_of_jump
        self._gain_of_jump = 0.0
        self._gains += gains
        self._times += times
        self._merit = float(batch.merits[0])
        self._x = self.optimizer.release(batch)
        self.progress.stop = Stop.at_rest_or_limit(at_rest)

    def resume(self, iterations: int) -> None:
        """Go on, however small the gains are. The run stays converged, since it has met the user's tol."""
        self.go_on(0.0, iterations)
        problem = self.optimizer.problem
        if problem.merit_is_wsr and len(problem.channels.members) == 1 and self.iterations_left:
            self._move_if_better(self.optimizer.pack(_after_a_precoder_step(problem, self.design()))[None], 1)
            self.go_on(0.0, 1)
        self.progress.stop = Stop.CONVERGED

    def _move_if_better(self, x: RealArray, iterations: int) -> None:
        """Go on from x, if it is better than the present design after so many iterations."""
        arrival = self.optimizer.run(x, iterations)
        if arrival.merit[0] > self._merit:
            self._gain_of_jump = float(arrival.merit[0]) - self._merit
            self._x = arrival.x

    def detour(self, reductions_db: list[float]) -> None:
        """Come to rest at each of these SNRs. That may lose a stream, so only a better design is taken."""
        optimizer, x = self.optimizer, self._x
        for reduction_db in reductions_db:
            batch = optimizer.load(x, reduction_db)
            self._iterate(batch, TUNING.detour_looseness * self.limits.tol, TUNING.detour_iterations)
            x = optimizer.release(batch)
        self._move_if_better(x, 3 * WINDOW)

    def design(self) -> Design:
        """Return the design as it stands."""
        if self._unpacked is None or self._unpacked[0] is not self._x:
            self._unpacked = self._x, self.optimizer.unpack(self._x[0])
        return self._unpacked[1]

    def residual(self) -> float:
        """Return the KKT residual. For the WSR, the kernel's last gradient gives it at almost no cost."""
        optimizer, problem = self.optimizer, self.optimizer.problem
        if not (problem.merit_is_wsr and problem.has_angles):
            return kkt_residual(problem, self.design())
        work, L = self._batch.work, problem.n_stations
        F, gradient = (optimizer.unflatten(X[..., 0].ravel()) for X in (work.F, work.grad_F))
        by_station = problem.downlink.by_station
        f, g, used = by_station(F), by_station(gradient), work.power[:L, 0]
        multiplier = ((f.conj() * g).real.sum(axis=1) / (used + 1e-30)).clip(0)
        of_precoders = np.linalg.norm(g - multiplier[:, None] * f, axis=1) + multiplier * (1 - used)
        of_phases = abs(optimizer.from_lanes(self._batch.state.gradient)[0, optimizer.parameters])
        return float(max(of_precoders.sum(), of_phases.sum())) / (self._merit + 1e-300)

    def finished(self) -> Progress:
        """Return the record, whose history is the running sum of the gains."""
        problem = self.optimizer.problem
        merits = np.array(self._gains).cumsum()
        merits += self._merit - merits[-1]
        if problem.merit_is_wsr:
            self.progress.add_values(merits * problem.weight_scale / np.log(2), self._times)
        else:
            self.progress.add_values(problem.objective.value_at(merits), self._times)
        self.progress.designs = [self.design()]
        return self.progress


class _Rounds:
    """The refinement under constraints: the augmented Lagrangian method.

    It holds the best design so far by the true objective.
    """

    def __init__(self, optimizer: Optimizer, limits: SearchLimits) -> None:
        self.optimizer = optimizer
        self.limits = limits
        self.progress = Progress()
        self._best_score = Score(-np.inf, -np.inf)
        self._best_row = np.empty(0)

    def begin(self, candidates: RealArray) -> None:
        """Refine the candidates side by side at first, which halves the mean shortfall."""
        self._row = candidates[0]
        if len(candidates) > 1:
            together = Optimizer(self.optimizer.problem, np.float64, self.limits)
            most = min(TUNING.round_length * TUNING.together[1], self.limits.max_iter)
            self._row = self._rounds(together, candidates[: together.width], self.limits.tol, most)

    @property
    def iterations_left(self) -> int:
        return self.limits.max_iter - len(self.progress.values)

    def go_on(self, tol: float, most: float = math.inf) -> None:
        """Iterate until the gains and the error in the constraints are small, but at most so often."""
        if self.iterations_left:
            self._row = self._rounds(
                self.optimizer, self._row[None], tol, int(min(most, self.iterations_left))
            )

    def _score(self, batch: Batch, design: int) -> Score:
        """Return the score of one design of a batch whose multipliers have just been updated."""
        problem = self.optimizer.problem
        rates, power = batch.rates_and_power()
        return problem.score_of(problem.objective.spread(rates[:, design]), power[:, design])

    def _rounds(self, optimizer: Optimizer, x: RealArray, tol: float, max_iter: int) -> RealArray:
        """Iterate and update the multipliers in turn, and return the row with the highest merit.

        Several designs go on together only until it is clear which of them is the best.
        """
        batch, progress, length = optimizer.load(x), self.progress, TUNING.round_length
        progress.stop = Stop.MAX_ITER
        missed = np.inf
        rounds_at_rest = 0
        was_settled = False
        for done in range(0, max_iter, length):
            iterations = min(length, max_iter - done)
            gain = optimizer.one_round(batch, iterations)
            best = int(batch.merits.argmax())
            score = self._score(batch, best)
            if score > self._best_score or not len(self._best_row):
                self._best_score, self._best_row = score, optimizer.rows(batch)[best]
            progress.add_score(optimizer.problem, self._best_score, iterations)

            error = batch.lagrangian.error[best]
            if len(x) > 1 and max(error, gain.max()) <= TUNING.clear and done >= length * TUNING.together[0]:
                break

            settled = gain[best] <= tol * iterations / WINDOW and error <= max(MARGIN, tol)
            if settled and was_settled:
                progress.stop = Stop.CONVERGED
                break
            if settled:  # what L-BFGS learnt under other multipliers may be all that holds it back
                batch.restart()
            was_settled = settled

            missing = 1 - score.feasibility
            at_rest = missing > TUNING.at_rest and abs(missed - missing) < 10 * TUNING.at_rest * missing
            rounds_at_rest = rounds_at_rest + 1 if at_rest else 0
            missed = missing
            if rounds_at_rest > TUNING.patience:
                progress.stop = Stop.OUT_OF_REACH
                break
        return optimizer.release(batch)[best]

    def resume(self, iterations: int) -> None:
        """Go on for a while at fixed multipliers, since each update of those disturbs the deep nulls."""
        optimizer, iterations = self.optimizer, min(iterations, self.iterations_left)
        batch = optimizer.load(self._row[None])
        optimizer.one_round(batch, iterations)
        score, best = self._score(batch, 0), self._best_score
        self._row = optimizer.release(batch)[0]
        if score.feasibility == 1 and score.signed_value >= best.signed_value - MARGIN / 2 * abs(
            best.signed_value
        ):
            self._best_score, self._best_row = max(score, best), self._row
        self.progress.add_score(optimizer.problem, self._best_score, iterations)

    def _settled(self, row: RealArray, reduction_db: float, max_iter: int) -> tuple[RealArray, Score]:
        """Return a row after it has come near to rest at this SNR, with its score there."""
        optimizer, length = self.optimizer, TUNING.round_length
        batch = optimizer.load(row[None], reduction_db)
        for _ in range(0, max_iter, length):
            gain = optimizer.one_round(batch, length)[0]
            if (
                gain <= TUNING.detour_looseness * self.limits.tol
                and batch.lagrangian.error[0] <= TUNING.clear
            ):
                break
        score = self._score(batch, 0)
        return optimizer.release(batch)[0], score

    def detour(self, reductions_db: list[float]) -> None:
        """Come to rest at each of these SNRs, from fresh multipliers. Only a better design is taken."""
        optimizer = self.optimizer
        row = optimizer.pack(optimizer.unpack(self._row))
        for reduction_db in [*reductions_db, 0.0]:
            row, score = self._settled(row, reduction_db, TUNING.detour_iterations)
        is_nearly_feasible = score.feasibility >= min(self._best_score.feasibility, 1 - TUNING.clear)
        if is_nearly_feasible and score.signed_value > self._best_score.signed_value:
            self._row = row

    def design(self) -> Design:
        """Return the best design so far."""
        return self.optimizer.unpack(self._best_row)

    def residual(self) -> float:
        """Return the KKT residual of the best design."""
        return kkt_residual(self.optimizer.problem, self.design())

    def finished(self) -> Progress:
        """Return the record. The last design may miss a rate by so little that more power mends it."""
        self.progress.residual = None  # since ``solve`` may take either design
        self.progress.designs = [self.design()]
        if not np.array_equal(self._row, self._best_row):
            self.progress.designs.append(self.optimizer.unpack(self._row))
        return self.progress
