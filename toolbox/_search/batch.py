"""One batch of designs in the kernel's lanes, and its iteration.

An iteration is the chain of stages in ``_kernels.iteration``. Where a part has its own code, the kernel
stops, and that code does the stage on the same arrays. ``stages`` has such code for the surfaces.
"""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any

import numpy as np

from .._base import RealArray
from .._kernels import BITS, LEAST_METRIC_WEIGHT, Metric, Model, Paths, State, Work, iteration, jit, no_paths
from .._problem import TINY, Lagrangian, Problem
from .stages import Step, suits_blas, surface_steps

_LOWEST = -1e30  # stands for a merit of NaN
_FIRST_GAMMA = 0.5  # the preconditioner is twice the inverse curvature


def _joined(steps: list[Step]) -> list[Step]:
    """Return the steps, with stages that follow each other as one call of the kernel."""
    joined: list[Step] = []
    for step in steps:
        if joined and isinstance(step, int) and isinstance(joined[-1], int):
            joined[-1] |= step
        else:
            joined.append(step)
    return joined


class Batch:
    """Call ``begin`` once designs are in ``state.x``, and then ``iterate``."""

    lagrangian: Lagrangian  # unless the merit is the WSR

    def __init__(self, problem: Problem, arrays: tuple[Work, Any, Metric, State], shared: bool) -> None:
        """``shared`` says that the lanes share the elements of one design. The WSR needs no ``Merit``."""
        self.problem, self._shared = problem, shared
        assert problem.compiled is not None
        self.form = problem.compiled
        self.uses_blas = shared and suits_blas(problem)
        self.work, self.merit, self.metric, self.state = arrays
        self.parameters = slice(len(self.state.x) - len(self.metric.surface_curvature), None)
        self.work.weights[:] = problem.weights.ravel()[problem.objective.present.ravel(), None]
        self.work.metric_weights[:] = self.work.weights

        # The steps must not keep the batch alive, or its arrays would wait for the garbage collector.
        itself = weakref.proxy(self)
        objective: Step = iteration.MERIT
        if problem.merit_is_wsr:
            objective = iteration.SUM_RATE
        elif problem.objective.logarithms() is None:
            objective = partial(Batch._objective_in_numpy, itself)
        self._compiled_merit = self.merit if objective == iteration.MERIT else None
        forward, backward = surface_steps(itself)
        self._to_rates = _joined([iteration.PROPOSE, *forward, iteration.RATES])
        self._from_rates = _joined([objective, iteration.RATES_BACK, *backward, iteration.JUDGE])
        self._steps = _joined(self._to_rates + self._from_rates)

    def begin(self, model: Model, paths: Paths, amplitude: float, multipliers: RealArray) -> None:
        """Start to iterate, on channels that have this ``amplitude`` against the problem's.

        ``multipliers`` has a row for each design. Further lanes hold the same designs again.
        """
        self.model, self.paths, self.amplitude = model, paths, amplitude
        unused = no_paths(self.state.x.dtype, not self._shared)
        both_paths = (unused, paths) if self._shared else (paths, unused)
        self._arguments = model, *both_paths, self.work, self._compiled_merit, self.metric, self.state
        self._kernel = jit.bound(iteration.iterate, self._history(0), *self._arguments, 0, 0)
        self.n_designs = len(multipliers)
        self.restart()
        if not self.problem.merit_is_wsr:
            self._design_of_lane = np.arange(self.state.x.shape[1]) % self.n_designs
            self.lagrangian = Lagrangian(self.problem, multipliers.T, amplitude**2)
            self._hand_over_multipliers()

    def restart(self) -> None:
        """Forget what L-BFGS has learnt of the curvature."""
        self.n_iterations = 0
        self.ill_conditioned = False  # whether the surface's parameters have drifted to where steps are poor
        self.state.length[:] = 1
        self.state.gamma[:] = _FIRST_GAMMA

    def _run(self, steps: list[Step], history: RealArray, stay: int = 0) -> None:
        """Do these steps of one iteration. With ``iteration.STAY``, the designs are only evaluated."""
        for step in steps:
            if isinstance(step, int):
                self._kernel(history, *self._arguments, self.n_iterations, step | stay)
            else:
                step()

    def run_stages(self, stages: int) -> None:
        """Do these stages of the kernel once, on behalf of a step in Python."""
        self._run([stages], self._history(1))

    def _history(self, count: int) -> RealArray:
        """Return room for the gains of so many iterations."""
        return np.empty((count, self.state.x.shape[1]), self.state.x.dtype)

    def iterate(self, count: int) -> RealArray:
        """Do so many iterations, and return what each gained, as (count, lanes)."""
        history = self._history(count)
        if self.ill_conditioned:
            self.restart()
        if len(self._steps) == 1:  # the kernel has all the steps, and loops by itself
            self._run(self._steps, history)
            self.n_iterations += count
            return history
        with np.errstate(all="ignore"):  # a trial that is not finite is simply not taken
            for row in history[:, None]:
                self._run(self._steps, row)
                self.n_iterations += 1
        return history

    def rates_and_power(self) -> tuple[RealArray, RealArray]:
        """Return those of the last point that was evaluated, as ``Objective.slope`` takes them."""
        designs = slice(self.n_designs)
        of_stations = self.work.power[:, designs] * self.problem.budgets[:, None]
        power = np.concatenate([of_stations, self.merit.surface_power[:, designs]])
        return BITS * self.work.rates[:, designs].astype(float), power

    @property
    def merits(self) -> RealArray:
        """Return the merit of each design as it stands. One that is NaN ranks last."""
        return np.fmax(self.state.value[0, : self.n_designs], _LOWEST)

    def update_multipliers(self, gain: RealArray) -> None:
        """Update them at the designs as they stand, which changes the merits."""
        with np.errstate(all="ignore"):
            self._run(self._to_rates, self._history(1), iteration.STAY)
            self.lagrangian.update(*self.rates_and_power(), gain)
            self._hand_over_multipliers()
            self._run(self._from_rates, self._history(1), iteration.STAY)

    def _hand_over_multipliers(self) -> None:
        """Copy the Lagrangian's numbers to the kernel's arrays."""
        merit, lagrangian, lanes = self.merit, self.lagrangian, self._design_of_lane
        merit.log_limits[:] = lagrangian.log_limits[:, 0]
        merit.multipliers[:] = lagrangian.multipliers[:, lanes]
        merit.penalty[:] = lagrangian.penalty[:, lanes]
        merit.shares[:] = lagrangian.shares[:, lanes]
        merit.sharpness[:] = lagrangian.sharpness[lanes]

    def _objective_in_numpy(self) -> None:
        """Do the stage ``MERIT`` for an objective that the kernel does not know."""
        work, lanes, L = self.work, self._design_of_lane, self.problem.n_stations
        rates, power = self.rates_and_power()
        merit, in_rates, in_power = self.lagrangian.slope(rates, power)
        work.value[0] = merit[lanes]
        work.weights[:] = BITS * in_rates[:, lanes]
        work.grad_power[:] = in_power[:L, lanes] * self.problem.budgets[:, None]
        self.merit.surface_price[:] = in_power[L:, lanes]
        if iteration.measures_curvature(self.n_iterations):
            least = LEAST_METRIC_WEIGHT / (rates.sum(axis=0) + TINY)
            work.metric_weights[:] = BITS * np.maximum(abs(in_rates), least)[:, lanes]
