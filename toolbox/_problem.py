"""The problem as every solver sees it: noise power 1, budgets 1, largest weight 1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._arrays import ComplexArray, RealArray
from ._channels import AXES, Channels
from ._surface import Surface
from .fading import rayleigh_fading
from .network_mimo import joint_channels, station_power
from .rates import effective_channel, rate, transmit_power


def _folded(c: Channels, phi: ComplexArray) -> Channels:
    return Channels(effective_channel(c, phi), c.bs_irs[:, :0], c.irs_user[..., :0], c.noise_power)


class Outcome(NamedTuple):
    """What a solver hands back. ``history`` is the normalised WSR in bit/s/Hz."""

    F: ComplexArray
    phi: ComplexArray
    history: RealArray
    converged: bool


@dataclass(frozen=True)
class Problem:
    """Budgets and η are folded into the channels, and so are phases that stay fixed (then M = 0).

    With network MIMO the samples are ``joint_channels``, so that a "cell" of theirs is a group of
    antennas that send the same streams, and there are more stations than groups.
    """

    samples: list[Channels]
    weights: RealArray  # (groups, users of a group)
    n_stations: int
    n_streams: int
    surface: Surface  # at amplitude 1

    @property
    def channels(self) -> Channels:
        return self.samples[0]

    @property
    def network_mimo(self) -> bool:
        return self.n_stations > self.channels.n_cells

    @property
    def precoder_shape(self) -> tuple[int, int, int, int]:
        return self.channels.n_cells, self.channels.n_users, self.channels.n_tx, self.n_streams

    @cached_property
    def flat(self) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """The kernels' layout: direct (N, R, T), irs_user (N, R, M) and bs_irs (N, M, T)."""
        L, _, K, Nr, Nt = self.channels.direct.shape
        R, T, M = L * K * Nr, L * Nt, self.channels.n_elements
        return (
            np.array([c.direct.transpose(1, 2, 3, 0, 4).reshape(R, T) for c in self.samples]),
            np.array([c.irs_user.reshape(R, M) for c in self.samples]),
            np.array([c.bs_irs.transpose(1, 0, 2).reshape(M, T) for c in self.samples]),
        )

    @cached_property
    def snr_db(self) -> float:
        """The mean SNR of one antenna pair at random phases."""
        direct, irs_user, bs_irs = (abs(X[0]) ** 2 for X in self.flat)
        return float(10 * np.log10(direct.mean() + (irs_user.mean(axis=0) @ bs_irs).mean() + 1e-30))

    def with_phases(self, phi: ComplexArray) -> "Problem":
        """The problem in the precoders alone."""
        return replace(self, samples=[_folded(c, phi) for c in self.samples])

    def on_the_mean(self) -> "Problem":
        """The problem on the mean of the samples."""
        H, G, Hr = (np.mean([getattr(c, link) for c in self.samples], axis=0) for link in AXES)
        return replace(self, samples=[Channels(H, G, Hr, 1.0)])

    def flat_precoders(self, F: ComplexArray) -> ComplexArray:
        """To the kernels' (groups, streams, antennas)."""
        return F.swapaxes(2, 3).reshape(len(F), -1, F.shape[2])

    def shaped_precoders(self, flat: ComplexArray) -> ComplexArray:
        """The inverse of ``flat_precoders``."""
        g, K, n, d = self.precoder_shape
        return flat.reshape(g, K, d, n).swapaxes(2, 3)

    def power(self, F: ComplexArray) -> RealArray:
        """Each station's share of its budget, (L,)."""
        return station_power(F, self.n_stations) if self.network_mimo else transmit_power(F)

    def per_antenna(self, values: RealArray) -> RealArray:
        """One value for each station, shaped to multiply the precoders."""
        g, _, n, _ = self.precoder_shape
        return np.repeat(values, g * n // self.n_stations).reshape(g, 1, n, 1)

    def random_precoders(self, rng: np.random.Generator) -> ComplexArray:
        """The paper's start: random, at full power."""
        F = rayleigh_fading(self.precoder_shape, rng)
        return F / self.per_antenna(np.sqrt(self.power(F)))

    def rates(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        """In bit/s/Hz, averaged over the samples."""
        return np.mean([rate(effective_channel(c, phi), F, 1.0) for c in self.samples], axis=0) / np.log(2)

    def wsr(self, F: ComplexArray, phi: ComplexArray) -> float:
        return float(np.sum(self.weights * self.rates(F, phi)))


_MAX_SNR_DB = 140


def normalised_problem(
    samples: list[Channels],
    power: RealArray,
    weights: RealArray,
    n_streams: int,
    network_mimo: bool,
    surface: Surface,
    fixed_phi: ComplexArray | None,
) -> Problem:
    """Raw gains near 1e-6 break absolute tolerances, so every solver works on this instead."""

    def normalise(c: Channels) -> Channels:
        c = c if fixed_phi is None else _folded(c, fixed_phi)
        gain = np.sqrt(power / c.noise_power)[:, None, None]
        c = Channels(c.direct * gain[..., None, None], c.bs_irs * gain * surface.amplitude, c.irs_user, 1.0)
        # Only the product of the two hops matters: give each element's pair the same size.
        into, out = abs(c.bs_irs).max(axis=(0, 2)), abs(c.irs_user).max(axis=(0, 1, 2))
        peak = max(abs(c.direct).max(), float(np.linalg.norm(into * out)))
        if peak > 10 ** (_MAX_SNR_DB / 20):
            raise ValueError(
                f"The channels, power and noise_power give an SNR of {20 * np.log10(peak):.0f} dB; above "
                f"{_MAX_SNR_DB} dB, round-off hides the noise. Pass linear amplitudes, and both powers in W."
            )
        size = np.sqrt(into * out)
        G, Hr = c.bs_irs / np.where(size, into, 1)[:, None], c.irs_user / np.where(size, out, 1)
        c = Channels(c.direct, G * size[:, None], Hr * size, 1.0)
        return joint_channels(c) if network_mimo else c

    first, names = samples[0], (*AXES, "noise_power")
    if all(np.array_equal(getattr(c, name), getattr(first, name)) for c in samples[1:] for name in names):
        samples = [first]  # no uncertainty
    scaled = weights / (weights.max() or 1.0)
    unit = replace(surface, amplitude=1.0)
    return Problem(
        [normalise(c) for c in samples],
        scaled.reshape(1, -1) if network_mimo else scaled,
        len(power),
        n_streams,
        unit,
    )
