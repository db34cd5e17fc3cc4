"""A connected surface. The twins are ``surfaces.unitary_blocks`` and ``surfaces.connected_hop``."""

from typing import NamedTuple

from .jit import entry, internal
from .lanes import Array, Lanes, abs2, conj, cplx, fma, im, join, re, scalars, sqrt, zero
from .paths import Paths
from .products import add_product
from .workspace import Model


class Groups(NamedTuple):
    """Lanes of one batch, each (groups, q, q) but for the last two."""

    X: Array  # the parameters, within the trial point
    grad_X: Array  # within the trial's gradient
    U: Array  # X = C U
    C: Array  # lower triangular, with reciprocals on the diagonal
    phi: Array
    grad_phi: Array  # conjugated
    spare: Array  # (2, q, q)
    row: Array  # (groups · q,)


@internal
def _orthonormalise(X: Lanes, U: Lanes, C: Lanes) -> None:
    """Factorise X = C U by Gram-Schmidt, with C lower triangular and U unitary. All are (q, q)."""
    q = X.shape[0]
    for i in range(q):
        for c in range(q):
            U[i, c] = X[i, c]
        for j in range(i):
            overlap = zero(X[0, 0])
            for c in range(q):
                overlap = fma(U[i, c], conj(U[j, c]), overlap)
            for c in range(q):
                U[i, c] -= overlap * U[j, c]
            C[i, j] = overlap
        size = zero(re(X[0, 0])) + 1e-30
        for c in range(q):
            size += abs2(U[i, c])
        C[i, i] = shrink = 1.0 / sqrt(size)
        for c in range(q):
            U[i, c] *= shrink


@internal
def _turn_back(grad_U: Lanes, U: Lanes, C: Lanes, A: Lanes, grad_X: Lanes) -> None:
    """Set ∇X = C⁻ᴴ A U (q, q), where A is the upper triangle of ∇U Uᴴ - U ∇Uᴴ with its diagonal halved."""
    q = U.shape[0]
    for i in range(q):
        for j in range(i, q):
            value = other = zero(U[0, 0])
            for c in range(q):
                value = fma(grad_U[i, c], conj(U[j, c]), value)
                other = fma(conj(grad_U[j, c]), U[i, c], other)
            A[i, j] = join(zero(re(value)), im(value)) if i == j else value - other
    for i in range(q - 1, -1, -1):
        for c in range(q):
            value, other = A[i, i] * U[i, c], zero(U[0, 0])
            for j in range(i + 1, q):
                value, other = fma(A[i, j], U[j, c], value), fma(conj(C[j, i]), grad_X[j, c], other)
            grad_X[i, c] = (value - other) * re(C[i, i])


@internal
def _forward(model: Model, paths: Paths, H: Lanes, groups: Groups, symmetric: bool) -> None:
    """Set each block Φ = U, or Uᵀ U if it is symmetric, and H̄ = H + Hr Φ G (samples, r, t)."""
    X, U, C, phi, row = cplx(groups.X), cplx(groups.U), cplx(groups.C), cplx(groups.phi), cplx(groups.row)
    (count, q, _), (N, R, T) = X.shape, H.shape
    for g in range(count):
        _orthonormalise(X[g], U[g], C[g])
        for i in range(q):
            for j in range(i if symmetric else 0, q):
                phi[g, i, j] = U[g, i, j]
                if symmetric:
                    value = zero(row[0])
                    for c in range(q):
                        value = fma(U[g, c, i], U[g, c, j], value)
                    phi[g, i, j] = phi[g, j, i] = value
    for n in range(N):
        for r in range(R):
            for g in range(count):
                for j in range(q):
                    value = zero(row[0])
                    for i in range(q):
                        value = fma(phi[g, i, j], scalars(paths.rows)[n, r, g * q + i], value)
                    row[g * q + j] = value
            for t in range(T):
                H[n, r, t] = zero(H[n, r, t]) + model.direct[n, r, t]
            add_product(H[n, r], scalars(paths.forward)[n], row, (0, 0), (T, count * q), (0, 0))


@internal
def _backward(paths: Paths, grad_H: Lanes, groups: Groups, symmetric: bool) -> None:
    """Set the gradient in X (groups, q, q), from the conjugated gradient in H̄ (samples, r, t)."""
    U = cplx(groups.U)
    C = cplx(groups.C)
    grad_phi = cplx(groups.grad_phi)
    row = cplx(groups.row)
    spare = cplx(groups.spare)
    (count, q, _), (N, R, T) = U.shape, grad_H.shape
    for n in range(N):
        for r in range(R):
            for m in range(count * q):
                row[m] = 0.0
            add_product(row, scalars(paths.backward)[n], grad_H[n, r], (0, 0), (count * q, T), (0, 0))
            for g in range(count):
                for i in range(q):
                    for j in range(q):
                        before = grad_phi[g, i, j] if n + r else zero(row[0])
                        grad_phi[g, i, j] = fma(row[g * q + j], scalars(paths.rows)[n, r, g * q + i], before)
    for g in range(count):
        for i in range(q):
            for j in range(q):
                spare[0, i, j] = conj(grad_phi[g, i, j])
                spare[1, i, j] = grad_phi[g, i, j] + grad_phi[g, j, i]
        for i in range(q if symmetric else 0):  # ∇U = U* (∇Φ + ∇Φᵀ)
            for j in range(q):
                value = zero(row[0])
                for c in range(q):
                    value = fma(U[g, i, c], spare[1, j, c], value)
                spare[0, i, j] = conj(value)
        _turn_back(spare[0], U[g], C[g], spare[1], cplx(groups.grad_X)[g])


@entry
def connect(H: Array, model: Model, paths: Paths, groups: Groups, symmetric: bool, back: bool) -> None:
    """Set H̄ from X. Or, with ``back``, take H as the conjugated gradient in H̄, and set that in X."""
    if back:
        _backward(paths, cplx(H), groups, symmetric)
    else:
        _forward(model, paths, cplx(H), groups, symmetric)
