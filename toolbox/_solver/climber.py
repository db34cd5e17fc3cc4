"""Many designs climbing at once: the bridge from NumPy to the L-BFGS kernel.

A design is a row x = [precoder entries, one slack for each station, the surface's parameters].
Where ``pinned`` is given, it holds each design's fixed coefficients, with NaN at those that are free.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray, herm, limits
from .._kernels import (
    Metric,
    Model,
    Sizes,
    State,
    Work,
    climb,
    lanes,
    make_metric,
    make_model,
    make_state,
    make_work,
)
from ..fading import rayleigh_fading
from .problem import Design, Problem

_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_WORTH_THREADS = 5e4  # products in an iteration


def _default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def best(value: RealArray, count: int, *arrays: Any) -> tuple[Any, ...]:
    """The highest values in falling order, and the matching rows of the arrays."""
    order = np.argsort(-value, kind="stable")[:count]
    return value[order], *(array[order] for array in arrays)


class Space(NamedTuple):
    """The kernel's arguments, for one batch of designs."""

    work: Work
    metric: Metric
    state: State


_EVERY_STAGE = 2 * climb.JUDGE - 1


class Climber:
    """The work space of one problem in one precision. Objectives are in nats."""

    _shared = False  # whether the lanes share the elements of one design
    _memory = 4  # past steps that L-BFGS keeps

    def __init__(self, problem: Problem, dtype: Any, threads: int | None = 1) -> None:
        self.problem, self.dtype, self.width = problem, dtype, lanes.width(dtype)
        g, K, n, d = problem.precoder_shape
        (N, R, T), S, M = problem.flat.direct.shape, g * K * d, problem.surface.size
        self.slacks = slice(2 * S * n, 2 * S * n + problem.n_stations)
        self.parameters = slice(self.slacks.stop, None)
        self.size = self.slacks.stop + M
        self._products = N * R * (2 * M * T + 3 * S * n + 5 * S * d) + 2 * S * n * n
        self._threads = min(threads or _default_threads(), 6) if self._products > _WORTH_THREADS else 1
        space = 128 * (12 * self.size + R * (T + S) + T * (S + n))
        limits.check_work("method='search' at these sizes", 7 * space)
        self._models: dict[float, Model] = {}
        self._spaces: list[Space] = []
        self._stop = threading.Event()

    def pack(self, design: Design) -> RealArray:
        """One design as a row. Its slacks stay off 0, which is a saddle."""
        slack = np.sqrt(np.maximum(1 - self.problem.power(design.F), 1e-8))
        entries = self.problem.flat_precoders(design.F).ravel().view(float)
        return np.concatenate([entries, slack, self.problem.surface.parameters(design.phi)])

    def unpack(self, x: RealArray) -> Design:
        """The design of one row, as if no element were pinned."""
        problem = self.problem
        X = problem.shaped_precoders(np.array(x[: self.slacks.start], float).view(complex))
        F = X / problem.per_antenna(np.sqrt(problem.power(X) + x[self.slacks] ** 2 + 1e-30))
        return Design(F, problem.surface.phi(problem.surface.coefficients(x[self.parameters])))

    def random(self, count: int, rng: np.random.Generator) -> RealArray:
        """Starts near full power, with random angles and streams as near orthogonal as they can be."""
        g, K, n, d = self.problem.precoder_shape
        X = rayleigh_fading((count, g, K * d, n), rng)
        Q = np.linalg.qr(X if K * d >= n else herm(X))[0]
        X = (Q if K * d >= n else herm(Q)) * np.sqrt(self.problem.n_stations / g / min(n, K * d))
        x = rng.uniform(0, 2 * np.pi, (count, self.size))
        x[:, : self.slacks.start], x[:, self.slacks] = X.reshape(count, -1).copy().view(float), 0.1
        return x

    def _model(self, backoff_db: float) -> Model:
        if backoff_db not in self._models:
            (direct, irs_user, bs_irs), gain = self.problem.flat, 10 ** (-backoff_db / 20)
            g, K, _, d = self.problem.precoder_shape
            first_stream, curve = K * d * np.arange(g + 1), self.problem.surface.curve
            self._models[backoff_db] = make_model(
                gain * direct, irs_user, gain * bs_irs, first_stream, curve, self.dtype, self._shared
            )
        return self._models[backoff_db]

    def _to_lanes(self, x: Any) -> Any:
        """The designs, repeated to fill the lanes."""
        return (x if len(x) == self.width else x[np.arange(self.width) % len(x)]).T

    def _from_lanes(self, held: RealArray) -> RealArray:
        return held.T

    def _new_space(self, model: Model) -> Space:
        M = -(-self.problem.surface.size // self.width) if self._shared else self.problem.surface.size
        work = make_work(model, Sizes(self.problem.n_stations, self.problem.n_streams, M, M, 1, 1))
        work.weights[:] = self.problem.weights.reshape(-1, 1)
        return Space(work, make_metric(work, M), make_state(self.dtype, self.slacks.stop + M, self._memory))

    def _load(self, model: Model, x: RealArray, pinned: ComplexArray | None) -> Space:
        """A work space with these designs in its lanes."""
        try:
            space = self._spaces.pop()
        except IndexError:
            space = self._new_space(model)
        work, _, state = space
        state.x[:], state.length[:], state.gamma[:], work.free[:] = self._to_lanes(x), 1, 0.5, 1
        if pinned is not None:
            z = self._to_lanes(pinned)
            work.free[:], work.pinned[:, 0], work.pinned[:, 1] = np.isnan(z), z.real, z.imag
        return space

    def gradient(self, x: RealArray) -> RealArray:
        """The kernel's gradient at one row, for checking it."""
        space = self._load(model := self._model(0.0), x[None], None)
        climb.climb(model, *space, np.empty((1, self.width), self.dtype), 0, _EVERY_STAGE)
        return self._from_lanes(space.state.gradient)[0]

    def stages(
        self,
        x: RealArray,
        iterations: int,
        stage: int,
        backoff_db: float = 0.0,
        pinned: ComplexArray | None = None,
    ) -> Iterator[tuple[RealArray, RealArray]]:
        """Climb with at most ``width`` designs, and pause at least every ``stage`` iterations.

        Yields the designs, as a view that the next stage overwrites, and the objectives (steps, designs).
        """
        model = self._model(backoff_db)
        space = self._load(model, x, pinned)
        stage = max(1, min(stage, int(_CHUNK / self._products)))
        for done in range(0, iterations, stage):
            history = np.empty((min(stage, iterations - done), self.width), self.dtype)
            climb.climb(model, *space, history, done, _EVERY_STAGE)
            yield (
                self._from_lanes(space.state.x)[: len(x)],
                np.fmax(history[:, : len(x)], -1),
            )  # NaN ranks last
            if self._stop.is_set():
                break
        self._spaces.append(space)

    def run(
        self, x: RealArray, iterations: int, backoff_db: float = 0.0, pinned: ComplexArray | None = None
    ) -> tuple[RealArray, RealArray]:
        """Any number of designs after so many iterations, and their objectives at the reduced power."""
        after, value = np.empty(x.shape), np.empty(len(x))

        def batch(first: int) -> None:
            rows = slice(first, first + self.width)
            held = None if pinned is None else pinned[rows]
            for designs, history in self.stages(x[rows], iterations, iterations, backoff_db, held):
                after[rows], value[rows] = designs, history[-1]

        batches = range(0, len(x), self.width)
        if self._threads == 1 or len(batches) == 1:
            for first in batches:
                batch(first)
            return after, value
        self._model(backoff_db)
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                list(pool.map(batch, batches))
            except BaseException:
                self._stop.set()
                raise
        return after, value


class LoneClimber(Climber):
    """One design, whose elements the lanes share. That makes an iteration up to ``width`` times as fast."""

    _shared = True
    _memory = 32

    def _to_lanes(self, x: Any) -> Any:
        angles = np.pad(x[0, self.parameters], (0, -self.problem.surface.size % self.width))
        return np.vstack([super()._to_lanes(x[:, : self.slacks.stop]), angles.reshape(-1, self.width)])

    def _from_lanes(self, held: RealArray) -> RealArray:
        return np.append(held[: self.slacks.stop, 0], held[self.parameters])[None, : self.size]
