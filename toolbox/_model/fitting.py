"""Checks that what a user passes is channels, or a design that fits them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import ComplexArray, checks
from .channels import Channels
from .wideband import Draw, Wideband, check_alike


def check_channels(channels: Any) -> Draw:
    """Refuse anything but one draw."""
    if not isinstance(channels, Channels | Wideband):
        raise TypeError(
            f"channels is a {type(channels).__name__}. Expected one Channels: the result of draw_channels, "
            "or one item of the list that load_channels returns."
        )
    return channels


def check_draws(channels: Any) -> list[Draw]:
    """One draw or several of the same sizes, as a list."""
    draws = [check_channels(c) for c in (channels if isinstance(channels, list | tuple) else [channels])]
    if not draws:
        raise ValueError("channels is empty. Pass a Channels, or a list of at least one.")
    if len(draws) > 1:
        check_alike("channels", draws)
    return draws


def check_precoders(channels: Channels, precoders: Any, sets: tuple[int, ...]) -> ComplexArray:
    """Precoders that fit the channels, with or without network MIMO. ``sets`` is their axis of
    subcarriers.
    """
    B, L, K, _, Nt = channels.direct.shape
    F, antennas = checks.complex_array("precoders", precoders), [Nt] * (B == L) + [B * Nt]
    if F.shape[:-1] not in [(*sets, L, K, n) for n in antennas] or F.shape[-1] == 0:
        shapes = dict.fromkeys(f"({', '.join(map(str, (*sets, L, K, n)))}, d)" for n in antennas)
        raise ValueError(
            f"precoders has shape {F.shape}. Expected ({'subcarrier, ' * len(sets)}cell, user, tx, stream) = "
            f"{', or '.join(shapes)}{' for network MIMO' * (len(shapes) > 1)}."
        )
    return F


def is_diagonal(matrix: ComplexArray) -> bool:
    """Whether it is square, with nothing off its diagonal."""
    square = matrix.ndim == 2 and len(matrix) == len(matrix.T)
    return square and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def check_phi(name: str, phi: Any, n_elements: int) -> ComplexArray:
    """Reflection coefficients as (M,). MATLAB's rows and columns are accepted, and so is Φ itself."""
    array = checks.complex_array(name, phi)
    array = (
        array.diagonal().copy()
        if len(array.shape) == 2 and len(array) == n_elements and is_diagonal(array)
        else array
    )
    if array.size != n_elements or array.squeeze().ndim > 1:
        raise ValueError(
            f"{name} has shape {array.shape}. Expected ({n_elements},): one coefficient for each element, "
            "the diagonal of Φ. For another kind of surface, pass surface= too."
        )
    return array.ravel()
