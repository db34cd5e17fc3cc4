"""The channels of one network at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import ComplexArray, checks, herm, units
from .shapes import AXES, LINKS, check_shapes


def _with_a_channel(links: dict[str, ComplexArray]) -> Any:
    """(L, K): the users up to the last one of each cell that has any channel. If none has, all."""
    linked: Any = links["direct"].any(axis=(0, 3, 4))
    if linked.all():
        return linked
    linked |= (
        links["irs_user"].any(axis=(2, 3))
        if "irs_user" in links
        else links["cascaded"].any(axis=(0, 3, 4, 5))
    )
    return np.logical_or.accumulate(linked[:, ::-1], axis=1)[:, ::-1] | ~linked.any()


def _noise(value: Any, present: Any) -> Any:
    """One number if all users have the same, else (L, K). An absent user's does not count."""
    noise = checks.real_array("noise_power", units.in_watts("noise_power", value))
    if noise.size > 1:
        noise = checks.non_negative("noise_power", noise, present.shape, "W for each (cell, user)")
        noise = np.where(present, noise, noise[present].max())
    least = checks.positive_power("noise_power", noise.min() if noise.size else noise)
    return noise if noise.max() > least else least


@checks.explains_keywords()
@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """One draw of every link, as linear amplitudes. The arrays are checked, copied and read-only.

    Where users or antennas are unequal in number, fill the end of the axis with zeros. A *cell-free* network
    has B stations but one cell, whose users they all serve: its ``direct`` is (B, 1, K, Nr, Nt).

    Parameters
    ----------
    direct : (L, L, K, Nr, Nt), H[n,l,k]: from station n to user k of cell l.
    bs_irs : (L, M, Nt), G[n]: from station n to the surface.
    irs_user : (L, K, Nr, M), Hr[l,k]: from the surface to user k of cell l.
    noise_power : σ² at each receive antenna, in W or as text such as "-104 dBm": one for all, or (L, K).
    cascaded : (L, L, K, Nr, Nt, M), the path through each element, in place of the two hops.
    present : (L, K), true for the real users. By default all but those at the end of a cell whose channels
        are all zero.
    surface_sizes : the elements of each of the stacked surfaces, if known.
    """

    direct: ComplexArray
    bs_irs: ComplexArray = None  # type: ignore[assignment]
    irs_user: ComplexArray = None  # type: ignore[assignment]
    noise_power: Any = None
    cascaded: ComplexArray | None = None
    present: Any = None
    surface_sizes: Any = None
    # The last two as they were settled, and whether present was evident, so that those which
    # dataclasses.replace carries over can be told from
    # new ones.
    _settled: Any = (None, None, True)

    def __post_init__(self) -> None:
        given = [link for link in LINKS if getattr(self, link) is not None]
        if given not in (list(AXES), ["direct", "cascaded"]):
            raise TypeError(
                f"Channels got {', '.join(given) or 'no link'}. Pass direct with either bs_irs and irs_user, "
                "or cascaded. With no surface, give these zero elements."
            )
        clean: dict[str, Any] = {link: checks.complex_array(link, getattr(self, link)) for link in given}
        check_shapes({link: X.shape for link, X in clean.items()})
        present = evident = _with_a_channel(clean)
        carried, _, was_evident = self._settled
        stale = self.present is carried and (was_evident or np.shape(carried) != evident.shape)
        if self.present is not None and not stale:
            present = checks.mask("present", self.present, evident.shape, "whether each (cell, user) is real")
            if not present.any():
                raise ValueError("present marks no user. Mark at least one as true.")
            for link in clean.keys() - {"bs_irs"}:
                clean[link][(slice(None),) * (link != "irs_user") + (~present,)] = 0
            evident = _with_a_channel(clean)
        sizes = self._sizes(clean[given[-1]].shape[-1])
        clean |= {
            "present": present,
            "noise_power": _noise(self.noise_power, present),
            "surface_sizes": sizes,
        }
        clean["_settled"] = present, sizes, present is evident or bool((present == evident).all())
        for name, value in clean.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _sizes(self, n_elements: int) -> tuple[int, ...] | None:
        if self.surface_sizes is None:
            return None
        sizes = tuple(checks.count("surface_sizes", n) for n in np.ravel(self.surface_sizes))
        if sum(sizes) != n_elements and self.surface_sizes is not self._settled[1]:
            raise ValueError(
                f"surface_sizes {sizes} add up to {sum(sizes)}, but there are {n_elements} elements. List "
                "every surface once."
            )
        return sizes if sum(sizes) == n_elements else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        Channels.__init__(self, **state)

    @property
    def n_stations(self) -> int:
        """L, or B if the network is cell-free."""
        return self.direct.shape[0]

    @property
    def n_cells(self) -> int:
        """L"""
        return self.direct.shape[1]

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
        return self.bs_irs.shape[1] if self.cascaded is None else self.cascaded.shape[-1]

    def __repr__(self) -> str:
        noise = " to ".join(dict.fromkeys(f"{end(self.noise_power):.3g}" for end in (np.min, np.max)))
        kinds = f", cell-free with {self.n_stations} stations" * (self.n_stations != self.n_cells)
        kinds += f", {self.present.sum()} users present" * (not self.present.all())
        kinds += ", cascaded" * (self.cascaded is not None)
        return (
            f"Channels(L={self.n_cells}, K={self.n_users}, Nt={self.n_tx}, Nr={self.n_rx}, "
            f"M={self.n_elements}, noise_power={noise} W{kinds})"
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


def links_of(channels: Channels) -> dict[str, ComplexArray]:
    """The arrays that it has, by name."""
    return {link: X for link in LINKS if (X := getattr(channels, link)) is not None}


def through_elements(channels: Channels, z: ComplexArray) -> ComplexArray:
    """The path by way of a diagonal Φ, in the shape of ``direct``."""
    if channels.cascaded is not None:
        return channels.cascaded @ z
    return (channels.irs_user * z) @ channels.bs_irs[:, None, None]


def to_coefficients(channels: Channels, grad_H: ComplexArray) -> ComplexArray:
    """From a gradient in the effective channel to that in the diagonal of Φ, (M,)."""
    if channels.cascaded is not None:
        return np.tensordot(grad_H, channels.cascaded.conj(), 5)
    return (channels.irs_user.conj() * (grad_H @ herm(channels.bs_irs)[:, None, None])).sum((0, 1, 2, 3))
