"""Many designs climbing at once: the bridge from NumPy to the L-BFGS kernel.

A design is a row x = [precoder entries, one slack for each station, angles]; see ``_kernels.objective``.
Where ``pinned`` is given, it holds each design's fixed coefficients, with NaN at those that are free.
"""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from . import _limits
from ._arrays import ComplexArray, RealArray, herm
from ._kernels import climb, lanes, metric, objective
from ._problem import Problem
from ._surface import Surface
from .fading import rayleigh_fading

_CHUNK = 2e7  # products between two looks at Ctrl-C: about 20 ms
_WORTH_THREADS = 5e4  # products in an iteration


def _default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _relaxation(surface: Surface) -> tuple[Surface, complex, complex, complex]:
    """The curve on which a free element moves: φ = c + a z + b z*, with z the reflection of a Surface.

    A table of states becomes the ellipse with its mean and spread. For two states that is the line
    between them, whose optima lie mostly at its ends.
    """
    states = surface.alphabet()
    if states is None or (surface.phase_bits or 0) > 1:
        return surface, 0, 1, 0
    offset = states - states.mean()
    spread, skew = np.mean(abs(offset) ** 2), np.mean(offset**2)
    major, minor = np.sqrt(spread + abs(skew)), np.sqrt(max(spread - abs(skew), 0))
    if minor < 1e-6 * major:
        major = abs(offset).max()
    return Surface(), states.mean(), (major + minor) / 2, (major - minor) / 2 * np.exp(1j * np.angle(skew))


def best(value: RealArray, count: int, *arrays: Any) -> tuple[Any, ...]:
    """The highest values in falling order, and the matching rows of the arrays."""
    order = np.argsort(-value, kind="stable")[:count]
    return value[order], *(array[order] for array in arrays)


class Climber:
    """The work space of one problem in one precision. Objectives are in nats."""

    _shared, _memory = False, 4  # the second is the number of pairs that L-BFGS keeps

    def __init__(self, problem: Problem, dtype: Any, threads: int | None = 1) -> None:
        self.problem, self.dtype, self.width = problem, dtype, lanes.width(dtype)
        g, K, n, d = problem.precoder_shape
        S, T, R, M = g * K * d, g * n, g * K * problem.channels.n_rx, problem.channels.n_elements
        self.slacks = slice(2 * S * n, 2 * S * n + problem.n_stations)
        self.angles = slice(self.slacks.stop, None)
        self.size = self.slacks.stop + M
        self._products = len(problem.samples) * R * (2 * M * T + 3 * S * n + 5 * S * d) + 2 * S * n * n
        self._threads = min(threads or _default_threads(), 6) if self._products > _WORTH_THREADS else 1
        space = 128 * (12 * self.size + R * (T + S) + T * (S + n))
        _limits.check_work("method='search' at these sizes", 7 * space)
        self._models: dict[float, objective.Model] = {}
        self._spaces: list[tuple[Any, ...]] = []
        self._stop = threading.Event()
        self._curve, self._centre, self._a, self._b = _relaxation(problem.surface)

    def pack(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        """One design as a row. Its slacks stay off 0, which is a saddle."""
        slack = np.sqrt(np.maximum(1 - self.problem.power(F), 1e-8))
        entries = self.problem.flat_precoders(F).ravel().view(float)
        return np.concatenate([entries, slack, self.angles_of(phi)])

    def precoders(self, x: RealArray) -> ComplexArray:
        """F of one row."""
        X = self.problem.shaped_precoders(np.array(x[: self.slacks.start], float).view(complex))
        return X / self.problem.per_antenna(np.sqrt(self.problem.power(X) + x[self.slacks] ** 2 + 1e-30))

    def coefficients(self, x: RealArray) -> ComplexArray:
        """phi of any number of rows, as if all elements were free."""
        z = self._curve.reflection(x[..., self.angles])
        return self._centre + self._a * z + self._b * z.conj()

    def angles_of(self, phi: ComplexArray) -> RealArray:
        """The angles whose coefficients are phi, or lie in its direction."""
        offset = phi - self._centre
        return np.angle(np.conj(self._a) * offset - 0.999 * self._b * offset.conj())

    def random(self, count: int, rng: np.random.Generator) -> RealArray:
        """Starts near full power, with random angles and streams as near orthogonal as they can be."""
        g, K, n, d = self.problem.precoder_shape
        X = rayleigh_fading((count, g, K * d, n), rng)
        Q = np.linalg.qr(X if K * d >= n else herm(X))[0]
        X = (Q if K * d >= n else herm(Q)) * np.sqrt(self.problem.n_stations / g / min(n, K * d))
        x = rng.uniform(0, 2 * np.pi, (count, self.size))
        x[:, : self.slacks.start], x[:, self.slacks] = X.reshape(count, -1).copy().view(float), 0.1
        return x

    def _model(self, backoff_db: float) -> objective.Model:
        if backoff_db not in self._models:
            (direct, irs_user, bs_irs), gain = self.problem.flat, 10 ** (-backoff_db / 20)
            s = self._curve
            self._models[backoff_db] = objective.model(
                (gain * direct, irs_user, gain * bs_irs),
                self.problem.weights.ravel(),
                [s.min_amplitude, s.steepness, np.exp(-1j * s.phase_offset), self._centre, self._a, self._b],
                self.dtype,
                self._shared,
            )
        return self._models[backoff_db]

    def _to_lanes(self, x: Any) -> Any:
        """The designs, repeated to fill the lanes."""
        return x[np.arange(self.width) % len(x)].T

    def _from_lanes(self, held: RealArray) -> RealArray:
        return held.T

    def _load(self, p: objective.Model, x: RealArray, pinned: ComplexArray | None) -> tuple[Any, ...]:
        """A work space with these designs in its lanes."""
        try:
            w, k, c = self._spaces.pop()
        except IndexError:
            w = objective.work(p, self.problem.n_stations, *self.problem.precoder_shape[2:])
            k, c = metric.metric(w), climb.climb_state(w, self._memory)
        c.x[:], w.free[:] = self._to_lanes(x), 1
        if pinned is not None:
            w.free[:], w.pinned[:, 0], w.pinned[:, 1] = np.isnan(z := self._to_lanes(pinned)), z.real, z.imag
        return w, k, c

    def gradient(self, x: RealArray) -> RealArray:
        """The kernel's gradient at one row, for checking it."""
        w, k, c = self._load(p := self._model(0.0), x[None], None)
        climb.climb(p, w, k, c, np.empty((1, self.width), self.dtype), 0)
        return self._from_lanes(c.gradient)[0]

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
        p = self._model(backoff_db)
        w, k, c = space = self._load(p, x, pinned)
        stage = max(1, min(stage, int(_CHUNK / self._products)))
        for done in range(0, iterations, stage):
            history = np.empty((min(stage, iterations - done), self.width), self.dtype)
            climb.climb(p, w, k, c, history, done)
            yield self._from_lanes(c.x)[: len(x)], np.fmax(history[:, : len(x)], -1)  # NaN ranks last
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

    _shared, _memory = True, 32

    def _to_lanes(self, x: Any) -> Any:
        angles = np.pad(x[0, self.angles], (0, -self.problem.channels.n_elements % self.width))
        return np.vstack([super()._to_lanes(x[:, : self.slacks.stop]), angles.reshape(-1, self.width)])

    def _from_lanes(self, held: RealArray) -> RealArray:
        return np.append(held[: self.slacks.stop, 0], held[self.angles])[None, : self.size]
