"""One design climbing alone, in double precision."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._base import RealArray
from .._problem import Problem
from .climber import Climber
from .large_product import large_product

_MEMORY = 12  # past steps of L-BFGS
_SHORT_MEMORY = 4  # where the precoders are so many that reading past steps is most of the work
_LONG_MEMORY = 32  # where floors and kinks add stiff directions that the preconditioner does not know
_REMEMBERED_ENTRIES = 20_000  # of past precoders, which then take 5 MB. More no longer fit in a cache
_BLAS_ANTENNAS = 20  # at each end, from which BLAS is the quicker
_BLAS_PRODUCTS = 1e6  # in an iteration, from which that outweighs the calls from Python


class LoneClimber(Climber):
    """One design, whose elements the lanes share. That makes an iteration up to ``width`` times as fast."""

    _shared = True

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Meanwhile a large product goes to BLAS, on one thread, so that its sums are always the same."""
        N, R, T = self._flat.direct.shape
        products = max(self.products, R * T * self._flat.n_coefficients)
        large = min(R, T) >= _BLAS_ANTENNAS and products >= _BLAS_PRODUCTS
        if not self._flat.is_product or N > 1 or not large:
            yield
            return
        with threadpool_limits(1, "blas"):
            self._product = large_product(self._flat, self._first_stream)
            yield

    def _to_lanes(self, x: Any) -> Any:
        """Every lane gets the precoders and the slacks, and the angles are split among the lanes."""
        own, angles = self.slacks.stop, x[0, self.parameters]
        held = np.zeros((own + math.ceil(len(angles) / self.width), self.width))
        held[:own] = x[0, :own, None]
        held[own:].reshape(-1)[: len(angles)] = angles
        return held

    def _from_lanes(self, held: RealArray) -> RealArray:
        return np.append(held[: self.slacks.stop, 0], held[self.slacks.stop :])[None, : self.size]


def lone_climber(problem: Problem) -> Climber:
    """Return the quickest climber for one design of this problem."""
    kind = LoneClimber if problem.compiled is not None and problem.compiled.curve is not None else Climber
    if problem.has_spare_antennas:
        return kind(problem, np.float64, memory=_SHORT_MEMORY)
    entries = problem.channels.n_sets * problem.n_all_streams * problem.precoder_shape[2]
    affordable = max(_REMEMBERED_ENTRIES // max(entries, 1), _SHORT_MEMORY)
    return kind(problem, np.float64, memory=min(_MEMORY if problem.is_wsr else _LONG_MEMORY, affordable))
