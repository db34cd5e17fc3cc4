"""The rates and powers of any design, and their gradients, by the equation modules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray, checks, herm, own_channel, warn
from .._hardware import Hardware, Surface, SurfacePart, surface_part
from .._model import Channels, Wideband, check_channels, serves_jointly
from ..gradients import effective_gradient
from ..rates import rate
from .samples import channel_part

_IDEAL = Surface()


class Downlink(NamedTuple):
    """Channels with their surface, and the choice between cells and network MIMO.

    A *group* is a set of antennas that send the same streams: one base station, or with network MIMO all. The
    equations see a cell for each group. Precoders are in √W, in the shape in which users have them.
    """

    members: Sequence[Channels]  # which take the precoders' subcarriers in turn
    surface: SurfacePart
    network_mimo: bool

    def grouped(self, precoders: ComplexArray) -> ComplexArray:
        """Return the precoders as (subcarriers, groups, users of a group, antennas of a group, streams)."""
        L, K, n, d = precoders.shape[-4:]
        return precoders.reshape(-1, *((1, L * K) if self.network_mimo else (L, K)), n, d)

    def _whitener(self, channels: Channels, phi: ComplexArray) -> Any:
        """Return the matrices (L, K, Nr, Nr) after which each user's noise is white, with the power 1."""
        noise = np.multiply.outer(channels.noise_power, np.eye(channels.n_rx))
        if (added := self.surface.supply.noise(channels, phi)) is None:
            return noise / np.asarray(channels.noise_power)[..., None, None] ** 1.5
        return np.linalg.inv(np.linalg.cholesky(noise + added))

    def _as_groups(self, H: ComplexArray) -> ComplexArray:
        """Return an effective channel with a cell for each group."""
        B, L, K, Nr, Nt = H.shape
        return np.moveaxis(H, 0, 3).reshape(1, 1, L * K, Nr, B * Nt) if self.network_mimo else H

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        """Return the effective channel with a cell for each group."""
        return self._as_groups(self.surface.effective_channel(channels, phi))

    def _as_stations(self, grad_H: ComplexArray) -> ComplexArray:
        """Return the inverse of ``_as_groups``."""
        B, L, K, Nr, Nt = self.members[0].direct.shape
        return np.moveaxis(grad_H.reshape(L, K, Nr, B, Nt), 3, 0) if self.network_mimo else grad_H

    def design_gradient(
        self, precoders: ComplexArray, phi: ComplexArray, gradients: dict[str, Any]
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the gradients in the precoders and in phi, from those in rates, power, H, F or phi."""
        grad_F = np.zeros_like(precoders) + np.reshape(gradients.get("F", 0 * precoders), precoders.shape)
        grad_phi = np.zeros_like(phi) + gradients.get("phi", 0)
        if "H" in gradients:
            # A user's channel takes its gradient at the phi of its last call.
            self.surface.effective_channel(self.members[0], phi)
            grad_phi += self.surface.gradient(self.members[0], self._as_stations(gradients["H"]))
        for name, through in ("rates", self.rate_gradient), ("power", self.power_gradient):
            if np.any(gradients.get(name, 0)):
                in_F, in_phi = through(precoders, phi, gradients[name])
                grad_F += in_F
                grad_phi += in_phi
        return grad_F, grad_phi

    def whitened(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        """Return the effective channel with a cell for each group, and a white noise of power 1."""
        H = self.surface.effective_channel(channels, phi)
        if isinstance(channels.noise_power, float) and not len(self.surface.supply.budgets):
            return self._as_groups(H / math.sqrt(channels.noise_power))  # which is the same, and quicker
        return self._as_groups(self._whitener(channels, phi) @ H)

    def _each_member(self, precoders: ComplexArray) -> Iterator[tuple[Channels, ComplexArray]]:
        """Yield each sample or subcarrier with its precoders."""
        return zip(self.members, itertools.cycle(self.grouped(precoders)))

    def rates(self, precoders: ComplexArray, phi: ComplexArray) -> RealArray:
        """Return the rates (L, K) in bit/s/Hz, as the mean over the members."""
        total: Any = sum(rate(self.whitened(c, phi), F, 1.0) for c, F in self._each_member(precoders))
        return total.reshape(precoders.shape[-4:-2]) / (len(self.members) * math.log(2))

    def own_power(self, precoders: ComplexArray, phi: ComplexArray) -> RealArray:
        """Return the power (L, K) in W that each user receives of its own streams, over all members."""
        total: Any = 0
        for channels, F in self._each_member(precoders):
            heard = own_channel(self.effective_channel(channels, phi)) @ F
            total += (abs(heard) ** 2).sum(axis=(2, 3))
        return np.reshape(total, precoders.shape[-4:-2])

    def by_station(self, precoders: ComplexArray) -> ComplexArray:
        """Return all entries that each base station sends as one row."""
        return self.grouped(precoders).transpose(1, 3, 0, 2, 4).reshape(self.members[0].n_stations, -1)

    def station_power(self, precoders: ComplexArray) -> RealArray:
        """Return each base station's power (L,)."""
        return (abs(self.by_station(precoders)) ** 2).sum(axis=1)

    def power(self, precoders: ComplexArray, phi: ComplexArray) -> RealArray:
        """Return what each base station uses, and then each surface that has a budget, in W."""
        of_surfaces = self.surface.supply.power(self.grouped(precoders), phi)
        return np.concatenate([self.station_power(precoders), of_surfaces])

    def rate_gradient(
        self, precoders: ComplexArray, phi: ComplexArray, weights: RealArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the gradients of Σ weights · rates in the precoders and in phi."""
        grad_F, grad_phi = np.zeros_like(self.grouped(precoders)), np.zeros_like(phi)
        omega = weights.reshape(grad_F.shape[1:3]) / len(self.members)
        for i, (channels, F) in enumerate(self._each_member(precoders)):
            _, L, K, Nr, _ = channels.direct.shape
            of_F, of_H, of_noise = effective_gradient(self.whitened(channels, phi), F, 1.0, omega)
            grad_F[i % len(grad_F)] += of_F
            whitener = self._whitener(channels, phi)
            of_noise = herm(whitener) @ of_noise.reshape(L, K, Nr, Nr) @ whitener
            grad_phi += self.surface.gradient(channels, herm(whitener) @ self._as_stations(of_H))
            grad_phi += self.surface.supply.noise_gradient(channels, phi, of_noise)
        return grad_F.reshape(precoders.shape), grad_phi

    def power_gradient(
        self, precoders: ComplexArray, phi: ComplexArray, prices: RealArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the gradients of Σ prices · power in the precoders and in phi. A surface's is optional."""
        F, n_stations = self.grouped(precoders), self.members[0].n_stations
        if len(prices) == n_stations:
            prices = np.append(prices, 0 * self.surface.supply.budgets)
        of_antennas = np.repeat(prices[:n_stations], self.members[0].n_tx).reshape(F.shape[1], 1, -1, 1)
        grad_F, grad_phi = self.surface.supply.power_gradient(F, phi, prices[n_stations:])
        return (2 * of_antennas * F + grad_F).reshape(precoders.shape), grad_phi + np.zeros_like(phi)


def user_rates(
    channels: Channels | Wideband, precoders: ArrayLike, phi: ArrayLike, *, surface: Hardware = _IDEAL
) -> RealArray:
    """Each user's rate in bit/s/Hz under any design: Eq. (4), or Eqs. (55)-(57) for network MIMO.

    Parameters
    ----------
    precoders : (L, K, Nt, d) in √W, or (L, K, L·Nt, d) for network MIMO. On a ``Wideband`` an axis of
        subcarriers comes first, and the rate is the mean over them.
    phi : (M,), the reflection coefficients as applied; zeros for no IRS.
    surface : the hardware. A connected, STAR or active one changes what phi means, so it must be named.

    Returns (L, K), with 0 for an absent user.
    """
    samples = channel_part(check_channels(channels))
    part = surface_part(surface, samples.site(np.ones(samples.first.n_stations)))
    F, coefficients = samples.checked_precoders(precoders), part.checked("phi", phi)
    if text := part.warning_text("phi", coefficients):
        warn(text)
    return Downlink(samples.members, part, serves_jointly(samples.first, F)).rates(F, coefficients)


def weighted_sum_rate(
    channels: Channels | Wideband,
    precoders: ArrayLike,
    phi: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    surface: Hardware = _IDEAL,
) -> float:
    """The objective of problem (6), in bit/s/Hz.

    WSR = Σ_l Σ_k ω[l,k] R[l,k]

    Parameters
    ----------
    precoders, phi, surface : as in ``user_rates``.
    weights : one number, or (L, K).
    """
    rates = user_rates(channels, precoders, phi, surface=surface)
    return float(np.sum(checks.weights(weights, *rates.shape) * rates))
