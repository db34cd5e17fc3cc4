"""Random channels: from a scenario, or around an estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .. import fading
from .._base import ComplexArray, RealArray, Seed, checks, limits
from .channels import Channels, links_of, stack_surfaces
from .fitting import check_channels
from .scenarios import Scenario
from .wideband import Wideband, changed, narrowbands

_USERS, _DIRECT, _BS_IRS, _IRS_USER = range(4)


def _root(rng: Seed) -> list[int]:
    return checks.generator(rng).integers(2**32, size=4).tolist()


def _stream(root: list[int], *link: int) -> np.random.Generator:
    """Each link has its own stream, so that changing one leaves the others' draws alone."""
    return np.random.default_rng(np.random.SeedSequence(root, spawn_key=link))


def _in_space(points: Any, height: float) -> RealArray:
    array = np.array(points, dtype=float) if len(points) else np.empty((0, 2))
    return array if array.shape[-1] == 3 else np.insert(array, 2, height, axis=-1)


def _check_scenario(scenario: Any) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario is a {type(scenario).__name__}. Pass a Scenario, such as two_cell().")


def _users(scenario: Scenario, root: list[int]) -> RealArray:
    """(L, K, 3). An absent user stands somewhere too."""
    K = int(np.max(scenario.n_users))
    if isinstance(scenario.users[0][0], tuple):
        return np.array([np.resize(_in_space(cell, scenario.user_height), (K, 3)) for cell in scenario.users])
    points = _in_space(scenario.users, scenario.user_height)
    area, turn = _stream(root, _USERS).random((K, len(points), 2)).T
    offset = scenario.user_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return points[:, None] + np.stack([offset.real, offset.imag, np.zeros(offset.shape)], axis=-1)


def _receive_antennas(scenario: Scenario) -> Any:
    """(L, K), with 0 for an absent user."""
    counts = np.zeros((len(scenario.users), np.max(scenario.n_users)), int)
    for l, K in enumerate(np.broadcast_to(scenario.n_users, len(counts))):
        counts[l, :K] = scenario.n_rx[l] if isinstance(scenario.n_rx, tuple) else scenario.n_rx
    return counts


def user_positions(scenario: Scenario, rng: Seed = 0) -> RealArray:
    """Where ``draw_channels`` puts the users for the same seed: (L, K, 3) in m, with NaN for an absent
    one.
    """
    _check_scenario(scenario)
    return np.where(_receive_antennas(scenario)[..., None], _users(scenario, _root(rng)), np.nan)


def heights_over_surfaces(scenario: Scenario, rng: Seed) -> tuple[RealArray, RealArray]:
    """How far each station (A, L) and each user (A, L, K) stands in front of each planar surface, in m."""
    _check_scenario(scenario)
    if scenario.surface_shape is None:
        raise ValueError(
            "The paper's linear surface has random angles, and so no front and no back. Give the scenario a "
            "surface_shape, such as (5, 10)."
        )
    centres = _in_space(scenario.surfaces, scenario.surface_height)
    normals = fading.surface_axes(
        *(np.broadcast_to(x, len(centres)) for x in (scenario.surface_azimuth, scenario.surface_tilt))
    )[0]
    stations, users = _in_space(scenario.stations, scenario.station_height), user_positions(scenario, rng)
    return tuple(
        np.moveaxis(((X[..., None, :] - centres) * normals).sum(axis=-1), -1, 0) for X in (stations, users)
    )


def _amplitude(scenario: Scenario, offset: RealArray, exponent: float) -> RealArray:
    distance = np.linalg.norm(offset, axis=-1)
    if not distance.all():
        raise ValueError("scenario has two ends of a link at the same point. Move one, or change its height.")
    return 10 ** (fading.path_loss_db(distance, exponent, scenario.reference_loss_db) / 20)[..., None, None]


def _surface_link(
    scenario: Scenario, a: int, offset: RealArray, n_antennas: int, rng: np.random.Generator
) -> ComplexArray:
    """From terminals at ``offset`` (..., 3) from surface ``a`` to that surface: (..., M_a, n_antennas)."""

    def of_surface(value: Any, *item: int) -> Any:
        return np.broadcast_to(value, (len(scenario.surfaces), *item))[a]

    M, terminals = int(of_surface(scenario.n_elements)), offset.shape[:-1]
    amplitude = _amplitude(scenario, offset, scenario.irs_exponent)
    at_surface, at_terminal = rng.uniform(0, 2 * np.pi, (2, *terminals))
    if scenario.surface_shape is None:
        los = fading.line_of_sight(
            fading.steering_vector(M, at_surface), fading.steering_vector(n_antennas, at_terminal)
        )
    else:
        facing = of_surface(scenario.surface_azimuth), of_surface(scenario.surface_tilt)
        los = fading.line_of_sight(
            fading.planar_steering_vector(of_surface(scenario.surface_shape, 2), offset, *facing),
            fading.planar_steering_vector((1, n_antennas), -offset).conj(),  # linear arrays along y
        )
        los *= np.exp(1j * at_terminal)[..., None, None]  # the carrier's phase over the distance
    # Element by element, so that a larger surface extends a smaller one.
    scattered = np.moveaxis(fading.rayleigh_fading((M, *terminals, n_antennas), rng), 0, -2)
    return amplitude * fading.rician_fading(los, scattered, scenario.rician_factor)


def draw_channels(scenario: Scenario, rng: Seed = 0) -> Channels:
    """Place the users and draw every link, by Eqs. (61)-(64).

    One seed keeps the same users and direct channels when only the surfaces change. Pass one
    ``Generator`` again and again for a run of independent draws.

    >>> import toolbox as tb
    >>> tb.draw_channels(tb.two_cell(), rng=0)
    Channels(L=2, K=2, Nt=4, Nr=2, M=50, noise_power=3.98e-14 W)
    """
    _check_scenario(scenario)
    B, L, K, Nt = (
        len(scenario.stations),
        len(scenario.users),
        int(np.max(scenario.n_users)),
        int(np.max(scenario.n_tx)),
    )
    limits.check_data("This scenario's users", 16 * B * L * K)
    n_rx, sizes = (
        _receive_antennas(scenario),
        np.broadcast_to(scenario.n_elements, len(scenario.surfaces)).tolist(),
    )
    Nr, M = int(n_rx.max()), sum(sizes)
    limits.check_data("This scenario's channels", 16 * (B * L * K * Nr * Nt + B * M * Nt + L * K * Nr * M))
    root = _root(rng)
    stations = _in_space(scenario.stations, scenario.station_height)
    users = _users(scenario, root)

    amplitude = _amplitude(scenario, users - stations[:, None, None], scenario.direct_exponent)
    direct = amplitude * fading.rayleigh_fading((B, L, K, Nr, Nt), _stream(root, _DIRECT))
    G: list[ComplexArray] = [np.empty((B, 0, Nt), complex)]
    Hr: list[ComplexArray] = [np.empty((L, K, Nr, 0), complex)]
    for a, surface in enumerate(_in_space(scenario.surfaces, scenario.surface_height)):
        G.append(_surface_link(scenario, a, stations - surface, Nt, _stream(root, _BS_IRS, a)))
        uplink = _surface_link(scenario, a, users - surface, Nr, _stream(root, _IRS_USER, a))
        Hr.append(uplink.swapaxes(-1, -2))  # reciprocity
    rx = np.arange(Nr)[:, None] < n_rx[..., None, None]
    tx = np.arange(Nt) < np.broadcast_to(scenario.n_tx, B)[:, None, None]
    bs_irs, irs_user = stack_surfaces(G, Hr)
    links = direct * (rx & tx[:, None, None]), bs_irs * tx, irs_user * rx
    return Channels(*links, scenario.noise_power, present=n_rx > 0, surface_sizes=sizes or None)


def draw_around(estimate: Channels | Wideband, error: float, draws: int = 200, rng: Seed = 0) -> list[Any]:
    """Channels that could be the true ones, given an estimate and its normalised error.

    H = Ĥ + Δ,  Δ with independent Gaussian entries and E‖Δ‖² = error · ‖Ĥ‖²

    This holds for each matrix H[n,l,k], G[n] and Hr[l,k] by itself, or for each C[n,l,k] of cascaded
    channels, and on each subcarrier. Padding stays zero.

    Parameters
    ----------
    error : the normalised mean squared error, linear: 0.01 is 1%, or -20 dB.
    draws : how many samples. A design that is fitted to a few dozen fits them, not the error.
    """
    check_channels(estimate)
    error, draws = checks.number("error", error, 0), checks.count("draws", draws)
    size = sum(H.nbytes + 200 for c in narrowbands(estimate) for H in links_of(c).values())
    limits.check_data(f"{draws} draws", draws * size)
    generator = _stream(_root(rng))

    @cache
    def spread(c: Channels, link: str) -> Any:
        X, axes = getattr(c, link), {-1, -2, -3} if link == "cascaded" else {-1, -2}
        real = math.prod(X.any(axis=tuple(axes - {axis}), keepdims=True) for axis in axes)
        energy, count = (np.sum(x, axis=tuple(axes), keepdims=True) for x in (abs(X) ** 2, real))
        return np.sqrt(error * (energy / np.maximum(count, 1))) * real

    def sample(c: Channels) -> Channels:
        links: dict[str, Any] = {
            link: X + spread(c, link) * fading.rayleigh_fading(X.shape, generator)
            for link, X in links_of(c).items()
        }
        return replace(c, **links)

    return [changed(estimate, sample) for _ in range(draws)]
