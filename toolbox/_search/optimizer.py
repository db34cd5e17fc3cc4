"""L-BFGS on many designs at once: the bridge from NumPy to the kernel.

It maximises a *merit*: the WSR in nats, or else the function of ``_problem.lagrangian``. Where
``fixed_values`` is given, it holds each design's fixed coefficients, with NaN at those that are free.
"""

from __future__ import annotations

import math
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels as kernels
from .._base import ComplexArray, RealArray
from .._base import limits as size_limits
from .._hardware import CIRCLE
from .._model import Flat
from .._problem import Logarithms, Problem, SearchLimits
from .batch import Batch
from .starts import RandomRows
from .tuning import TUNING

_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_LANE_BYTES = 128  # of one complex number in all lanes
_VECTORS = 12  # copies of x that L-BFGS holds, in complex numbers


class Designs(NamedTuple):
    """Designs as the rows of x, with their merits."""

    merit: RealArray
    x: RealArray


class Optimizer(RandomRows):
    """The work space of one problem in one precision, with one design in each lane."""

    is_single = False  # whether all lanes work on one design

    def __init__(self, problem: Problem, dtype: Any, limits: SearchLimits, flat: Flat | None = None) -> None:
        """``flat`` stands in for the problem's channels."""
        super().__init__(problem)
        problem = self.problem
        assert problem.compiled is not None
        self.dtype, self.width, self._tick = dtype, kernels.lanes.width(dtype), limits.tick
        self.shares_elements = self.is_single and problem.has_angles
        self._form = form = problem.compiled
        self._flat = (flat or problem.flat).of_receivers(self._users.repeat(problem.channels.first.n_rx))
        (N, R, T), (_, _, n, d), S = self._flat.direct.shape, problem.precoder_shape, problem.n_all_streams

        # The WSR's weights are known beforehand, so each sample can go there and back before the next one.
        self._slots = 1 if problem.merit_is_wsr and form.curve is not None else N
        numbers = _VECTORS * self.size + self._slots * (2 * R * T + S * S) + R * S + T * (S + n)
        size_limits.check_work("method='search' at these sizes", 6 * _LANE_BYTES * numbers)

        first_stream = [0, *accumulate(d * sum(users) for users in self._users.tolist())]
        model = kernels.make_model(self._flat.direct, first_stream, form.curve or CIRCLE, dtype)
        paths = kernels.make_paths(*self._flat[1:], dtype, self.shares_elements)
        self._channels = model, paths

        # The complex products of one iteration: for the surface, the received streams and the preconditioner.
        of_surface = 2 * (
            int(paths.spans[:, 2].sum()) * paths.forward.shape[1] + form.size * max(form.block_size, 1)
        )
        self.products = N * (of_surface + R * S * (3 * n + 5 * d)) + self.slacks.start * n
        self._idle_batches: list[Batch] = []
        self.interrupted = False  # which stops the other threads after Ctrl-C

    def _weakened(self, gain: float) -> tuple[kernels.Model, kernels.Paths]:
        """Return the channels, with their amplitudes multiplied by ``gain``."""
        model, paths = self._channels
        if gain == 1:
            return model, paths
        weaker = paths._replace(irs_user=gain * paths.irs_user, rows=gain * paths.rows)
        return model._replace(direct=gain * model.direct), weaker

    def _to_lanes(self, x: Any) -> Any:
        """Return the designs as columns, repeated to fill the lanes."""
        return (x if len(x) == self.width else x[np.arange(self.width) % len(x)]).T

    def from_lanes(self, held: RealArray) -> RealArray:
        """Return the inverse of ``_to_lanes``."""
        return held.T

    def _new_batch(self) -> Batch:
        """Return a batch with a work space of its own."""
        problem, M, n_parameters = self.problem, self._flat.n_coefficients, self._form.size
        if self.shares_elements:
            M = n_parameters = math.ceil(M / self.width)
        noise_sources = M if self._form.amplifiers else 0
        sizes = problem.n_stations, problem.n_streams, M, noise_sources, problem.channels.n_sets, self._slots
        work = kernels.make_work(self._channels[0], kernels.Sizes(*sizes))
        merit, n_surfaces = None, len(problem.surface.supply.budgets)
        if not problem.merit_is_wsr:
            form = problem.objective.logarithms() or Logarithms()
            merit = kernels.make_merit(form, len(work.rates), problem.budgets, n_surfaces, self.dtype)
        # Long steps in a stream's power help, but from a random start they cost the WSR its streams.
        scales_streams = self.is_single or not problem.objective.is_plain_sum_rate
        metric = kernels.make_metric(work, n_parameters, problem.channels.n_samples == 1, scales_streams)
        D, repeated, memory = self.slacks.stop + n_parameters, 0, TUNING.memory[problem.constrained]
        if self.is_single:
            repeated, memory = self.slacks.stop if self.shares_elements else D, TUNING.single_memory
        state = kernels.make_state(self.dtype, D, repeated, memory, not problem.merit_is_wsr)
        return Batch(problem, (work, merit, metric, state), self.shares_elements)

    def load(
        self, x: RealArray, reduction_db: float = 0.0, fixed_values: ComplexArray | None = None
    ) -> Batch:
        """Return a batch with at most ``width`` rows in its lanes, at an SNR reduced by so many dB."""
        try:
            batch = self._idle_batches.pop()
        except IndexError:  # another thread may take the last one at any moment
            batch = self._new_batch()
        batch.state.x[:] = self._to_lanes(x[:, : self.size])
        batch.work.free[:] = 1
        if fixed_values is not None:
            z = self._to_lanes(fixed_values)
            batch.work.free[:] = np.isnan(z)
            batch.work.fixed_values[:] = np.stack([z.real, z.imag], axis=1)
        gain = 10 ** (-float(reduction_db) / 20)
        batch.begin(*self._weakened(gain), gain, x[:, self.multipliers])
        return batch

    def rows(self, batch: Batch) -> RealArray:
        """Return a copy of the batch's designs, with their multipliers."""
        x = np.array(self.from_lanes(batch.state.x)[: batch.n_designs], float)
        return x if self.problem.merit_is_wsr else np.hstack([x, batch.lagrangian.state.T])

    def release(self, batch: Batch) -> RealArray:
        """Return the batch's rows, after which it may be loaded again."""
        rows = self.rows(batch)
        self._idle_batches.append(batch)
        return rows

    def advance(self, batch: Batch, iterations: int) -> RealArray:
        """Iterate, in slices between which Ctrl-C is seen. Returns the gains (iterations, designs)."""
        at_once, parts = max(1, int(_CHUNK / self.products)), []
        for done in range(0, iterations, at_once):
            if self.interrupted:
                raise KeyboardInterrupt
            self._tick()
            parts.append(batch.iterate(min(at_once, iterations - done)))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts))[:, : batch.n_designs]

    def one_round(self, batch: Batch, iterations: int) -> RealArray:
        """Iterate, and then update the multipliers. Returns what each design gained before that."""
        gain = self.advance(batch, iterations).sum(axis=0)
        batch.update_multipliers(gain)
        return gain

    def run(
        self,
        x: RealArray,
        iterations: int,
        reduction_db: float = 0.0,
        fixed_values: ComplexArray | None = None,
    ) -> Designs:
        """Return at most ``width`` designs after so many iterations, with their merits at the reduced SNR."""
        batch = self.load(x, reduction_db, fixed_values)
        if self.problem.constrained:
            rounds = math.ceil(iterations / TUNING.round_length)
            for _ in range(rounds):
                self.one_round(batch, math.ceil(iterations / rounds))
        else:
            self.advance(batch, iterations)
        return Designs(batch.merits, self.release(batch))


class SingleOptimizer(Optimizer):
    """One design. If its parameters are the elements' angles, the lanes share them, which is quicker."""

    is_single = True

    def _to_lanes(self, x: Any) -> Any:
        """Every lane gets the precoders and the slacks, and any angles are split among the lanes."""
        own = self.slacks.stop if self.shares_elements else self.size
        held = np.zeros((own + math.ceil((self.size - own) / self.width), self.width))
        held[:own] = x[0, :own, None]
        held[own:].reshape(-1)[: self.size - own] = x[0, own:]
        return held

    def from_lanes(self, held: RealArray) -> RealArray:
        own = self.slacks.stop if self.shares_elements else self.size
        return np.concatenate([held[:own, 0], held[own:].ravel()])[None, : self.size]
