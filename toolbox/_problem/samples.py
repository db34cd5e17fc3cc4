"""What the search, the report and a sweep may ask of the channels."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray
from .._hardware import Site
from .._model import (
    Channels,
    Flat,
    check_draws,
    check_precoders,
    links_of,
    narrowbands,
    paths_of,
    precoder_sets,
)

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
        """Return the first member, which has the sizes of all."""
        return self.members[0]

    @property
    def n_sets(self) -> int:
        return math.prod(self.sets)

    @property
    def n_samples(self) -> int:
        return len(self.members) // self.n_sets

    @cached_property
    def present(self) -> Any:
        """Return a mask (L, K) that is true for the real users."""
        return np.any([c.present for c in self.members], axis=0)

    def site(self, power: RealArray) -> Site:
        """Return what a surface is told of the network."""
        return Site(self.members, power, self.n_sets)

    def beyond_the_paper(self, designs_phases: bool) -> str:
        """Return what Algorithm 4 cannot design for, or "" if there is nothing."""
        if self.n_samples > 1:
            return "a list of channels"
        if self.sets:
            return "Wideband channels"
        return "cascaded channels" if designs_phases and not paths_of(self.first).has_hops else ""

    def distinct(self) -> Samples:
        """Return one sample if all are the same, and else all."""
        first = self.members[: self.n_sets]
        if all(map(_are_equal, self.members[self.n_sets :], itertools.cycle(first))):
            return replace(self, members=first)
        return self

    def checked_precoders(self, precoders: Any) -> ComplexArray:
        """Return a user's precoders, or refuse them if they do not fit."""
        return check_precoders(self.first, precoders, self.sets)

    def mean(self) -> Samples:
        """Return one sample, which is the mean of all."""

        def mean(several: list[Channels]) -> Channels:
            links = {
                link: np.mean([getattr(c, link) for c in several], axis=0) for link in links_of(self.first)
            }
            return replace(several[0], **links)

        return replace(self, members=[mean(self.members[p :: self.n_sets]) for p in range(self.n_sets)])

    def thinned(self, flat: Flat) -> tuple[Samples, Any]:
        """Return fewer subcarriers where neighbours are alike, and the one that stands for each of all."""
        P, stride = self.n_sets, 1
        while 2 * stride * _LEAST_SUBCARRIERS <= P and _correlation(flat, P, stride) >= _ALIKE:
            stride *= 2
        kept = np.minimum(np.arange(0, P, stride) + stride // 2, P - 1)
        members = [self.members[first + p] for first in range(0, len(self.members), P) for p in kept]
        return Samples(members, (len(kept),)) if stride > 1 else self, np.arange(P) // stride


def _are_equal(one: Channels, other: Channels) -> bool:
    """Return whether two channels of the same sizes have the same links and noise."""
    names = (*links_of(one), "noise_power")
    return one is other or all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def _correlation(flat: Flat, n_subcarriers: int, lag: int) -> float:
    """Return the correlation of all paths on two subcarriers that lie so far apart, in the first sample."""

    def overlap(these: slice, those: slice) -> complex:
        direct, irs_user, bs_irs = (X[these] * X[those].conj() for X in flat[:3])
        return complex(direct.sum() + np.sum(irs_user.sum(axis=1) * bs_irs.sum(axis=2)))

    low, high = slice(n_subcarriers - lag), slice(lag, n_subcarriers)
    return abs(overlap(low, high)) / (abs(overlap(low, low) * overlap(high, high)) ** 0.5 or 1)


def channel_part(channels: Any) -> Samples:
    """Return the samples in whatever ``solve`` takes as its channels."""
    draws = check_draws(channels)
    return Samples([c for draw in draws for c in narrowbands(draw)], precoder_sets(draws[0]))
