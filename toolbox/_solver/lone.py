"""One design climbing alone, in double precision."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._base import RealArray
from .climber import Climber
from .large_product import large_product
from .problem import Problem

_MEMORY = 12  # past steps
_LONG_MEMORY = 32  # where an iteration costs so much in NumPy that more steps are worth keeping
_WORTH_BLAS = 20  # antennas at each end


class LoneClimber(Climber):
    """One design, whose elements the lanes share. That makes an iteration up to ``width`` times as fast."""

    _shared = True

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Meanwhile a large product goes to BLAS, on one thread, so that its sums are always the same."""
        (N, R, T), M = self._flat.direct.shape, self._flat.bs_irs.shape[1]
        large = min(R, T) >= _WORTH_BLAS and R * T * M >= 1e6
        if self._flat.cascaded is not None or N > 1 or not large:
            yield
            return
        with threadpool_limits(1, "blas"):
            self._product = large_product(self._flat, self._first_stream)
            yield

    def _to_lanes(self, x: Any) -> Any:
        own, width = self.slacks.stop, self.width
        held = np.zeros((own - (own - self.size) // width, width))
        held[:own], held[own:].reshape(-1)[: self.size - own] = x[0, :own, None], x[0, own:]
        return held

    def _from_lanes(self, held: RealArray) -> RealArray:
        return np.append(held[: self.slacks.stop, 0], held[self.parameters])[None, : self.size]


def lone_climber(problem: Problem) -> Climber:
    """The quickest one for this problem."""
    kind = LoneClimber if problem.reflects_in_kernel else Climber
    return kind(problem, np.float64, memory=_MEMORY if problem.is_wsr else _LONG_MEMORY)
