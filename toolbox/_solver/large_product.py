"""Hr diag(phi) G for one design of a large network, in BLAS.

Single precision is twice as fast. It serves for the gradient, and for the change since the last product in
double precision, which is small and so has a small error.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._base import ComplexArray

_STALE = 0.3  # how far a coefficient may have moved on average, before the exact product is renewed


class LargeProduct:
    """Each product has two halves, of which a ``helper`` takes one. The result is the same without it."""

    def __init__(self, irs_user: ComplexArray, bs_irs: ComplexArray, helper: Executor | None) -> None:
        self.n_elements, self._helper, self._G = bs_irs.shape[1], helper, np.ascontiguousarray(bs_irs)
        self._halves = [np.ascontiguousarray(Hr) for Hr in np.array_split(irs_user, 2, axis=1)]
        self._single_G, *self._single = (X.astype(np.complex64) for X in (self._G, *self._halves))
        self._anchor = self._exact = np.empty(0, complex)

    def _both(self, half: Callable[[int], Any]) -> list[Any]:
        other = self._helper and self._helper.submit(half, 1)
        return [half(0), other.result() if other else half(1)]

    def forward(self, phi: ComplexArray, renew: bool) -> ComplexArray:
        """(N, R, T)"""
        if renew or not np.mean(abs(phi - self._anchor)) < _STALE:
            self._anchor, self._exact = (
                phi,
                np.concatenate(self._both(lambda i: (self._halves[i] * phi) @ self._G), axis=1),
            )
            return self._exact
        change = (phi - self._anchor).astype(np.complex64)
        return self._exact + np.concatenate(
            self._both(lambda i: (self._single[i] * change) @ self._single_G), axis=1
        )

    def back(self, conjugated: ComplexArray) -> ComplexArray:
        """From the conjugate of a gradient in the product to that of the gradient in phi."""
        halves, G_t = np.array_split(conjugated, 2, axis=1), self._single_G.swapaxes(1, 2)
        return np.add(*self._both(lambda i: (self._single[i] * (halves[i] @ G_t)).sum(axis=(0, 1))))
