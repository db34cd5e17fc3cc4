"""What the search, the report and a sweep may ask of the channels."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray
from .._hardware import Site
from .._model import Channels, check_draws, check_precoders, links_of, narrowbands, paths_of, precoder_sets


@dataclass(frozen=True)
class Samples:
    """Samples of one uncertain channel, which share a design. A known channel is one sample.

    On a wideband channel, ``members`` has the subcarriers of one sample after another, and each subcarrier
    has its own set of precoders.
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
        return reduce(np.logical_or, (c.present for c in self.members))

    def site(self, power: RealArray) -> Site:
        """Return what a surface is told of the network."""
        return Site(self.members, power, self.n_sets)

    def beyond_the_paper(self, designs_phases: bool) -> str:
        """Return what Algorithm 4 cannot design for, or "" if there is nothing."""
        if self.n_samples > 1:
            return "a list of channels"
        if self.n_sets > 1:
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


def _are_equal(one: Channels, other: Channels) -> bool:
    """Return whether two channels of the same sizes have the same links and noise."""
    names = (*links_of(one), "noise_power")
    return one is other or all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def channel_part(channels: Any) -> Samples:
    """Return the samples in whatever ``solve`` takes as its channels."""
    draws = check_draws(channels)
    return Samples([c for draw in draws for c in narrowbands(draw)], precoder_sets(draws[0]))
