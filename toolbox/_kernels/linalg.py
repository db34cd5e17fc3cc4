"""Small linear algebra for the kernels, in place and without LAPACK."""

import math

from .jit import internal
from .lanes import Array, Lanes, fma, total, zero


@internal
def contract(out: Array, A: Lanes, B: Lanes) -> None:
    """Set out = Aᵀ B, where the long axis runs over the blocks A[n] and their lanes."""
    last = B.shape[1] - 1
    for row in range(A.shape[1]):
        for i in range(0, last + 1, 4):
            j, k, l = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a = b = c = d = zero(A[0, 0])
            for n in range(A.shape[0]):
                y = A[n, row]
                a, b, c, d = fma(y, B[n, i], a), fma(y, B[n, j], b), fma(y, B[n, k], c), fma(y, B[n, l], d)
            out[row, i], out[row, j], out[row, k], out[row, l] = total(a), total(b), total(c), total(d)


@internal
def cholesky(A: Array) -> bool:
    """Overwrite the lower triangle of A with C, where A = C Cᴴ. Return whether A is positive definite."""
    for j in range(A.shape[0]):
        scale = 0.0
        for i in range(j, A.shape[0]):
            value = A[i, j]
            for k in range(j):
                value -= A[i, k] * A[j, k].conjugate()
            if i == j:
                if not value.real > 0:
                    return False
                scale, value = 1 / math.sqrt(value.real), value.real + 0j
            A[i, j] = value * scale
    return True


@internal
def solve_lower(C: Array, X: Array) -> None:
    """Overwrite each row x of X with C⁻¹ x."""
    for i in range(C.shape[0]):
        scale = 1 / C[i, i].real
        for s in range(X.shape[0]):
            value = X[s, i]
            for k in range(i):
                value -= C[i, k] * X[s, k]
            X[s, i] = value * scale


@internal
def solve_upper(C: Array, X: Array) -> None:
    """Overwrite each row x of X with C⁻ᴴ x."""
    for i in range(C.shape[0] - 1, -1, -1):
        scale = 1 / C[i, i].real
        for s in range(X.shape[0]):
            value = X[s, i]
            for k in range(i + 1, C.shape[0]):
                value -= C[k, i].conjugate() * X[s, k]
            X[s, i] = value * scale


@internal
def copy(out: Array, A: Array) -> None:
    """Set the matrix ``out`` to A."""
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[i, j] = A[i, j]
