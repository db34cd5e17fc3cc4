"""The paths by way of the surface, laid out for the product H̄ = H + Hr diag(phi) G.

Cascaded channels are the same product with one row of ones for Hr, and a column of G for each entry of H̄.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .lanes import Array, split_among_lanes, zeros

_BLOCK = 64  # elements that are worked on together, while they are in the fastest cache


class Paths(NamedTuple):
    """The paths of N samples.

    Where the lanes share the elements of one design, all but ``spans`` are lanes. Otherwise an entry a + jb
    of ``forward`` and ``backward`` is held as (a, b, a + b), as ``add_product`` takes it.
    """

    irs_user: Array  # (N, R, M)
    bs_irs: Array  # (N, M, T)
    rows: Array  # (N, R or 1, M): Hr, or ones
    forward: Array  # (N, T or R·T, M): the transpose of G
    backward: Array  # (N, M, T or R·T): G
    spans: Array  # (any, 3): a row, a first element and a number of elements. Elsewhere the rows are 0


def _spans(is_heard: Any) -> Array:
    """Return, for each block of elements and each row of the mask (rows, M), where it is true."""
    spans = []
    for start in range(0, is_heard.shape[1], _BLOCK):
        for r, row in enumerate(is_heard[:, start : start + _BLOCK].tolist()):
            if True in row:
                first, stop = row.index(True), len(row) - row[::-1].index(True)
                spans.append((r, start + first, stop - first))
    return np.array(spans, np.intp).reshape(-1, 3)


def make_paths(irs_user: Array, bs_irs: Array, cascaded: Array | None, dtype: Any, shared: bool) -> Paths:
    """Return the paths in the precision ``dtype``. ``cascaded`` is (N, R, T, M) or None."""
    (N, R, M), T, kind = irs_user.shape, bs_irs.shape[2], np.result_type(dtype, 1j)
    rows, G = irs_user, bs_irs
    if cascaded is not None:
        rows, G = np.ones((N, 1, M)), cascaded.reshape(N, R * T, M).swapaxes(1, 2)
    if shared:
        hops = split_among_lanes(irs_user, 2, dtype), split_among_lanes(bs_irs, 1, dtype)
        if cascaded is not None:
            rows, G = split_among_lanes(rows, 2, dtype), split_among_lanes(G, 1, dtype)
        else:
            rows, G = hops
        forward = zeros(dtype, N, G.shape[2], G.shape[1], 2)
        forward[:] = G.swapaxes(1, 2)
        return Paths(*hops, rows, forward, G, _spans(rows.any(axis=(0, 3, 4))))
    Hr, first_hop, rows = (np.array(X, kind, order="C") for X in (irs_user, bs_irs, rows))
    parts = np.empty((*G.shape, 3), dtype)
    parts[..., 0], parts[..., 1], parts[..., 2] = G.real, G.imag, G.real + G.imag
    return Paths(Hr, first_hop, rows, parts.swapaxes(1, 2).copy(), parts, _spans(rows.any(axis=0)))


@cache
def no_paths(dtype: Any, shared: bool) -> Paths:
    """Return empty paths, for the layout that a call of the kernel does not use."""
    return make_paths(np.empty((0, 0, 0)), np.empty((0, 0, 0)), None, dtype, shared)
