"""Checks that what a user passes is channels, or a design that fits them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import ComplexArray, checks
from .channels import Channels
from .wideband import Draw, Wideband, check_alike


def check_channels(channels: Any) -> Draw:
    """Refuse anything but one realization."""
    if not isinstance(channels, Channels | Wideband):
        raise TypeError(
            f"channels is a {type(channels).__name__}. Expected one Channels: the result of draw_channels, "
            "or one item of the list that load_channels returns."
        )
    return channels


def check_draws(channels: Any) -> list[Draw]:
    """Return one realization, or several of the same sizes, as a list."""
    draws = [check_channels(c) for c in (channels if isinstance(channels, list | tuple) else [channels])]
    if not draws:
        raise ValueError("channels is empty. Pass a Channels, or a list of at least one.")
    if len(draws) > 1:
        check_alike("channels", draws)
    return draws


def check_precoders(channels: Channels, precoders: Any, sets: tuple[int, ...]) -> ComplexArray:
    """Return precoders that fit the channels, with or without network MIMO.

    ``sets`` is their axis of subcarriers, if they have one.
    """
    B, L, K, _, Nt = channels.direct.shape
    F = checks.complex_array("precoders", precoders)
    antennas = [Nt, B * Nt] if B == L > 1 else [B * Nt]
    if F.shape[:-1] in [(*sets, L, K, n) for n in antennas] and F.shape[-1] > 0:
        return F
    axes = "subcarrier, cell, user, tx, stream" if sets else "cell, user, tx, stream"
    shapes = ", or ".join(f"({', '.join(map(str, (*sets, L, K, n)))}, d)" for n in antennas)
    ending = " for network MIMO" if len(antennas) > 1 else ""
    raise ValueError(f"precoders has shape {F.shape}. Expected ({axes}) = {shapes}{ending}.")


def serves_jointly(channels: Channels, precoders: ComplexArray) -> bool:
    """Return whether these checked precoders are for network MIMO. Only their shape tells."""
    return precoders.shape[-2] > channels.n_tx


def is_diagonal(matrix: ComplexArray) -> bool:
    """Return whether the matrix is square, with nothing off its diagonal."""
    square = matrix.ndim == 2 and len(matrix) == len(matrix.T)
    return square and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def check_phi(name: str, phi: Any, n_elements: int) -> ComplexArray:
    """Return reflection coefficients as (M,). MATLAB's rows and columns are accepted, and so is Φ itself."""
    array = checks.complex_array(name, phi)
    if array.shape == (n_elements, n_elements) and is_diagonal(array):
        array = array.diagonal().copy()
    if array.size != n_elements or array.squeeze().ndim > 1:
        raise ValueError(
            f"{name} has shape {array.shape}. Expected ({n_elements},): one coefficient for each element, "
            "the diagonal of Φ. For another kind of surface, pass surface= too."
        )
    return array.ravel()
