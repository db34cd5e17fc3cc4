"""The geometry of planar arrays, which the paper does not have. ``toolbox.fading`` offers these names too."""

from __future__ import annotations

import itertools
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray, limits

SPEED_OF_LIGHT = 299_792_458.0  # m/s


def surface_axes(azimuth: ArrayLike, tilt: ArrayLike) -> RealArray:
    """The unit vectors (3, ..., 3) of a planar array: its normal, along its rows, and up its columns.

    Parameters
    ----------
    azimuth : in radians, of any shape.
    tilt : in radians, of the same shape.
    """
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
    azimuth : the direction of the array's normal, in radians from +x toward +y.
    tilt : the angle of the normal above the horizon, in radians. At 0 the array hangs upright.
    spacing : the distance between elements, in wavelengths.

    Returns (..., rows · columns).
    """
    u = np.asarray(direction) / np.linalg.norm(np.asarray(direction), axis=-1, keepdims=True)
    _, across, up = surface_axes(azimuth, tilt)
    r, c = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return np.exp(2j * np.pi * spacing * ((u @ across)[..., None] * c + (u @ up)[..., None] * r))


def element_positions(
    shape: tuple[int, int], spacing: float, azimuth: float = 0.0, tilt: float = 0.0
) -> RealArray:
    """Return the positions (rows · columns, 3) of a planar array's elements about its centre, row by row."""
    _, across, up = surface_axes(azimuth, tilt)
    r, c = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return spacing * (np.outer(c - c.mean(), across) + np.outer(r - r.mean(), up))


def _mirror_basis(n: int, sign: int) -> RealArray:
    """Return orthonormal columns that span the even vectors of length n, or with the sign -1 the odd ones."""
    basis = (np.eye(n) + sign * np.eye(n)[::-1])[:, : (n + (sign > 0)) // 2]
    return basis / np.linalg.norm(basis, axis=0)


def _folded(by_distance: RealArray, basis: RealArray, sign: int) -> RealArray:
    """Return Pᵀ T P for a ``_mirror_basis`` P, where T[i,j] is ``by_distance[|i - j|]``."""
    i, scale = np.arange(basis.shape[1]), np.where(basis.diagonal() == 1, 0.5**0.5, 1)  # the centre is single
    direct, mirrored = by_distance[abs(i[:, None] - i)], by_distance[len(basis) - 1 - i[:, None] - i]
    return ((direct + sign * mirrored).T * np.outer(scale, scale)).T


@lru_cache(maxsize=4)
def _correlation_roots(shape: tuple[int, int], spacing: float) -> list[tuple[Any, ...]]:
    """Return the symmetric root of the elements' correlation as four blocks, each with its two bases.

    The correlation of waves from all directions is that of Björnson and Sanguinetti (2021):

    R[m,n] = sinc(2 d[m,n] / λ),  for elements that are ``spacing`` wavelengths apart

    It stays the same if the array is mirrored in its rows or its columns. So it splits into four blocks, for
    the patterns that are even or odd along each, whose roots take a sixteenth of the time.
    """
    rows, columns = shape
    limits.check_work(f"Correlated fading on {rows} x {columns} elements", 32 * (rows * columns) ** 2)
    by_offset = np.sinc(2 * spacing * np.hypot(np.arange(rows)[:, None], np.arange(columns)))
    blocks = []
    for row_sign, column_sign in itertools.product((1, -1), repeat=2):
        P, Q = _mirror_basis(rows, row_sign), _mirror_basis(columns, column_sign)
        block = _folded(_folded(by_offset, P, row_sign).transpose(2, 0, 1), Q, column_sign)
        block, size = block.transpose(2, 0, 3, 1), P.shape[1] * Q.shape[1]
        values, vectors = np.linalg.eigh(block.reshape(size, size))
        blocks.append((P, Q, (vectors * np.sqrt(values.clip(0))) @ vectors.T))
    return blocks


def correlated(white: ComplexArray, shape: tuple[int, int], spacing: float) -> ComplexArray:
    """Return R^(1/2) times independent fading (..., elements, antennas). It is the same on any machine."""
    grid = white.swapaxes(-1, -2).reshape(-1, *shape)
    mixed = np.zeros_like(grid)
    for P, Q, root in _correlation_roots(shape, spacing):
        part = P.T @ grid @ Q
        mixed += P @ (part.reshape(len(grid), -1) @ root).reshape(part.shape) @ Q.T
    return mixed.reshape(white.swapaxes(-1, -2).shape).swapaxes(-1, -2)


def propagation_phase(distance: ArrayLike, frequency: ArrayLike) -> ComplexArray:
    """What a wave gathers over a distance in m, at a frequency in Hz or at an offset from the carrier.

    exp(-j 2π f d / c)

    Parameters
    ----------
    distance : of any shape.
    frequency : of any shape that broadcasts with it.
    """
    return np.exp(-2j * np.pi / SPEED_OF_LIGHT * np.multiply(frequency, distance))
