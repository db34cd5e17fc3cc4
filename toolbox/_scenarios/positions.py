"""Where everything stands in one realization, and the random streams of that realization."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import RealArray, Seed, checks
from .planar import surface_axes
from .scenarios import Scenario

_USERS = 0  # the first stream
_EDGE = 0.9  # where the edge of a hexagon begins, as a share of its size


def root_of(rng: Seed) -> list[int]:
    """Return the seed from which all streams of a realization follow."""
    return checks.generator(rng).integers(2**32, size=4).tolist()


def stream(root: list[int], *link: int) -> np.random.Generator:
    """Each link has its own stream, so that changing one leaves the others' draws alone."""
    return np.random.default_rng(np.random.SeedSequence(root, spawn_key=link))


def in_space(points: Any, height: float) -> RealArray:
    array = np.array(points, dtype=float) if len(points) else np.empty((0, 2))
    return array if array.shape[-1] == 3 else np.insert(array, 2, height, axis=-1)


def check_scenario(scenario: Any) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario is a {type(scenario).__name__}. Pass a Scenario, such as two_cell().")


def placed_users(scenario: Scenario, root: list[int]) -> RealArray:
    """Return the users' positions (L, K, 3). An absent user stands somewhere too."""
    K = int(np.max(scenario.n_users))
    if isinstance(scenario.users[0][0], tuple):
        return np.array([np.resize(in_space(cell, scenario.user_height), (K, 3)) for cell in scenario.users])
    points = in_space(scenario.users, scenario.user_height)
    area, turn = stream(root, _USERS).random((K, len(points), 2)).T
    offset = scenario.user_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
    if scenario.user_region != "disc":
        side, along = np.divmod(6 * turn, 1)
        rim = np.exp(1j * np.pi / 3 * (side + 0.5)) * (1 - along + along * np.exp(1j * np.pi / 3))
        inner = _EDGE**2 * (scenario.user_region == "edge")
        offset = scenario.user_radius * np.sqrt(inner + (1 - inner) * area) * rim
    return points[:, None] + np.stack([offset.real, offset.imag, np.zeros(offset.shape)], axis=-1)


def receive_antennas(scenario: Scenario) -> Any:
    """Return each user's number of antennas (L, K), with 0 for an absent user."""
    counts = np.zeros((len(scenario.users), np.max(scenario.n_users)), int)
    for l, K in enumerate(np.broadcast_to(scenario.n_users, len(counts))):
        counts[l, :K] = scenario.n_rx[l] if isinstance(scenario.n_rx, tuple) else scenario.n_rx
    return counts


def user_positions(scenario: Scenario, rng: Seed = 0) -> RealArray:
    """Where ``draw_channels`` puts the users for this seed: (L, K, 3) in m, with NaN for an absent user."""
    check_scenario(scenario)
    return np.where(receive_antennas(scenario)[..., None], placed_users(scenario, root_of(rng)), np.nan)


class Frame(NamedTuple):
    """One planar surface in space."""

    centre: RealArray  # (3,), in m
    shape: tuple[int, int]  # its rows and columns
    facing: tuple[float, float]  # the azimuth and the tilt of its normal

    @property
    def axes(self) -> RealArray:
        """Return the unit vectors (3, 3) along its normal, its rows and its columns."""
        return surface_axes(*self.facing)


def frame_of(scenario: Scenario, a: int) -> Frame:
    """Return the frame of the planar surface a."""
    count, centres = len(scenario.surfaces), in_space(scenario.surfaces, scenario.surface_height)
    rows, columns = np.broadcast_to(scenario.surface_shape, (count, 2))[a].tolist()
    azimuth, tilt = (np.broadcast_to(x, count)[a] for x in (scenario.surface_azimuth, scenario.surface_tilt))
    return Frame(centres[a], (rows, columns), (azimuth, tilt))


def heights_over_surfaces(scenario: Scenario, rng: Seed) -> tuple[RealArray, ...]:
    """Return how far in front of each surface the base stations (A, L) and users (A, L, K) are, in m."""
    check_scenario(scenario)
    if scenario.surface_shape is None:
        raise ValueError(
            "The paper's linear surface has random angles, and so no front and no back. Give the scenario a "
            "surface_shape, such as (5, 10)."
        )
    frames = [frame_of(scenario, a) for a in range(len(scenario.surfaces))]
    stations, users = in_space(scenario.stations, scenario.station_height), user_positions(scenario, rng)
    return tuple(
        np.array([(X - frame.centre) @ frame.axes[0] for frame in frames]) for X in (stations, users)
    )
