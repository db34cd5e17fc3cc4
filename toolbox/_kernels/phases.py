"""The phase step: Algorithms 2 and 3 on Ξ = Zᴴ Z, where Z[(a, c), m] = P[a, m] C[c, m].

P holds the users' side (B = Pᴴ P) and C the base stations'. Ξ is formed only while M is at most the number
of rows of Z. Past that, time and memory are linear in M. Vectors over m are blocks of eight lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array, Lanes, abs2, conj, cplx, dot, fma, scalars, sqrt, total, where, zero, zeros
from .linalg import cholesky, contract
from .products import add_product


class PhaseWork(NamedTuple):
    """The work space for B blocks of elements. Z has a · c rows, and n is the lesser of that and M."""

    P: Array  # (B, a)
    C: Array  # (B, c)
    old_P: Array  # both as they were when λ_max was last certified
    old_C: Array
    v: Array  # (B,): v*
    xi_phi: Array  # (B,)
    scaled: Array  # (B, a)
    mixed: Array  # (a, c), scalar
    xi: Array  # (B, M padded): Ξ by columns; empty in factored form
    Z: Array  # (B, n), and its conjugate: empty unless factored
    Z_conj: Array
    gram: Array  # (n, n), scalar: Ξ or Z Zᴴ, which has the same top eigenvalue
    factor: Array  # (n, n), scalar
    vector: Array  # (2, n), scalar: the top eigenvector so far, and room for the next
    certified: Array  # (1,): the bound on λ_max at old_P and old_C


def phase_work(M: int, a: int, c: int) -> PhaseWork:
    """Return zeros of the right shapes."""
    B, n, dense = -(-M // 8), min(M, a * c), a * c >= M
    P, old_P, scaled = (zeros(float, B, a, 2) for _ in range(3))
    C, old_C = (zeros(float, B, c, 2) for _ in range(2))
    v, xi_phi = (zeros(float, B, 2) for _ in range(2))
    Z, Z_conj = (zeros(float, B, 0 if dense else n, 2) for _ in range(2))
    xi = zeros(float, B, 8 * B if dense else 0, 2)
    mixed, gram, factor, vector = (np.zeros(shape, complex) for shape in [(a, c), (n, n), (n, n), (2, n)])
    return PhaseWork(
        P, C, old_P, old_C, v, xi_phi, scaled, mixed, xi, Z, Z_conj, gram, factor, vector, np.zeros(1)
    )


@internal
def _form_xi(w: PhaseWork) -> None:
    """Set Ξ = (Pᴴ P) ⊙ (Cᴴ C), two columns at a time. The twin is ``phase_problem.xi_matrix``."""
    raw_P, raw_C = w.P, w.C
    P, C, xi = cplx(raw_P), cplx(raw_C), cplx(w.xi)
    for k in range(0, w.gram.shape[0], 2):
        block, i = k // 8, k % 8
        for n in range(P.shape[0]):
            p = q = r = s = zero(P[0, 0])
            for a in range(P.shape[1]):
                p = fma(conj(P[n, a]), complex(raw_P[block, a, 0, i], raw_P[block, a, 1, i]), p)
                q = fma(conj(P[n, a]), complex(raw_P[block, a, 0, i + 1], raw_P[block, a, 1, i + 1]), q)
            for c in range(C.shape[1]):
                r = fma(conj(C[n, c]), complex(raw_C[block, c, 0, i], raw_C[block, c, 1, i]), r)
                s = fma(conj(C[n, c]), complex(raw_C[block, c, 0, i + 1], raw_C[block, c, 1, i + 1]), s)
            xi[n, k], xi[n, k + 1] = p * r, q * s


@internal
def apply_adjoint(out: Lanes, P: Lanes, C: Lanes, mixed: Array, scratch: Lanes) -> None:
    """Set out (M,) = Zᴴ vec(mixed*), where ``mixed`` is (a, c)."""
    for n in range(P.shape[0]):
        for a in range(mixed.shape[0]):
            scratch[a] = 0.0
        add_product(scratch, scalars(mixed), C[n], (0, 0), mixed.shape, (0, 0))
        value = zero(P[0, 0])
        for a in range(P.shape[1]):
            value = fma(P[n, a], scratch[a], value)
        out[n] = conj(value)


@internal
def _objective(w: PhaseWork, raw: Array) -> float:
    """Return f = phiᴴ Ξ phi + 2 Re(phiᴴ v*), and set Ξ phi. The twin is ``phase_problem.phase_objective``."""
    phi, xi, out, v = cplx(raw), cplx(w.xi), cplx(w.xi_phi), cplx(w.v)
    if xi.shape[1]:
        for n in range(xi.shape[0]):
            p = q = r = s = zero(phi[0])
            for k in range(0, w.gram.shape[0], 4):
                block, i = k // 8, k % 8
                p = fma(xi[n, k], complex(raw[block, 0, i], raw[block, 1, i]), p)
                q = fma(xi[n, k + 1], complex(raw[block, 0, i + 1], raw[block, 1, i + 1]), q)
                r = fma(xi[n, k + 2], complex(raw[block, 0, i + 2], raw[block, 1, i + 2]), r)
                s = fma(xi[n, k + 3], complex(raw[block, 0, i + 3], raw[block, 1, i + 3]), s)
            out[n] = p + q + r + s
    else:
        P, C, scaled, mixed = cplx(w.P), cplx(w.C), cplx(w.scaled), w.mixed
        for n in range(P.shape[0]):
            for a in range(P.shape[1]):
                scaled[n, a] = P[n, a] * phi[n]
        contract(mixed, scaled, C)
        for a in range(mixed.shape[0]):
            for c in range(mixed.shape[1]):
                mixed[a, c] = mixed[a, c].conjugate()
        apply_adjoint(out, P, C, mixed, scaled[0])
    f = zero(abs2(phi[0]))
    for n in range(phi.shape[0]):
        f += dot(phi[n], out[n] + 2.0 * v[n])
    return total(f)


@internal
def _form_gram(w: PhaseWork) -> None:
    """Set the smaller of Zᴴ Z and Z Zᴴ, which have the same largest eigenvalue."""
    gram, xi = w.gram, w.xi
    if xi.shape[1]:
        for i in range(gram.shape[0]):
            for j in range(gram.shape[0]):
                gram[i, j] = complex(xi[i // 8, j, 0, i % 8], xi[i // 8, j, 1, i % 8])
        return
    P, C, Z, Z_conj = cplx(w.P), cplx(w.C), cplx(w.Z), cplx(w.Z_conj)
    for n in range(P.shape[0]):
        for i in range(Z.shape[1]):
            Z[n, i] = P[n, i // C.shape[1]] * C[n, i % C.shape[1]]
            Z_conj[n, i] = conj(Z[n, i])
    contract(gram, Z, Z_conj)


@internal
def _certify(gram: Array, factor: Array, x: Array, slack: float) -> float:
    """Return a λ within 1 + slack of λ_max. A Cholesky factor of λ I - gram proves that it lies above."""
    n, low, high = gram.shape[0], 0.0, 0.0
    for i in range(n):
        low, high = max(low, gram[i, i].real), high + gram[i, i].real
        x[0, i] += 1e-3 / n
    for _ in range(4):  # power iterations from the last eigenvector give a bound from below
        before, after = 1e-300, 1e-300
        for i in range(n):
            value = 0j
            for j in range(n):
                value += gram[i, j] * x[0, j]
            x[1, i] = value * (1 / (high + 1e-300))
            before += (x[0, i] * x[0, i].conjugate()).real
            after += (x[1, i] * x[1, i].conjugate()).real
        low = max(low, high * math.sqrt(after / before))
        for i in range(n):
            x[0, i] = x[1, i] * (1 / math.sqrt(after))
    margin = 0.9 * slack
    while high > low * (1 + slack):
        guess = min(low * (1 + margin), (low + high) / 2)
        for i in range(n):
            for j in range(i + 1):
                factor[i, j] = -gram[i, j]
            factor[i, i] += guess
        if cholesky(factor):
            high = guess
        else:
            low, margin = guess, 3 * margin
    return high


@internal
def _eigenvalue_bound(w: PhaseWork, slack: float) -> float:
    """Return a bound on λ_max = ‖Z‖². The twin is ``phase_problem.top_eigenvalue``, which is exact.

    ‖Z‖ ≤ ‖Z_old‖ + ‖Z - Z_old‖_F

    Once the second term exceeds the share ``slack`` of the first, the bound is certified anew.
    """
    P, C, old_P, old_C = cplx(w.P), cplx(w.C), cplx(w.old_P), cplx(w.old_C)
    squared = zero(abs2(P[0, 0]))
    for n in range(P.shape[0]):
        p = q = c = d = zero(squared)
        pq = cd = zero(P[0, 0])
        for i in range(P.shape[1]):
            p, q, pq = p + abs2(P[n, i]), q + abs2(old_P[n, i]), fma(P[n, i], conj(old_P[n, i]), pq)
        for i in range(C.shape[1]):
            c, d, cd = c + abs2(C[n, i]), d + abs2(old_C[n, i]), fma(C[n, i], conj(old_C[n, i]), cd)
        squared += (1 + 1e-13) * (p * c + q * d) - 2.0 * dot(conj(pq), cd)
    drift, norm = math.sqrt(max(total(squared), 0.0)), math.sqrt(w.certified[0])
    if drift <= slack * norm:
        return (norm + drift) * (norm + drift)
    _form_gram(w)
    w.certified[0] = _certify(w.gram, w.factor, w.vector, slack / 2)
    for n in range(P.shape[0]):
        for i in range(P.shape[1]):
            old_P[n, i] = P[n, i]
        for i in range(C.shape[1]):
            old_C[n, i] = C[n, i]
    return w.certified[0]


@internal
def phase_step(w: PhaseWork, raw: Array, M: int, ccm: bool, slack: float, max_iter: int) -> float:
    """Set new phases in ``raw`` (B,) from w.P, w.C and w.v, and return the bound on λ_max that was used.

    The twins are ``mm.mm_iterate`` and ``ccm.ccm_iterate``.
    """
    phi, xi_phi, v = cplx(raw), cplx(w.xi_phi), cplx(w.v)
    if w.xi.shape[1]:
        _form_xi(w)
    bound, tol, beta = _eigenvalue_bound(w, slack), 1e-6, 0.0
    if ccm:  # Eq. (53)
        size = 0.0
        for n in range(v.shape[0]):
            size += total(abs2(v[n]))
        beta = 0.999 / (bound * (1 + M / 8) + math.sqrt(size) + 1e-300)
        tol *= 2 * beta * bound
    f = _objective(w, raw)
    for _ in range(max_iter):
        for n in range(phi.shape[0]):
            slope = xi_phi[n] + v[n]
            # Eqs. (49)-(51), where α phi drops out in the projection, or Eq. (45)
            q = phi[n] - 2 * beta * (slope - dot(slope, phi[n]) * phi[n]) if ccm else bound * phi[n] - slope
            phi[n] = where(abs2(q) > 1e-300, q * (1.0 / sqrt(abs2(q))), phi[n])
        last, f = f, _objective(w, raw)
        if abs(f - last) <= tol * abs(f):
            break
    return bound
