"""A block of a complex matrix times a vector of lanes, which is most of the search's work."""

from typing import Any

from numba.extending import overload

from .jit import INTERNAL
from .lanes import Lanes, fma, im, join, re, zero

Pair = tuple[int, int]


def add_product(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
    """Add B x to ``out``, where B is the block of A with this top left corner and this shape.

    ``at`` has the first entries of ``out`` and of x that take part. The twin is NumPy's ``@``.
    """
    raise TypeError("It exists only inside compiled kernels.")


def _with_three_products(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
    """A (rows, columns, 3) holds each entry a + jb as (a, b, a + b), for Gauss's three real products.

    (a + jb)(u + jv) = (a u - b v) + j ((a + b)(u + v) - a u - b v)

    On AVX2, the usual four products make the search take 1.4 times as long.
    """
    (top, left), last = corner, shape[0] - 1
    for i in range(0, last + 1, 2):  # two rows at once, so that the processor can overlap their sums
        j = i + (i < last)  # past the end, this is row i again
        a0 = a1 = a2 = b0 = b1 = b2 = zero(re(x[0]))
        a, b = A[top + i], A[top + j]
        for n in range(left, left + shape[1]):
            y = x[n - left + at[1]]
            u, v, w = re(y), im(y), re(y) + im(y)
            a0, a1, a2 = fma(u, a[n, 0], a0), fma(v, a[n, 1], a1), fma(w, a[n, 2], a2)
            b0, b1, b2 = fma(u, b[n, 0], b0), fma(v, b[n, 1], b1), fma(w, b[n, 2], b2)
        i, j = i + at[0], j + at[0]
        out[i], out[j] = out[i] + join(a0 - a1, a2 - a0 - a1), out[j] + join(b0 - b1, b2 - b0 - b1)


def _with_four_products(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
    """A (rows, columns) holds complex numbers, or lanes of them."""
    (top, left), last = corner, shape[0] - 1
    for i in range(0, last + 1, 4):
        j, k, l = i + (i < last), i + 2 * (i + 1 < last), i + 3 * (i + 2 < last)
        a, b, c, d = out[at[0] + i], out[at[0] + j], out[at[0] + k], out[at[0] + l]
        for n in range(left, left + shape[1]):
            y = x[n - left + at[1]]
            a, b = fma(y, A[top + i, n], a), fma(y, A[top + j, n], b)
            c, d = fma(y, A[top + k, n], c), fma(y, A[top + l, n], d)
        out[at[0] + i], out[at[0] + j], out[at[0] + k], out[at[0] + l] = a, b, c, d


@overload(add_product, jit_options=INTERNAL)
def _choose(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> Any:
    return _with_three_products if A.ndim == 3 else _with_four_products
