"""The signal model and the rates, Eqs. (1)-(6).

``H`` is always the effective channel (L, L, K, Nr, Nt), and ``F`` the precoders (L, K, Nt, d).
``tb.user_rates`` and ``tb.weighted_sum_rate`` put these equations together for any design. autograd can
differentiate each function here, so an objective of your own may build on them.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray, herm, numpy_for, own_channel, side_by_side
from ._model import Channels


def effective_channel(channels: Channels, phi: ComplexArray) -> ComplexArray:
    """The direct and the reflected path as one channel, as in Eq. (3).

    H̄[n,l,k] = H[n,l,k] + Hr[l,k] diag(phi) G[n],  or with cascaded channels H[n,l,k] + C[n,l,k] phi

    Parameters
    ----------
    phi : (M,), the reflection coefficients.

    Returns (L, L, K, Nr, Nt).
    """
    if channels.cascaded is not None:
        return channels.direct + channels.cascaded @ phi
    return channels.direct + (channels.irs_user * phi) @ channels.bs_irs[:, None, None]


def transmitted_signal(F: ComplexArray, s: ComplexArray) -> ComplexArray:
    """What each base station sends, Eq. (1).

    x[l] = Σ_k F[l,k] s[l,k]

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.
    s : (L, K, d, T), T symbol vectors for each user.

    Returns (L, Nt, T).
    """
    return (F @ s).sum(axis=1)


def received_signal(H: ComplexArray, x: ComplexArray, noise: ComplexArray) -> ComplexArray:
    """What each user receives, Eqs. (2)-(3).

    y[l,k] = Σ_n H̄[n,l,k] x[n] + n[l,k]

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    x : (L, Nt, T), the transmitted signals.
    noise : (L, K, Nr, T), the noise samples.

    Returns (L, K, Nr, T).
    """
    return (H @ x[:, None, None]).sum(axis=0) + noise


@lru_cache(maxsize=8)
def _is_interference(L: int, K: int, d: int) -> ComplexArray:
    """Return a mask [n, l, k, 1, stream of base station n] that is 0 only at the user's own streams."""
    of_users = 1 - np.eye(L * K, dtype=np.complex64).reshape(L, K, L, 1, K)
    return np.ascontiguousarray(np.moveaxis(of_users, 2, 0).repeat(d, axis=-1))


def interference_covariance(H: ComplexArray, F: ComplexArray, noise_power: ArrayLike) -> ComplexArray:
    """Covariance of all that a user hears besides its own streams, Eq. (5).

    J[l,k] = Σ_{(n,m) ≠ (l,k)} H̄[n,l,k] F[n,m] F[n,m]ᴴ H̄[n,l,k]ᴴ + σ² I

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    F : (L, K, Nt, d), the precoders.
    noise_power : σ², one number or (L, K).

    Returns (L, K, Nr, Nr).
    """
    L, _, K, Nr, _ = H.shape
    heard = H @ side_by_side(F)[:, None, None]  # [n, l, k]: all streams of base station n at user (l, k)
    heard = heard * _is_interference(L, K, F.shape[-1])
    noise = numpy_for(noise_power).array(noise_power)[..., None, None] * np.eye(Nr)
    return (heard @ herm(heard)).sum(axis=0) + noise


def rate(H: ComplexArray, F: ComplexArray, noise_power: ArrayLike) -> RealArray:
    """Each user's rate in nat/s/Hz, Eq. (4).

    R[l,k] = log det(I + H̄ F Fᴴ H̄ᴴ J⁻¹) = log det(I + Fᴴ H̄ᴴ J⁻¹ H̄ F)

    Parameters
    ----------
    H : (L, L, K, Nr, Nt), the effective channel.
    F : (L, K, Nt, d), the precoders.
    noise_power : σ², one number or (L, K).

    Returns (L, K).
    """
    HF = own_channel(H) @ F
    J = interference_covariance(H, F, noise_power)
    linalg = numpy_for(J).linalg
    return linalg.slogdet(np.eye(F.shape[-1]) + herm(HF) @ linalg.solve(J, HF))[1]


def transmit_power(F: ComplexArray) -> RealArray:
    """Each base station's power, the left side of the budget in Eq. (6).

    p[l] = Σ_k ‖F[l,k]‖²,  (L, K, Nt, d) to (L,)

    Parameters
    ----------
    F : (L, K, Nt, d), the precoders.
    """
    return (abs(F) ** 2).sum(axis=(1, 2, 3))
