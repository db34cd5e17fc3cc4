"""The effective channel of two hops (``rates.effective_channel``), and the gradient back to phi."""

from .jit import internal
from .lanes import Lanes, abs2, conj, fma, re, total, zero
from .products import add_product


@internal
def _fields(run: Lanes) -> tuple[int, int, int, int, int, int]:
    """Return a run's row, first element, elements, first entry of H̄, first column and columns."""
    return run[0], run[1], run[2], run[3], run[4], run[5]


@internal
def reflect(rows: Lanes, phi: Lanes, forward: Lanes, runs: Lanes, H: Lanes, row: Lanes) -> None:
    """H += Hr diag(phi) G, with H as a single row."""
    for i in range(runs.shape[0]):
        r, first, count, entry, column, n_columns = _fields(runs[i])
        for m in range(first, first + count):
            row[m] = phi[m] * rows[r, m]
        add_product(H, forward, row, (column, first), (n_columns, count), (entry, first))


@internal
def add_direct(H: Lanes, direct: Lanes, shared: bool) -> None:
    """H += direct, after a shared design's lanes have been summed."""
    for i in range(H.shape[0]):
        H[i] = (zero(H[i]) + total(H[i]) if shared else H[i]) + direct[i]


@internal
def reflect_back(
    rows: Lanes, backward: Lanes, runs: Lanes, grad_H: Lanes, grad_phi: Lanes, row: Lanes
) -> None:
    """Add one sample's gradient in phi."""
    for i in range(runs.shape[0]):
        r, first, count, entry, column, n_columns = _fields(runs[i])
        for m in range(first, first + count):
            row[m] = 0.0
        add_product(row, backward, grad_H, (first, column), (count, n_columns), (first, entry))
        for m in range(first, first + count):
            grad_phi[m] = fma(row[m], rows[r, m], grad_phi[m])


@internal
def add_xi_diagonal(
    Hr: Lanes, G: Lanes, F: Lanes, first_stream: Lanes, U: Lanes, weights: Lanes, share: float, out: Lanes
) -> None:
    """Add one sample's share of the diagonal of Ξ, Eq. (38)."""
    n, d, users, nothing = F.shape[1], U.shape[1], weights.shape[0], zero(F[0, 0])
    Nr = U.shape[0] // users
    for m in range(out.shape[0]):
        into = onward = re(nothing)
        for g in range(first_stream.shape[0] - 1):
            for s in range(first_stream[g], first_stream[g + 1]):
                value = nothing
                for t in range(n):
                    value = fma(F[s, t], G[m, g * n + t], value)
                into += abs2(value)
        for u in range(users):
            for a in range(d):
                value = nothing
                for r in range(u * Nr, (u + 1) * Nr):
                    value = fma(conj(U[r, a]), Hr[r, m], value)
                onward += weights[u] * abs2(value)
        out[m] += into * onward * share
