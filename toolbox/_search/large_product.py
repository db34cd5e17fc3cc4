"""Y = (H + Hr diag(phi) G) F for one design of a large network, in BLAS.

The effective channel is formed in double precision only now and then, at some phi₀. The change since is
small, so single precision, which is twice as fast, gives it with a tiny error:

    Y = H̄(phi₀) F + Hr diag(phi - phi₀) G F
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base import ComplexArray, herm
from .._model import Flat

_STALE = 0.1  # how far a coefficient may move on average, before H̄ is formed anew


class LargeProduct(ABC):
    """Arrays are transposed, with streams or transmit antennas first, and these go group by group."""

    def __init__(self, flat: Flat, first_stream: Any) -> None:
        self._direct, self._Hr, self._G = (np.ascontiguousarray(X[0].T) for X in flat[:3])
        self._single_Hr, self._single_G = (X.astype(np.complex64) for X in (self._Hr, self._G))
        self._conjugate_Hr, self._conjugate_G = herm(self._single_Hr).copy(), self._single_G.conj()
        self.n_elements, counts = len(self._Hr), np.diff(first_stream)
        self._sent = np.arange(counts.max()) < counts[:, None]  # (groups, most streams)
        self._anchor: ComplexArray = np.full(self.n_elements, np.nan + 0j)

    def _groups(self, X: Any) -> Any:
        """Return (T, columns) as (groups, n, columns)."""
        return X.reshape(len(self._sent), len(X) // len(self._sent), X.shape[1])

    def _spread(self, X: Any) -> Any:
        """Return (S, columns) as (groups, most streams, columns)."""
        if len(X) == self._sent.size:
            return self._groups(X)
        spread = np.zeros((*self._sent.shape, X.shape[1]), X.dtype)
        spread[self._sent] = X
        return spread

    def _gathered(self, X: Any) -> Any:
        """Return the inverse of ``_spread``."""
        return X.reshape(self._sent.size, X.shape[2]) if self._sent.all() else X[self._sent]

    def is_stale(self, phi: ComplexArray) -> bool:
        """Return whether ``renew`` is due."""
        return not abs(phi - self._anchor).sum() <= _STALE * self.n_elements

    def renew(self, phi: ComplexArray) -> ComplexArray:
        """Form and return H̄ (R, T) at this phi."""
        self._anchor, self._H = phi, self._direct + (self._G * phi) @ self._Hr
        return np.asarray(self._H.T)

    def forward(self, phi: ComplexArray, F: ComplexArray) -> ComplexArray:
        """Return Y (R, S), from the precoders (S, n)."""
        self._F, self._change = self._spread(F), (phi - self._anchor).astype(np.complex64)
        return np.asarray(self._heard().T)

    @abstractmethod
    def _heard(self) -> Any:
        """Return Yᵀ."""

    @abstractmethod
    def back(self, grad_Y: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the gradients in F and in phi, at the point of the last ``forward``."""


class _FewStreams(LargeProduct):
    """G F comes first."""

    def _heard(self) -> Any:
        self._incident = incident = self._gathered(
            self._F.astype(np.complex64) @ self._groups(self._single_G)
        )
        moved = (incident * self._change) @ self._single_Hr
        return self._gathered(self._F @ self._groups(self._H)) + moved

    def back(self, grad_Y: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        at_elements = grad_Y.T.astype(np.complex64) @ self._conjugate_Hr
        in_F = self._spread(grad_Y.T) @ herm(self._groups(self._H))
        in_F += self._spread(at_elements * self._change.conj()) @ self._groups(self._conjugate_G).swapaxes(
            1, 2
        )
        return self._gathered(in_F), (at_elements * self._incident.conj()).sum(axis=0)


class _ManyStreams(LargeProduct):
    """The effective channel comes first."""

    def _heard(self) -> Any:
        moved = (self._single_G * self._change) @ self._single_Hr
        self._now = self._groups(self._H + moved)
        return self._gathered(self._F @ self._now)

    def back(self, grad_Y: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        spread = self._spread(grad_Y.T)
        in_H = (herm(self._F) @ spread).reshape(self._H.shape).astype(np.complex64)
        terms = (in_H @ self._conjugate_Hr) * self._conjugate_G
        return self._gathered(spread @ herm(self._now)), terms.sum(axis=0)


def large_product(flat: Flat, first_stream: Any) -> LargeProduct:
    """Return the product in the order that takes fewer operations."""
    kind = _FewStreams if first_stream[-1] < flat.direct.shape[2] else _ManyStreams
    return kind(flat, first_stream)
