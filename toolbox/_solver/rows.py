"""A design as one row of real numbers without constraints, which is what the search moves.

x = [the present users' precoder entries, one slack for each station, the surface's parameters]
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, as_complex, as_real, herm
from ..fading import rayleigh_fading
from .problem import Design, Problem

_STOCKED = 16  # the largest rotations that are mixed from a stock


@cache
def _stock(size: int) -> ComplexArray:
    return np.linalg.qr(rayleigh_fading((64, size, size), np.random.default_rng(size)))[0]


def _orthonormal(count: int, rows: int, columns: int, rng: np.random.Generator) -> ComplexArray:
    """Random matrices with orthonormal rows or columns. For small ones, a QR each would outlast a race."""
    if (size := max(rows, columns)) > _STOCKED:
        Q = np.linalg.qr(rayleigh_fading((count, size, min(rows, columns)), rng))[0]
        return Q if rows > columns else herm(Q)
    stock = _stock(size)
    chosen = stock[rng.integers(len(stock), size=count)]
    turned = (chosen * np.exp(2j * np.pi * rng.random((count, 1, size)))).reshape(-1, size)
    return (turned @ stock[rng.integers(len(stock))]).reshape(chosen.shape)[:, :rows, :columns]


class Rows:
    """The rows of one problem."""

    def __init__(self, problem: Problem) -> None:
        g, K, n, _ = problem.precoder_shape
        self.problem, self._users = problem, problem.objective.present.reshape(g, K)
        entries = 2 * problem.channels.n_sets * problem.n_all_streams * n
        self.slacks = slice(entries, entries + problem.n_stations)
        self.parameters = slice(self.slacks.stop, None)
        self.size = self.slacks.stop + problem.surface.size

    def pack(self, design: Design) -> RealArray:
        """One design as a row. Its slacks stay off 0, which is a saddle."""
        slack = np.sqrt(np.maximum(1 - self.problem.power(design.F), 1e-8))
        entries = design.F[..., self._users, :, :].swapaxes(-1, -2).ravel().view(float)
        return np.concatenate([entries, slack, self.problem.surface.parameters(design.phi)])

    def unpack(self, x: RealArray) -> Design:
        """The design of one row, as if no element were pinned."""
        problem, x = self.problem, np.array(x, float)
        (g, K, n, d), sets = problem.precoder_shape, problem.channels.sets
        X = np.zeros((*sets, g, K, n, d), complex)
        X[..., self._users, :, :] = (
            as_complex(x[: self.slacks.start]).reshape(*sets, -1, d, n).swapaxes(-1, -2)
        )
        F: Any = X / problem.per_antenna(np.sqrt(problem.power(X) + x[self.slacks] ** 2 + 1e-30))
        return Design(F, problem.surface.phi(problem.surface.coefficients(x[self.parameters])))

    def random(self, count: int, rng: np.random.Generator) -> RealArray:
        """Starts near the likely power, with random angles and streams as near orthogonal as they can be."""
        problem = self.problem
        (g, _, n, d), P = problem.precoder_shape, problem.channels.n_sets
        K = int((counts := self._users.sum(axis=1)).max())  # without the padding
        x = rng.uniform(0, 2 * np.pi, (count, self.size))
        X = _orthonormal(count * g, K * d, n, rng).reshape(count, 1, g, K, d, n)
        X = (
            X
            * math.sqrt(problem.n_stations / g / min(n, K * d) / P)
            * problem.useful.any(axis=1).reshape(g, 1, 1, n)
        )
        x[:, : self.slacks.start] = as_real(
            X[:, :, np.arange(K) < counts[:, None]].repeat(P, axis=1).reshape(count, -1)
        )
        x[:, self.slacks] = 0.1
        x[:, self.parameters] = problem.surface.starts(x[:, self.parameters])
        if n == 1 and g > 1:  # a single antenna has no direction to choose, only whether to keep quiet
            x[:, self.slacks] += 10 ** rng.uniform(0, 2, (count, g)) * (rng.random((count, g)) < 0.5)
        if (share := problem.likely_share) < 1:
            x[:, : self.slacks.start] *= np.sqrt(share)
            x[:, self.slacks] = np.sqrt(x[:, self.slacks] ** 2 + 1 - share)
        return x
