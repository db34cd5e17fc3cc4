"""The channels of one network on several subcarriers, as with OFDM."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import Public, checks, limits
from .channels import Channels, links_of
from .shapes import AXES, LINKS


@dataclass(frozen=True, eq=False, repr=False)
class Wideband(metaclass=Public):
    """One realization on N subcarriers. One phi serves all, since an element responds alike on each.

    Precoders are (N, L, K, Nt, d). A base station's ``power`` is its total over the band, ``noise_power`` is
    that of one subcarrier, and a rate is the mean over them.

    Parameters
    ----------
    subcarriers : one ``Channels`` for each, in the order of their frequencies.
    """

    subcarriers: Sequence[Channels]

    def __post_init__(self) -> None:
        given = self.subcarriers
        members = tuple(given) if isinstance(given, Iterable) else ()
        if not members or not all(isinstance(c, Channels) for c in members):
            raise TypeError(
                f"subcarriers is {given!r:.60}. Pass a list with one Channels for each subcarrier."
            )
        check_alike("subcarriers", members)
        object.__setattr__(self, "subcarriers", members)

    @classmethod
    def from_taps(
        cls,
        direct: ArrayLike,
        bs_irs: ArrayLike,
        irs_user: ArrayLike,
        noise_power: Any,
        *,
        n_subcarriers: int,
    ) -> Wideband:
        """Transform impulse responses, which are sampled at the bandwidth and share their time 0.

        H[ν] = Σ_τ h[τ] exp(-j 2π ν τ / N),  as np.fft.fft

        Each link has the shape that ``Channels`` takes, after a first axis of taps. A link without that axis
        is flat.
        """
        N, responses = checks.count("n_subcarriers", n_subcarriers), []
        for (link, axes), given in zip(AXES.items(), (direct, bs_irs, irs_user), strict=True):
            taps = checks.complex_array(link, given)
            taps = taps[None] if taps.ndim <= len(axes) else taps
            if not 1 <= len(taps) <= N:
                raise ValueError(
                    f"{link} has {len(taps)} taps on its first axis, but n_subcarriers is {N}. Pass 1 to {N} "
                    "taps, or more subcarriers."
                )
            responses.append(taps)
        each = 2 * sum(taps[0].nbytes for taps in responses) + limits.CHANNELS_BYTES  # with one copy
        limits.check_data(f"{N} subcarriers", N * each)
        links = [np.fft.fft(taps, N, axis=0) for taps in responses]
        return cls([Channels(H, G, Hr, noise_power) for H, G, Hr in zip(*links, strict=True)])

    def __len__(self) -> int:
        return len(self.subcarriers)

    def __getitem__(self, subcarrier: int) -> Channels:
        return self.subcarriers[subcarrier]

    def __getattr__(self, name: str) -> Any:
        """The sizes and the noise are those of a subcarrier."""
        if name == "present":
            return np.any([c.present for c in self.subcarriers], axis=0)
        is_narrow = name in LINKS and len(self) == 1  # one subcarrier serves wherever Channels do
        if name.startswith("n_") or name in ("noise_power", "surface_sizes") or is_narrow:
            return len(self) if name == "n_subcarriers" else getattr(self[0], name)
        raise AttributeError(
            f"A Wideband has no {name}. The arrays are in each of its subcarriers, such as channels[0]."
        )

    def __repr__(self) -> str:
        return f"Wideband({len(self)} subcarriers of {self[0]})"


Draw: TypeAlias = Channels | Wideband


def check_alike(name: str, draws: Sequence[Draw]) -> None:
    """Refuse channels of several sizes or kinds."""

    def sizes(draw: Draw) -> Any:
        return precoder_sets(draw), [X.shape for X in links_of(narrowbands(draw)[0]).values()]

    first = sizes(draws[0])
    for i, draw in enumerate(draws):
        if i and sizes(draw) != first:
            raise ValueError(f"{name}[{i}] is {draw} but {name}[0] is {draws[0]}. Pass equal sizes.")


def narrowbands(draw: Draw) -> Sequence[Channels]:
    """Return the subcarriers of a wideband channel, or else the realization alone."""
    return draw.subcarriers if isinstance(draw, Wideband) else [draw]


def precoder_sets(draw: Draw) -> tuple[int, ...]:
    """Return the axis that the realization's precoders have before (L, K, Nt, d), if any."""
    return (len(draw),) if isinstance(draw, Wideband) else ()


def changed(draw: Any, change: Callable[[Channels], Channels]) -> Any:
    """Return a realization of the same kind, with this change on each subcarrier."""
    return Wideband([change(c) for c in draw.subcarriers]) if isinstance(draw, Wideband) else change(draw)
