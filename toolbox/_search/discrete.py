"""The search over a finite set of reflection states, by diving as in integer programming.

Rounding all phases at once spoils the nulls. So a *dive* fixes the elements to states a share at a time,
while the precoders and the free elements make up for them. Later dives first release a part of the elements
of the best designs. Where the nulls matter most, ``beam_search`` then proposes whole patterns.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base import ComplexArray, RealArray
from .._problem import Design
from .beam_search import best_patterns, phase_model, suits_beam_search
from .optimizer import Optimizer
from .tuning import TUNING


class _Pool(NamedTuple):
    """Designs as rows, with their merits and their fixed coefficients."""

    merit: RealArray
    x: RealArray
    fixed_values: ComplexArray


def _merged(count: int, *pools: _Pool) -> _Pool:
    """Return the best designs of all pools. A pattern that comes again ranks behind all different ones."""
    merit, x, fixed_values = (np.concatenate(rows) for rows in zip(*pools, strict=True))
    order = np.argsort(-merit, kind="stable")
    is_repeat = np.ones(len(merit), bool)
    is_repeat[np.unique(fixed_values[order], axis=0, return_index=True)[1]] = False
    kept = order[np.argsort(is_repeat, kind="stable")[:count]]
    return _Pool(merit[kept], x[kept], fixed_values[kept])


class _Diver:
    """An optimizer, and the states on which its designs must end."""

    def __init__(self, optimizer: Optimizer, rng: np.random.Generator) -> None:
        self.optimizer, self.surface, self.rng = optimizer, optimizer.problem.surface, rng
        assert optimizer.problem.compiled is not None
        self.gain = optimizer.problem.compiled.gain or 1.0  # phi over a coefficient of the kernel
        self.states = np.unique(np.asarray(self.surface.traits.states)) / self.gain
        self.reduction_db = optimizer.problem.reduction_db(TUNING.dive_snr_db)
        self.length = 1  # the factor on the iterations of every refit
        self._tree = KDTree(self.states.view(float).reshape(-1, 2))

    def refit(self, x: RealArray, fixed_values: ComplexArray, iterations: int) -> _Pool:
        """Return the designs after the precoders and the free elements have adapted to the fixed ones."""
        if self.optimizer.problem.constrained:
            x = x.copy()
            x[:, self.optimizer.penalty_scale] = x[:, self.optimizer.penalty_scale].clip(
                TUNING.dive_penalty_scale
            )
        designs = self.optimizer.run(x, self.length * iterations, self.reduction_db, fixed_values)
        return _Pool(*designs, fixed_values)

    def dive(self, x: RealArray, fixed_values: ComplexArray) -> _Pool:
        """Fix all free elements, roughly those that are nearest to a state first."""
        M, at_first = fixed_values.shape[1], np.isnan(fixed_values).sum(axis=1).max()
        for count in sorted({math.ceil(share * at_first) for share in TUNING.still_free}, reverse=True):
            phi = np.nan_to_num(self.surface.unfold(x[:, self.optimizer.parameters])[0] / self.gain)
            distance, nearest = self._tree.query(np.stack([phi.real, phi.imag], axis=-1))
            blurred = distance * self.rng.uniform(1 - TUNING.scatter, 1 + TUNING.scatter, phi.shape)
            free = np.isnan(fixed_values)
            is_due = np.where(free, blurred, -1).argsort(axis=1).argsort(axis=1) < M - count
            fixed_values = np.where(free & is_due, self.states[nearest], fixed_values)
            pool = self.refit(x, fixed_values, TUNING.refit if count else 3 * TUNING.refit)
            x = pool.x
        return pool

    def dive_again(self, pool: _Pool) -> _Pool:
        """Release a random part of the best designs' elements, fix them again, and keep the best of all."""
        if not TUNING.uses("later_dives"):
            return pool
        parents = np.arange(self.optimizer.width) % TUNING.parents
        x, fixed_values = pool.x[parents], pool.fixed_values[parents]
        perturbation = self.rng.normal(0, TUNING.perturbation, fixed_values.shape)
        x[:, self.optimizer.parameters] = self.surface.parameters(self.gain * fixed_values) + perturbation
        ranks = self.rng.random(fixed_values.shape).argsort(axis=1)
        fixed_values[ranks < TUNING.released * fixed_values.shape[1]] = np.nan
        # A released element mostly returns to its state. So half of the designs also have one element put on
        # the state that is farthest from it. Without that, a tenth of small surfaces miss their best pattern.
        rows = np.arange(len(x) // 2, len(x))
        moved = rows, ranks[rows].argmin(axis=1)
        distances = abs(pool.fixed_values[parents][moved][:, None] - self.states)
        fixed_values[moved] = self.states[distances.argmax(axis=1)]
        x = self.refit(x, fixed_values, 2 * TUNING.refit).x
        return _merged(len(x), pool, self.dive(x, fixed_values))

    def search_beam(self, pool: _Pool) -> _Pool:
        """Add the patterns that a beam search proposes around the best designs, for as long as they gain.

        Each design asks for other phases of the users' own signals, and so leads the beam to other patterns.
        That is worth its time where the antennas alone cannot null the interference.
        """
        optimizer, problem = self.optimizer, self.optimizer.problem
        needs_the_surface = problem.needs_the_surface(int(problem.objective.present.sum()))
        n_designs = min(TUNING.beam_designs, optimizer.width) if needs_the_surface else 1
        for _ in range(TUNING.beam_rounds):
            best, x, z = pool.merit[0], pool.x[:n_designs], pool.fixed_values[:n_designs]
            found = [
                best_patterns(phase_model(optimizer, *design), self.states, optimizer.width // len(x))
                for design in zip(x, z, strict=True)
            ]
            x = x.repeat([len(patterns) for patterns in found], axis=0)
            pool = _merged(len(pool.x), pool, self.refit(x, np.concatenate(found), 3 * TUNING.refit))
            if pool.merit[0] <= best + TUNING.beam_gain * abs(best):
                break
        return pool


def search_states(
    optimizer: Optimizer, relaxed: RealArray, effort: float, rng: np.random.Generator
) -> Design:
    """Return a design on the surface's states, from designs whose elements are all free."""
    problem, diver = optimizer.problem, _Diver(optimizer, rng)
    relaxed = relaxed[np.arange(optimizer.width) % len(relaxed)]
    all_free = np.full(relaxed[:, optimizer.parameters].shape, complex(np.nan))
    pool = _merged(len(relaxed), diver.dive(relaxed, all_free))
    for _ in range(math.ceil(effort * TUNING.dives[problem.constrained])):
        pool = diver.dive_again(pool)

    # At a reduced SNR or under unsettled multipliers, the order so far is only a guess at the true one.
    if problem.constrained or diver.reduction_db:
        diver.reduction_db, diver.length = problem.least_single_reduction_db, 2
        pool = diver.dive_again(
            _merged(len(relaxed), diver.refit(pool.x, pool.fixed_values, 5 * TUNING.refit))
        )
    if TUNING.uses("beam_search") and suits_beam_search(problem, len(diver.states)):
        pool = diver.search_beam(pool)
    return Design(optimizer.unpack(pool.x[0]).F, diver.surface.nearest(diver.gain * pool.fixed_values[0]))
