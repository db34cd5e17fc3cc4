"""Many designs climbing at once: the bridge from NumPy to the L-BFGS kernel.

A *merit* is what they climb: the WSR in nats, or as in ``objective_parts``. Where ``pinned`` is given, it
holds each design's fixed coefficients, with NaN at those that are free.
"""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, limits
from .._hardware import CIRCLE
from .._kernels import (
    Model,
    Paths,
    Sizes,
    lanes,
    make_merit,
    make_metric,
    make_model,
    make_paths,
    make_state,
    make_work,
)
from .._model import Flat
from .._problem import Logarithms, Problem, Rows
from .batch import Batch
from .large_product import LargeProduct

RACE_MEMORY = 4  # past steps of L-BFGS. A race is too short to gain from more
ROUND = 15  # iterations between two updates of the multipliers
LOWEST = -1e30  # stands for a merit of NaN, which thus ranks last
_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_WORTH_THREADS = 5e4  # products in an iteration, below which a thread takes longer to wake than to work
_MOST_THREADS = 6  # a race has no more batches than this
_LANE_BYTES = 128  # of one complex number in all lanes
_VECTORS = 12  # copies of x that L-BFGS holds, in complex numbers


def _default_threads() -> int:
    """Return OMP_NUM_THREADS, or else the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def best(value: RealArray, count: int, *arrays: Any) -> tuple[Any, ...]:
    """Return the highest values in falling order, and the matching rows of the arrays."""
    order = np.argsort(-value, kind="stable")[:count]
    return value[order], *(array[order] for array in arrays)


class Climber(Rows):
    """The work space of one problem in one precision."""

    _shared = False  # whether the lanes share the elements of one design

    def __init__(
        self,
        problem: Problem,
        dtype: Any,
        threads: int | None = 1,
        memory: int = RACE_MEMORY,
        flat: Flat | None = None,
    ) -> None:
        """``memory`` is the past steps that L-BFGS keeps. ``flat`` stands in for the problem's channels."""
        super().__init__(problem)
        assert problem.compiled is not None
        self.dtype, self.width, self._memory = dtype, lanes.width(dtype), memory
        self._form = form = problem.compiled
        self._flat = (flat or problem.flat).of_receivers(self._users.repeat(problem.channels.first.n_rx))
        N, R, T = self._flat.direct.shape
        _, _, n, d = problem.precoder_shape
        S = problem.n_all_streams

        # The WSR's weights are known beforehand, so each sample can go there and back before the next one.
        self._slots = 1 if problem.is_wsr and form.curve is not None else N
        numbers = _VECTORS * self.size + self._slots * (2 * R * T + S * S) + R * S + T * (S + n)
        limits.check_work("method='search' at these sizes", _MOST_THREADS * _LANE_BYTES * numbers)

        self._first_stream = d * np.append(0, self._users.sum(axis=1).cumsum())
        model = make_model(self._flat.direct, self._first_stream, form.curve or CIRCLE, dtype)
        paths = make_paths(
            *self._flat[1:], dtype, self._shared, two_hops=form.block_size > 1 or form.curve is None
        )
        self._models = {0.0: (model, paths)}  # by their back-off in dB

        # The complex products of one iteration: for the surface, the streams at the users, and the
        # preconditioner.
        _, _, elements, _, _, columns = paths.runs.T
        of_surface = 2 * (int(elements @ columns) + form.size * form.block_size)
        self.products = N * (of_surface + R * S * (3 * n + 5 * d)) + self.slacks.start * n
        self._threads = (
            min(threads or _default_threads(), _MOST_THREADS) if self.products > _WORTH_THREADS else 1
        )
        self._batches: list[Batch] = []
        self._product: LargeProduct | None = None
        self._stop = threading.Event()

    def _model(self, backoff_db: float) -> tuple[Model, Paths]:
        """Return the channels, weakened by so many dB."""
        if backoff_db not in self._models:
            (model, paths), gain = self._models[0.0], 10 ** (-float(backoff_db) / 20)
            weaker = paths._replace(irs_user=gain * paths.irs_user, rows=gain * paths.rows)
            self._models[backoff_db] = model._replace(direct=gain * model.direct), weaker
        return self._models[backoff_db]

    def _to_lanes(self, x: Any) -> Any:
        """Return the designs as columns, repeated to fill the lanes."""
        return (x if len(x) == self.width else x[np.arange(self.width) % len(x)]).T

    def _from_lanes(self, held: RealArray) -> RealArray:
        """Return the inverse of ``_to_lanes``."""
        return held.T

    def _new_batch(self, model: Model) -> Batch:
        """Return a batch with a work space of its own."""
        problem, M, n_parameters = self.problem, self._flat.n_coefficients, self._form.size
        if self._shared:
            M = n_parameters = math.ceil(M / self.width)
        n_surfaces = len(problem.surface.supply.budgets)
        noise_sources = M if np.ndim(self._form.added_noise) else 0
        sizes = Sizes(
            problem.n_stations, problem.n_streams, M, noise_sources, problem.channels.n_sets, self._slots
        )
        work = make_work(model, sizes)
        form = problem.objective.logarithms() or Logarithms()
        merit = make_merit(form, len(work.rates), problem.budgets, n_surfaces, self.dtype)
        # Quick changes in a stream's scale suit constraints. In a race for the WSR they switch streams off.
        is_race = self.dtype == np.float32
        scales_streams = not (problem.objective.is_wsr if is_race else problem.is_wsr)
        metric = make_metric(work, n_parameters, problem.channels.n_samples == 1, scales_streams)
        state = make_state(self.dtype, self.slacks.stop + n_parameters, self._memory)
        return Batch(problem, (work, merit, metric, state), self._shared, self._product)

    def load(self, x: RealArray, backoff_db: float = 0.0, pinned: ComplexArray | None = None) -> Batch:
        """Return a batch with these rows in its lanes: at most ``width`` of them."""
        model, paths = self._model(backoff_db)
        try:
            batch = self._batches.pop()
        except IndexError:  # another thread may take the last one at any moment
            batch = self._new_batch(model)
        batch.state.x[:] = self._to_lanes(x[:, : self.size])
        batch.work.free[:] = 1
        if pinned is not None:
            z = self._to_lanes(pinned)
            batch.work.free[:] = np.isnan(z)
            batch.work.pinned[:] = np.stack([z.real, z.imag], axis=1)
        batch.begin(model, paths, 10 ** (-backoff_db / 20), x[:, self.multipliers])
        return batch

    def rows(self, batch: Batch) -> RealArray:
        """Return a copy of the batch's designs, with their multipliers."""
        x = np.array(self._from_lanes(batch.state.x)[: batch.n_designs], float)
        return x if self.problem.is_wsr else np.hstack([x, batch.lagrangian.state.T])

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Surround a long climb of one batch."""
        yield

    def release(self, batch: Batch) -> RealArray:
        """Return the batch's rows, after which it may be loaded again."""
        rows = self.rows(batch)
        self._batches.append(batch)
        return rows

    def merit_and_gradient(self, x: RealArray) -> tuple[float, RealArray]:
        """Return both at one row, for checking them."""
        batch = self.load(x[None])
        return float(batch.iterate(1)[0, 0]), self._from_lanes(batch.state.gradient)[0]

    def advance(self, batch: Batch, iterations: int) -> RealArray:
        """Climb, in slices between which Ctrl-C is seen. Returns the merits (iterations, designs)."""
        at_once, parts = max(1, int(_CHUNK / self.products)), []
        for done in range(0, iterations, at_once):
            parts.append(batch.iterate(min(at_once, iterations - done)))
            if self._stop.is_set():
                break
        merits = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return np.fmax(merits[:, : batch.n_designs], LOWEST)

    def one_round(self, batch: Batch, iterations: int) -> tuple[RealArray, RealArray]:
        """Climb, and then update the multipliers. Returns what each design gained, and its new merit."""
        before = batch.state.value[0, : batch.n_designs].copy() if batch.iteration else None
        merits = self.advance(batch, iterations)
        gain = merits[-1] - (merits[0] if before is None else np.fmax(before, LOWEST))
        return gain, np.fmax(batch.update_multipliers(gain), LOWEST)

    def run(
        self, x: RealArray, iterations: int, backoff_db: float = 0.0, pinned: ComplexArray | None = None
    ) -> tuple[RealArray, RealArray]:
        """Return any number of designs after so many iterations, and their merits at the reduced power."""
        after, value = np.empty(x.shape), np.empty(len(x))

        def climb_from(first: int) -> None:
            rows = slice(first, first + self.width)
            batch = self.load(x[rows], backoff_db, None if pinned is None else pinned[rows])
            if self.problem.constrained:
                rounds = math.ceil(iterations / ROUND)
                for _ in range(rounds):
                    value[rows] = self.one_round(batch, math.ceil(iterations / rounds))[1]
            else:
                value[rows] = self.advance(batch, iterations)[-1]
            after[rows] = self.release(batch)

        batches = range(0, len(x), self.width)
        threads = max(min(self._threads, len(batches)), 1)

        def take_a_share(thread: int) -> None:
            for first in batches[thread::threads]:
                if not self._stop.is_set():
                    climb_from(first)

        if threads == 1:
            take_a_share(0)
            return after, value
        self._model(backoff_db)
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = pool.map(take_a_share, range(1, threads))
                take_a_share(0)  # a thread that is already awake starts soonest
                list(others)
            except BaseException:
                self._stop.set()
                raise
        return after, value
