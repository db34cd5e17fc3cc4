"""The channels of one network at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import ComplexArray, Public, checks, hide_private_arguments, units, warn
from .shapes import LINKS, check_shapes


def reached(links: dict[str, ComplexArray], *axes: str) -> Any:
    """Return a mask over the named axes, such as "bs" and "tx", that is true where any link is not zero."""
    found: Any = np.False_
    for link, X in links.items():
        if set(axes) <= set(LINKS[link]) and not found.all():
            found = found | X.any(axis=tuple(i for i, axis in enumerate(LINKS[link]) if axis not in axes))
    return found


def up_to_the_last(mask: Any) -> Any:
    """Return a mask (L, K) that is true in each row up to its last true entry. Only the rest is padding."""
    return np.logical_or.accumulate(mask[:, ::-1], axis=1)[:, ::-1]


def _with_a_channel(links: dict[str, ComplexArray]) -> Any:
    """Return a mask (L, K) of each cell's users, up to its last one with any channel. If none has, of all."""
    linked = reached(links, "cell", "user")
    return linked if linked.all() else up_to_the_last(linked) | ~linked.any()


def _checked_links(channels: Channels) -> dict[str, Any]:
    """Return copies of the arrays that were passed, and fill in a direct link or a surface that was not."""
    given = [link for link in LINKS if getattr(channels, link) is not None]
    if given == ["direct"]:
        direct = checks.complex_array("direct", channels.direct)
        if direct.ndim == 5:
            B, L, K, Nr, Nt = direct.shape
            links = {"direct": direct, "bs_irs": np.empty((B, 0, Nt), complex)}
            links["irs_user"] = np.empty((L, K, Nr, 0), complex)
            check_shapes({link: X.shape for link, X in links.items()})
            return links
        raise ValueError(f"direct has shape {direct.shape}. Expected five axes: (bs, cell, user, rx, tx).")
    if [link for link in given if link != "direct"] not in (["bs_irs", "irs_user"], ["cascaded"]):
        raise TypeError(
            f"Channels got {', '.join(given) or 'no link'}. Pass direct with either bs_irs and irs_user, "
            "or cascaded. With no surface, pass direct alone."
        )
    links = {link: checks.complex_array(link, getattr(channels, link)) for link in given}
    check_shapes({link: X.shape for link, X in links.items()})
    if "direct" in links:
        return links
    sizes = {axis: n for link, X in links.items() for axis, n in zip(LINKS[link], X.shape, strict=True)}
    return {"direct": np.zeros([sizes[axis] for axis in LINKS["direct"]], complex)} | links


def _noise(value: Any, present: Any) -> Any:
    """Return one number if all present users have the same noise, and else an array (L, K)."""
    noise = checks.real_array("noise_power", units.in_watts("noise_power", value))
    if noise.size > 1:
        noise = checks.non_negative("noise_power", noise, present.shape, "W for each (cell, user)")
        noise = np.where(present, noise, noise[present].max())
    least = checks.positive_power("noise_power", noise.min() if noise.size else noise)
    # Only text has a unit. A bare number may be on any scale.
    if units.holds_text(value) and (text := units.density_warning(least)):
        warn(text)
    return noise if noise.max() > least else least


@checks.explains_keywords()
@dataclass(frozen=True, eq=False, repr=False)
class Channels(metaclass=Public):
    """One realization of every link, as linear amplitudes. The arrays are checked, copied and read-only.

    Where users or antennas are unequal in number, fill the end of the axis with zeros. A *cell-free* network
    has B base stations but one cell, whose users they all serve: its ``direct`` is (B, 1, K, Nr, Nt).

    Parameters
    ----------
    direct : (L, L, K, Nr, Nt), H[n,l,k]: from base station n to user k of cell l. None means no such link.
    bs_irs : (L, M, Nt), G[n]: from base station n to the surface.
    irs_user : (L, K, Nr, M), Hr[l,k]: from the surface to user k of cell l. None for both hops means no
        surface.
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
    # dataclasses.replace passes present and surface_sizes on, even if the new arrays outdate them. To tell
    # those from what a user passes, this holds both as they were settled, and whether present was evident.
    _settled: Any = (None, None, True)
    _states_present: Any = False  # whether present was passed, and not taken from the zeros in the links

    def __post_init__(self) -> None:
        clean = _checked_links(self)
        n_elements = list(clean.values())[-1].shape[-1]
        present = evident = _with_a_channel(clean)
        carried, _, was_evident = self._settled
        stale = self.present is carried and (was_evident or np.shape(carried) != evident.shape)
        if self.present is not None and not stale:
            present = checks.mask("present", self.present, evident.shape, "whether each (cell, user) is real")
            if not present.any():
                raise ValueError("present marks no user. Mark at least one as true.")
            for link in clean.keys() - {"bs_irs"}:
                user_axes = [LINKS[link].index("cell"), LINKS[link].index("user")]
                np.moveaxis(clean[link], user_axes, [0, 1])[~present] = 0
            evident = _with_a_channel(clean)
            clean["_states_present"] = True
        sizes = self._sizes(n_elements)
        clean.update(present=present, noise_power=_noise(self.noise_power, present), surface_sizes=sizes)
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
        """The number of base stations, which is L unless the network is cell-free."""
        return self.direct.shape[0]

    @property
    def n_cells(self) -> int:
        """The number of cells, L."""
        return self.direct.shape[1]

    @property
    def n_users(self) -> int:
        """The number of users in a cell, K."""
        return self.direct.shape[2]

    @property
    def n_rx(self) -> int:
        """The number of antennas of a user, Nr."""
        return self.direct.shape[3]

    @property
    def n_tx(self) -> int:
        """The number of antennas of a base station, Nt."""
        return self.direct.shape[4]

    @property
    def n_elements(self) -> int:
        """The number of elements of all surfaces together, M."""
        return self.bs_irs.shape[1] if self.cascaded is None else self.cascaded.shape[-1]

    def __repr__(self) -> str:
        noise = " to ".join(dict.fromkeys(f"{end(self.noise_power):.3g}" for end in (np.min, np.max)))
        kinds = ""
        if self.n_stations != self.n_cells:
            kinds += f", cell-free with {self.n_stations} base stations"
        if not self.present.all():
            kinds += f", {self.present.sum()} users present"
        if self.cascaded is not None:
            kinds += ", cascaded"
        return (
            f"Channels(L={self.n_cells}, K={self.n_users}, Nt={self.n_tx}, Nr={self.n_rx}, "
            f"M={self.n_elements}, noise_power={noise} W{kinds})"
        )


hide_private_arguments(Channels)


def stack_surfaces(
    bs_irs: Sequence[ComplexArray], irs_user: Sequence[ComplexArray]
) -> tuple[ComplexArray, ComplexArray]:
    """Write several surfaces as one, Eqs. (59)-(60).

    G[n] = [G[n,1]; ...; G[n,A]],  Hr[l,k] = [Hr[1,l,k], ..., Hr[A,l,k]]

    Parameters
    ----------
    bs_irs : one (L, M_a, Nt) array for each surface.
    irs_user : one (L, K, Nr, M_a) array for each surface.

    Returns bs_irs (L, M, Nt) and irs_user (L, K, Nr, M), with M = Σ M_a.
    """
    sizes = [np.shape(G)[1] for G in bs_irs], [np.shape(Hr)[-1] for Hr in irs_user]
    if sizes[0] != sizes[1]:
        raise ValueError(
            f"bs_irs has surfaces of {sizes[0]} elements but irs_user of {sizes[1]}. "
            "List the same surfaces in the same order in both."
        )
    return np.concatenate(bs_irs, axis=1), np.concatenate(irs_user, axis=-1)


def links_of(channels: Channels) -> dict[str, ComplexArray]:
    """Return the arrays that these channels have, by name."""
    return {link: X for link in LINKS if (X := getattr(channels, link)) is not None}
