"""The effective channel of two hops (``rates.effective_channel``), and the gradient back to phi."""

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
