"""A cheap model of the WSR's curvature, which preconditions L-BFGS.

For the precoders it is WMMSE's A + λ I (Eq. 17). For the angles it is a diagonal, chiefly that of Ξ.
"""

from typing import NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array, Lanes, abs2, conj, cplx, fma, im, join, maximum, re, real, sqrt, zero, zeros
from .objective import Model, Work, forward, is_shared


class Metric(NamedTuple):
    """Lanes, but for ``ridge``."""

    factor: Array  # (groups, n, n): Cholesky factors, with reciprocals on the diagonal
    diagonal: Array  # (L + M,): inverse curvature of the slacks and angles
    stretch: Array  # (T,): from a change in F to one in X
    X: Array  # (S, T): √ω Uᴴ H̄
    y: Array  # (n,)
    ridge: float  # the share of its trace that keeps a factor positive under round-off


def metric(w: Work) -> Metric:
    dtype, (S, n), T = w.F.dtype, w.F.shape[:2], w.H.shape[1]
    return Metric(
        zeros(dtype, T // n, n, n, 2),
        zeros(dtype, len(w.scale) + len(w.phi)),
        zeros(dtype, T),
        zeros(dtype, S, T, 2),
        zeros(dtype, n, 2),
        8 * float(np.finfo(dtype).eps),
    )


@internal
def _add_elements(p: Model, w: Work, k: Metric, Hr: Lanes, G: Lanes) -> None:
    """Add the diagonal of Ξ."""
    F, U, diagonal, L = cplx(w.F), cplx(w.U), real(k.diagonal), w.scale.shape[0]
    (S, n), T, Nr, d, users = F.shape, w.H.shape[1], w.q.shape[0], U.shape[1], len(p.weights)
    streams, nothing = S * n // T, zero(F[0, 0])
    for m in range(diagonal.shape[0] - L):
        into = out = re(nothing)
        for g in range(T // n):
            for s in range(g * streams, (g + 1) * streams):
                value = nothing
                for t in range(n):
                    value = fma(F[s, t], G[m, g * n + t], value)
                into += abs2(value)
        for u in range(users):
            for a in range(d):
                value = nothing
                for r in range(u * Nr, (u + 1) * Nr):
                    value = fma(conj(U[r, a]), Hr[r, m], value)
                out += p.weights[u] * abs2(value)
        diagonal[L + m] += into * out


@internal
def _accumulate(p: Model, w: Work, k: Metric, sample: int) -> None:
    """Add one sample's curvature."""
    F, H, U, X, A = cplx(w.F), cplx(w.H), cplx(w.U), cplx(k.X), cplx(k.factor)
    diagonal, L = real(k.diagonal), w.scale.shape[0]
    (S, n), T, Nr, d, users = F.shape, H.shape[1], w.q.shape[0], U.shape[1], len(p.weights)
    streams, nothing = S * n // T, zero(F[0, 0])
    for u in range(users):
        for a in range(d):
            for t in range(T):
                value = nothing
                for r in range(u * Nr, (u + 1) * Nr):
                    value = fma(conj(U[r, a]), H[r, t], value)
                X[u * d + a, t] = value * p.weights[u] ** 0.5
            for l in range(L):  # at a stationary point, the multipliers add up to Σ ω ‖U‖²
                if l * (T // L) // n == u * d // streams:
                    for r in range(u * Nr, (u + 1) * Nr):
                        diagonal[l] += abs2(U[r, a]) * (p.weights[u] * T / (L * n))
    for g in range(T // n):
        for s in range(S):
            for i in range(n):
                value = conj(X[s, g * n + i])
                for j in range(i + 1):
                    A[g, i, j] = fma(value, X[s, g * n + j], A[g, i, j])
    if is_shared(p):
        _add_elements(p, w, k, cplx(p.shared_irs_user)[sample], cplx(p.shared_bs_irs)[sample])
    else:
        _add_elements(p, w, k, p.irs_user[sample], p.bs_irs[sample])


@internal
def refresh(p: Model, w: Work, k: Metric) -> None:
    """Measure the curvature at the point that was last evaluated."""
    A, diagonal, stretch, scale = cplx(k.factor), real(k.diagonal), real(k.stretch), real(w.scale)
    slope, grad_phi = cplx(w.slope), cplx(w.grad_phi)
    (groups, n, _), T, L, M = A.shape, stretch.shape[0], scale.shape[0], slope.shape[0]
    for g in range(groups):
        for i in range(n):
            for j in range(i + 1):
                A[g, i, j] = 0.0
    for i in range(L + M):
        diagonal[i] = 0.0
    for sample in range(p.direct.shape[0]):
        if p.direct.shape[0] > 1:
            forward(p, w, sample)
        _accumulate(p, w, k, sample)
    least = zero(scale[0]) + 1e-25
    for l in range(L):
        least += 1e-4 / L * diagonal[l]
    for g in range(groups):
        first, floor = g * n, least
        for i in range(n):
            floor += k.ridge * re(A[g, i, i])
        for j in range(n):
            for i in range(j, n):
                value = A[g, i, j]
                for c in range(j):
                    value -= A[g, i, c] * conj(A[g, j, c])
                if i == j:
                    A[g, j, j] = 1.0 / sqrt(maximum(re(value), 0.0) + floor + diagonal[(first + j) * L // T])
                else:
                    A[g, i, j] = value * re(A[g, j, j])
    for t in range(T):
        stretch[t] = 1.0 / scale[t * L // T]
    for l in range(L):
        diagonal[l] = 1.0 / ((diagonal[l] + least) * scale[l] * scale[l])
    least = zero(least) + 1e-25
    for m in range(M):
        diagonal[L + m] = diagonal[L + m] * (0.9 * abs2(slope[m]) + 0.1) + 0.25 * sqrt(abs2(grad_phi[m]))
        least += 1e-3 / M * diagonal[L + m]
    for m in range(M):
        diagonal[L + m] = 2.0 / (diagonal[L + m] + least)


@internal
def precondition(k: Metric, x: Lanes, out: Lanes) -> None:
    """out = curvature⁻¹ x, up to a factor 2. The two may be the same array."""
    A, diagonal, stretch, y = cplx(k.factor), real(k.diagonal), real(k.stretch), cplx(k.y)
    groups, n, _ = A.shape
    streams = k.X.shape[0] // groups
    for g in range(groups):
        first = g * n
        for s in range(g * streams, (g + 1) * streams):
            for i in range(n):
                value = join(x[2 * (s * n + i)], x[2 * (s * n + i) + 1]) * stretch[first + i]
                for c in range(i):
                    value -= A[g, i, c] * y[c]
                y[i] = value * re(A[g, i, i])
            for i in range(n - 1, -1, -1):
                y[i] = y[i] * re(A[g, i, i])
                for c in range(i):
                    y[c] -= conj(A[g, i, c]) * y[i]
                value = y[i] * stretch[first + i]
                out[2 * (s * n + i)], out[2 * (s * n + i) + 1] = re(value), im(value)
    for i in range(diagonal.shape[0]):
        out[2 * groups * streams * n + i] = x[2 * groups * streams * n + i] * diagonal[i]
