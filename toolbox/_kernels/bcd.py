"""Algorithm 4, compiled. The twin is ``bcd.block_coordinate_descent``.

With Q Qᴴ = ω U W Uᴴ for each user, the weighted MSE is ‖Qᴴ H̄ F - E‖² plus a constant, where E is
block diagonal. Both steps minimise that one least-squares form.
"""

import math
from typing import NamedTuple

import numpy as np

from .clock import perf_counter
from .jit import entry, internal
from .lanes import Array, cplx, fma, split_among_lanes, zero, zeros
from .linalg import cholesky, contract, copy, solve_lower, solve_upper
from .phases import PhaseWork, apply_adjoint, phase_step, phase_work
from .precoder import PrecoderWork, precoder_step, precoder_work


class BcdWork(NamedTuple):
    """The problem and the iterate, for B blocks of eight elements, g groups of q streams, and u users."""

    direct: Array  # (R, T)
    irs_user: Array  # (B, R), lanes
    bs_irs: Array  # (B, T), lanes
    weights: Array  # (u,)
    F: Array  # (g, q, n)
    phi: Array  # (B,), lanes
    multiplier: Array  # (g, budgets of a group)
    last_F: Array  # the iterate before, for when round-off makes the WSR fall
    last_phi: Array
    bound: Array  # (1,): the last bound on λ_max
    reflected: Array  # (B, R), lanes
    H: Array  # (R, T)
    Y: Array  # (S, Nr): every stream at one user
    J: Array  # (Nr, Nr)
    Z: Array  # (d, Nr)
    Q: Array  # (u, Nr, d): conjugated
    E: Array  # (u, d, d): each block's conjugate transpose, lower triangular
    X: Array  # (S, T): Qᴴ H̄, or Qᴴ H
    residual: Array  # (S, T)
    covariance: Array  # (n, n)
    root: Array  # (min(n, q), n): F, or fewer streams with the same covariance


def bcd_work(
    direct: Array, irs_user: Array, bs_irs: Array, weights: Array, F: Array, phi: Array, n_stations: int
) -> tuple[BcdWork, PrecoderWork, PhaseWork]:
    """Return the work space around direct (R, T), irs_user (R, M), bs_irs (M, T), F (g, q, n) and phi."""
    (R, T), M, (g, q, n), users = direct.shape, len(phi), F.shape, len(weights)
    S, B = g * q, -(-M // 8)
    Nr, d = R // users, S // users

    shapes = (R, T), (S, Nr), (Nr, Nr), (d, Nr), (users, Nr, d), (users, d, d), (S, T), (S, T), (n, n)
    F = np.array(F, order="C")
    work = BcdWork(
        np.array(direct, order="C"),
        split_among_lanes(irs_user.T, 0, float),
        split_among_lanes(bs_irs, 0, float),
        np.array(weights),
        F,
        split_among_lanes(phi, 0, float),
        np.full((g, n_stations // g), np.inf),
        F.copy(),
        zeros(float, B, 2),
        np.zeros(1),
        zeros(float, B, R, 2),
        *(np.zeros(shape, complex) for shape in (*shapes, (min(n, q), n))),
    )
    return work, precoder_work(n, q, n_stations // g), phase_work(M, S, g * min(n, q))


def unpack(blocks: Array, M: int) -> Array:
    """Return blocks of lanes as a complex vector (M,)."""
    return (blocks[:, 0] + 1j * blocks[:, 1]).ravel()[:M]


@internal
def _effective_channel(w: BcdWork) -> None:
    """Set H̄ = H + Hr diag(phi) G, of shape (R, T). The twin is ``rates.effective_channel``."""
    Hr, phi, reflected, H = cplx(w.irs_user), cplx(w.phi), cplx(w.reflected), w.H
    for n in range(Hr.shape[0]):
        for r in range(Hr.shape[1]):
            reflected[n, r] = Hr[n, r] * phi[n]
    contract(H, reflected, cplx(w.bs_irs))
    for r in range(H.shape[0]):
        for t in range(H.shape[1]):
            H[r, t] += w.direct[r, t]


@internal
def _receiver(w: BcdWork, u: int) -> float:
    """Set Q and E of user u, and return its weighted rate in nats.

    Q = √ω J⁻¹ H̄ F D⁻ᴴ,  E = √ω Dᴴ,  where D Dᴴ = W = I + (H̄ F)ᴴ J⁻¹ H̄ F

    The twin is ``wmmse.decoders_and_weights``.
    """
    F, H, Y, J, Z, Q, E = w.F, w.H, w.Y, w.J, w.Z, w.Q[u], w.E[u]
    (groups, q, n), (d, Nr) = F.shape, Z.shape
    for g in range(groups):
        for s in range(q):
            for i in range(Nr):
                value = 0j
                for t in range(n):
                    value += H[u * Nr + i, g * n + t] * F[g, s, t]
                Y[g * q + s, i] = value
    for i in range(Nr):
        for a in range(d):
            Z[a, i], Y[u * d + a, i] = Y[u * d + a, i], 0j
        for j in range(i + 1):
            value = 1 + 0j if i == j else 0j
            for s in range(Y.shape[0]):
                value += Y[s, i] * Y[s, j].conjugate()
            J[i, j] = value
    if not cholesky(J):
        return math.nan
    solve_lower(J, Z)
    for a in range(d):
        for b in range(a + 1):
            value = 1 + 0j if a == b else 0j
            for i in range(Nr):
                value += Z[a, i].conjugate() * Z[b, i]
            E[a, b] = value
    if not cholesky(E):
        return math.nan
    solve_upper(J, Z)
    rate, root = 0.0, math.sqrt(w.weights[u])
    for i in range(Nr):
        for a in range(d):
            Q[i, a] = Z[a, i].conjugate() * root
    solve_lower(E, Q)
    for a in range(d):
        rate += 2 * math.log(E[a, a].real)
        for b in range(a + 1):
            E[a, b] *= root
    return w.weights[u] * rate


@internal
def _decode(X: Array, Q: Array, H: Array) -> None:
    """Set X = Qᴴ H, of shape (S, T), which is each stream's channel behind its receiver."""
    users, Nr, d = Q.shape
    for u in range(users):
        for a in range(d):
            for t in range(H.shape[1]):
                value = 0j
                for i in range(Nr):
                    value += Q[u, i, a] * H[u * Nr + i, t]
                X[u * d + a, t] = value


@internal
def _precoder_terms(w: BcdWork, A: Array, b: Array, g: int) -> None:
    """Set A = Xᴴ X (n, n) and b = Xᴴ E (q, n) of group g, Eqs. (16) and (17).

    The twins are ``precoding.quadratic_term`` and ``precoding.linear_term``.
    """
    X, E, (q, n), d = w.X, w.E, b.shape, w.E.shape[1]
    for i in range(n):
        for j in range(i + 1):
            value = 0j
            for s in range(X.shape[0]):
                value += X[s, g * n + i].conjugate() * X[s, g * n + j]
            A[i, j] = value
    for s in range(q):
        u, a = (g * q + s) // d, s % d
        for t in range(n):
            value = 0j
            for k in range(a + 1):
                value += E[u, a, k] * X[u * d + k, g * n + t]
            b[s, t] = value.conjugate()


@internal
def _covariance_root(root: Array, covariance: Array, F: Array) -> None:
    """Set a root with the Gram matrix of F (streams, antennas), and no more rows than antennas."""
    q, n = F.shape
    if q <= n:
        copy(root, F)
        return
    for i in range(n):
        for j in range(i + 1):
            value = 0j
            for s in range(q):
                value += F[s, i] * F[s, j].conjugate()
            covariance[i, j] = value
        covariance[i, i] = covariance[i, i].real * (1 + 1e-15 * (n + q)) + 1e-200  # it may be singular
    cholesky(covariance)
    for i in range(n):
        for j in range(n):
            root[j, i] = covariance[i, j] if j <= i else 0j


@internal
def _phase_terms(w: BcdWork, phase: PhaseWork) -> None:
    """Set the factors P = Qᴴ Hr and C = G F of Ξ, and v* = diag(Pᴴ (Qᴴ H F - E) Cᴴ).

    These are Eqs. (37)-(39), and the twin is ``phase_problem.phase_quadratic``.
    """
    F, Q, X, root, residual = w.F, w.Q, w.X, w.root, w.residual
    (groups, q, n), (users, Nr, d) = F.shape, Q.shape
    P, C, Hr, G = cplx(phase.P), cplx(phase.C), cplx(w.irs_user), cplx(w.bs_irs)
    for m in range(P.shape[0]):
        for u in range(users):
            for a in range(d):
                lanes = zero(P[0, 0])
                for i in range(Nr):
                    lanes = fma(Hr[m, u * Nr + i], Q[u, i, a], lanes)
                P[m, u * d + a] = lanes
    _decode(X, Q, w.direct)
    for g in range(groups):
        _covariance_root(root, w.covariance, F[g])
        for m in range(P.shape[0]):
            for c in range(root.shape[0]):
                lanes = zero(P[0, 0])
                for t in range(n):
                    lanes = fma(G[m, g * n + t], root[c, t], lanes)
                C[m, g * root.shape[0] + c] = lanes
        for a in range(X.shape[0]):  # the conjugate of (Qᴴ H F - E) Fᴴ
            for t in range(n):
                residual[a, g * n + t] = 0j
            for s in range(q):
                own = 0 <= g * q + s - a < d - a % d
                value = -w.E[a // d, s % d, a % d].conjugate() if own else 0j
                for t in range(n):
                    value += X[a, g * n + t] * F[g, s, t]
                for t in range(n):
                    residual[a, g * n + t] += value.conjugate() * F[g, s, t]
    apply_adjoint(cplx(phase.v), P, G, residual, cplx(phase.scaled)[0])


@entry
def iterate(
    w: BcdWork,
    precoder: PrecoderWork,
    phase: PhaseWork,
    history: Array,
    times: Array,
    previous: float,
    M: int,
    ccm: bool,
    tol: float,
    slack: float,
    max_inner: int,
) -> int:
    """Fill ``history`` with the WSR in nats of one iterate after another, and ``times`` with the clock.

    Returns how many. It goes on from an iterate whose WSR was ``previous``, or starts afresh if that is -1.
    It stops early at a relative gain of ``tol``. If the WSR fell, the iterate before is in last_F and
    last_phi.
    """
    phi, last_phi = cplx(w.phi), cplx(w.last_phi)
    for step in range(len(history)):
        if previous >= 0:
            _decode(w.X, w.Q, w.H)
            for g in range(w.F.shape[0]):
                copy(w.last_F[g], w.F[g])
                _precoder_terms(w, precoder.A, precoder.b, g)
                precoder_step(precoder, w.multiplier[g], w.F[g])
            if M:
                for n in range(phi.shape[0]):
                    last_phi[n] = phi[n]
                _phase_terms(w, phase)
                w.bound[0] = phase_step(phase, w.phi, M, ccm, slack, max_inner)
        _effective_channel(w)
        wsr = 0.0
        for u in range(len(w.weights)):
            wsr += _receiver(w, u)
        history[step] = wsr
        times[step] = perf_counter()
        if not wsr - previous > tol * wsr and (previous >= 0 or wsr != wsr):
            return step + 1
        previous = wsr
    return len(history)
