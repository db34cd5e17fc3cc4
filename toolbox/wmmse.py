"""Rate as a weighted mean squared error, Eqs. (7)-(13).

Shapes: H (L, L, K, Nr, Nt), F (L, K, Nt, d), U (L, K, Nr, d), E and W (L, K, d, d).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray, herm, own_channel, trace
from .rates import interference_covariance


def estimated_symbols(U: ComplexArray, y: ComplexArray) -> ComplexArray:
    """The linear receiver, Eq. (7).

    ŝ = Uᴴ y

    Parameters
    ----------
    U : (L, K, Nr, d), the decoders.
    y : (L, K, Nr, T), the received signals.

    Returns (L, K, d, T).
    """
    return herm(U) @ y


def mse_matrix(H: ComplexArray, F: ComplexArray, U: ComplexArray, noise_power: ArrayLike) -> ComplexArray:
    """Covariance of the error ŝ - s, Eqs. (8)-(9).

    E = (Uᴴ H̄ F - I)(Uᴴ H̄ F - I)ᴴ + Uᴴ J U

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    F : (L, K, Nt, d), the precoders.
    U : (L, K, Nr, d), the decoders.
    noise_power : σ², one number or (L, K), such as ``channels.noise_power``.

    Returns (L, K, d, d).
    """
    bias = herm(U) @ own_channel(H) @ F - np.eye(F.shape[-1])
    return bias @ herm(bias) + herm(U) @ interference_covariance(H, F, noise_power) @ U


def rate_surrogate(W: ComplexArray, E: ComplexArray) -> RealArray:
    """A lower bound on the rate in nat/s/Hz that is tight at the best U and W, Eqs. (10)-(11).

    h = log det W - Tr(W E) + d

    Parameters
    ----------
    W, E : (L, K, d, d), the MSE weights and the MSE matrices.

    Returns (L, K).
    """
    return np.linalg.slogdet(W)[1] - trace(W @ E) + W.shape[-1]


def mmse_decoder(H: ComplexArray, F: ComplexArray, noise_power: ArrayLike) -> ComplexArray:
    """The best decoder, Eq. (12).

    U = (J + H̄ F Fᴴ H̄ᴴ)⁻¹ H̄ F

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    F : (L, K, Nt, d), the precoders.
    noise_power : σ², one number or (L, K), such as ``channels.noise_power``.

    Returns (L, K, Nr, d).
    """
    HF = own_channel(H) @ F
    return np.linalg.solve(interference_covariance(H, F, noise_power) + HF @ herm(HF), HF)


def mse_weight(E: ComplexArray) -> ComplexArray:
    """The best auxiliary matrix, Eq. (13).

    W = E⁻¹,  both (L, K, d, d)

    Parameters
    ----------
    E : (L, K, d, d), the MSE matrices.
    """
    W: ComplexArray = np.linalg.inv(E)
    return (W + herm(W)) / 2  # Hermitian to the last bit


def decoders_and_weights(
    H: ComplexArray, F: ComplexArray, noise_power: ArrayLike
) -> tuple[ComplexArray, ComplexArray]:
    """U and W together: steps 2 and 3 of Algorithm 4.

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    F : (L, K, Nt, d), the precoders.
    noise_power : σ², one number or (L, K), such as ``channels.noise_power``.

    Returns U (L, K, Nr, d) and W (L, K, d, d).
    """
    U = mmse_decoder(H, F, noise_power)
    return U, mse_weight(mse_matrix(H, F, U, noise_power))
