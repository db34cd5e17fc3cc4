"""Many designs climbing at once: the bridge from NumPy to the L-BFGS kernel.

A design is a row x = [the present users' precoder entries, one slack for each station, the surface's
parameters]. Where ``pinned`` is given, it holds each design's fixed coefficients, with NaN at those that are
free.
"""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._base import ComplexArray, RealArray, as_real, limits
from .._kernels import Model, Paths, Sizes, lanes, make_metric, make_model, make_paths, make_state, make_work
from .._model import CIRCLE, Flat
from ..fading import rayleigh_fading
from .batch import Batch
from .lagrangian import Lagrangian
from .large_product import LargeProduct, large_product
from .problem import Design, Problem

_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_PINNED_HARDNESS = 4.0  # states are ranked by small differences, which soft floors would blur
_LONE_MEMORY = 12
_LONG_MEMORY = 32  # where an iteration costs so much in NumPy that more steps are worth keeping
_WORTH_BLAS = 20  # antennas at each end
_WORTH_THREADS = 5e4  # products in an iteration


def _default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _stock(size: int) -> ComplexArray:
    return np.linalg.qr(
        rayleigh_fading((min(64, 2 + 2**16 // size**2), size, size), np.random.default_rng(size))
    )[0]


def _rotations(size: int, groups: int, count: int, rng: np.random.Generator) -> ComplexArray:
    """Random unitary matrices (count, groups, size, size). Mixing a fixed stock is much quicker than a QR for
    each.
    """
    stock = _stock(size)
    turned = stock[rng.integers(len(stock), size=(count, groups))] * np.exp(
        2j * np.pi * rng.random((count, groups, 1, size))
    )
    return (turned.reshape(-1, size) @ stock[rng.integers(len(stock))]).reshape(turned.shape)


def best(value: RealArray, count: int, *arrays: Any) -> tuple[Any, ...]:
    """The highest values in falling order, and the matching rows of the arrays."""
    order = np.argsort(-value, kind="stable")[:count]
    return value[order], *(array[order] for array in arrays)


class Climber:
    """The work space of one problem in one precision. A *merit* is the WSR in nats, or as in
    ``objective_parts``.
    """

    _shared = False  # whether the lanes share the elements of one design

    def __init__(
        self, problem: Problem, dtype: Any, threads: int | None = 1, memory: int = 4, flat: Flat | None = None
    ) -> None:
        """``memory`` is the number of past steps that L-BFGS keeps. ``flat`` takes the place of the problem's
        own.
        """
        self.problem, self.dtype, self.width, self._memory = problem, dtype, lanes.width(dtype), memory
        (g, K, n, d), P = problem.precoder_shape, problem.channels.n_sets
        self._users = problem.objective.present.reshape(g, K)
        self._rows = np.flatnonzero(self._users.repeat(problem.channels.first.n_rx))
        (N, _, T), R, S = problem.flat.bs_irs.shape, len(self._rows), int(self._users.sum()) * d
        self.slacks = slice(2 * P * S * n, 2 * P * S * n + problem.n_stations)
        self.parameters = slice(self.slacks.stop, None)
        self.size = self.slacks.stop + problem.surface.size
        self._slots = slots = 1 if problem.is_wsr and problem.reflects_in_kernel else N
        space = 128 * (12 * self.size + slots * (2 * R * T + S * S) + R * S + T * (S + n))
        limits.check_work("method='search' at these sizes", 6 * space)
        direct, irs_user, bs_irs, cascaded = flat or problem.flat
        rows, surface = slice(None) if self._users.all() else self._rows, problem.surface
        first_stream = d * np.append(0, self._users.sum(axis=1).cumsum())
        model = make_model(direct[:, rows], first_stream, surface.curve or CIRCLE, dtype)
        cascaded = None if cascaded is None else cascaded[:, rows]
        paths = make_paths(
            irs_user[:, rows], bs_irs, cascaded, dtype, self._shared, surface.blocks is not None
        )
        self._models = {0.0: (model, paths)}
        reflection = int(paths.runs[:, 2] @ paths.runs[:, 5]) + surface.size * (surface.blocks or [0])[0]
        self.products = N * (2 * reflection + R * S * (3 * n + 5 * d)) + 2 * P * S * n * n
        self._threads = min(threads or _default_threads(), 6) if self.products > _WORTH_THREADS else 1
        self._batches: list[Batch] = []
        self._product: LargeProduct | None = None
        self._stop = threading.Event()

    def pack(self, design: Design) -> RealArray:
        """One design as a row. Its slacks stay off 0, which is a saddle."""
        slack = np.sqrt(np.maximum(1 - self.problem.power(design.F), 1e-8))
        entries = design.F[..., self._users, :, :].swapaxes(-1, -2).ravel().view(float)
        return np.concatenate([entries, slack, self.problem.surface.parameters(design.phi)])

    def unpack(self, x: RealArray) -> Design:
        """The design of one row, as if no element were pinned."""
        problem = self.problem
        (g, K, n, d), sets = problem.precoder_shape, problem.channels.sets
        X, entries = (
            np.zeros((*sets, g, K, n, d), complex),
            np.array(x[: self.slacks.start], float).view(complex),
        )
        X[..., self._users, :, :] = entries.reshape(*sets, -1, d, n).swapaxes(-1, -2)
        F: Any = X / problem.per_antenna(np.sqrt(problem.power(X) + x[self.slacks] ** 2 + 1e-30))
        return Design(
            F, problem.surface.phi(problem.surface.coefficients(np.array(x[self.parameters], float)))
        )

    @cached_property
    def group_of(self) -> Any:
        """For each precoder entry of a row, the group that sends it."""
        of_users = np.nonzero(self._users)[0]
        return np.tile(
            of_users.repeat(2 * self.problem.n_streams * self.problem.precoder_shape[2]),
            self.problem.channels.n_sets,
        )

    def random(self, count: int, rng: np.random.Generator) -> RealArray:
        """Starts near the likely power, with random angles and streams as near orthogonal as they can be."""
        (g, K, n, d), P = self.problem.precoder_shape, self.problem.channels.n_sets
        size, x = max(n, K * d), rng.uniform(0, 2 * np.pi, (count, self.size))
        X = _rotations(size, g, count, rng)[..., : K * d, :n] * math.sqrt(
            self.problem.n_stations / g / min(n, K * d) / P
        )
        X = (X.reshape(count, 1, g, K, d, n) * self.problem.useful.swapaxes(2, 3))[:, :, self._users]
        x[:, : self.slacks.start], x[:, self.slacks] = as_real(X.repeat(P, axis=1).reshape(count, -1)), 0.1
        x[:, self.parameters] = self.problem.surface.starts(x[:, self.parameters])
        if n == 1 and g > 1:  # a single antenna has no direction to choose, only whether to keep quiet
            x[:, self.slacks] += 10 ** rng.uniform(0, 2, (count, g)) * (rng.random((count, g)) < 0.5)
        if (share := self.problem.likely_share) < 1:
            x[:, : self.slacks.start] *= np.sqrt(share)
            x[:, self.slacks] = np.sqrt(x[:, self.slacks] ** 2 + 1 - share)
        return x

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
        at_once, parts = max(1, int(_CHUNK / self.products)), []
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
            batch, count = (
                self.load(x[rows], backoff_db, None if pinned is None else pinned[rows]),
                len(x[rows]),
            )
            value[rows] = self.advance(batch, iterations)[-1, :count]
            after[rows] = self.release(batch)[:count]

        batches = range(0, len(x), self.width)
        if self._threads == 1 or len(batches) == 1:
            for first in batches:
                climb_from(first)
            return after, value
        self._model(backoff_db)
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                list(pool.map(climb_from, batches))
            except BaseException:
                self._stop.set()
                raise
        return after, value


class LoneClimber(Climber):
    """One design, whose elements the lanes share. That makes an iteration up to ``width`` times as fast."""

    _shared = True

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Meanwhile, a large product goes to BLAS. That gets one thread, so that its sums do not depend on
        their number.
        """
        direct, irs_user, bs_irs, cascaded = self.problem.flat
        (_, M, T), R = bs_irs.shape, len(self._rows)
        large = min(R, T) >= _WORTH_BLAS and R * T * M >= 1e6
        if cascaded is not None or len(bs_irs) > 1 or not large:
            yield
            return
        with threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as helper:
            flat, first_stream = (
                Flat(direct[:, self._rows], irs_user[:, self._rows], bs_irs),
                self._models[0.0][0].first_stream,
            )
            self._product = large_product(flat, first_stream, helper if self._threads > 1 else None)
            yield

    def _to_lanes(self, x: Any) -> Any:
        own, width = self.slacks.stop, self.width
        held = np.zeros((own - (own - self.size) // width, width))
        held[:own], held[own:].reshape(-1)[: self.size - own] = x[0, :own, None], x[0, own:]
        return held

    def _from_lanes(self, held: RealArray) -> RealArray:
        return np.append(held[: self.slacks.stop, 0], held[self.parameters])[None, : self.size]


def lone_climber(problem: Problem, threads: int | None = 1) -> Climber:
    """The quickest one for a single design, in double precision."""
    return (LoneClimber if problem.reflects_in_kernel else Climber)(
        problem, np.float64, threads, _LONE_MEMORY if problem.is_wsr else _LONG_MEMORY
    )
