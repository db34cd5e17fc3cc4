"""Channels as plain matrices, over all receive antennas r and all transmit antennas t."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from .channels import Channels

_RANK_ONE = 1e-7  # what is left of a slice of rank 1 that was stored in single precision


class Flat(NamedTuple):
    """N samples. With ``cascaded``, the two hops are only its nearest product, which serves for estimates."""

    direct: ComplexArray  # (N, R, T)
    irs_user: ComplexArray  # (N, R, M)
    bs_irs: ComplexArray  # (N, M, T)
    cascaded: ComplexArray | None = None  # (N, R, T, M)


def flatten(samples: Sequence[Channels], power: RealArray) -> Flat:
    """At a noise power of 1 for each user, and in units of each station's ``power``."""
    (B, L, K, Nr, Nt), N, M = samples[0].direct.shape, len(samples), samples[0].n_elements
    R, T, sent = L * K * Nr, B * Nt, np.sqrt(power).repeat(Nt)
    heard = np.array([np.full((L, K), c.noise_power) for c in samples]).repeat(Nr).reshape(N, R, 1) ** -0.5
    direct = np.array([c.direct.transpose(1, 2, 3, 0, 4) for c in samples]).reshape(N, R, T) * heard * sent
    if samples[0].cascaded is not None:
        paths = np.array([c.cascaded for c in samples]).transpose(0, 2, 3, 4, 1, 5, 6).reshape(N, R, T, M)
        return _factored(direct, paths * (heard * sent)[..., None])
    irs_user = np.array([c.irs_user for c in samples]).reshape(N, R, M) * heard
    return Flat(
        direct, irs_user, np.array([c.bs_irs.swapaxes(0, 1) for c in samples]).reshape(N, M, T) * sent
    )


def _factored(direct: ComplexArray, cascaded: ComplexArray) -> Flat:
    """A product of two hops with the size of each slice, by one step of the power method from its largest
    row.
    """
    rows = (abs(cascaded) ** 2).sum(axis=2)
    largest = np.take_along_axis(cascaded, rows.argmax(axis=1)[:, None, None], axis=1)
    G = largest / np.sqrt(np.maximum(rows.max(axis=1), 1e-300))[:, None, None]
    Hr = (cascaded * G.conj()).sum(axis=2)
    whole, rest = rows.sum(axis=1), (abs(cascaded - Hr[:, :, None] * G) ** 2).sum(axis=(1, 2))
    Hr *= np.sqrt(whole / np.maximum(whole - rest, 1e-300))[:, None]
    exact = np.all(rest <= _RANK_ONE**2 * whole)
    return Flat(direct, Hr, G[:, 0].swapaxes(1, 2), None if exact else cascaded)


def balanced(flat: Flat, gain: float = 1.0, group_size: int = 1) -> Flat:
    """Only the product of the two hops matters: multiply it by ``gain``, and give both the same size."""
    into, out = abs(flat.bs_irs).max(axis=(0, 2)), abs(flat.irs_user).max(axis=(0, 1))
    if group_size > 1:
        into, out = (x.reshape(-1, group_size).max(axis=1).repeat(group_size) for x in (into, out))
    size = np.sqrt(gain * into * out)
    irs_user = flat.irs_user * (size / np.where(size, out, 1))
    bs_irs = flat.bs_irs * (size / np.where(size, into, 1))[:, None]
    return Flat(flat.direct, irs_user, bs_irs, None if flat.cascaded is None else gain * flat.cascaded)
