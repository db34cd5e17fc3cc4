"""The geometry of planar arrays, which the paper does not have. ``toolbox.fading`` offers these names too."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray

SPEED_OF_LIGHT = 299_792_458.0  # m/s


def surface_axes(azimuth: ArrayLike, tilt: ArrayLike) -> RealArray:
    """The unit vectors (3, ..., 3) of a planar array: its normal, along its rows, and up its columns."""
    a, t = np.broadcast_arrays(azimuth, tilt)
    normal = np.cos(t) * np.cos(a), np.cos(t) * np.sin(a), np.sin(t)
    up = -np.sin(t) * np.cos(a), -np.sin(t) * np.sin(a), np.cos(t)
    return np.moveaxis(np.array([normal, (-np.sin(a), np.cos(a), 0 * a), up]), 1, -1)


def planar_steering_vector(
    shape: tuple[int, int],
    direction: ArrayLike,
    azimuth: float = 0.0,
    tilt: float = 0.0,
    spacing: float = 0.5,
) -> ComplexArray:
    """Response of a planar array toward a far point.

    a[r·columns + c] = exp(j 2π spacing (c · uᵀ across + r · uᵀ up))

    Parameters
    ----------
    shape : (rows, columns). Elements are numbered row by row.
    direction : (..., 3), from the array to the point; u is its unit vector.
    azimuth : of the array's normal, in radians from +x toward +y.
    tilt : of the normal above the horizon, in radians. At 0 the array hangs upright.
    spacing : of the elements, in wavelengths.

    Returns (..., rows · columns).
    """
    u = np.asarray(direction) / np.linalg.norm(np.asarray(direction), axis=-1, keepdims=True)
    _, across, up = surface_axes(azimuth, tilt)
    r, c = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return np.exp(2j * np.pi * spacing * ((u @ across)[..., None] * c + (u @ up)[..., None] * r))


def element_positions(
    shape: tuple[int, int], spacing: float, azimuth: float = 0.0, tilt: float = 0.0
) -> RealArray:
    """Return the places (rows · columns, 3) of a planar array's elements about its centre, row by row."""
    _, across, up = surface_axes(azimuth, tilt)
    r, c = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return spacing * (np.outer(c - c.mean(), across) + np.outer(r - r.mean(), up))


def element_correlation(shape: tuple[int, int], spacing: float) -> RealArray:
    """Return the correlation (M, M) of waves from all directions, after Björnson and Sanguinetti (2021).

    R[m,n] = sinc(2 d[m,n] / λ),  for elements that are ``spacing`` wavelengths apart
    """
    r, c = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return np.sinc(2 * spacing * np.hypot(r[:, None] - r, c[:, None] - c))


def propagation_phase(distance: ArrayLike, frequency: ArrayLike) -> ComplexArray:
    """What a wave gathers over a distance in m, at a frequency in Hz or at an offset from the carrier.

    exp(-j 2π f d / c)
    """
    return np.exp(-2j * np.pi / SPEED_OF_LIGHT * np.multiply(frequency, distance))
