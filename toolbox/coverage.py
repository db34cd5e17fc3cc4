"""What a design does over the ground, and where its surface sends the signal. ``plots`` draws both.

Both need a planar surface, and the seed ``rng`` of the draw that the design was made for.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import fading
from ._base import ComplexArray, RealArray, Seed, checks, limits, own_channel, side_by_side, warn
from ._model import (
    Channels,
    Hardware,
    Propagation,
    Scenario,
    Site,
    Solution,
    StarSurface,
    Surface,
    SurfacePart,
    check_precoders,
    in_space,
    recorded_surface,
    surface_part,
)
from .network_mimo import joint_channels, joint_precoders
from .rates import _design_rates, effective_channel
from .surfaces import connected_hop

_PLACES_AT_ONCE = 200_000  # entries of their channels


class CoverageMap(NamedTuple):
    """Both maps are (len(y), len(x)): rates in bit/s/Hz, or powers in W."""

    x: RealArray
    y: RealArray
    with_surface: RealArray
    without_surface: RealArray


class BeamPattern(NamedTuple):
    """Angles are in radians from the surface's normal: azimuth along its rows, and elevation up its
    columns.
    """

    azimuth: RealArray
    elevation: RealArray
    power: RealArray  # (station, elevation, azimuth), in W times the gain of the array
    users: RealArray  # (L, K, 2): each one's azimuth and elevation, or NaN if it is not on this side


class _Scene:
    """A design on the draw that it was made for."""

    def __init__(self, scenario: Scenario, solution: Solution, rng: Seed) -> None:
        if not isinstance(solution, Solution):
            raise TypeError(
                f"solution is a {type(solution).__name__}. Pass the Solution that solve returned."
            )
        self.waves, self.scenario = Propagation(scenario, rng), scenario
        if scenario.surfaces and scenario.surface_shape is None:
            raise ValueError(
                "The paper's linear surface has random angles, so a picture of where it sends the signal "
                "would mean nothing. Give the scenario a surface_shape, such as (5, 10), and solve again."
            )
        self.surface, self.band = (
            recorded_surface(solution.options.get("surface", {})),
            next(self.at(self.waves.users[None])),
        )
        self.part = self.part_of(self.surface)
        self.F = check_precoders(
            self.band[0], solution.precoders, (len(self.band),) * bool(scenario.bandwidth)
        )
        self.phi = self.part.checked("phi", solution.phi)
        if not np.allclose(_design_rates(self.band, self.F, self.phi, self.part), solution.rates, atol=1e-6):
            warn(
                "On this draw the solution does not have its own rates. Pass the scenario and the rng that "
                "its channels were drawn with."
            )

    def part_of(self, surface: Hardware) -> SurfacePart:
        return surface_part(surface, Site(self.band, np.ones(self.band[0].n_stations), len(self.band)))

    def at(self, users: RealArray) -> Iterator[list[Channels]]:
        """The subcarriers for each place of the users, (places, L, K, 3)."""
        H, G, Hr = self.waves.links(users)
        noise, sizes = np.divide(self.scenario.noise_power, len(H)), self.waves.sizes or None
        for i in range(len(users)):
            yield [Channels(H[p, i], G[p, 0], Hr[p, i], noise, surface_sizes=sizes) for p in range(len(H))]

    def frame(self, a: int) -> tuple[RealArray, RealArray]:
        """The centre of a surface, and its normal, row and column directions."""
        s = self.scenario
        facing = (np.broadcast_to(x, len(s.surfaces))[a] for x in (s.surface_azimuth, s.surface_tilt))
        return in_space(s.surfaces, s.surface_height)[a], fading.surface_axes(*facing)


def _own_power(band: list[Channels], F: ComplexArray, phi: ComplexArray, part: SurfacePart) -> RealArray:
    total = np.zeros(F.shape[-4:-2])
    for sample, precoders in zip(band, F.reshape(-1, *F.shape[-4:]), strict=True):
        c, diagonal = part.as_diagonal(sample, phi)
        if precoders.shape[2] != c.n_tx:
            c, precoders = joint_channels(c), joint_precoders(precoders)
        total += (
            (abs(own_channel(effective_channel(c, diagonal)) @ precoders) ** 2)
            .sum(axis=(2, 3))
            .reshape(total.shape)
        )
    return total


def _around(scene: _Scene) -> tuple[RealArray, RealArray]:
    points = np.vstack([scene.waves.users.reshape(-1, 3), in_space(scene.scenario.surfaces, 0)])[:, :2]
    margin = 0.25 * np.ptp(points, axis=0).max() + 1
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    x, y = (np.arange(a, b, (high - low).max() / 80) for a, b in zip(low, high, strict=True))
    return x, y


def coverage_map(
    scenario: Scenario,
    solution: Solution,
    *,
    rng: Seed = 0,
    quantity: str = "rate",
    user: tuple[int, int] | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
) -> CoverageMap:
    """What a user would get at each place, with the precoders and phases left as they are.

    The user takes its own scattered fading along, so at its own place it has its rate in ``solution``. The
    map thus shows path loss and the surface's beams; the direct links have no line of sight, and so no beam.

    Parameters
    ----------
    quantity : "rate", or "power" for that of the user's own streams.
    user : (cell, user), counted from 0. By default the one that does best at each place.
    x, y : the grid in m; by default 80 steps around the users and the surfaces.
    """
    checks.choice("quantity", quantity, ("rate", "power"))
    scene = _Scene(scenario, solution, rng)
    counted = scene.waves.n_rx > 0
    if user is not None:
        if tuple(user) not in zip(*np.nonzero(counted), strict=True):
            raise ValueError(f"user is {user}. Pass (cell, user) of a real user, both counted from 0.")
        counted = np.zeros_like(counted)
        counted[tuple(user)] = True
    x, y = (
        default if given is None else checks.real_array("x and y", given).ravel()
        for given, default in zip((x, y), _around(scene), strict=True)
    )
    limits.check_data("This map", 100 * len(x) * len(y) * counted.size)
    users = np.tile(scene.waves.users, (len(x) * len(y), 1, 1, 1))
    users[..., :2] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 1, 1, 2)

    parts, behind = [scene.part], np.zeros(len(users), int)
    if isinstance(scene.surface, StarSurface):  # a user that walks around it changes sides
        parts, (centre, axes) = (
            [scene.part_of(replace(scene.surface, users_behind=side)) for side in (False, True)],
            scene.frame(0),
        )
        behind[:] = (users[:, 0, 0] - centre) @ axes[0] < 0
    elif quantity == "power" and scene.part.amplifiers:  # its noise is no part of that
        parts = [scene.part_of(Surface())]
    measure, maps = _design_rates if quantity == "rate" else _own_power, np.empty((2, len(users)))
    at_once = 1 + _PLACES_AT_ONCE // (
        len(scene.band) * (scene.band[0].direct.size + scene.band[0].irs_user.size)
    )
    for first in range(0, len(users), at_once):
        for i, band in enumerate(scene.at(users[first : first + at_once]), first):
            maps[:, i] = [
                measure(band, scene.F, phi, parts[behind[i]])[counted].max()
                for phi in (scene.phi, 0 * scene.phi)
            ]
    return CoverageMap(x, y, *maps.reshape(2, len(y), len(x)))


def beam_pattern(
    scenario: Scenario,
    solution: Solution,
    *,
    rng: Seed = 0,
    surface: int = 0,
    behind: bool = False,
    step: float = np.pi / 180,
) -> BeamPattern:
    """The power that a surface sends on in each direction, far away, of what each station sends to it.

    ‖a(azimuth, elevation)ᵀ Φ G[n] F[n]‖²,  with a from ``fading.planar_steering_vector``

    Parameters
    ----------
    surface : which of the scenario's, counted from 0.
    behind : look at its far side, as for what passes through a STAR surface.
    step : of both angles, in radians.
    """
    scene, s = _Scene(scenario, solution, rng), scenario
    if checks.count("surface", surface, 0) >= len(s.surfaces):
        raise ValueError(f"surface is {surface}, but the scenario has {len(s.surfaces)}. They count from 0.")
    angles = np.linspace(-np.pi / 2, np.pi / 2, 1 + math.ceil(np.pi / checks.positive("step", step) - 1e-9))
    limits.check_data("This pattern", 48 * len(angles) ** 2 * (len(s.stations) + 1))
    (centre, axes), first = scene.frame(surface), sum(scene.waves.sizes[:surface])
    axes[0] *= -1 if behind else 1
    B, Nt, M = scene.band[0].n_stations, scene.band[0].n_tx, scene.waves.sizes[surface]

    def sent_on(c: Channels, F: ComplexArray) -> ComplexArray:
        """(station, element, stream)"""
        rows = side_by_side(F) if F.shape[2] == Nt else side_by_side(joint_precoders(F)).reshape(B, Nt, -1)
        incident, phi = c.bs_irs @ rows, scene.phi
        if isinstance(scene.surface, StarSurface):
            phi = phi[np.broadcast_to(np.not_equal(scene.surface.stations_behind, behind), B).astype(int)]
        elif scene.part.blocks:
            return connected_hop(incident.swapaxes(1, 2), phi.swapaxes(1, 2)).swapaxes(1, 2)
        return phi[..., None] * incident

    each = [
        sent_on(c, F)[:, first : first + M]
        for c, F in zip(scene.band, scene.F.reshape(-1, *scene.F.shape[-4:]), strict=True)
    ]
    waves, shape = (
        np.concatenate(each, axis=2),
        np.broadcast_to(s.surface_shape, (len(s.surfaces), 2))[surface],
    )
    power = np.empty((B, len(angles), len(angles)))
    for i, elevation in enumerate(angles):  # in the surface's own frame, where its normal is x
        direction = np.column_stack(
            [
                np.cos(elevation) * np.cos(angles),
                np.cos(elevation) * np.sin(angles),
                0 * angles + np.sin(elevation),
            ]
        )
        gain = {"isotropic": 1.0, "two_sided": direction[:, 0], "cosine": direction[:, 0] * (not behind)}[
            s.element_pattern
        ]
        power[:, i] = gain * (abs(fading.planar_steering_vector(tuple(shape), direction) @ waves) ** 2).sum(
            axis=2
        )

    normal, across, up = np.moveaxis((scene.waves.users - centre) @ axes.T, -1, 0)
    users = np.stack([np.arctan2(across, normal), np.arctan2(up, np.hypot(normal, across))], axis=-1)
    return BeamPattern(
        angles,
        angles.copy(),
        power,
        np.where(((scene.waves.n_rx > 0) & (normal >= 0))[..., None], users, np.nan),
    )
