"""One batch of designs in the kernel's lanes, and its iteration.

An iteration is the chain of stages in ``_kernels.climb``. Where a part is written in NumPy, the kernel stops,
and a method of ``Batch`` does that stage on the same arrays.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base import RealArray
from .._kernels import Metric, Model, State, Work, climb
from .lagrangian import Lagrangian
from .problem import Problem

_BITS = 1 / np.log(2)
_LEAST_EMPHASIS = 0.3  # of a user whom the objective ignores for now, against an even share of the rates

Step = int | Callable[[], None]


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

    def __init__(self, problem: Problem, work: Work, metric: Metric, state: State) -> None:
        self.problem, self.work, self.metric, self.state = problem, work, metric, state
        work.weights[:] = work.emphasis[:] = problem.weights.reshape(-1, 1)
        self._budgets = problem.budgets[:, None]
        self._gain: RealArray | None = None  # while the multipliers are updated

    def begin(self, model: Model, n_designs: int, lagrangian: Lagrangian | None) -> None:
        """The first ``n_designs`` lanes count. If that is one, the others must hold the same design."""
        self.model, self.iteration, self._designs = model, 0, slice(n_designs)
        self._lanes = slice(n_designs if n_designs > 1 else None)
        if lagrangian is not None:
            self.lagrangian = lagrangian

    def _steps(self) -> list[Step]:
        objective: Step = climb.SUM_RATE if self.problem.objective.is_wsr else self._objective
        forward: list[Step] = [climb.PROPOSE, climb.ELEMENTS, climb.REFLECT, climb.RATES]
        return _joined(
            [*forward, objective, climb.RATES_BACK, climb.REFLECT_BACK, climb.ELEMENTS_BACK, climb.JUDGE]
        )

    def iterate(self, count: int) -> RealArray:
        """So many iterations. Returns the merit after each, (count, lanes)."""
        history = np.empty((count, self.state.x.shape[1]), self.state.x.dtype)
        arguments, stay = (
            (self.model, self.work, self.metric, self.state),
            0 if self._gain is None else climb.STAY,
        )
        if len(steps := self._steps()) == 1:
            climb.climb(*arguments, history, self.iteration, steps[0])
            self.iteration += count
            return history
        with np.errstate(all="ignore"):  # a trial that is not finite is simply not taken
            for i in range(count):
                row = history[i : i + 1]
                for step in steps:
                    if isinstance(step, int):
                        climb.climb(*arguments, row, self.iteration, step | stay)
                    else:
                        step()
                self.iteration += 1
        return history

    def update_multipliers(self, gain: RealArray) -> RealArray:
        """At the designs as they stand, whose ``rates`` and ``power`` it leaves. Returns their new merits."""
        self._gain = gain
        merit = self.iterate(1)[0]
        self._gain, self.iteration = None, self.iteration - 1
        return merit

    def _objective(self) -> None:
        """From the rates and powers to the merit and its derivatives."""
        work, designs, lanes = self.work, self._designs, self._lanes
        self.rates, self.power = rates, power = (
            work.rates[:, designs] * _BITS,
            work.power[:, designs] * self._budgets,
        )
        if self._gain is not None:
            self.lagrangian.update(rates, power, self._gain)
        merit, in_rates, in_power = self.lagrangian.slope(rates, power)
        work.value[0, lanes], work.weights[:, lanes] = merit, in_rates * _BITS
        work.grad_power[:, lanes] = in_power * self._budgets
        if climb.measures_curvature(self.iteration):
            least = _LEAST_EMPHASIS / (rates.sum(axis=0) + 1e-12)
            work.emphasis[:, lanes] = np.maximum(abs(in_rates), least) * _BITS
