"""What the search, the report and a sweep may ask of the channels."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import (
    LINKS,
    Channels,
    Flat,
    Site,
    SurfacePart,
    check_draws,
    check_precoders,
    links_of,
    narrowbands,
    precoder_sets,
)
from ..network_mimo import station_power
from ..rates import _design_rates, effective_channel

_LEAST_SUBCARRIERS = 16  # that the races see
_ALIKE = 0.95  # the correlation of two subcarriers, above which one can stand for the other


@dataclass(frozen=True)
class Samples:
    """Samples of one uncertain channel, which share a design. A known channel is one sample.

    On a band, ``members`` has the subcarriers of one sample after another, and each subcarrier has its own
    set of precoders.
    """

    members: list[Channels]
    sets: tuple[int, ...] = ()  # the precoders' axis of subcarriers, if they have one

    @property
    def first(self) -> Channels:
        """It has the sizes of all."""
        return self.members[0]

    @property
    def n_sets(self) -> int:
        return math.prod(self.sets)

    @property
    def n_samples(self) -> int:
        return len(self.members) // self.n_sets

    @property
    def present(self) -> Any:
        """(L, K), true for the real users."""
        return np.any([c.present for c in self.members], axis=0)

    def site(self, power: RealArray) -> Site:
        """What a surface is told of the network."""
        return Site(self.members, power, self.n_sets)

    def beyond_the_paper(self, designs_phases: bool) -> list[str]:
        """What Algorithm 4 cannot design for."""
        asked = {
            "a list of channels": self.n_samples > 1,
            "Wideband channels": bool(self.sets),
            "cascaded channels": designs_phases and self.first.cascaded is not None,
        }
        return [name for name in asked if asked[name]]

    def distinct(self) -> Samples:
        """One sample, if all are the same."""
        first = self.members[: self.n_sets]
        same = all(
            np.array_equal(getattr(c, name), getattr(other, name))
            for c, other in zip(self.members[self.n_sets :], itertools.cycle(first))
            for name in (*LINKS, "noise_power")
        )
        return replace(self, members=first) if same else self

    def checked_precoders(self, precoders: Any) -> ComplexArray:
        """A user's precoders, which must fit."""
        return check_precoders(self.first, precoders, self.sets)

    def power(self, F: ComplexArray) -> RealArray:
        """Each station's, with or without network MIMO."""
        if F.shape[-2] == self.first.n_tx:
            return (abs(F) ** 2).reshape(self.n_sets, self.first.n_stations, -1).sum(axis=(0, 2))
        return station_power(F, self.first.n_stations)

    def rates(self, F: ComplexArray, phi: ComplexArray, surface: SurfacePart) -> RealArray:
        """(L, K) in bit/s/Hz: the mean over the members."""
        return _design_rates(self.members, F, phi, surface)

    def folded(self, phi: ComplexArray, surface: SurfacePart) -> Samples:
        """With a fixed phi taken into the direct links, which leaves no surface."""
        B, L, K, Nr, Nt = self.first.direct.shape
        no_hops = np.empty((B, 0, Nt), complex), np.empty((L, K, Nr, 0), complex)
        diagonal = (surface.as_diagonal(c, phi) for c in self.members)
        return replace(
            self, members=[Channels(effective_channel(c, z), *no_hops, c.noise_power) for c, z in diagonal]
        )

    def mean(self) -> Samples:
        """One sample, the mean of all."""

        def mean(several: list[Channels]) -> Channels:
            links = {
                link: np.mean([getattr(c, link) for c in several], axis=0) for link in links_of(self.first)
            }
            return replace(several[0], **links)

        return replace(self, members=[mean(self.members[p :: self.n_sets]) for p in range(self.n_sets)])

    def thinned(self, flat: Flat) -> tuple[Samples, Any]:
        """Fewer subcarriers, where neighbours are alike. Also, for each of all, the one that stands for
        it.
        """
        P, stride = self.n_sets, 1
        while 2 * stride * _LEAST_SUBCARRIERS <= P and _correlation(flat, P, stride) >= _ALIKE:
            stride *= 2
        kept = np.minimum(np.arange(0, P, stride) + stride // 2, P - 1)
        members = [self.members[first + p] for first in range(0, len(self.members), P) for p in kept]
        return Samples(members, (len(kept),)) if stride > 1 else self, np.arange(P) // stride


def _correlation(flat: Flat, n_subcarriers: int, lag: int) -> float:
    """Of all paths on two subcarriers that lie so far apart, in the first sample."""

    def overlap(these: slice, those: slice) -> complex:
        direct, irs_user, bs_irs = (X[these] * X[those].conj() for X in flat[:3])
        return complex(direct.sum() + np.sum(irs_user.sum(axis=1) * bs_irs.sum(axis=2)))

    low, high = slice(n_subcarriers - lag), slice(lag, n_subcarriers)
    return abs(overlap(low, high)) / (abs(overlap(low, low) * overlap(high, high)) ** 0.5 or 1)


def channel_part(channels: Any) -> Samples:
    """Whatever ``solve`` takes as its channels."""
    draws = check_draws(channels)
    return Samples([c for draw in draws for c in narrowbands(draw)], precoder_sets(draws[0]))
