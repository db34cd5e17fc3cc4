"""The formulas of other surfaces: connected, transmitting and reflecting (STAR), and active.

The shapes are those of ``Channels``, and there are no conjugates: H̄ = H + Hr Φ G. The models' sources are:

- S. Shen, B. Clerckx and R. Murch, IEEE Trans. Wireless Commun. 21(2), 2022 (connected);
- X. Mu, Y. Liu, L. Guo, J. Lin and R. Schober, IEEE Trans. Wireless Commun. 21(5), 2022 (STAR);
- Z. Zhang, L. Dai and others, IEEE Trans. Commun. 71(3), 2023 (active).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray, herm, side_by_side


def unitary_blocks(X: ComplexArray, reciprocal: bool) -> ComplexArray:
    """Lossless blocks of Φ from any matrices (..., g, g). Gaussian ones give uniformly random blocks.

    Φ = U, or Uᵀ U if reciprocal,  where U has the rows of X after Gram-Schmidt
    """
    Q, R = np.linalg.qr(herm(X))
    U = herm(Q * np.exp(1j * np.angle(np.einsum("...ii->...i", R)))[..., None, :])
    return U.swapaxes(-1, -2) @ U if reciprocal else U


def nearest_blocks(phi: ComplexArray, reciprocal: bool) -> ComplexArray:
    """The unitary blocks, symmetric if reciprocal, that lie nearest to these (..., g, g).

    U Vᴴ,  from the singular value decomposition of Φ, or of Φ + Φᵀ
    """
    U, _, Vh = np.linalg.svd(phi + phi.swapaxes(-1, -2) if reciprocal else phi)
    return U @ Vh


def connected_hop(irs_user: ComplexArray, phi: ComplexArray) -> ComplexArray:
    """The second hop with a connected surface taken into it.

    Hr Φ,  Φ = blockdiag(phi[1], ..., phi[M / g])

    Parameters
    ----------
    irs_user : (..., M), the channel from the surface to the users.
    phi : (M / g, g, g), the diagonal blocks of Φ.
    """
    groups = irs_user.reshape(math.prod(irs_user.shape[:-1]), *phi.shape[:2]).swapaxes(0, 1)
    return (groups @ phi).swapaxes(0, 1).reshape(irs_user.shape)


def connected_optimum(
    direct: complex, bs_irs: ComplexArray, irs_user: ComplexArray, group_size: int
) -> float:
    """The highest |H̄| that a connected surface, reciprocal or not, gives one antenna pair.

    |h| + Σ_groups ‖hr‖ ‖g‖

    That it is reached is shown by M. Nerini, S. Shen and B. Clerckx, IEEE Trans. Wireless Commun., 2023.

    >>> connected_optimum(1, np.array([3, 4]), np.array([0, 2]), group_size=2)
    11.0
    """
    into, out = (np.linalg.norm(hop.reshape(-1, group_size), axis=1) for hop in (bs_irs, irs_user))
    return float(abs(direct) + into @ out)


def same_side(users_behind: ArrayLike, stations_behind: ArrayLike) -> Any:
    """For each link (base station, cell, user), whether a STAR surface reflects it or lets it through."""
    return np.equal.outer(stations_behind, users_behind)


def nearest_star(phi: ComplexArray, coupled_phases: bool) -> ComplexArray:
    """The nearest phi = [r; t], (2, M), that a lossless STAR surface can take.

    |r|² + |t|² = 1,  and with coupled phases Re(r t*) = 0, so that |r + t| = |r - t| = 1
    """
    r, t = phi
    if coupled_phases:
        even, odd = np.exp(1j * np.angle([r + t, r - t]))
        return np.array([even + odd, even - odd]) / 2
    size = np.linalg.norm(phi, axis=0)
    return np.where(size > 0, phi / np.where(size > 0, size, 1), [[1], [0]])


def amplifier_noise(irs_user: ComplexArray, phi: ComplexArray, noise_power: float) -> ComplexArray:
    """The covariance (L, K, Nr, Nr) of what each user hears of an active surface's own noise.

    σ_v² Hr Φ Φᴴ Hrᴴ
    """
    return noise_power * (irs_user * abs(phi) ** 2) @ herm(irs_user)


def incident_signal(bs_irs: ComplexArray, F: ComplexArray) -> ComplexArray:
    """G F: each stream at each element, (L, M, K·d). For network MIMO it is (1, M, L·K·d)."""
    if F.shape[2] != bs_irs.shape[2]:
        bs_irs, F = side_by_side(bs_irs)[None], F.reshape(1, -1, *F.shape[2:])
    return bs_irs @ side_by_side(F)


def amplifier_power(
    bs_irs: ComplexArray, F: ComplexArray, phi: ComplexArray, noise_power: float
) -> RealArray:
    """What each element of an active surface sends, (M,) in W. The sum is held to the budget.

    Σ ‖Φ G F‖² + σ_v² ‖phi‖²
    """
    return abs(phi) ** 2 * ((abs(incident_signal(bs_irs, F)) ** 2).sum(axis=(0, 2)) + noise_power)
