"""A design as one row of real numbers without constraints, which is what the search moves.

x = [the present users' precoder entries, one slack for each base station, the surface's parameters]

Where the problem has constraints, a row goes on with the design's multipliers, ``Lagrangian.state``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, as_complex, as_real
from .lagrangian import Lagrangian
from .problem import Design, Problem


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
