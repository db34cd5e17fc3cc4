"""Rough measures of how hard a problem is, from which the search sets its schedule."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .._base import RealArray
from .._problem import Problem
from .tuning import TUNING

_SUBCARRIERS_SEEN = 16  # by an estimate of the mean gains


class SearchProblem(Problem):
    """A problem with those measures."""

    @staticmethod
    def of(problem: Problem) -> SearchProblem:
        """Return the same problem, with all that it has computed so far."""
        if isinstance(problem, SearchProblem):
            return problem
        measured = object.__new__(SearchProblem)
        vars(measured).update(vars(problem))
        return measured

    @cached_property
    def _mean_gains(self) -> tuple[RealArray, RealArray]:
        """Return each antenna pair's direct and reflected SNR (R, T), at full power and random phases."""
        some = slice(0, self.channels.n_sets, math.ceil(self.channels.n_sets / _SUBCARRIERS_SEEN))
        direct, irs_user, bs_irs = (abs(X[some]) ** 2 for X in self.flat[:3])
        share = 1 / (len(direct) * self.channels.n_sets)
        if self.compiled is not None and (amplifiers := self.compiled.amplifiers):
            share /= 1 + (irs_user.mean(axis=0) * amplifiers.noise**2).sum(axis=1, keepdims=True)
        return direct.sum(axis=0) * share, (irs_user @ bs_irs).sum(axis=0) * share

    @property
    def own_gains(self) -> RealArray:
        """Return each user's SNR (L, K) from its own base station, summed over all pairs of antennas."""
        g, K, n, _ = self.precoder_shape
        gains = np.add(*self._mean_gains).reshape(g, K, -1, g, n)
        return np.einsum("gkrgt->gk", gains).reshape(self.objective.weights.shape)

    @cached_property
    def likely_share(self) -> float:
        """Return the share of the budgets at which the search starts."""
        if self.objective.is_plain_sum_rate or not self.budgets.any():
            return 1.0
        d = self.n_streams
        power = self.objective.likely_power(self.own_gains / (d * self.budgets.mean()), d)
        return float(np.clip(power / self.budgets.sum(), 1e-16, 1))

    @property
    def surface_gain(self) -> float:
        """Return a guess at the gain in power that good phases give each stream. It counts above 1."""
        return self.surface.site.n_elements / (2 * max(self.n_all_streams, 4) ** 2)

    @property
    def load(self) -> float:
        """Return the number of streams for each transmit antenna."""
        groups, _, antennas, _ = self.precoder_shape
        return self.n_all_streams / (groups * antennas)

    @cached_property
    def snr_db(self) -> float:
        """Return the mean SNR of one antenna pair at the likely power, with what focusing adds to it."""
        total, present = np.add(*self._mean_gains), self.objective.present.ravel()
        real = (total.any(axis=1) & present.repeat(self.channels.first.n_rx))[:, None] & total.any(axis=0)
        direct, reflected = (gains[real].sum() / max(real.sum(), 1) for gains in self._mean_gains)
        snr = (direct + reflected * max(self.surface_gain, 1)) * self.likely_share
        array_gain = max(1 / (2 * self.load), 1)  # of the antennas that nulling leaves to spare
        return 10 * math.log10(snr * array_gain + 1e-30)

    def reduction_db(self, snr_db: float) -> float:
        """Return by how much to weaken the channels, so that the search works at this SNR at most.

        Where the minimum rates set the power, the SNR is the one that they ask for. They fall with the
        channels.
        """
        if not self.objective.sets_power:
            return max(self.snr_db - snr_db, 0.0)
        nats = min(self.objective.min_rates.max() * math.log(2) / self.n_streams, 100)  # of each stream
        return max(10 * math.log10(math.expm1(nats)) + TUNING.target_over_snr_db - snr_db, 0.0)

    @property
    def least_single_reduction_db(self) -> float:
        """Return the least reduction of the SNR at which single precision still ranks designs well."""
        return self.reduction_db(TUNING.single_precision_db)

    def needs_the_surface(self, users: int) -> bool:
        """Return whether there is an IRS, and the antennas alone cannot serve so many users."""
        return self.flat.n_coefficients > 0 and self.unknowns_per_null(users, 1, with_surface=False) <= 1

    def unknowns_per_null(self, users: int, streams: int, with_surface: bool = True) -> float:
        """Return the complex unknowns of a design for so many users and streams a user, for each null.

        From about 1 up, no user need hear another. Two real parameters of the surface make one unknown.
        """
        antennas = self.precoder_shape[2]
        of_antennas = users * streams * (antennas + self.channels.first.n_rx - 2 * streams)
        of_surface = (
            self.compiled.size / (2 * len(self.channels.members)) if self.compiled and with_surface else 0
        )
        return (of_antennas + of_surface) / max(users * (users - 1) * streams**2, 1)
