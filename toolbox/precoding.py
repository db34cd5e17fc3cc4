"""The precoder step, Eqs. (14)-(30) and Algorithm 1.

The paper's Cases I and II are one computation: the eigenvectors of A are unitary at any rank.
Shapes: H (L, L, K, Nr, Nt), U (L, K, Nr, d), W (L, K, d, d), weights (L, K), power (L,).
"""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray, herm, own_channel, trace


def quadratic_term(H: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray) -> ComplexArray:
    """The matrix of the quadratic term in problem (14), Eq. (16). It weighs the power that all users receive.

    A[l] = Σ_n Σ_m ω[n,m] H̄[l,n,m]ᴴ U[n,m] W[n,m] U[n,m]ᴴ H̄[l,n,m]

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.

    Returns (L, Nt, Nt).
    """
    UH = herm(U) @ H
    return (herm(UH) @ (weights[..., None, None] * W) @ UH).sum(axis=(1, 2))


def linear_term(H: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray) -> ComplexArray:
    """The linear term in problem (14), which is the right-hand side of Eq. (17).

    b[l,k] = ω[l,k] H̄[l,l,k]ᴴ U[l,k] W[l,k]

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.

    Returns (L, K, Nt, d).
    """
    return weights[..., None, None] * herm(own_channel(H)) @ U @ W


def precoder_objective(A: ComplexArray, b: ComplexArray, F: ComplexArray) -> RealArray:
    """Each base station's objective, Eq. (14).

    Σ_k Tr(F[l,k]ᴴ A[l] F[l,k]) - 2 Re Tr(b[l,k]ᴴ F[l,k])

    Parameters
    ----------
    A : (L, Nt, Nt), from ``quadratic_term``.
    b, F : (L, K, Nt, d), the result of ``linear_term``, and the precoders.

    Returns (L,).
    """
    return trace(herm(F) @ A[:, None] @ F - 2 * herm(b) @ F).sum(axis=1)


def eigen_decomposition(A: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """A = Q Λ Qᴴ at any rank, Eq. (28). Eigenvalues that are round-off become exactly 0.

    Parameters
    ----------
    A : (..., Nt, Nt), from ``quadratic_term``.

    Returns Λ (..., Nt) and Q (..., Nt, Nt).
    """
    Lambda, Q = np.linalg.eigh(A)
    return np.where(Lambda > 1e-15 * A.shape[-1] * Lambda[..., -1:], Lambda, 0.0), Q


def precoder_at(Lambda: RealArray, Q: ComplexArray, b: ComplexArray, multiplier: RealArray) -> ComplexArray:
    """The minimiser of the Lagrangian (15), Eq. (17).

    F[l,k](λ) = (A[l] + λ[l] I)⁺ b[l,k] = Q (Λ + λ I)⁺ Qᴴ b[l,k]

    Since b lies in the range of A, the null space of A adds nothing at any λ ≥ 0.

    Parameters
    ----------
    Lambda, Q : (L, Nt) and (L, Nt, Nt), from ``eigen_decomposition``.
    b : (L, K, Nt, d), from ``linear_term``.
    multiplier : (L,), the Lagrange multipliers λ.
    """
    inverse = 1 / np.where(Lambda > 0, Lambda + multiplier[:, None], np.inf)
    return ((Q * inverse[:, None]) @ herm(Q))[:, None] @ b


def z_diagonal(Q: ComplexArray, b: ComplexArray) -> RealArray:
    """The diagonal of Z in Eq. (22). The sum runs to K, not to L as printed.

    Z[l] = Σ_k Q[l]ᴴ b[l,k] b[l,k]ᴴ Q[l]

    Parameters
    ----------
    Q : (L, Nt, Nt), the eigenvectors of A.
    b : (L, K, Nt, d), from ``linear_term``.

    Returns (L, Nt).
    """
    return (abs(herm(Q)[:, None] @ b) ** 2).sum(axis=(1, 3))


def power_function(Lambda: RealArray, z: RealArray, multiplier: float) -> float:
    """One base station's power at λ, Eqs. (19)-(23) and (29)-(30).

    f(λ) = Σ_i z[i] / (Λ[i] + λ)²

    Parameters
    ----------
    Lambda, z : (r,), the positive eigenvalues of A and their entries of ``z_diagonal``.
    """
    return float(z.dot((Lambda + multiplier) ** -2))


def multiplier_bound(z: RealArray, power: float) -> float:
    """A multiplier at which the budget holds, Eqs. (25)-(26).

    λ_ub = √(Σ_i z[i] / P),  z of shape (r,)

    Parameters
    ----------
    z : (r,), the power of b along each eigenvector.
    """
    return float(np.sqrt(z.sum() / power))


def bisect_multiplier(Lambda: RealArray, z: RealArray, power: float, tol: float = 1e-10) -> float:
    """The λ that meets complementary slackness, Eqs. (18), (24) and (27): Algorithm 1.

    It is 0 if f(0) ≤ P, and else the feasible end of a bracket around f(λ) = P.

    Parameters
    ----------
    Lambda, z : (Nt,), one base station's.
    power : P. A budget of 0 gives λ = ∞.
    tol : the bracket's width relative to λ.
    """
    Lambda, z = Lambda[Lambda > 0], z[Lambda > 0]
    if power == 0:
        return np.inf
    if power_function(Lambda, z, 0.0) <= power:
        return 0.0
    low, high = 0.0, multiplier_bound(z, power)
    while high - low > tol * high:
        middle = (low + high) / 2
        if power_function(Lambda, z, middle) <= power:
            high = middle
        else:
            low = middle
    return high


def optimal_precoders(
    H: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray, power: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Solve problem (14) at every base station: step 4 of Algorithm 4.

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.
    power : (L,), the budgets in W, or one number for all.

    Returns F (L, K, Nt, d) and the multipliers λ (L,).
    """
    Lambda, Q = eigen_decomposition(quadratic_term(H, U, W, weights))
    b = linear_term(H, U, W, weights)
    z = z_diagonal(Q, b)
    budgets = np.zeros(len(z)) + power
    multiplier = np.array([bisect_multiplier(*station) for station in zip(Lambda, z, budgets, strict=True)])
    return precoder_at(Lambda, Q, b, multiplier), multiplier
