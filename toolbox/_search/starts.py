"""The random starts of the search."""

from __future__ import annotations

import math

import numpy as np

from .._base import ComplexArray, RealArray, as_real, herm
from .._problem import Problem, Rows
from ..fading import rayleigh_fading
from .difficulty import SearchProblem
from .tuning import TUNING


def _orthonormal(count: int, rows: int, columns: int, rng: np.random.Generator) -> ComplexArray:
    """Return uniformly random matrices with orthonormal rows or columns."""
    Q = np.linalg.qr(rayleigh_fading((count, max(rows, columns), min(rows, columns)), rng))[0]
    return Q if rows > columns else herm(Q)


class RandomRows(Rows):
    """The rows of one problem, and random ones to start from."""

    problem: SearchProblem

    def __init__(self, problem: Problem) -> None:
        super().__init__(SearchProblem.of(problem))

    def _random_entries(self, count: int, rng: np.random.Generator) -> RealArray:
        """Return precoder entries at full power, whose streams are as near orthogonal as they can be."""
        problem = self.problem
        (g, _, n, d), P = problem.precoder_shape, problem.channels.n_sets
        counts = self._users.sum(axis=1)
        K = int(counts.max())  # without the padding
        X = _orthonormal(count * g, K * d, n, rng).reshape(count, 1, g, K, d, n)
        size = math.sqrt(problem.n_stations / g / min(n, K * d) / P)
        X = X * (size * problem.useful.any(axis=1).reshape(g, 1, 1, n))
        return as_real(X[:, :, np.arange(K) < counts[:, None]].repeat(P, axis=1).reshape(count, -1))

    def _make_uneven(self, x: RealArray, rng: np.random.Generator) -> None:
        """Give the streams of every second start random powers, and let some base stations begin quietly."""
        problem, entries = self.problem, x[1::2, self.entries]
        size = np.linalg.norm(entries, axis=1, keepdims=True)
        amplitudes = 10 ** (TUNING.stream_spread_db / 20 * rng.random((len(entries), problem.n_all_streams)))
        entries *= np.tile(amplitudes.repeat(2 * problem.precoder_shape[2], axis=1), problem.channels.n_sets)
        entries *= size / (np.linalg.norm(entries, axis=1, keepdims=True) + 1e-300)
        if problem.n_stations > 1:
            shape = len(x), problem.n_stations
            x[:, self.slacks] *= 10 ** (rng.uniform(1, 3, shape) * (rng.random(shape) < TUNING.quiet_share))

    def random(self, count: int, rng: np.random.Generator, uneven: bool = False) -> RealArray:
        """Return random starts near the likely power."""
        problem, (g, _, n, _) = self.problem, self.problem.precoder_shape
        x = np.empty((count, self.size + len(self.first_multipliers)))
        x[:, self.entries] = self._random_entries(count, rng)
        x[:, self.slacks] = TUNING.first_slack
        x[:, self.multipliers] = self.first_multipliers
        if uneven and TUNING.uses("uneven_starts"):
            self._make_uneven(x, rng)
        if n == 1 and g > 1:  # a single antenna has no direction to choose, only whether to keep quiet
            x[:, self.slacks] += 10 ** rng.uniform(0, 2, (count, g)) * (rng.random((count, g)) < 0.5)
        if (share := problem.likely_share) < 1:
            x[:, self.entries] *= math.sqrt(share)
            x[:, self.slacks] = np.sqrt(x[:, self.slacks] ** 2 + 1 - share)
        if problem.compiled is not None:
            x[:, self.parameters] = problem.compiled.starts(count, rng)
        else:
            x[:, self.parameters] = [problem.surface.parameters(problem.surface.random(rng)) for _ in x]
        return x
