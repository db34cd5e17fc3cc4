"""Path loss and small-scale fading, Eqs. (61)-(65)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray


def dbm_to_watts(dbm: ArrayLike) -> RealArray:
    """P = 10^((dBm - 30) / 10).

    Parameters
    ----------
    dbm : a number, or an array of any shape.

    >>> float(dbm_to_watts(30))
    1.0
    """
    return 10 ** ((np.asarray(dbm, dtype=float) - 30) / 10)


def path_loss_db(distance: ArrayLike, exponent: float, reference_db: float = -30.0) -> RealArray:
    """Power gain of a link in dB, Eq. (61). Its amplitude is 10^(PL / 20).

    PL = PL₀ - 10 α log₁₀(d / 1 m)

    Parameters
    ----------
    distance : any shape, the 3-D distance in m.
    exponent : the path-loss exponent α.
    reference_db : PL₀, the gain at 1 m.

    >>> float(path_loss_db(100, 2.2))
    -74.0
    """
    return reference_db - 10 * exponent * np.log10(distance)


def cascaded_path_loss_db(
    distance: ArrayLike, total: float, exponent: float, reference_db: float = -30.0
) -> RealArray:
    """Power gain in dB through one element on the line from base station to user, Eq. (65).

    PL = 2 PL₀ - 10 α log₁₀(d) - 10 α log₁₀(D - d)

    Parameters
    ----------
    distance : any shape, d from the base station to the surface in m.
    total : D from the base station to the user in m.
    """
    d = np.asarray(distance)
    return path_loss_db(d, exponent, reference_db) + path_loss_db(total - d, exponent, reference_db)


def steering_vector(n: int, angle: ArrayLike, spacing: float = 0.5) -> ComplexArray:
    """Response of a uniform linear array, Eqs. (63)-(64).

    a[i] = exp(j 2π spacing · i · sin ϑ),  i = 0, ..., n - 1

    Parameters
    ----------
    angle : (...), ϑ from broadside in radians.
    spacing : the distance between antennas, in wavelengths.

    Returns (..., n).
    """
    return np.exp(2j * np.pi * spacing * np.sin(angle)[..., None] * np.arange(n))


def line_of_sight(arrival: ComplexArray, departure: ComplexArray) -> ComplexArray:
    """The line-of-sight part of Eq. (62).

    H_LoS = a_r a_tᴴ

    Parameters
    ----------
    arrival : (..., Dr), a_r.
    departure : (..., Dt), a_t.

    Returns (..., Dr, Dt).
    """
    return arrival[..., :, None] * departure.conj()[..., None, :]


def rayleigh_fading(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Independent CN(0, 1) entries: the scattered part of Eq. (62), and the direct links."""
    parts = rng.standard_normal((*shape, 2))
    return (parts[..., 0] + 1j * parts[..., 1]) / np.sqrt(2)


def rician_fading(los: ComplexArray, scattered: ComplexArray, factor: float) -> ComplexArray:
    """Mix line of sight and scattering at unit mean power, Eq. (62).

    H = √(β / (β + 1)) H_LoS + √(1 / (β + 1)) H_NLoS

    Parameters
    ----------
    los, scattered : (..., Dr, Dt), the line-of-sight part and the Rayleigh part.
    factor : β, linear. Infinity gives the line of sight alone.
    """
    if np.any(pure := np.isposinf(factor)):
        return np.where(pure, los, rician_fading(los, scattered, np.where(pure, 0, factor)))  # type: ignore[arg-type]
    return np.sqrt(factor / (factor + 1)) * los + np.sqrt(1 / (factor + 1)) * scattered
