"""Array types, and the matrix helpers that every equation module shares."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
RealArray: TypeAlias = NDArray[np.floating[Any]]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence


def numpy_for(*arrays: Any) -> Any:
    """Return NumPy, or its twin in autograd if that is differentiating any of these arrays."""
    for X in arrays:
        if type(X) is not np.ndarray and type(X).__module__.startswith("autograd"):
            return sys.modules["autograd.numpy"]
    return np


def herm(X: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes: MATLAB's ``X'``, page by page."""
    return numpy_for(X).conj(X).swapaxes(-1, -2)


def trace(X: ComplexArray) -> RealArray:
    """Real part of the trace over the last two axes."""
    return np.einsum("...ii->...", X).real


def side_by_side(X: ComplexArray) -> ComplexArray:
    """Join K matrices into one: (..., K, rows, d) to (..., rows, K·d)."""
    *lead, K, rows, d = X.shape
    return X.swapaxes(-3, -2).reshape(*lead, rows, K * d)


def own_channel(H: ComplexArray) -> ComplexArray:
    """Return each user's channel from its own base station, H̄[l,l,k]: (L, L, K, Nr, Nt) to (L, K, Nr, Nt)."""
    if numpy_for(H) is np:
        return np.einsum("llkrt->lkrt", H)
    return H[np.diag_indices(len(H))]  # autograd cannot follow a repeated index in einsum


def as_real(z: ComplexArray) -> RealArray:
    """Real and imaginary parts in turn: (..., n) to (..., 2 n)."""
    return np.ascontiguousarray(z).view(z.real.dtype)


def as_complex(x: RealArray) -> ComplexArray:
    """Return the inverse of ``as_real``."""
    return np.ascontiguousarray(x).view(np.complex64 if x.dtype == np.float32 else complex)


def as_tuples(values: Any) -> Any:
    """Return nested lists as nested tuples, which a frozen dataclass can hold and compare."""
    return tuple(as_tuples(value) for value in values) if isinstance(values, list) else values
