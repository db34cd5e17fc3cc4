"""The problem as every method sees it: three parts, on a scale where the noise and the budgets are 1."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Channels, Surface, SurfacePart, surface_part
from ..fading import rayleigh_fading
from ..network_mimo import joint_channels, station_power
from ..objectives import shortfall
from ..rates import transmit_power
from .channel_parts import Samples
from .objective_parts import Objective

FEASIBLE = 1e-6  # a design may miss its constraints by this much, as one stored in single precision does
_MAX_SNR_DB = 140
_NO_PHASES: ComplexArray = np.empty(0, complex)


class Design(NamedTuple):
    """F has the problem's ``precoder_shape``, in units of each station's budget."""

    F: ComplexArray
    phi: ComplexArray = _NO_PHASES  # of a problem without a surface


class Outcome(NamedTuple):
    """What a method hands back. ``history`` is in the objective's unit."""

    design: Design
    history: RealArray
    converged: bool
    note: str = ""  # why it stopped, if neither at tol nor at max_iter


class Score(NamedTuple):
    """Of two designs, the better one has the higher score."""

    floors_met: float  # 1, or the least share of its floor that a user gets
    signed_value: float


class Flat(NamedTuple):
    """The channels of N samples in the kernels' layout."""

    direct: ComplexArray  # (N, R, T)
    irs_user: ComplexArray  # (N, R, M)
    bs_irs: ComplexArray  # (N, M, T)


@dataclass(frozen=True)
class Problem:
    """Channels, a surface and an objective, with the budgets and streams of the stations.

    A *group* is a set of antennas that send the same streams: one station, or with network MIMO all.
    """

    channels: Samples
    surface: SurfacePart
    objective: Objective
    budgets: RealArray  # (L,), in W
    n_streams: int
    network_mimo: bool

    @property
    def n_stations(self) -> int:
        return len(self.budgets)

    @cached_property
    def precoder_shape(self) -> tuple[int, int, int, int]:
        """(groups, users of a group, antennas of a group, streams of a user)"""
        B, L, K, _, Nt = self.channels.first.direct.shape
        return (1, L * K, B * Nt, self.n_streams) if self.network_mimo else (L, K, Nt, self.n_streams)

    @cached_property
    def normalised(self) -> list[Channels]:
        """The samples with a cell for each group. Raw gains near 1e-6 would break absolute tolerances."""
        return [self._normalise(c) for c in self.channels.members]

    def _normalise(self, c: Channels) -> Channels:
        gain = np.sqrt(self.budgets / c.noise_power)[:, None, None]
        c = self.surface.prepared(
            Channels(c.direct * gain[..., None, None], c.bs_irs * gain, c.irs_user, 1.0)
        )
        reflected = np.linalg.norm(abs(c.bs_irs).max(axis=(0, 2)) * abs(c.irs_user).max(axis=(0, 1, 2)))
        if (peak := max(abs(c.direct).max(), float(reflected))) > 10 ** (_MAX_SNR_DB / 20):
            raise ValueError(
                f"The channels, power and noise_power give an SNR of {20 * np.log10(peak):.0f} dB; above "
                f"{_MAX_SNR_DB} dB, round-off hides the noise. Pass linear amplitudes, and both powers in W."
            )
        return joint_channels(c) if self.network_mimo else c

    @cached_property
    def weights(self) -> RealArray:
        """Those of the WSR, as (groups, users of a group), with the largest at 1."""
        return self.objective.weights.reshape(self.precoder_shape[:2]) / self.weight_scale

    @property
    def weight_scale(self) -> float:
        return float(self.objective.weights.max()) or 1.0

    @cached_property
    def flat(self) -> Flat:
        L, _, K, Nr, Nt = self.normalised[0].direct.shape
        R, T, M = L * K * Nr, L * Nt, self.normalised[0].n_elements
        return Flat(
            np.array([c.direct.transpose(1, 2, 3, 0, 4).reshape(R, T) for c in self.normalised]),
            np.array([c.irs_user.reshape(R, M) for c in self.normalised]),
            np.array([c.bs_irs.transpose(1, 0, 2).reshape(M, T) for c in self.normalised]),
        )

    @property
    def is_compiled(self) -> bool:
        """Whether the kernel needs no help from NumPy."""
        return self.objective.is_wsr

    @cached_property
    def _mean_gains(self) -> RealArray:
        """The SNR of each antenna pair at full power and random phases, (R, T)."""
        direct, irs_user, bs_irs = (abs(X[0]) ** 2 for X in self.flat)
        return direct + irs_user @ bs_irs

    @cached_property
    def likely_share(self) -> float:
        """The share of the budgets at which the search starts."""
        if self.objective.is_wsr or not self.budgets.any():
            return 1.0
        g, K, n, d = self.precoder_shape
        own = np.einsum("gkrgt->gk", self._mean_gains.reshape(g, K, -1, g, n)).reshape(
            self.objective.weights.shape
        )
        power = self.objective.likely_power(own / (d * self.budgets.mean()), d)
        return float(np.clip(power / self.budgets.sum(), 1e-16, 1))

    @cached_property
    def snr_db(self) -> float:
        """The mean SNR of one antenna pair at random phases and the likely power."""
        return float(10 * np.log10(self._mean_gains.mean() * self.likely_share + 1e-30))

    def backoff_db(self, snr_db: float) -> float:
        """By how much to weaken the channels, so that the search works at this SNR at most."""
        return 0.0 if self.objective.sets_power else max(self.snr_db - snr_db, 0.0)

    def with_phases(self, phi: ComplexArray) -> Problem:
        """The problem in the precoders alone."""
        channels = self.channels.folded(phi, self.surface)
        return replace(self, channels=channels, surface=surface_part(Surface(), channels.members))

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

    def in_watts(self, F: ComplexArray) -> ComplexArray:
        """The precoders as the user gets them."""
        c, scaled = self.channels.first, F * self.per_antenna(np.sqrt(self.budgets))
        return np.ascontiguousarray(scaled).reshape(c.n_cells, c.n_users, *F.shape[-2:])

    def from_watts(self, precoders: ComplexArray) -> ComplexArray:
        """The inverse of ``in_watts``. What is above a budget by round-off is scaled down."""
        amplitude = self.per_antenna(np.sqrt(self.budgets))
        F = precoders.reshape(self.precoder_shape) / np.where(amplitude > 0, amplitude, np.inf)
        return F / self.per_antenna(np.sqrt(np.maximum(self.power(F), 1)))

    def random_precoders(self, rng: np.random.Generator) -> ComplexArray:
        """The paper's start: random, at full power."""
        F = rayleigh_fading(self.precoder_shape, rng)
        return F / self.per_antenna(np.sqrt(self.power(F)))

    def rates(self, design: Design) -> RealArray:
        """(L, K) in bit/s/Hz, by the equations."""
        return self.channels.rates(self.in_watts(design.F), design.phi, self.surface)

    def value(self, design: Design) -> float:
        """The objective, by the equations."""
        return self.objective.value(self.rates(design), self.power(design.F) * self.budgets)

    def score_of(self, rates: RealArray, power: RealArray) -> Score:
        """For rates (L, K), and powers in W."""
        floors, value = self.objective.floors, self.objective.sign * self.objective.value(rates, power)
        met = (
            1.0
            if shortfall(rates, floors) <= FEASIBLE / 2
            else float(np.min(rates[floors > 0] / floors[floors > 0]))
        )
        return Score(met, -np.inf if np.isnan(value) else value)

    def score(self, design: Design) -> Score:
        """By the equations."""
        return self.score_of(self.rates(design), self.power(design.F) * self.budgets)
