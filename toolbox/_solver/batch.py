"""One batch of designs in the kernel's lanes, and its iteration.

An iteration is the chain of stages in ``_kernels.climb``. Where a part has its own code, the kernel stops,
and that code does the stage on the same arrays: ``stages`` has it for channels and surfaces.
"""

from __future__ import annotations

import numpy as np

from .._base import RealArray
from .._kernels import Metric, Model, Paths, State, Work, climb, jit
from .lagrangian import Lagrangian
from .large_product import LargeProduct
from .problem import Problem
from .stages import Bench, Step, reflection_steps

_BITS = 1 / np.log(2)
_LEAST_EMPHASIS = 0.3  # of a user whom the objective ignores for now, against an even share of the rates


def _joined(steps: list[Step]) -> list[Step]:
    """Stages that follow each other become one call of the kernel."""
    joined: list[Step] = []
    for step in steps:
        if joined and isinstance(step, int) and isinstance(joined[-1], int):
            joined[-1] |= step
        else:
            joined.append(step)
    return joined


class Batch:
    """Call ``begin`` once designs are in ``state.x``, and then ``iterate``."""

    def __init__(
        self,
        problem: Problem,
        work: Work,
        metric: Metric,
        state: State,
        shared: bool,
        product: LargeProduct | None,
    ) -> None:
        self.problem, self.work, self.metric, self.state = problem, work, metric, state
        work.weights[:] = work.emphasis[:] = problem.weights.ravel()[problem.objective.present.ravel(), None]
        self._shared, self._budgets = shared, problem.budgets[:, None]
        self._gain: RealArray | None = None  # while the multipliers are updated
        self.bench = bench = Bench(problem, work, metric, state)
        forward, backward = reflection_steps(bench, product)
        objective: Step = climb.SUM_RATE if problem.is_wsr else self._objective
        self._steps = _joined(
            [
                climb.PROPOSE,
                *forward,
                climb.RATES,
                objective,
                climb.RATES_BACK,
                *backward,
                climb.JUDGE,
            ]
        )

    def begin(
        self, model: Model, paths: Paths, amplitude: float, n_designs: int, lagrangian: Lagrangian | None
    ) -> None:
        """The first ``n_designs`` lanes count. If that is one, the others must hold the same design."""
        self.bench.begin(model, paths, amplitude, n_designs)
        if lagrangian is not None:
            self.lagrangian = lagrangian

    def iterate(self, count: int) -> RealArray:
        """So many iterations. Returns the merit after each, (count, lanes)."""
        history = np.empty((count, self.state.x.shape[1]), self.state.x.dtype)
        bench, stay = self.bench, 0 if self._gain is None else climb.STAY
        paths = (None, bench.paths) if self._shared else (bench.paths, None)
        arguments = bench.model, *paths, self.work, self.metric, self.state
        if bench.worn and not stay:
            bench.iteration, self.state.length[:], self.state.gamma[:] = 0, 1, 0.5
        kernel = jit.bound(climb.climb, history, *arguments, 0, 0)
        if len(self._steps) == 1:
            kernel(history, *arguments, bench.iteration, self._steps[0])
            bench.iteration += count
            return history
        with np.errstate(all="ignore"):  # a trial that is not finite is simply not taken
            for i in range(count):
                row = history[i : i + 1]
                for step in self._steps:
                    if isinstance(step, int):
                        kernel(row, *arguments, bench.iteration, step | stay)
                    else:
                        step()
                bench.iteration += 1
        return history

    def update_multipliers(self, gain: RealArray) -> RealArray:
        """At the designs as they stand, whose ``rates`` and ``power`` it leaves. Returns their new merits."""
        self._gain = gain
        merit = self.iterate(1)[0]
        self._gain, self.bench.iteration = None, self.bench.iteration - 1
        return merit

    def _objective(self) -> None:
        """From the rates and powers to the merit and its derivatives."""
        work, bench, L = self.work, self.bench, len(self._budgets)
        designs, lanes = bench.designs, bench.lanes
        rates, power = work.rates[:, designs] * _BITS, work.power[:, designs] * self._budgets
        if len(bench.surface_power):
            power = np.concatenate([power, bench.surface_power[:, designs]])
        self.rates, self.power = rates, power
        if self._gain is not None:
            self.lagrangian.update(rates, power, self._gain)
        merit, in_rates, in_power = self.lagrangian.slope(rates, power)
        work.value[0, lanes], work.weights[:, lanes] = merit, in_rates * _BITS
        if len(bench.surface_power):
            bench.surface_price[:, lanes], in_power = in_power[L:], in_power[:L]
        work.grad_power[:, lanes] = in_power * self._budgets
        if climb.measures_curvature(bench.iteration):
            least = _LEAST_EMPHASIS / (rates.sum(axis=0) + 1e-12)
            work.emphasis[:, lanes] = np.maximum(abs(in_rates), least) * _BITS
