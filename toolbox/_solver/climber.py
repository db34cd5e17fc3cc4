"""Many designs climbing at once: the bridge from NumPy to the L-BFGS kernel.

A *merit* is what they climb: the WSR in nats, or as in ``objective_parts``. Where ``pinned`` is given, it
holds each design's fixed coefficients, with NaN at those that are free.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, limits
from .._kernels import Model, Paths, Sizes, lanes, make_metric, make_model, make_paths, make_state, make_work
from .._model import CIRCLE, Flat
from .batch import Batch
from .lagrangian import Lagrangian
from .large_product import LargeProduct
from .problem import Problem
from .rows import Rows

_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_PINNED_HARDNESS = 4.0  # states are ranked by small differences, which soft floors would blur
_WORTH_THREADS = 5e4  # products in an iteration


def _default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _of_receivers(flat: Flat, kept: Any) -> Flat:
    if kept.all():
        return flat
    cascaded = None if flat.cascaded is None else flat.cascaded[:, kept]
    return Flat(flat.direct[:, kept], flat.irs_user[:, kept], flat.bs_irs, cascaded)


def best(value: RealArray, count: int, *arrays: Any) -> tuple[Any, ...]:
    """The highest values in falling order, and the matching rows of the arrays."""
    order = np.argsort(-value, kind="stable")[:count]
    return value[order], *(array[order] for array in arrays)


class Climber(Rows):
    """The work space of one problem in one precision."""

    _shared = False  # whether the lanes share the elements of one design

    def __init__(
        self, problem: Problem, dtype: Any, threads: int | None = 1, memory: int = 4, flat: Flat | None = None
    ) -> None:
        """``memory`` is the past steps that L-BFGS keeps. ``flat`` stands in for the problem's channels."""
        super().__init__(problem)
        self.dtype, self.width, self._memory = dtype, lanes.width(dtype), memory
        self._flat = _of_receivers(flat or problem.flat, self._users.repeat(problem.channels.first.n_rx))
        (N, R, T), S, (_, _, n, d) = self._flat.direct.shape, problem.n_all_streams, problem.precoder_shape
        self._slots = 1 if problem.is_wsr and problem.reflects_in_kernel else N
        space = 128 * (12 * self.size + self._slots * (2 * R * T + S * S) + R * S + T * (S + n))
        limits.check_work("method='search' at these sizes", 6 * space)

        surface, self._first_stream = problem.surface, d * np.append(0, self._users.sum(axis=1).cumsum())
        model = make_model(self._flat.direct, self._first_stream, surface.curve or CIRCLE, dtype)
        paths = make_paths(*self._flat[1:], dtype, self._shared, two_hops=surface.blocks is not None)
        self._models = {0.0: (model, paths)}  # by their back-off in dB

        _, _, elements, _, _, columns = paths.runs.T
        reflection = int(elements @ columns) + surface.size * (surface.blocks.size if surface.blocks else 0)
        self._products = N * (2 * reflection + R * S * (3 * n + 5 * d)) + self.slacks.start * n
        self._threads = min(threads or _default_threads(), 6) if self._products > _WORTH_THREADS else 1
        self._batches: list[Batch] = []
        self._product: LargeProduct | None = None
        self._stop = threading.Event()

    def _model(self, backoff_db: float) -> tuple[Model, Paths]:
        if backoff_db not in self._models:
            (model, paths), gain = self._models[0.0], 10 ** (-float(backoff_db) / 20)
            weaker = paths._replace(irs_user=gain * paths.irs_user, rows=gain * paths.rows)
            self._models[backoff_db] = model._replace(direct=gain * model.direct), weaker
        return self._models[backoff_db]

    def _to_lanes(self, x: Any) -> Any:
        """The designs, repeated to fill the lanes."""
        return (x if len(x) == self.width else x[np.arange(self.width) % len(x)]).T

    def _from_lanes(self, held: RealArray) -> RealArray:
        return held.T

    def _new_batch(self, model: Model) -> Batch:
        problem, M, size = self.problem, self.problem.flat.bs_irs.shape[1], self.problem.surface.size
        if self._shared:
            M = size = -(-M // self.width)
        sources = M if problem.surface.amplifiers else 0
        work = make_work(
            model,
            Sizes(problem.n_stations, problem.n_streams, M, sources, problem.channels.n_sets, self._slots),
        )
        state = make_state(self.dtype, self.slacks.stop + size, self._memory)
        return Batch(problem, work, make_metric(work, size), state, self._shared, self._product)

    def load(
        self,
        x: RealArray,
        backoff_db: float = 0.0,
        pinned: ComplexArray | None = None,
        lagrangian: Lagrangian | None = None,
    ) -> Batch:
        """A batch with these designs in its lanes: at most ``width`` of them."""
        model, paths = self._model(backoff_db)
        try:
            batch = self._batches.pop()
        except IndexError:
            batch = self._new_batch(model)
        work, state = batch.work, batch.state
        state.x[:], state.length[:], state.gamma[:], work.free[:] = self._to_lanes(x), 1, 0.5, 1
        if pinned is not None:
            z = self._to_lanes(pinned)
            work.free[:], work.pinned[:, 0], work.pinned[:, 1] = np.isnan(z), z.real, z.imag
        if lagrangian is None and not self.problem.is_wsr:
            lagrangian = Lagrangian(
                self.problem.objective,
                self.problem.surface.budgets,
                len(x),
                _PINNED_HARDNESS if pinned is not None else 1.0,
            )
        batch.begin(model, paths, 10 ** (-backoff_db / 20), len(x), lagrangian)
        return batch

    def designs(self, batch: Batch) -> RealArray:
        """Its rows, as a view that the next iteration overwrites."""
        return self._from_lanes(batch.state.x)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Around a long climb of one batch."""
        yield

    def release(self, batch: Batch) -> RealArray:
        """A copy of its rows, after which the batch may be loaded again."""
        rows = np.array(self.designs(batch), float)
        self._batches.append(batch)
        return rows

    def gradient(self, x: RealArray) -> RealArray:
        """The merit's gradient at one row, for checking it."""
        (batch := self.load(x[None])).iterate(1)
        return self._from_lanes(batch.state.gradient)[0]

    def advance(self, batch: Batch, iterations: int) -> RealArray:
        """Climb, in slices between which Ctrl-C is seen. Returns the merits (iterations, lanes)."""
        at_once, parts = max(1, int(_CHUNK / self._products)), []
        for done in range(0, iterations, at_once):
            parts.append(batch.iterate(min(at_once, iterations - done)))
            if self._stop.is_set():
                break
        return np.fmax(parts[0] if len(parts) == 1 else np.concatenate(parts), -1e30)  # NaN ranks last

    def run(
        self, x: RealArray, iterations: int, backoff_db: float = 0.0, pinned: ComplexArray | None = None
    ) -> tuple[RealArray, RealArray]:
        """Any number of designs after so many iterations, and their merits at the reduced power."""
        after, value = np.empty(x.shape), np.empty(len(x))

        def climb_from(first: int) -> None:
            rows = slice(first, first + self.width)
            batch = self.load(x[rows], backoff_db, None if pinned is None else pinned[rows])
            count = len(x[rows])
            value[rows] = self.advance(batch, iterations)[-1, :count]
            after[rows] = self.release(batch)[:count]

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
