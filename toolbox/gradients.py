"""The exact gradient of the WSR, which the default solver maximises. It is not in the paper.

For a complex variable X, "gradient" is ∂/∂Re X + j ∂/∂Im X, so that dWSR = Re Tr(gradientᴴ dX).
Rates are in bit/s/Hz. For network MIMO, pass ``joint_channels`` and ``joint_precoders``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray, herm
from ._model import Channels, paths_of
from .precoding import linear_term, quadratic_term
from .rates import effective_channel
from .wmmse import decoders_and_weights


def effective_gradient(
    H: ComplexArray, F: ComplexArray, noise_power: ArrayLike, weights: RealArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The gradient of the objective of (6) in the precoders, the effective channel and the noise covariance.

    The surrogate (11) touches the rate at the best U and W, so there the two share their gradient:

    ∇F[l,k] = 2 (b[l,k] - A[l] F[l,k])
    ∇H̄[n,l,k] = 2 ω U W (δ[n,l] F[l,k]ᴴ - Uᴴ H̄[n,l,k] Σ_m F[n,m] F[n,m]ᴴ)
    ∇N[l,k] = -ω U W Uᴴ,  for the noise covariance N

    Returns (L, K, Nt, d), (L, L, K, Nr, Nt) and (L, K, Nr, Nr).
    """
    U, W = decoders_and_weights(H, F, noise_power)
    grad_F = linear_term(H, U, W, weights) - quadratic_term(H, U, W, weights)[:, None] @ F
    own = np.eye(len(F))[:, :, None, None, None] * herm(F)
    covariance = (F @ herm(F)).sum(axis=1)[:, None, None]
    UW = weights[..., None, None] * U @ W / np.log(2)
    return 2 / np.log(2) * grad_F, 2 * UW @ (own - herm(U) @ H @ covariance), -UW @ herm(U)


def wsr_gradient(
    channels: Channels, F: ComplexArray, phi: ComplexArray, weights: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """The gradient of the objective of (6) in the precoders and the reflection coefficients.

    ∇phi = diag(Σ_n Σ_l Σ_k Hr[l,k]ᴴ ∇H̄[n,l,k] G[n]ᴴ)

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.
    phi : (M,), the reflection coefficients.
    weights : (L, K), the users' weights.

    Returns (L, K, Nt, d) and (M,).
    """
    grad_F, grad_H, _ = effective_gradient(effective_channel(channels, phi), F, channels.noise_power, weights)
    return grad_F, paths_of(channels).gradient(grad_H)


def angle_gradient(grad_phi: ComplexArray, theta: RealArray, surface: Any) -> RealArray:
    """The chain rule through the φ(θ) of a ``Surface``.

    ∇θ = Re(∇phi* ⊙ dφ/dθ),  all (M,)
    """
    return (grad_phi.conj() * surface.reflection_derivative(theta)).real


def mean_wsr_gradient(
    samples: Sequence[Channels], F: ComplexArray, phi: ComplexArray, weights: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """The gradient of the mean WSR over channel samples: the mean of ``wsr_gradient``."""
    grad_F, grad_phi = zip(*(wsr_gradient(channels, F, phi, weights) for channels in samples), strict=True)
    return np.mean(grad_F, axis=0), np.mean(grad_phi, axis=0)
