"""A design as one row of real numbers without constraints, which is what the search moves.

x = [the present users' precoder entries, one slack for each base station, the surface's parameters]

Where the problem has constraints, a row goes on with the design's multipliers, ``Lagrangian.state``.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, as_complex, as_real, herm
from ..fading import rayleigh_fading
from .lagrangian import Lagrangian
from .problem import Design, Problem

# Uneven starts find the optima in which some streams or base stations are off. Without them, the
# worst shortfall in validation/stress.py is 36%, not 11%.
_STREAM_SPREAD_DB = 40  # between the strongest and the weakest stream of an uneven start
_QUIET_SHARE = 0.15  # of the base stations in such starts, which begin far below their budget
_FIRST_SLACK = 0.1  # a start uses 99% of the power, since a slack of 0 would stay 0


def _orthonormal(count: int, rows: int, columns: int, rng: np.random.Generator) -> ComplexArray:
    """Return uniformly random matrices with orthonormal rows or columns."""
    Q = np.linalg.qr(rayleigh_fading((count, max(rows, columns), min(rows, columns)), rng))[0]
    return Q if rows > columns else herm(Q)


def _n_parameters(problem: Problem) -> int:
    """Return the number of the surface's parameters."""
    if problem.compiled is not None:
        return problem.compiled.size
    return len(problem.surface.parameters(problem.surface.random(np.random.default_rng(0))))


class Rows:
    """The rows of one problem."""

    def __init__(self, problem: Problem) -> None:
        g, K, n, _ = problem.precoder_shape
        self.problem, self._users = problem, problem.objective.present.reshape(g, K)
        entries = 2 * problem.channels.n_sets * problem.n_all_streams * n
        self.slacks = slice(entries, entries + problem.n_stations)
        self.entries = slice(entries)
        self.size = self.slacks.stop + _n_parameters(problem)  # of x
        self.parameters = slice(self.slacks.stop, self.size)
        self.multipliers = slice(self.size, None)
        self.penalty_scale = -2  # the column of the factor on the penalty of ``Lagrangian``
        self.first_multipliers = np.empty(0) if problem.merit_is_wsr else Lagrangian(problem).state[:, 0]

    def flatten(self, X: ComplexArray) -> RealArray:
        """Return the present users' entries of an array in the precoders' shape, in the order of a row."""
        return as_real(X[..., self._users, :, :].swapaxes(-1, -2).ravel())

    def unflatten(self, x: RealArray) -> ComplexArray:
        """Return a row's precoder entries X in the precoders' shape."""
        (g, K, n, d), sets = self.problem.precoder_shape, self.problem.channels.sets
        X = np.zeros((*sets, g, K, n, d), complex)
        X[..., self._users, :, :] = as_complex(x[self.entries]).reshape(*sets, -1, d, n).swapaxes(-1, -2)
        return X

    def pack(self, design: Design) -> RealArray:
        """Return one design as a row. Its slacks stay off 0, which is a saddle."""
        slack = np.sqrt(np.maximum(1 - self.problem.power(design.F), 1e-8))
        parameters = self.problem.surface.parameters(design.phi)
        return np.concatenate([self.flatten(design.F), slack, parameters, self.first_multipliers])

    def unpack(self, x: RealArray) -> Design:
        """Return the design of one row, as if no element were fixed."""
        problem, X = self.problem, self.unflatten(x)
        F: Any = X / problem.per_antenna(np.sqrt(problem.power(X) + x[self.slacks] ** 2 + 1e-30))
        return Design(F, problem.surface.unfold(x[self.parameters])[0])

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
        amplitudes = 10 ** (_STREAM_SPREAD_DB / 20 * rng.random((len(entries), problem.n_all_streams)))
        entries *= np.tile(amplitudes.repeat(2 * problem.precoder_shape[2], axis=1), problem.channels.n_sets)
        entries *= size / (np.linalg.norm(entries, axis=1, keepdims=True) + 1e-300)
        if problem.n_stations > 1:
            shape = len(x), problem.n_stations
            x[:, self.slacks] *= 10 ** (rng.uniform(1, 3, shape) * (rng.random(shape) < _QUIET_SHARE))

    def random(self, count: int, rng: np.random.Generator, uneven: bool = False) -> RealArray:
        """Return random starts near the likely power."""
        problem, (g, _, n, _) = self.problem, self.problem.precoder_shape
        x = np.empty((count, self.size + len(self.first_multipliers)))
        x[:, self.entries] = self._random_entries(count, rng)
        x[:, self.slacks] = _FIRST_SLACK
        x[:, self.multipliers] = self.first_multipliers
        if uneven:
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
