"""Random channels from a scenario."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import fading
from .._base import ComplexArray, RealArray, Seed, checks, limits, warn
from .._model import Channels, Wideband
from . import link_fields, planar
from .positions import check_scenario, frame_of, in_space, placed_users, receive_antennas, root_of, stream
from .scenarios import Scenario

_STREAMS = {"direct": 1, "bs_irs": 2, "irs_user": 3}


def _lengths(offset: RealArray) -> RealArray:
    if not (distance := np.linalg.norm(offset, axis=-1)).all():
        raise ValueError("scenario has two ends of a link at the same point. Move one, or change its height.")
    return distance


class Propagation:
    """The fading of one realization, from which the links follow for terminals at any position.

    A link is an array (subcarrier, positions, terminals, rows, columns), where the axis of positions has
    length 1 in an ordinary realization.
    """

    def __init__(self, scenario: Scenario, rng: Seed, fading_number: int = 0) -> None:
        check_scenario(scenario)
        self._fading_number = fading_number
        self.scenario, self._root = scenario, root_of(rng)
        self.stations = in_space(scenario.stations, scenario.station_height)
        self.sizes = np.broadcast_to(scenario.n_elements, len(scenario.surfaces)).tolist()
        B = len(self.stations)
        L = len(scenario.users)
        K = int(np.max(scenario.n_users))
        Nt = int(np.max(scenario.n_tx))
        limits.check_data("This scenario's users", 16 * B * L * K)
        self.n_rx, N = receive_antennas(scenario), scenario.n_subcarriers if scenario.bandwidth else 1
        Nr, M = int(self.n_rx.max()), sum(self.sizes)
        entries = B * L * K * Nr * Nt + B * M * Nt + L * K * Nr * M
        limits.check_data("This scenario's channels", N * (16 * entries + limits.CHANNELS_BYTES))
        self.users, self.shape = placed_users(scenario, self._root), (B, L, K, Nr, Nt)
        self._offsets = (np.arange(N) - N // 2) * (scenario.bandwidth or 0) / N  # from the carrier, in Hz

    def _amplitude(self, distance: RealArray, link: str) -> RealArray:
        """Return the link's mean amplitude over this distance."""
        if (exponent := link_fields.exponent(self.scenario, link)) == np.inf:
            return np.zeros_like(distance)
        return 10 ** (fading.path_loss_db(distance, exponent, link_fields.gain_db(self.scenario, link)) / 20)

    def _delay(self, distance: RealArray) -> Any:
        """Return the turn of each subcarrier against the carrier."""
        if self.scenario.bandwidth is None:
            return np.ones((1,) * (distance.ndim + 1))
        return planar.propagation_phase(distance, self._offsets.reshape(-1, *(1,) * distance.ndim))

    def _scattered(self, shape: tuple[int, ...], first: np.random.Generator, *link: int) -> ComplexArray:
        """Return fading (subcarrier, *shape) of unit mean power. The first tap is the narrowband draw."""
        if self._fading_number:
            first = stream(self._root, *link, self._fading_number, 0)
        if self.scenario.delay_profile is None:
            return fading.rayleigh_fading(shape, first)[None]
        delays, levels = np.transpose(self.scenario.delay_profile)
        streams = [first] + [stream(self._root, *link, self._fading_number, i) for i in range(1, len(delays))]
        powers = 10 ** ((levels - levels.max()) / 10)
        mix = np.sqrt(powers / powers.sum()) * np.exp(-2j * np.pi * np.outer(self._offsets, delays))
        return np.tensordot(mix, [fading.rayleigh_fading(shape, rng) for rng in streams], 1)

    def line_of_sight(self, a: int, points: RealArray, n_antennas: int) -> tuple[Any, Any]:
        """Return the wave (..., M_a, antennas) from ``points`` to planar surface a, and the distance."""
        s, (centre, shape, facing) = self.scenario, frame_of(self.scenario, a)
        offset = points - centre
        if s.carrier_frequency is None:
            distance = _lengths(offset)[..., None, None]
            arrival = planar.planar_steering_vector(shape, offset, *facing, s.element_spacing)
            departure = planar.planar_steering_vector(
                (1, n_antennas), -offset
            ).conj()  # the antennas lie along y
            return fading.line_of_sight(arrival, departure), distance
        wavelength = planar.SPEED_OF_LIGHT / s.carrier_frequency
        elements = planar.element_positions(shape, s.element_spacing * wavelength, *facing)
        antennas = planar.element_positions((1, n_antennas), wavelength / 2)
        distance = _lengths(offset[..., None, None, :] + antennas - elements[:, None])
        return planar.propagation_phase(distance, s.carrier_frequency), distance

    def pattern(self, a: int, points: RealArray, distance: RealArray) -> Any:
        """Return the elements' amplitude gain toward the points, which lie so far from each."""
        s = self.scenario
        if s.element_pattern == "isotropic":
            return 1.0
        frame = frame_of(s, a)
        cosine = ((points - frame.centre) @ frame.axes[0])[..., None, None] / distance
        return np.sqrt(abs(cosine) if s.element_pattern == "two_sided" else cosine.clip(0))

    def _hop(self, link: str, a: int, points: RealArray, n_antennas: int) -> ComplexArray:
        """Return the hop from ``points`` (positions, ..., 3) to surface a, as (M_a, antennas)."""
        s = self.scenario
        M = self.sizes[a]
        terminals = points.shape[1:-1]
        rng = stream(self._root, _STREAMS[link], a)
        at_surface, at_terminal = rng.uniform(0, 2 * np.pi, (2, *terminals))
        if s.surface_shape is None:
            arrival = fading.steering_vector(M, at_surface)
            los = fading.line_of_sight(arrival, fading.steering_vector(n_antennas, at_terminal))
            distance = _lengths(points - in_space(s.surfaces, s.surface_height)[a])[..., None, None]
        else:
            los, distance = self.line_of_sight(a, points, n_antennas)
            if s.carrier_frequency is None:  # its phase over the distance is then left to chance
                los = los * np.exp(1j * at_terminal)[..., None, None]
        # Element by element, so that a larger surface extends a smaller one.
        scattered = self._scattered((M, *terminals, n_antennas), rng, _STREAMS[link], a)
        scattered = np.moveaxis(scattered, 1, -2)[:, None]
        if s.correlated_fading:
            scattered = planar.correlated(scattered, frame_of(s, a).shape, s.element_spacing)
        gain = self._amplitude(distance, link) * self.pattern(a, points, distance) * self._delay(distance)
        return gain * fading.rician_fading(los, scattered, link_fields.rician_factor(s, link))

    def _direct_line_of_sight(self, offset: RealArray) -> ComplexArray:
        """Return the wave (..., Nr, Nt) over these offsets from the base stations to the users."""
        s, (*pairs, Nr, Nt) = self.scenario, self.shape
        at_user, at_station = stream(self._root, _STREAMS["direct"], 1).uniform(0, 2 * np.pi, (2, *pairs))
        if s.surface_shape is None:
            arrival = fading.steering_vector(Nr, at_user)
            return fading.line_of_sight(arrival, fading.steering_vector(Nt, at_station))
        if s.carrier_frequency is None:  # its phase over the distance is then left to chance
            arrival = planar.planar_steering_vector((1, Nr), -offset) * np.exp(1j * at_user)[..., None]
            return fading.line_of_sight(arrival, planar.planar_steering_vector((1, Nt), offset).conj())
        spacing = planar.SPEED_OF_LIGHT / s.carrier_frequency / 2
        receiving, sending = (planar.element_positions((1, n), spacing) for n in (Nr, Nt))
        between = receiving[:, None] - sending
        return planar.propagation_phase(_lengths(offset[..., None, None, :] + between), s.carrier_frequency)

    def _direct(self, users: RealArray) -> ComplexArray:
        """Return the direct link to users at (positions, L, K, 3)."""
        offset, number = users[:, None] - self.stations[:, None, None], _STREAMS["direct"]
        distance = _lengths(offset)[..., None, None]
        waves = self._scattered(self.shape, stream(self._root, number), number, 0)[:, None]
        if factor := link_fields.rician_factor(self.scenario, "direct"):
            waves = fading.rician_fading(self._direct_line_of_sight(offset), waves, factor)
        return self._amplitude(distance, "direct") * self._delay(distance) * waves

    def links(self, users: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return ``direct``, ``bs_irs`` and ``irs_user`` for users at (positions, L, K, 3)."""
        (B, L, K, Nr, Nt), N = self.shape, len(self._offsets)
        direct = self._direct(users)
        G = [self._hop("bs_irs", a, self.stations[None], Nt) for a in range(len(self.sizes))]
        # By reciprocity, the hop to a user is the transpose of the hop from that user.
        Hr = [self._hop("irs_user", a, users, Nr).swapaxes(-1, -2) for a in range(len(self.sizes))]
        bs_irs = np.concatenate([np.empty((N, 1, B, 0, Nt)), *G], axis=-2)
        irs_user = np.concatenate([np.empty((N, len(users), L, K, Nr, 0)), *Hr], axis=-1)
        rx = np.arange(Nr)[:, None] < self.n_rx[..., None, None]
        tx = np.arange(Nt) < np.broadcast_to(self.scenario.n_tx, B)[:, None, None]
        return direct * (rx & tx[:, None, None]), bs_irs * tx, irs_user * rx


def draw_channels(scenario: Scenario, rng: Seed = 0, *, fading: int = 0) -> Any:
    """Place the users and draw every link, by Eqs. (61)-(64).

    The result is a ``Channels``, or a ``Wideband`` if the scenario has a bandwidth.

    One seed keeps the same users and direct channels when only the surfaces change. Pass one
    ``Generator`` again and again for a run of independent realizations.

    Each ``fading`` from 1 up keeps the positions and the lines of sight of the realization ``rng``, and draws
    the scattered parts anew.

    >>> import toolbox as tb
    >>> tb.draw_channels(tb.two_cell(), rng=0)
    Channels(L=2, K=2, Nt=4, Nr=2, M=50, noise_power=3.98e-14 W)
    """
    waves = Propagation(scenario, rng, checks.count("fading", fading, 0))
    if fading and not (isinstance(rng, int | np.integer | np.random.SeedSequence | list | tuple)):
        warn(
            "fading= keeps the positions of a seed, but rng is a Generator or None, so each call moves the "
            "users. Pass a whole number as rng, such as seed = generator.integers(2**32)."
        )
    links = waves.links(waves.users[None])
    if (collected := (abs(links[1][0]) ** 2).sum(axis=-2).max()) > 1:
        warn(
            f"The surfaces collect {collected:.0%} of what an antenna sends, which no real ones can. Lower "
            "reference_loss_db, as with 'free_space', or move them away from the base station."
        )
    noise = np.divide(scenario.noise_power, len(links[0]))
    known = {"present": waves.n_rx > 0, "surface_sizes": waves.sizes or None}
    subcarriers = [Channels(H[0], G[0], Hr[0], noise, **known) for H, G, Hr in zip(*links, strict=True)]
    return Wideband(subcarriers) if scenario.bandwidth else subcarriers[0]
