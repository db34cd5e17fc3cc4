"""The phase problem as a quadratic on the unit circle, Eqs. (31)-(41).

Shapes: F (L, K, Nt, d), U (L, K, Nr, d), W (L, K, d, d), weights (L, K).
"""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray, herm, side_by_side
from ._model import Channels
from .precoding import linear_term, precoder_objective, quadratic_term


def weighted_mse_objective(
    H: ComplexArray, F: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray
) -> float:
    """The part of Σ ω Tr(W E) that depends on the channels, Eq. (31): Eq. (14) summed over base stations.

    Σ_l Σ_n Σ_m ω Tr(W Uᴴ H̄[l,n,m] F[l] H̄[l,n,m]ᴴ U) - 2 Re Σ_l Σ_k ω Tr(W Uᴴ H̄[l,l,k] F[l,k])

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel at the phases in question.
    F : (L, K, Nt, d), the precoders.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.
    """
    return float(precoder_objective(quadratic_term(H, U, W, weights), linear_term(H, U, W, weights), F).sum())


def _rows(X: ComplexArray) -> ComplexArray:
    """Every user's matrix, one below the other: (L, K, d, M) to (L·K·d, M)."""
    L, K, d, M = X.shape
    return X.reshape(L * K * d, M)


def b_matrix(channels: Channels, U: ComplexArray, W: ComplexArray, weights: RealArray) -> ComplexArray:
    """The users' side of the quadratic term, Eq. (37).

    B = Σ_n Σ_m ω[n,m] Hr[n,m]ᴴ U[n,m] W[n,m] U[n,m]ᴴ Hr[n,m]

    Parameters
    ----------
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.

    Returns (M, M).
    """
    UHr = herm(U) @ channels.irs_user
    return herm(_rows(UHr)) @ _rows(weights[..., None, None] * W @ UHr)


def c_matrix(channels: Channels, F: ComplexArray) -> ComplexArray:
    """The base stations' side of the quadratic term, Eq. (37).

    C = Σ_l Σ_k G[l] F[l,k] F[l,k]ᴴ G[l]ᴴ

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.

    Returns (M, M).
    """
    GF = side_by_side(channels.bs_irs @ side_by_side(F))
    return GF @ herm(GF)


def v_matrix(
    channels: Channels, F: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray
) -> ComplexArray:
    """The linear term, Eqs. (34)-(37).

    V = Σ_l Σ_n Σ_m D[l,n,m] - Σ_l Σ_k T[l,k]
    D[l,n,m] = ω G[l] (Σ_k F[l,k] F[l,k]ᴴ) H[l,n,m]ᴴ U W Uᴴ Hr[n,m]
    T[l,k] = ω G[l] F[l,k] W Uᴴ Hr[l,k]

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.

    Returns (M, M).
    """
    WUHr = weights[..., None, None] * W @ herm(U) @ channels.irs_user  # the factor that D and T share
    covariance = (F @ herm(F)).sum(axis=1)
    D = ((channels.bs_irs @ covariance)[:, None, None] @ (herm(channels.direct) @ U)).sum(axis=0)
    T = channels.bs_irs[:, None] @ F
    return herm(_rows(herm(D - T))) @ _rows(WUHr)


def xi_matrix(B: ComplexArray, C: ComplexArray) -> ComplexArray:
    """The quadratic term in phi, Eqs. (38) and (40).

    Ξ = B ⊙ Cᵀ,  all (M, M)

    Parameters
    ----------
    B : (M, M).
    C : (M, M).
    """
    return B * C.T


def v_vector(V: ComplexArray) -> ComplexArray:
    """The linear term in phi, Eq. (39).

    v = diag(V),  (M, M) to (M,)

    Parameters
    ----------
    V : (M, M).
    """
    return V.diagonal().copy()


def phase_quadratic(
    channels: Channels, F: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Ξ (M, M) and v (M,) of problem (41), by way of Eqs. (36)-(40).

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.
    U : (L, K, Nr, d), the decoders.
    W : (L, K, d, d), the auxiliary matrices.
    weights : (L, K), the users' weights.
    """
    xi = xi_matrix(b_matrix(channels, U, W, weights), c_matrix(channels, F))
    return xi, v_vector(v_matrix(channels, F, U, W, weights))


def phase_objective(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> float:
    """What the phase step minimises over |phi[m]| = 1, Eq. (41).

    f = phiᴴ Ξ phi + 2 Re(phiᴴ v*)

    Parameters
    ----------
    xi : (M, M), the matrix Ξ of problem (41).
    v, phi : (M,), its vector v, and the reflection coefficients.
    """
    return float(np.vdot(phi, xi.dot(phi)).real + 2 * phi.dot(v).real)


def top_eigenvalue(xi: ComplexArray) -> float:
    """λ_max of Ξ (M, M), as Lemma 1 and Theorem 1 need it.

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    """
    return float(np.linalg.eigvalsh(xi).max(initial=0))
