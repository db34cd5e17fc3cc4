"""The search over a finite set of reflection states.

Rounding all phases at once spoils the nulls. So elements are pinned to states a share at a time, while
the precoders and the free elements make up for them. Dives release a part of the best designs and pin
it again, and sweeps switch single elements.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base import ComplexArray, RealArray
from .._problem import Design
from .climber import Climber, best

_STILL_FREE = (0.7, 0.5, 0.35, 0.23, 0.14, 0.07, 0.0)  # after each step of the pinning
_REFIT = 12  # iterations after a change
_DIVES = 3  # at effort 1
_RELEASED = 0.4  # the share of the elements that a dive frees
_NUDGE = 0.5  # radians by which a freed element leaves its state, where its slope may be 0
_SCATTER = 0.3  # the share by which distances are blurred, so that designs pin in different orders
_PARENTS = 4  # the best designs, from which dives set out
_SWEEPS = 3  # at effort 1
_SWITCHES = 112  # the most that a sweep tries
_FEW_PATTERNS = 128  # up to which all are tried, at effort 1
_CONSTRAINED_EFFORT = 3  # the factor on dives and sweeps, since few patterns keep the nulls that floors need
_LAST_SNR_DB = 42  # of the last round, which is the most that single precision ranks well
_LAST_LENGTH = 2  # the factor on its refits, whose nulls are deeper
_PINNED_HARDNESS = 4  # soft floors would let a pattern that misses them pass for a good one
_TOP_SNR_DB = 25  # above it, a short refit no longer restores the nulls


class _Pool(NamedTuple):
    """Designs as rows, with their merits and their pinned coefficients."""

    value: RealArray
    x: RealArray
    pinned: ComplexArray


class _Grid:
    """A climber and the states that it must end on."""

    def __init__(self, climber: Climber, rng: np.random.Generator) -> None:
        self.climber, self.surface, self.rng = climber, climber.problem.surface, rng
        assert climber.problem.compiled is not None
        self.gain = climber.problem.compiled.gain or 1.0  # phi over a coefficient of the kernel
        self.states = np.unique(np.asarray(self.surface.traits.states)) / self.gain
        self.backoff_db = climber.problem.backoff_db(_TOP_SNR_DB)
        self.length = 1  # the factor on the iterations of every refit
        self._tree = KDTree(self.states.view(float).reshape(-1, 2))

    def nearest(self, phi: ComplexArray, rank: int = 1) -> ComplexArray:
        """Return the nearest state to each coefficient, or with ``rank=2`` the second nearest."""
        points = np.nan_to_num(np.stack([phi.real, phi.imag], axis=-1))
        return self.states[self._tree.query(points, [min(rank, len(self.states))])[1][..., 0]]

    def refit(self, x: RealArray, pinned: ComplexArray, iterations: int) -> _Pool:
        """Return the designs after the precoders and the free elements have climbed."""
        if self.climber.problem.constrained:
            x = x.copy()
            x[:, self.climber.hardness] = np.maximum(x[:, self.climber.hardness], _PINNED_HARDNESS)
        x, value = self.climber.run(x, iterations * self.length, self.backoff_db, pinned)
        return _Pool(value, x, pinned)


def _pin(grid: _Grid, x: RealArray, pinned: ComplexArray) -> _Pool:
    """Pin the free elements, roughly those nearest to a state first."""
    M, at_first = pinned.shape[1], np.isnan(pinned).sum(axis=1).max()
    for count in sorted({math.ceil(share * at_first) for share in _STILL_FREE}, reverse=True):
        phi = grid.surface.unfold(x[:, grid.climber.parameters])[0] / grid.gain
        nearest, free = grid.nearest(phi), np.isnan(pinned)
        distance = np.where(
            free, abs(phi - nearest) * grid.rng.uniform(1 - _SCATTER, 1 + _SCATTER, phi.shape), -1
        )
        settled = distance.argsort(axis=1).argsort(axis=1) < M - count
        pool = grid.refit(x, np.where(free & settled, nearest, pinned), _REFIT if count else 3 * _REFIT)
        _, x, pinned = pool
    return pool


def _dive(grid: _Grid, pool: _Pool) -> _Pool:
    """Release a random part of the best designs' elements, and pin them again."""
    parents = np.arange(grid.climber.width) % _PARENTS
    x, pinned = pool.x[parents], pool.pinned[parents]
    x[:, grid.climber.parameters] = grid.surface.parameters(grid.gain * pinned) + grid.rng.normal(
        0, _NUDGE, pinned.shape
    )
    pinned[grid.rng.random(pinned.shape).argsort(axis=1) < _RELEASED * pinned.shape[1]] = np.nan
    return _pin(grid, grid.refit(x, pinned, 2 * _REFIT).x, pinned)


def _sweep(grid: _Grid, x: RealArray, phi: ComplexArray) -> _Pool:
    """Switch one element at a time to a neighbouring state, and refit."""
    ranks = (2, 3) if len(grid.states) > 2 else (2,)
    targets = np.concatenate([grid.nearest(phi, rank) for rank in ranks])
    moves = grid.rng.permutation(len(targets))[:_SWITCHES]
    pinned = np.tile(phi, (len(moves), 1))
    pinned[np.arange(len(moves)), moves % len(phi)] = targets[moves]
    value, x, pinned = grid.refit(np.tile(x, (len(moves), 1)), pinned, _REFIT // 2)
    _, x, pinned = best(value, grid.climber.width, x, pinned)
    return grid.refit(x, pinned, 2 * _REFIT)


def _merged(grid: _Grid, *pools: _Pool) -> _Pool:
    """Return the best designs of all pools. A pattern that comes again ranks behind all different ones."""
    value, x, pinned = (np.concatenate(rows) for rows in zip(*pools, strict=True))
    value, x, pinned = best(value, len(value), x, pinned)
    is_repeat = np.ones(len(value), bool)
    is_repeat[np.unique(pinned, axis=0, return_index=True)[1]] = False
    kept = np.argsort(is_repeat, kind="stable")[: grid.climber.width]
    return _Pool(value[kept], x[kept], pinned[kept])


def _improved(grid: _Grid, pool: _Pool, dives: int, sweeps: int) -> _Pool:
    """Return the pool after so many dives, and after sweeps until one finds nothing."""
    for _ in range(dives):
        pool = _merged(grid, pool, _dive(grid, pool))
    for _ in range(sweeps):
        before = pool.pinned[0]
        pool = _merged(grid, pool, _sweep(grid, pool.x[0], before))
        if np.array_equal(before, pool.pinned[0]):
            break
    return pool


def search_states(climber: Climber, relaxed: RealArray, effort: float, rng: np.random.Generator) -> Design:
    """Return a design on the surface's states, from designs whose elements are all free."""
    problem, grid = climber.problem, _Grid(climber, rng)
    all_free = np.full(relaxed[:, climber.parameters].shape, complex(np.nan))
    pool = _merged(grid, _pin(grid, relaxed, all_free))

    M = pool.pinned.shape[1]
    if M * math.log(len(grid.states)) <= math.log(_FEW_PATTERNS * effort) + 1e-9:
        every = np.array(list(itertools.product(grid.states, repeat=M)))
        pool = _merged(grid, pool, grid.refit(climber.random(len(every), rng), every, 4 * _REFIT))
        pool = _merged(grid, grid.refit(pool.x, pool.pinned, 4 * _REFIT))

    if problem.constrained:
        effort *= _CONSTRAINED_EFFORT
    pool = _improved(grid, pool, math.ceil(_DIVES * effort), math.ceil(_SWEEPS * effort))

    # Under a back-off or unsettled multipliers, the order so far is only a guess at the true one.
    if problem.constrained or grid.backoff_db:
        grid.backoff_db, grid.length = problem.backoff_db(_LAST_SNR_DB), _LAST_LENGTH
        pool = _merged(grid, grid.refit(pool.x, pool.pinned, 5 * _REFIT))
        pool = _improved(grid, pool, dives=1, sweeps=1)
    return Design(climber.unpack(pool.x[0]).F, grid.surface.nearest(grid.gain * pool.pinned[0]))
