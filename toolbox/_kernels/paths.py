"""The paths through the surface, laid out for the product H̄ = H + Hr diag(phi) G.

Cascaded channels are the same product with one row of ones for Hr, and a column of G for each entry of H̄. A
small problem is quickest in that form too.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .lanes import Array, split_among_lanes

_BLOCK = 64  # elements that are worked on together, while they are in the fastest cache
_SMALL = 40_000  # entries of the cascade


class Paths(NamedTuple):
    """Of N samples. For a shared design all but ``runs`` are lanes, with the elements split among them.

    Otherwise an entry a + jb of ``forward`` and ``backward`` is held as (a, b, a + b), for
    ``add_product``.
    """

    irs_user: Array  # (N, R, M)
    bs_irs: Array  # (N, M, T)
    rows: Array  # (N, R or 1, M): Hr, or ones
    forward: Array  # (N, T or R·T, M)
    backward: Array  # (N, M, T or R·T)
    runs: Array  # (any, 6): where the product is not 0, as the fields of a run below


def _runs(heard: Any, T: int, cascaded: bool) -> Array:
    """Each is (row, first element, elements, first entry of H̄, first column, columns), block by block."""
    (R, M), blocks = heard.shape, -(-heard.shape[1] // _BLOCK)
    if heard.all():
        spans = [(0, 0, R * T)] if cascaded else [(r, r * T, T) for r in range(R)]
        runs = [(r, m, min(_BLOCK, M - m), entry, 0, n) for m in range(0, M, _BLOCK) for r, entry, n in spans]
        return np.array(runs, np.intp).reshape(-1, 6)
    padded, edges = np.zeros((R, blocks * _BLOCK), bool), np.zeros((blocks, R, _BLOCK + 2), bool)
    padded[:, :M] = heard
    edges[..., 1:-1] = padded.reshape(R, blocks, _BLOCK).swapaxes(0, 1)
    block, row, at = np.nonzero(edges[..., 1:] != edges[..., :-1])
    row, first, count = row[::2], block[::2] * _BLOCK + at[::2], at[1::2] - at[::2]
    if not cascaded:
        return np.column_stack([row, first, count, row * T, 0 * row, 0 * row + T])
    goes_on = (row[1:] == row[:-1] + 1) & (first[1:] == first[:-1]) & (count[1:] == count[:-1])
    heads = np.flatnonzero(np.append(True, ~goes_on)[: len(row)])
    entry, rows = row[heads] * T, np.diff(heads, append=len(row))
    return np.column_stack([0 * heads, first[heads], count[heads], entry, entry, rows * T])


def _planes(X: Array) -> Array:
    planes = np.empty((*X.shape, 3), X.real.dtype)
    planes[..., 0], planes[..., 1], planes[..., 2] = X.real, X.imag, X.real + X.imag
    return planes


def make_paths(
    irs_user: Array, bs_irs: Array, cascaded: Array | None, dtype: Any, shared: bool, two_hops: bool
) -> Paths:
    """``cascaded`` is (N, R, T, M) or None. With ``two_hops``, a small problem too keeps that form."""
    (N, R, M), T, kind = irs_user.shape, bs_irs.shape[2], np.result_type(dtype, 1j)
    Hr, G = np.array(irs_user, kind, order="C"), np.array(bs_irs, kind, order="C")
    heard = np.ones((R, M), bool) if cascaded is not None else Hr.any(axis=0)
    if cascaded is None and not (shared or two_hops) and N * R * T * M <= _SMALL:
        cascaded = Hr[:, :, None] * G.swapaxes(1, 2)[:, None]
    rows, forward = Hr, G.swapaxes(1, 2)
    if cascaded is not None:
        rows, forward = np.ones((N, 1, M), kind), np.asarray(cascaded, kind).reshape(N, R * T, M)
    if not shared:
        planes, runs = _planes(forward), _runs(heard, T, cascaded is not None)
        return Paths(Hr, G, rows, planes, np.ascontiguousarray(planes.swapaxes(1, 2)), runs)
    split = partial(split_among_lanes, dtype=dtype)
    Hr, G = split(Hr, 2), split(G, 1)
    if cascaded is None:
        return Paths(Hr, G, Hr, split(forward, 2), G, _runs(Hr.any(axis=(0, 3, 4)), T, False))
    runs = _runs(np.ones(Hr.shape[1:3], bool), T, True)
    return Paths(Hr, G, split(rows, 2), split(forward, 2), split(forward.swapaxes(1, 2), 1), runs)
