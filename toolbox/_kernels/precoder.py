"""The precoder step of one group. The twin is ``network_mimo.solve_dual``; one budget gives Algorithm 1."""

import math
from typing import NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array
from .linalg import cholesky, copy, solve_lower, solve_upper


class PrecoderWork(NamedTuple):
    """The work space for n antennas, q streams and B budgets."""

    A: Array  # (n, n), lower triangle
    b: Array  # (q, n)
    C: Array  # (n, n): Cholesky factor of A + diag(λ)
    trial_F: Array  # (q, n)
    V: Array  # (B, q, n): C⁻¹ times each base station's rows of F
    curvature: Array  # (B, B)
    rhs: Array  # (2, B): two candidate Newton steps
    p: Array  # (B,): power used
    trial: Array  # (B,)
    step: Array  # (B,)


def precoder_work(n: int, q: int, B: int) -> PrecoderWork:
    """Return zeros of the right shapes."""
    shapes = (n, n), (q, n), (n, n), (q, n), (B, q, n), (B, B), (2, B)
    return PrecoderWork(*(np.zeros(shape, complex) for shape in shapes), *np.zeros((3, B)))


@internal
def _minimiser(w: PrecoderWork, lam: Array, F: Array) -> bool:
    """Set F (q, n) = (A + diag(λ))⁻¹ b, Eq. (17). Return whether that matrix is positive definite."""
    copy(w.C, w.A)
    for t in range(w.C.shape[0]):
        w.C[t, t] += lam[t * len(lam) // w.C.shape[0]]
    if not cholesky(w.C):
        return False
    copy(F, w.b)
    solve_lower(w.C, F)
    solve_upper(w.C, F)
    return True


@internal
def _overlap(X: Array, Y: Array, first: int, last: int) -> float:
    """Return Re Tr(Xᴴ Y) over the antennas from ``first`` to before ``last``."""
    result = 0.0
    for s in range(X.shape[0]):
        for t in range(first, last):
            result += X[s, t].real * Y[s, t].real + X[s, t].imag * Y[s, t].imag
    return result


@internal
def _newton_step(w: PrecoderWork, lam: Array, F: Array, floor: float) -> None:
    """Set Newton's step on the multipliers (B,). The twin is in ``network_mimo.solve_dual``."""
    B, n, H, p = len(lam), F.shape[1], w.curvature, w.p
    for i in range(B):
        V = w.V[i]
        for s in range(F.shape[0]):
            for t in range(n):
                V[s, t] = F[s, t] if i * n <= t * B < (i + 1) * n else 0j
        solve_lower(w.C, V)
        own = 2 * _overlap(V, V, i * n // B, n)
        free = p[i] > 1 or 1 - p[i] < own * (lam[i] - floor)
        w.trial[i] = free
        for j in range(i):
            H[i, j] = 2 * _overlap(V, w.V[j], i * n // B, n) if free and w.trial[j] > 0 else 0.0
        H[i, i] = own if free else 1.0
        w.rhs[0, i] = 2 * p[i] * (math.sqrt(p[i]) - 1) if free else floor - lam[i]
        w.rhs[1, i] = p[i] - 1 if free else floor - lam[i]
    cholesky(H)
    solve_lower(H, w.rhs)
    solve_upper(H, w.rhs)
    slope = 0.0
    for i in range(B):
        slope += w.trial[i] * w.rhs[0, i].real * (p[i] - 1)
    for i in range(B):
        w.step[i] = w.rhs[0 if slope > 0 else 1, i].real


@internal
def precoder_step(w: PrecoderWork, lam: Array, F: Array) -> None:
    """Set F (q, n) from w.A and w.b, by Newton steps on the multipliers ``lam`` (B,), which start warm."""
    B, Nt = len(lam), F.shape[1] // len(lam)
    floor = 1e-290
    for t in range(F.shape[1]):
        floor += 1e-14 * w.A[t, t].real
    bound = math.sqrt(_overlap(w.b, w.b, 0 * Nt, B * Nt) / B)  # Eq. (25)
    for i in range(B):
        lam[i] = max(min(lam[i], B * bound), floor)
    if not _minimiser(w, lam, F):
        return
    for _ in range(200):
        done = True
        for i in range(B):
            w.p[i] = _overlap(F, F, i * Nt, (i + 1) * Nt)
            done &= abs(w.p[i] - 1) <= 1e-10 or (lam[i] <= floor and w.p[i] < 1)
        if done:
            break
        _newton_step(w, lam, F, floor)
        length, gain = 1.0, 0.0
        while length > 1e-12 and not gain > 0:
            for i in range(B):
                w.trial[i] = max(lam[i] + length * w.step[i], max(floor, lam[i] / 1000))
            length, gain = length / 2, 0.0
            if _minimiser(w, w.trial, w.trial_F):
                for i in range(B):
                    gain += (w.trial[i] - lam[i]) * (_overlap(F, w.trial_F, i * Nt, (i + 1) * Nt) - 1)
        if not gain > 0:
            break
        copy(F, w.trial_F)
        for i in range(B):
            lam[i] = w.trial[i]
    for i in range(B):
        scale = 1 / math.sqrt(max(_overlap(F, F, i * Nt, (i + 1) * Nt), 1.0))
        for s in range(F.shape[0]):
            for t in range(i * Nt, (i + 1) * Nt):
                # A stream that dies out would sink into denormal numbers, which are slow.
                F[s, t] = F[s, t] * scale if abs(F[s, t].real) + abs(F[s, t].imag) > 1e-60 else 0j
