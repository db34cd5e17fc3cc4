"""The effective channel of two hops (``rates.effective_channel``), and the gradient back to phi."""

from .jit import internal
from .lanes import Array, Lanes, abs2, conj, fma, re, total, zero
from .linalg import matvec


@internal
def reflect(Hr: Lanes, phi: Lanes, G_t: Lanes, runs: Array, H: Lanes, row: Lanes) -> None:
    """H += Hr diag(phi) G"""
    for i in range(len(runs)):
        r, first, count = runs[i, 0], runs[i, 1], runs[i, 2]
        for m in range(count):
            row[m] = phi[first + m] * Hr[r, first + m]
        matvec(H[r], G_t, row, (0, first), (H.shape[1], count), True)


@internal
def add_direct(H: Lanes, direct: Array, shared: bool) -> None:
    """H += direct, after a shared model's lanes have been summed."""
    for r in range(H.shape[0]):
        for t in range(H.shape[1]):
            H[r, t] = (zero(H[r, t]) + total(H[r, t]) if shared else H[r, t]) + direct[r, t]


@internal
def reflect_back(Hr: Lanes, G: Lanes, runs: Array, grad_H: Lanes, grad_phi: Lanes, row: Lanes) -> None:
    """Add one sample's gradient in phi."""
    for i in range(len(runs)):
        r, first, count = runs[i, 0], runs[i, 1], runs[i, 2]
        matvec(row, G, grad_H[r], (first, 0), (count, grad_H.shape[1]), False)
        for m in range(count):
            grad_phi[first + m] = fma(row[m], Hr[r, first + m], grad_phi[first + m])


@internal
def add_xi_diagonal(
    Hr: Lanes, G: Lanes, F: Lanes, first_stream: Array, U: Lanes, weights: Lanes, share: float, out: Lanes
) -> None:
    """Add one sample's share of the diagonal of Ξ, Eq. (38)."""
    n, d, users, nothing = F.shape[1], U.shape[1], weights.shape[0], zero(F[0, 0])
    Nr = U.shape[0] // users
    for m in range(out.shape[0]):
        into = onward = re(nothing)
        for g in range(len(first_stream) - 1):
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
