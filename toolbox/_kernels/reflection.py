"""The effective channel, whose twin is ``rates.effective_channel``, and the gradient back to phi."""

from .jit import internal
from .lanes import Lanes, abs2, conj, fma, re, total, zero
from .products import add_product


@internal
def reflect(rows: Lanes, phi: Lanes, forward: Lanes, spans: Lanes, H: Lanes, row: Lanes) -> None:
    """Add Hr diag(phi) G to H, which is flattened to (R·T,). ``row`` (M,) is work space."""
    n_columns = forward.shape[0]
    for i in range(spans.shape[0]):
        r, first, count = spans[i, 0], spans[i, 1], spans[i, 2]
        for m in range(first, first + count):
            row[m] = phi[m] * rows[r, m]
        add_product(H, forward, row, (0, first), (n_columns, count), (r * n_columns, first))


@internal
def add_direct(H: Lanes, direct: Lanes, shared: bool) -> None:
    """Add the direct link (R·T,) to H. If the lanes share the elements, their parts of H are summed first."""
    for i in range(H.shape[0]):
        H[i] = (zero(H[i]) + total(H[i]) if shared else H[i]) + direct[i]


@internal
def reflect_back(
    rows: Lanes, backward: Lanes, spans: Lanes, grad_H: Lanes, grad_phi: Lanes, row: Lanes
) -> None:
    """Add one sample's gradient in phi (M,), from that in H̄ (R·T,). Both are held conjugated.

    ∇phi = diag(Hrᴴ ∇H̄ Gᴴ),  as in ``gradients.wsr_gradient``
    """
    n_columns = backward.shape[1]
    for i in range(spans.shape[0]):
        r, first, count = spans[i, 0], spans[i, 1], spans[i, 2]
        for m in range(first, first + count):
            row[m] = 0.0
        add_product(row, backward, grad_H, (first, 0), (count, n_columns), (first, r * n_columns))
        for m in range(first, first + count):
            grad_phi[m] = fma(row[m], rows[r, m], grad_phi[m])


@internal
def incident_power(g: Lanes, F: Lanes, first_stream: Lanes) -> Lanes:
    """Return Σ ‖g F‖², which an element receives by its row g (T,) of G. It is an entry of C, Eq. (37)."""
    n, power = F.shape[1], zero(re(F[0, 0]))
    for group in range(first_stream.shape[0] - 1):
        for s in range(first_stream[group], first_stream[group + 1]):
            value = zero(F[0, 0])
            for t in range(n):
                value = fma(F[s, t], g[group * n + t], value)
            power += abs2(value)
    return power


@internal
def heard_power(Hr: Lanes, m: int, U: Lanes, weights: Lanes) -> Lanes:
    """Return Σ ω ‖Uᴴ Hr[:, m]‖², which the users decode of element m. It is an entry of B, Eq. (37)."""
    Nr, power = U.shape[0] // weights.shape[0], zero(weights[0])
    for u in range(weights.shape[0]):
        for a in range(U.shape[1]):
            value = zero(U[0, 0])
            for r in range(u * Nr, (u + 1) * Nr):
                value = fma(conj(U[r, a]), Hr[r, m], value)
            power += weights[u] * abs2(value)
    return power


@internal
def add_xi_diagonal(
    Hr: Lanes, G: Lanes, F: Lanes, first_stream: Lanes, U: Lanes, weights: Lanes, share: float, out: Lanes
) -> None:
    """Add one sample's share of the diagonal (M,) of Ξ = B ⊙ Cᵀ. The twin is ``phase_problem.xi_matrix``."""
    for m in range(out.shape[0]):
        out[m] += incident_power(G[m], F, first_stream) * heard_power(Hr, m, U, weights) * share
