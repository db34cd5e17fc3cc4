"""The problem as every method sees it: three parts, on a scale where the noise and the budgets are 1."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Channels, Flat, Surface, SurfacePart, flatten, surface_part
from ..fading import rayleigh_fading
from ..objectives import shortfall
from .channel_parts import Samples
from .objective_parts import Objective

FEASIBLE = 1e-6  # a design may miss its constraints by this much, as one stored in single precision does
_MAX_SNR_DB = 140
_NO_PHASES: ComplexArray = np.empty(0, complex)


class Design(NamedTuple):
    """F has the problem's ``precoder_shape`` after any axis of subcarriers, in units of each station's
    budget.
    """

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

    floors_met: (
        float  # 1, or the least share of its floor that a user gets, or of its need that a surface may use
    )
    signed_value: float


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
    def flat(self) -> Flat:
        """The normalised channels. Raw gains near 1e-6 would break absolute tolerances."""
        flat = self.surface.prepared(flatten(self.channels.members, self.budgets))
        reflected = np.linalg.norm(abs(flat.bs_irs).max(axis=2) * abs(flat.irs_user).max(axis=1), axis=1)
        if (peak := max(abs(flat.direct).max(), reflected.max())) > 10 ** (_MAX_SNR_DB / 20):
            raise ValueError(
                f"The channels, power and noise_power give an SNR of {20 * np.log10(peak):.0f} dB; above "
                f"{_MAX_SNR_DB} dB, round-off hides the noise. Pass linear amplitudes, and both powers in W."
            )
        return flat

    @cached_property
    def normalised(self) -> list[Channels]:
        """``flat`` for the equation modules, with a cell for each group."""
        (g, K, n, _), Nr, M = self.precoder_shape, self.channels.first.n_rx, self.flat.bs_irs.shape[1]
        return [
            Channels(
                np.moveaxis(H.reshape(g, K, Nr, g, n), 3, 0),
                G.reshape(M, g, n).swapaxes(0, 1),
                Hr.reshape(g, K, Nr, M),
                1.0,
            )
            for H, Hr, G in zip(*self.flat[:3], strict=True)
        ]

    @cached_property
    def weights(self) -> RealArray:
        """Those of the WSR, as (groups, users of a group), with the largest at 1."""
        return self.objective.weights.reshape(self.precoder_shape[:2]) / self.weight_scale

    @property
    def weight_scale(self) -> float:
        return float(self.objective.weights.max()) or 1.0

    @cached_property
    def is_wsr(self) -> bool:
        """Whether the merit is the WSR, which the kernel knows by itself."""
        return self.objective.is_wsr and not len(self.surface.budgets)

    @property
    def constrained(self) -> bool:
        """Whether the search needs multipliers."""
        return self.objective.constrained or bool(len(self.surface.budgets))

    @property
    def reflects_in_kernel(self) -> bool:
        """Whether the kernel finds the effective channel by itself."""
        return self.surface.curve is not None

    @cached_property
    def _mean_gains(self) -> tuple[RealArray, RealArray]:
        """The SNR of each antenna pair at full power and random phases, (R, T): directly, and by way of the
        surface.
        """
        some = slice(0, self.channels.n_sets, -(-self.channels.n_sets // 16))
        direct, irs_user, bs_irs = (abs(X[some]) ** 2 for X in self.flat[:3])
        share: Any = 1 / (len(direct) * self.channels.n_sets)
        if (amplifiers := self.surface.amplifiers) is not None:
            share = share / (1 + irs_user.mean(axis=0) @ amplifiers.noise**2)[:, None]
        return direct.sum(axis=0) * share, (irs_user @ bs_irs).sum(axis=0) * share

    @cached_property
    def likely_share(self) -> float:
        """The share of the budgets at which the search starts."""
        if self.objective.is_wsr or not self.budgets.any():
            return 1.0
        g, K, n, d = self.precoder_shape
        own = np.einsum("gkrgt->gk", np.add(*self._mean_gains).reshape(g, K, -1, g, n)).reshape(
            self.objective.weights.shape
        )
        power = self.objective.likely_power(own / (d * self.budgets.mean()), d)
        return float(np.clip(power / self.budgets.sum(), 1e-16, 1))

    @cached_property
    def n_all_streams(self) -> int:
        return int(self.objective.present.sum()) * self.n_streams

    @property
    def focus(self) -> float:
        """A guess at the gain in power that good phases give each stream, which counts where it is above
        1.
        """
        return self.surface.n_elements / (2 * max(self.n_all_streams, 4) ** 2)

    @cached_property
    def snr_db(self) -> float:
        """The mean SNR of one antenna pair at the likely power, with a guess at what the surface's focus adds
        to each stream.
        """
        total, present = np.add(*self._mean_gains), self.objective.present.ravel()
        real = np.outer(total.any(axis=1) & present.repeat(self.channels.first.n_rx), total.any(axis=0))
        direct, reflected = (gains[real].sum() / max(real.sum(), 1) for gains in self._mean_gains)
        return float(10 * np.log10((direct + reflected * max(self.focus, 1)) * self.likely_share + 1e-30))

    def backoff_db(self, snr_db: float) -> float:
        """By how much to weaken the channels, so that the search works at this SNR at most."""
        return 0.0 if self.objective.sets_power else max(self.snr_db - snr_db, 0.0)

    def with_phases(self, phi: ComplexArray) -> Problem:
        """The problem in the precoders alone."""
        if (held := self.surface.held(phi)) is not None:
            return replace(self, surface=held)
        channels = self.channels.folded(phi, self.surface)
        return replace(self, channels=channels, surface=surface_part(Surface(), channels.site(self.budgets)))

    def flat_precoders(self, F: ComplexArray) -> ComplexArray:
        """To the kernels' (groups, streams, antennas)."""
        return F.swapaxes(2, 3).reshape(len(F), -1, F.shape[2])

    def shaped_precoders(self, flat: ComplexArray) -> ComplexArray:
        """The inverse of ``flat_precoders``."""
        g, K, n, d = self.precoder_shape
        return flat.reshape(g, K, d, n).swapaxes(2, 3)

    def power(self, F: ComplexArray) -> RealArray:
        """Each station's share of its budget, (L,)."""
        return self.channels.power(F)

    def per_antenna(self, values: RealArray) -> RealArray:
        """One value for each station, shaped to multiply the precoders."""
        g, _, n, _ = self.precoder_shape
        return np.repeat(values, g * n // self.n_stations).reshape(g, 1, n, 1)

    def in_watts(self, F: ComplexArray) -> ComplexArray:
        """The precoders as the user gets them."""
        c, scaled = self.channels.first, F * self.per_antenna(np.sqrt(self.budgets))
        return np.ascontiguousarray(scaled).reshape(*F.shape[:-4], c.n_cells, c.n_users, *F.shape[-2:])

    def from_watts(self, precoders: ComplexArray) -> ComplexArray:
        """The inverse of ``in_watts``. What is above a budget by round-off is scaled down."""
        amplitude = self.per_antenna(np.sqrt(self.budgets))
        F = precoders.reshape(*self.channels.sets, *self.precoder_shape) / np.where(
            amplitude > 0, amplitude, np.inf
        )
        return F / self.per_antenna(np.sqrt(np.maximum(self.power(F), 1)))

    @cached_property
    def useful(self) -> Any:
        """False for the entries of the precoders that are padding: of absent users, and of antennas that
        reach no one.
        """
        (g, K, n, _), reach = self.precoder_shape, np.zeros(self.channels.first.direct.shape[::4], bool)
        for c in self.channels.members:
            reach |= c.direct.any(axis=(1, 2, 3))
            if reach.all():
                break
            reach |= c.bs_irs.any(axis=1) if c.cascaded is None else c.cascaded.any(axis=(1, 2, 3, 5))
        return self.objective.present.reshape(g, K, 1, 1) & reach.reshape(g, 1, n, 1)

    def random_precoders(self, rng: np.random.Generator) -> ComplexArray:
        """The paper's start: random, at full power."""
        F = rayleigh_fading((*self.channels.sets, *self.precoder_shape), rng) * self.useful
        return F / self.per_antenna(np.sqrt(np.maximum(self.power(F), 1e-300)))

    def rates(self, design: Design) -> RealArray:
        """(L, K) in bit/s/Hz, by the equations."""
        return self.channels.rates(self.in_watts(design.F), design.phi, self.surface)

    def watts(self, design: Design) -> RealArray:
        """What each station uses, and then each surface that has a budget."""
        stations = self.power(design.F) * self.budgets
        if not len(self.surface.budgets):
            return stations
        return np.append(stations, self.surface.power(self.in_watts(design.F), design.phi))

    def value(self, design: Design) -> float:
        """The objective, by the equations."""
        return self.objective.value(self.rates(design), self.watts(design))

    def score_of(self, rates: RealArray, power: RealArray) -> Score:
        """For rates (L, K), and powers as ``watts`` gives them."""
        floors, value = self.objective.floors, self.objective.sign * self.objective.value(rates, power)
        met = 1.0
        if shortfall(rates, floors) > FEASIBLE / 2:
            met = float(np.min(rates[floors > 0] / floors[floors > 0]))
        for used, budget in zip(power[self.n_stations :], self.surface.budgets, strict=True):
            met = min(met, budget / used) if used > budget * (1 + 1e-10) else met
        return Score(met, -np.inf if np.isnan(value) else value)

    def score(self, design: Design) -> Score:
        """By the equations."""
        return self.score_of(self.rates(design), self.watts(design))
