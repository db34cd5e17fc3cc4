"""The channels of one network at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import ComplexArray, checks

AXES = {
    "direct": ("bs", "cell", "user", "rx", "tx"),
    "bs_irs": ("bs", "element", "tx"),
    "irs_user": ("cell", "user", "rx", "element"),
}
_NOUNS = {
    "bs": "stations",
    "cell": "cells",
    "user": "users a cell",
    "rx": "receive antennas",
    "tx": "transmit antennas",
    "element": "elements",
}


def _layout(link: str) -> str:
    return f"{link} ({', '.join(AXES[link])})"


def check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse links that disagree on the length of an axis."""
    seen: dict[str, tuple[str, int]] = {}
    for link, shape in shapes.items():
        if len(shape) != len(AXES[link]):
            raise ValueError(
                f"{link} has {len(shape)} axes (shape {shape}). Expected {_layout(link)}: keep axes of "
                "length 1, or let load_channels arrange them."
            )
        for axis, size in zip(AXES[link], shape, strict=True):
            if size == 0 and axis != "element":
                raise ValueError(f"{link} has no {_NOUNS[axis]} (shape {shape}). Expected at least one.")
            first, expected = seen.setdefault("cell" if axis == "bs" else axis, (link, size))
            if size != expected and first == link:
                raise ValueError(
                    f"{link} has {expected} stations but {size} cells (shape {shape}). "
                    f"Expected {_layout(link)}, with one station a cell."
                )
            if size != expected:
                raise ValueError(
                    f"{link} has {size} {_NOUNS[axis]} (shape {shape}) but {first} has {expected} "
                    f"(shape {shapes[first]}). Expected {_layout(link)} and {_layout(first)}."
                )


@checks.explains_keywords()
@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """One draw of every link, as linear amplitudes. The arrays are checked, copied and read-only.

    Parameters
    ----------
    direct : (L, L, K, Nr, Nt), H[n,l,k]: from station n to user k of cell l.
    bs_irs : (L, M, Nt), G[n]: from station n to the surface.
    irs_user : (L, K, Nr, M), Hr[l,k]: from the surface to user k of cell l.
    noise_power : σ² at each receive antenna, in W or as text such as "-104 dBm".
    """

    direct: ComplexArray
    bs_irs: ComplexArray
    irs_user: ComplexArray
    noise_power: float

    def __post_init__(self) -> None:
        for link in AXES:
            array = checks.complex_array(link, getattr(self, link))
            array.flags.writeable = False
            object.__setattr__(self, link, array)
        check_shapes({link: getattr(self, link).shape for link in AXES})
        noise = checks.positive_power("noise_power", self.noise_power)
        object.__setattr__(self, "noise_power", noise)

    @property
    def n_cells(self) -> int:
        """L"""
        return self.direct.shape[0]

    @property
    def n_users(self) -> int:
        """K, the users of one cell."""
        return self.direct.shape[2]

    @property
    def n_rx(self) -> int:
        """Nr"""
        return self.direct.shape[3]

    @property
    def n_tx(self) -> int:
        """Nt"""
        return self.direct.shape[4]

    @property
    def n_elements(self) -> int:
        """M, over all surfaces."""
        return self.bs_irs.shape[1]

    def __repr__(self) -> str:
        return (
            f"Channels(L={self.n_cells}, K={self.n_users}, Nt={self.n_tx}, Nr={self.n_rx}, "
            f"M={self.n_elements}, noise_power={self.noise_power:.3g} W)"
        )


def stack_surfaces(
    bs_irs: Sequence[ComplexArray], irs_user: Sequence[ComplexArray]
) -> tuple[ComplexArray, ComplexArray]:
    """Write several surfaces as one, Eqs. (59)-(60).

    G[n] = [G[n,1]; ...; G[n,A]],  Hr[l,k] = [Hr[1,l,k], ..., Hr[A,l,k]]

    Parameters
    ----------
    bs_irs : one (L, M_a, Nt) array for each surface.
    irs_user : one (L, K, Nr, M_a) array for each surface.

    Returns
    -------
    bs_irs (L, M, Nt) and irs_user (L, K, Nr, M), with M = Σ M_a.
    """
    sizes = [np.shape(G)[1] for G in bs_irs], [np.shape(Hr)[-1] for Hr in irs_user]
    if sizes[0] != sizes[1]:
        raise ValueError(
            f"bs_irs has surfaces of {sizes[0]} elements but irs_user of {sizes[1]}. "
            "List the same surfaces in the same order in both."
        )
    return np.concatenate(bs_irs, axis=1), np.concatenate(irs_user, axis=-1)


def balanced(channels: Channels, gain: float = 1.0) -> Channels:
    """Only the product of the two hops matters: multiply it by ``gain``, and give both the same size."""
    G, Hr = channels.bs_irs * gain, channels.irs_user
    into, out = abs(G).max(axis=(0, 2)), abs(Hr).max(axis=(0, 1, 2))
    size = np.sqrt(into * out)
    G, Hr = G / np.where(size, into, 1)[:, None], Hr / np.where(size, out, 1)
    return replace(channels, bs_irs=G * size[:, None], irs_user=Hr * size)


def check_channels(channels: Any) -> Channels:
    """Refuse anything but one Channels."""
    if not isinstance(channels, Channels):
        raise TypeError(
            f"channels is a {type(channels).__name__}. Expected one Channels: the result of draw_channels, "
            "or one item of the list that load_channels returns."
        )
    return channels


def check_draws(channels: Any) -> list[Channels]:
    """One Channels or several of the same sizes, as a list."""
    draws = list(channels) if isinstance(channels, list | tuple) else [channels]
    if not draws:
        raise ValueError("channels is empty. Pass a Channels, or a list of at least one.")
    for i, draw in enumerate(draws):
        check_channels(draw)
        if (draw.direct.shape, draw.n_elements) != (draws[0].direct.shape, draws[0].n_elements):
            raise ValueError(f"channels[{i}] is {draw} but channels[0] is {draws[0]}. Pass equal sizes.")
    return draws


def check_precoders(channels: Channels, precoders: Any) -> ComplexArray:
    """Precoders that fit the channels, with or without network MIMO."""
    L, K, Nt = channels.n_cells, channels.n_users, channels.n_tx
    F = checks.complex_array("precoders", precoders)
    if F.ndim != 4 or F.shape[:3] not in ((L, K, Nt), (L, K, L * Nt)) or F.shape[3] == 0:
        raise ValueError(
            f"precoders has shape {F.shape}. Expected (cell, user, tx, stream) = ({L}, {K}, {Nt}, d), "
            f"or ({L}, {K}, {L * Nt}, d) for network MIMO."
        )
    return F


def check_phi(name: str, phi: Any, n_elements: int) -> ComplexArray:
    """Reflection coefficients as (M,). MATLAB's rows and columns are accepted."""
    array = checks.complex_array(name, phi)
    if array.size != n_elements or array.squeeze().ndim > 1:
        raise ValueError(
            f"{name} has shape {array.shape}. Expected ({n_elements},): one coefficient for each element, "
            "the diagonal of Φ."
        )
    return array.ravel()
