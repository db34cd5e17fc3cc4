"""Bounds that need no solver: from below on the phase problem (41), and from above on the WSR."""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray, own_channel
from ._model import Channels, paths_of
from .fading import rayleigh_fading


def homogeneous_form(xi: ComplexArray, v: ComplexArray) -> ComplexArray:
    """f as one quadratic form: f = xᴴ R x with x = [phi; 1].

    R = [Ξ, v*; vᵀ, 0],  (M + 1, M + 1)
    """
    return np.block([[xi, v.conj()[:, None]], [v, np.zeros(1)]])


def stationary_multipliers(R: ComplexArray, phi: ComplexArray) -> RealArray:
    """The multipliers of |x[m]|² = 1 that fit ``phi`` best. At a stationary point, R x = μ ⊙ x.

    μ = Re(x* ⊙ R x),  (M + 1,)
    """
    x = np.append(phi, 1)
    return (x.conj() * (R @ x)).real


def dual_bound(R: ComplexArray, mu: RealArray) -> float:
    """A number that f exceeds everywhere on the unit circle, whatever μ (M + 1,) is.

    f = Σ μ + xᴴ (R - diag μ) x ≥ Σ μ + (M + 1) λ_min(R - diag μ)

    With ``stationary_multipliers``, Σ μ = f(phi): so λ_min = 0 proves that phi is a global optimum.
    """
    return float(mu.sum() + len(R) * np.linalg.eigvalsh(R - np.diag(mu))[0])


def _random_phases(X: ComplexArray, rng: np.random.Generator, samples: int) -> ComplexArray:
    """Return the phases of samples from CN(0, X) as columns [phi; 1]."""
    values, vectors = np.linalg.eigh(X)
    x = np.exp(1j * np.angle((vectors * np.sqrt(values.clip(0))) @ rayleigh_fading((len(X), samples), rng)))
    return x * x[-1].conj()


def gaussian_randomization(
    R: ComplexArray, X: ComplexArray, rng: np.random.Generator, samples: int = 1000
) -> ComplexArray:
    """The best phi (M,) among the phases of samples from CN(0, X), X being the relaxation's solution."""
    x = _random_phases(X, rng, samples)
    return x[:-1, (x.conj() * (R @ x)).real.sum(axis=0).argmin()]


def water_filling(gains: RealArray, weights: RealArray, power: float) -> float:
    """The most that Σ ω log₂(1 + g p) can be over p ≥ 0 with Σ p ≤ P. The arrays have one shape.

    p = max(ω · level - 1 / g, 0)
    """
    useful = gains * weights > 0
    order = np.argsort(-(gains * weights)[useful])
    g, w = gains[useful][order], weights[useful][order]
    level = ((power + np.cumsum(1 / g)) / np.cumsum(w)).min(initial=np.inf)
    return float(w @ np.log2(np.maximum(g * w * level, 1)))


def _user_gains(channels: Channels, amplitude: float, diagonal: bool) -> RealArray:
    """Return bounds on σ_i(H̄)² / σ² of each user's own channel, for any Φ of this norm."""
    direct = np.linalg.svd(own_channel(channels.direct), compute_uv=False)
    reflected = amplitude * paths_of(channels).own_norm(diagonal)[..., None]
    return (direct + reflected) ** 2 / np.asarray(channels.noise_power)[..., None]


def _band_bound(
    band: list[Channels], power: RealArray, weights: RealArray, amplitude: float, diagonal: bool
) -> float:
    """Return ``wsr_upper_bound`` for subcarriers, on each of which every user counts once."""
    gains = np.concatenate([_user_gains(channels, amplitude, diagonal) for channels in band], axis=1)
    per_mode = np.tile(weights[..., None], (1, len(band), gains.shape[2])) / len(band)
    return sum(water_filling(*cell) for cell in zip(gains, per_mode, power, strict=True))


def wsr_upper_bound(
    channels: Channels, power: RealArray, weights: RealArray, amplitude: float = 1.0
) -> float:
    """A WSR in bit/s/Hz that no design with |phi[m]| ≤ amplitude exceeds.

    It drops all interference, lets the surface serve each user alone, and water-fills over these singular
    values:

    σ_i(H̄) ≤ σ_i(H) + ‖Hr Φ G‖ ≤ σ_i(H) + amplitude · ‖Hr D‖ ‖D⁻¹ G‖

    where the diagonal D evens out each element's two hops. It is exact for one single-antenna link and
    for one user without a surface, and loose otherwise. For network MIMO, pass ``joint_channels`` and
    the sum of the budgets.

    Parameters
    ----------
    power, weights : the budgets (L,) in W, and the users' weights (L, K).
    """
    return _band_bound([channels], power, weights, amplitude, diagonal=True)
