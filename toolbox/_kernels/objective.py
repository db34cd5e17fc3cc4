"""The WSR and its gradient (``gradients.wsr_gradient``), with one design in each lane.

A design is a point x without constraints: precoder entries X (real, imaginary), one slack σ for each
station, and the angles θ. A station sends F = X / √(‖X‖² + σ²), so it may use less than full power.
Covariances are never formed: Gram-Schmidt on their square roots keeps single precision usable.

A model can instead be *shared*: all lanes hold one design and equal precoders, and each holds a share
of the elements. M then counts the elements of one lane, and sums over elements also run over the lanes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit import internal
from .lanes import (
    Array,
    Lanes,
    abs2,
    conj,
    cplx,
    dealt,
    dot,
    fma,
    im,
    join,
    log,
    maximum,
    power,
    re,
    real,
    rint,
    sqrt,
    total,
    where,
    zero,
    zeros,
)
from .linalg import matvec

_BLOCK = 64  # elements that are worked on together, while they are in the fastest cache


class Model(NamedTuple):
    """The problem, for all lanes. N samples; the objective is their mean WSR in nats."""

    direct: Array  # (N, R, T)
    irs_user: Array  # (N, R, M)
    bs_irs: Array  # (N, M, T)
    bs_irs_t: Array  # (N, T, M)
    shared_irs_user: Array  # the last three as lanes. A model has one set, and the other has M = 0.
    shared_bs_irs: Array
    shared_bs_irs_t: Array
    weights: Array  # (users,), divided by N
    hardware: Array  # (6,) complex: β_min, k, exp(-jθ₀), c, a, b for φ = c + a z + b z*, z = β(θ) exp(jθ)


class Work(NamedTuple):
    """Lanes. n antennas in a group, L stations."""

    free: Array  # (M,): 1 where θ sets the coefficient, 0 where it is pinned
    pinned: Array  # (M,)
    phi: Array  # (M,)
    slope: Array  # (M,): dφ/dθ
    grad_phi: Array  # (M,): conjugated
    row: Array  # (_BLOCK,)
    scale: Array  # (L,): 1 / √(‖X‖² + σ²)
    F: Array  # (S, n)
    grad_F: Array  # (S, n)
    H: Array  # (R, T)
    grad_H: Array  # (R, T): conjugated
    q: Array  # (Nr, S + Nr + d): [interference, I, own streams], whitened
    z: Array  # (d, Nr + d): [Zᴴ, I], whitened
    U: Array  # (R, d): U Uᴴ = J⁻¹ - (J + H̄ F Fᴴ H̄ᴴ)⁻¹ for each user
    grad_Y: Array  # (R, S): the gradient in Y = H̄ F


def model(
    flat: tuple[Array, Array, Array], weights: Array, hardware: list[complex], dtype: Any, shared: bool
) -> Model:
    direct, irs_user, bs_irs = flat
    kind, links = np.result_type(dtype, 1j), [(irs_user, 2), (bs_irs, 1), (bs_irs.swapaxes(1, 2), 2)]
    arrays = [np.array(X.take([], axis) if shared else X, kind, order="C") for X, axis in links]
    arrays += [dealt(X, axis, dtype) if shared else zeros(dtype, 0, 0, 0, 2) for X, axis in links]
    arrays += [np.array(weights / len(direct), dtype), np.array(hardware, kind)]
    return Model(np.array(direct, kind, order="C"), *arrays)


def work(p: Model, L: int, n: int, d: int) -> Work:
    (_, R, T), users, dtype = p.direct.shape, len(p.weights), p.weights.dtype
    M = p.bs_irs.shape[1] + p.shared_bs_irs.shape[1]
    S, Nr = users * d, R // users
    vectors = [(M,), *[(M, 2)] * 4, (_BLOCK, 2), (L,)]
    matrices = (S, n), (S, n), (R, T), (R, T), (Nr, S + Nr + d), (d, Nr + d), (R, d), (R, S)
    return Work(*(zeros(dtype, *shape) for shape in vectors + [(*matrix, 2) for matrix in matrices]))


@internal
def _phasor(theta: Lanes) -> Lanes:
    """exp(jθ), from the Taylor series at a quarter of the reduced angle."""
    x = (theta - 2 * math.pi * rint(theta * (0.5 / math.pi))) * 0.25
    cos = sin = zero(x) + 1.0
    for k in range(16, 0, -2):
        cos, sin = 1.0 - x * x * (1 / (k * (k - 1))) * cos, 1.0 - x * x * (1 / (k * (k + 1))) * sin
    half = join(cos, x * sin) * join(cos, x * sin)
    return half * half


@internal
def unfold(p: Model, w: Work, x: Lanes) -> None:
    """From x to F, phi and dφ/dθ."""
    F, scale, phi, slope = cplx(w.F), real(w.scale), cplx(w.phi), cplx(w.slope)
    free, pinned, (S, n), L = real(w.free), cplx(w.pinned), F.shape, scale.shape[0]
    Nt = p.direct.shape[2] // L
    streams = S * n // (L * Nt)
    for l in range(L):
        first, t0 = l * Nt // n * streams, l * Nt % n
        size = x[2 * S * n + l] * x[2 * S * n + l] + 1e-30
        for s in range(first, first + streams):
            for t in range(t0, t0 + Nt):
                F[s, t] = join(x[2 * (s * n + t)], x[2 * (s * n + t) + 1])
                size += abs2(F[s, t])
        scale[l] = 1.0 / sqrt(size)
        for s in range(first, first + streams):
            for t in range(t0, t0 + Nt):
                F[s, t] *= scale[l]
    lowest, k, turn = p.hardware[0].real, p.hardware[1].real, p.hardware[2]
    centre, a, b = p.hardware[3], p.hardware[4], p.hardware[5]
    for m in range(phi.shape[0]):
        unit = _phasor(x[2 * S * n + L + m])
        value, change = unit, join(0.0 - im(unit), re(unit))
        if lowest < 1:  # Surface.reflection and its derivative
            base = maximum(0.5 * im(unit * turn) + 0.5, 1e-30)
            swing = (1 - lowest) * power(base, k)
            value = unit * (swing + lowest)
            change = unit * join(0.5 * k * swing * re(unit * turn) / base, swing + lowest)
        if a != 1 or b != 0 or centre != 0:
            value, change = value * a + conj(value) * b + centre, change * a + conj(change) * b
        phi[m], slope[m] = where(free[m], value, pinned[m]), change * free[m]


@internal
def _whiten(A: Lanes, counted: int, unit: int) -> Lanes:
    """Make the rows orthonormal over the first ``counted`` columns, which hold I from column ``unit``.

    Returns log det(A Aᴴ) if all columns are counted, else 0.
    """
    result = zero(abs2(A[0, 0]))
    for i in range(A.shape[0]):
        for j in range(i):
            overlap = zero(A[0, 0])
            for c in range(counted):
                overlap = fma(A[i, c], conj(A[j, c]), overlap)
            for c in range(A.shape[1]):
                A[i, c] -= overlap * A[j, c]
        excess = zero(result)
        for c in range(unit + i):  # the next entry is exactly 1, and the rest are 0
            excess += abs2(A[i, c])
        size = 1.0 + excess
        shrink = 1.0 / sqrt(size)
        for c in range(A.shape[1]):
            A[i, c] *= shrink
        if counted == A.shape[1]:
            result += where(size > 1.0, log(size) * excess / (size - 1.0), excess)  # log1p
    return result


@internal
def is_shared(p: Model) -> bool:
    return p.shared_bs_irs.shape[1] > 0


@internal
def _reflect(w: Work, Hr: Lanes, G_t: Lanes) -> None:
    """H = Hr diag(phi) G"""
    H, phi, row = cplx(w.H), cplx(w.phi), cplx(w.row)
    (R, T), M = H.shape, phi.shape[0]
    for first in range(0, max(M, 1), _BLOCK):
        count = min(_BLOCK, M - first)
        for r in range(R):
            for m in range(count):
                row[m] = phi[first + m] * Hr[r, first + m]
            matvec(H[r], G_t, row, (0, first), (T, count), first > 0)


@internal
def _reflect_back(w: Work, Hr: Lanes, G: Lanes, add: bool) -> None:
    """From grad_H to grad_phi."""
    grad_H, grad_phi, row = cplx(w.grad_H), cplx(w.grad_phi), cplx(w.row)
    (R, T), M = grad_H.shape, grad_phi.shape[0]
    for first in range(0, M, _BLOCK):
        count = min(_BLOCK, M - first)
        for r in range(R):
            matvec(row, G, grad_H[r], (first, 0), (count, T), False)
            for m in range(count):
                so_far = grad_phi[first + m] if add or r else zero(row[m])
                grad_phi[first + m] = fma(row[m], Hr[r, first + m], so_far)


@internal
def forward(p: Model, w: Work, sample: int) -> Lanes:
    """One sample's WSR, Eqs. (3)-(6). It leaves H, U and grad_Y."""
    F, H, q, z = cplx(w.F), cplx(w.H), cplx(w.q), cplx(w.z)
    U, grad_Y, direct = cplx(w.U), cplx(w.grad_Y), p.direct[sample]
    (S, n), (R, T), Nr, d = F.shape, H.shape, q.shape[0], z.shape[0]
    streams, nothing = S * n // T, zero(F[0, 0])
    if is_shared(p):
        _reflect(w, cplx(p.shared_irs_user)[sample], cplx(p.shared_bs_irs_t)[sample])
    else:
        _reflect(w, p.irs_user[sample], p.bs_irs_t[sample])
    for r in range(R):
        for t in range(T):
            H[r, t] = (nothing + total(H[r, t]) if is_shared(p) else H[r, t]) + direct[r, t]
    wsr = re(nothing)
    for u in range(R // Nr):
        for i in range(Nr):
            for g in range(T // n):
                for s in range(g * streams, (g + 1) * streams):
                    value = nothing
                    for t in range(n):
                        value = fma(H[u * Nr + i, g * n + t], F[s, t], value)
                    q[i, s] = value
            for j in range(Nr):
                q[i, S + j] = nothing + (1.0 if i == j else 0.0)
            for a in range(d):
                q[i, S + Nr + a], q[i, u * d + a] = q[i, u * d + a], nothing
        _whiten(q, S + Nr, S)  # with J = C Cᴴ: [C⁻¹ Y, C⁻¹, Z]
        for a in range(d):
            for i in range(Nr + d):
                z[a, i] = conj(q[i, S + Nr + a]) if i < Nr else nothing + (1.0 if i == Nr + a else 0.0)
        wsr += p.weights[u] * _whiten(z, Nr + d, Nr)  # with I + Zᴴ Z = D Dᴴ: [D⁻¹ Zᴴ, D⁻¹]
        for a in range(d):
            for j in range(Nr):
                value = nothing
                for i in range(j, Nr):
                    value = fma(q[i, S + j], z[a, i], value)
                U[u * Nr + j, a] = conj(value)
            for s in range(S):
                value = z[a, Nr + s - u * d] if u * d <= s < (u + 1) * d else nothing
                for i in range(Nr):
                    value -= z[a, i] * q[i, s]
                value *= 2 * p.weights[u]
                for r in range(u * Nr, (u + 1) * Nr):
                    grad_Y[r, s] = fma(U[r, a], value, grad_Y[r, s] if a else nothing)
    return wsr


@internal
def evaluate(p: Model, w: Work, x: Lanes, gradient: Lanes) -> Lanes:
    """The objective at x, and its gradient."""
    unfold(p, w, x)
    F, H, grad_F, grad_H, grad_Y = cplx(w.F), cplx(w.H), cplx(w.grad_F), cplx(w.grad_H), cplx(w.grad_Y)
    grad_phi, slope, scale = cplx(w.grad_phi), cplx(w.slope), real(w.scale)
    (S, n), (R, T), M, L = F.shape, H.shape, slope.shape[0], scale.shape[0]
    streams, Nt, nothing, wsr = S * n // T, T // L, zero(F[0, 0]), zero(x[0])
    for sample in range(p.direct.shape[0]):
        wsr += forward(p, w, sample)
        for g in range(T // n):
            for s in range(g * streams, (g + 1) * streams):
                for t in range(n):
                    value = grad_F[s, t] if sample else nothing
                    for r in range(R):
                        value = fma(conj(H[r, g * n + t]), grad_Y[r, s], value)
                    grad_F[s, t] = value
        for r in range(R if M else 0):
            for g in range(T // n):
                for t in range(n):
                    value = nothing
                    for s in range(g * streams, (g + 1) * streams):
                        value = fma(conj(grad_Y[r, s]), F[s, t], value)
                    grad_H[r, g * n + t] = value
        if is_shared(p):
            _reflect_back(w, cplx(p.shared_irs_user)[sample], cplx(p.shared_bs_irs)[sample], sample > 0)
        else:
            _reflect_back(w, p.irs_user[sample], p.bs_irs[sample], sample > 0)
    for l in range(L):  # through the normalisation
        first, t0, outward = l * Nt // n * streams, l * Nt % n, zero(wsr)
        for s in range(first, first + streams):
            for t in range(t0, t0 + Nt):
                outward += dot(grad_F[s, t], F[s, t])
        for s in range(first, first + streams):
            for t in range(t0, t0 + Nt):
                value = (grad_F[s, t] - outward * F[s, t]) * scale[l]
                gradient[2 * (s * n + t)], gradient[2 * (s * n + t) + 1] = re(value), im(value)
        gradient[2 * S * n + l] = 0.0 - outward * x[2 * S * n + l] * scale[l] * scale[l]
    for m in range(M):
        gradient[2 * S * n + L + m] = re(grad_phi[m] * slope[m])
    return wsr
