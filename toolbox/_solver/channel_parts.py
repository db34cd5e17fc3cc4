"""What the search, the report and a sweep may ask of the channels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import AXES, Channels, SurfacePart, check_draws, check_precoders
from ..network_mimo import station_power
from ..rates import _design_rates, effective_channel, transmit_power


@dataclass(frozen=True)
class Samples:
    """Samples of one uncertain channel, which share a design. A known channel is one sample."""

    members: list[Channels]

    @property
    def first(self) -> Channels:
        """It has the sizes of all."""
        return self.members[0]

    def beyond_the_paper(self) -> list[str]:
        """What Algorithm 4 cannot design for."""
        return ["a list of channels"] if len(self.members) > 1 else []

    def mapped(self, change: Callable[[Channels], Channels]) -> Samples:
        """With each member changed."""
        return replace(self, members=[change(c) for c in self.members])

    def distinct(self) -> Samples:
        """One sample, if all are the same."""
        first, names = self.first, (*AXES, "noise_power")
        same = all(np.array_equal(getattr(c, n), getattr(first, n)) for c in self.members[1:] for n in names)
        return replace(self, members=[first]) if same else self

    def checked_precoders(self, precoders: Any) -> ComplexArray:
        """A user's precoders, which must fit."""
        return check_precoders(self.first, precoders)

    def power(self, F: ComplexArray) -> RealArray:
        """Each station's, with or without network MIMO."""
        return (
            transmit_power(F) if F.shape[-2] == self.first.n_tx else station_power(F, len(self.first.direct))
        )

    def rates(self, F: ComplexArray, phi: ComplexArray, surface: SurfacePart) -> RealArray:
        """(L, K) in bit/s/Hz: the mean over the members."""
        diagonal = (surface.as_diagonal(c, phi) for c in self.members)
        return np.mean([_design_rates(c, F, coefficients) for c, coefficients in diagonal], axis=0)

    def folded(self, phi: ComplexArray, surface: SurfacePart) -> Samples:
        """With a fixed phi taken into the direct links, which leaves no surface."""

        def fold(channels: Channels) -> Channels:
            c, coefficients = surface.as_diagonal(channels, phi)
            direct = effective_channel(c, coefficients)
            return replace(c, direct=direct, bs_irs=c.bs_irs[:, :0], irs_user=c.irs_user[..., :0])

        return self.mapped(fold)

    def mean(self) -> Samples:
        """One sample, the mean of the members."""
        links = {link: np.mean([getattr(c, link) for c in self.members], axis=0) for link in AXES}
        return Samples([replace(self.first, **links)])


def channel_part(channels: Any) -> Samples:
    """Whatever ``solve`` takes as its channels."""
    return Samples(check_draws(channels))
