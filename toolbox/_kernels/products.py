"""A block of a complex matrix times a vector of lanes, which is most of the search's work."""

from typing import Any

from numba.extending import overload

from .jit import INTERNAL
from .lanes import Lanes, fma, im, join, re, zero

Pair = tuple[int, int]


def add_product(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
    """out += B x, for the block B of A with this corner and shape. ``at`` has the first entries of out and x
    that take part.
    """
    raise TypeError("It exists only inside compiled kernels.")


def _with_planes(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
    """A holds (a, b, a + b) for a + jb, so that three real products do for a complex one."""
    (top, left), last = corner, shape[0] - 1
    for i in range(0, last + 1, 4):
        j, k, l = i + (i < last), i + 2 * (i + 1 < last), i + 3 * (i + 2 < last)  # past the end, row i again
        a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = zero(re(x[0]))
        a, b, c, d = A[top + i], A[top + j], A[top + k], A[top + l]
        for n in range(left, left + shape[1]):
            y = x[n - left + at[1]]
            u, v, w = re(y), im(y), re(y) + im(y)
            a0, a1, a2 = fma(u, a[n, 0], a0), fma(v, a[n, 1], a1), fma(w, a[n, 2], a2)
            b0, b1, b2 = fma(u, b[n, 0], b0), fma(v, b[n, 1], b1), fma(w, b[n, 2], b2)
            c0, c1, c2 = fma(u, c[n, 0], c0), fma(v, c[n, 1], c1), fma(w, c[n, 2], c2)
            d0, d1, d2 = fma(u, d[n, 0], d0), fma(v, d[n, 1], d1), fma(w, d[n, 2], d2)
        i, j, k, l = i + at[0], j + at[0], k + at[0], l + at[0]
        out[i], out[j], out[k], out[l] = (
            out[i] + join(a0 - a1, a2 - a0 - a1),
            out[j] + join(b0 - b1, b2 - b0 - b1),
            out[k] + join(c0 - c1, c2 - c0 - c1),
            out[l] + join(d0 - d1, d2 - d0 - d1),
        )


def _with_lanes(out: Lanes, A: Any, x: Lanes, corner: Pair, shape: Pair, at: Pair) -> None:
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
    return _with_planes if A.ndim == 3 else _with_lanes
