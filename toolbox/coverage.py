"""What a design does over the ground, and where its surface sends the signal. ``plots`` draws both.

Both need a planar surface, and the seed ``rng`` of the realization that the design was made for.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._base import ComplexArray, RealArray, Seed, checks, limits, side_by_side, warn
from ._hardware import Hardware, Site, SurfacePart, recorded_surface, surface_part
from ._model import Channels, Solution, check_precoders, serves_jointly
from ._problem import Downlink
from ._scenarios import Propagation, Scenario, frame_of, in_space, planar_steering_vector

_ENTRIES_AT_ONCE = 200_000  # of the channels to all positions that are computed together


class CoverageMap(NamedTuple):
    """The result of ``coverage_map``. Both maps are (len(y), len(x)), in bit/s/Hz or in W."""

    x: RealArray
    y: RealArray
    with_surface: RealArray
    without_surface: RealArray


class BeamPattern(NamedTuple):
    """The result of ``beam_pattern``.

    Angles are in radians from the surface's normal: azimuth along its rows, elevation up its columns.
    """

    azimuth: RealArray
    elevation: RealArray
    power: RealArray  #: (base station, elevation, azimuth), in W times the gain of the array
    users: RealArray  #: (L, K, 2), each user's azimuth and elevation, or NaN if it is not on this side


class _Scene:
    """A design on the realization that it was made for."""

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
        self.surface = recorded_surface(solution.options.get("surface", {}))
        self.subcarriers = next(self.at(self.waves.users[None]))
        self.part = self.part_of(self.surface)
        sets = (len(self.subcarriers),) if scenario.bandwidth else ()
        self.F = check_precoders(self.subcarriers[0], solution.precoders, sets)
        self.phi = self.part.checked("phi", solution.phi)
        self.network_mimo = serves_jointly(self.subcarriers[0], self.F)
        rates = Downlink(self.subcarriers, self.part, self.network_mimo).rates(self.F, self.phi)
        if not np.allclose(rates, solution.rates, atol=1e-6):
            warn(
                "On this realization the solution does not have its own rates. Pass the scenario and the rng "
                "that its channels were drawn with."
            )

    def part_of(self, surface: Hardware) -> SurfacePart:
        return surface_part(surface, Site.at_unit_power(self.subcarriers))

    def at(self, users: RealArray) -> Iterator[list[Channels]]:
        """The subcarriers for each position of the users, (positions, L, K, 3)."""
        H, G, Hr = self.waves.links(users)
        noise, sizes = np.divide(self.scenario.noise_power, len(H)), self.waves.sizes or None
        for i in range(len(users)):
            yield [Channels(H[p, i], G[p, 0], Hr[p, i], noise, surface_sizes=sizes) for p in range(len(H))]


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
    """What a user would get at each position, with the precoders and phases left as they are.

    The user takes its own scattered fading along, so at its own position it has its rate in ``solution``. The
    map thus shows path loss and the surface's beams; the direct links have no line of sight, and so no beam.

    Parameters
    ----------
    quantity : "rate", or "power" for that of the user's own streams.
    user : (cell, user), counted from 0. By default the one that does best at each position.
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
    default_x, default_y = _around(scene)
    x = default_x if x is None else checks.real_array("x", x).ravel()
    y = default_y if y is None else checks.real_array("y", y).ravel()
    limits.check_data("This map", 100 * len(x) * len(y) * counted.size)
    users = np.tile(scene.waves.users, (len(x) * len(y), 1, 1, 1))
    users[..., :2] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 1, 1, 2)

    # A user that walks around the first surface changes sides, which matters if the surface lets through.
    parts = [scene.part_of(scene.surface._with_users_on_one_side(side)) for side in (False, True)]
    behind = np.zeros(len(users), int)
    if scenario.surfaces:
        frame = frame_of(scenario, 0)
        behind[:] = (users[:, 0, 0] - frame.centre) @ frame.axes[0] < 0
    measure = Downlink.rates if quantity == "rate" else Downlink.own_power
    maps = np.empty((2, len(users)))
    at_once = 1 + _ENTRIES_AT_ONCE // sum(c.direct.size + c.irs_user.size for c in scene.subcarriers)
    for first in range(0, len(users), at_once):
        for i, subcarriers in enumerate(scene.at(users[first : first + at_once]), first):
            downlink = Downlink(subcarriers, parts[behind[i]], scene.network_mimo)
            maps[:, i] = [
                measure(downlink, scene.F, phi)[counted].max() for phi in (scene.phi, 0 * scene.phi)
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
    """The power that a surface sends on in each direction, far away, of what each base station sends to it.

    ‖a(azimuth, elevation)ᵀ Φ G[n] F[n]‖²,  with a from fading.planar_steering_vector

    Parameters
    ----------
    surface : the index of the surface in the scenario, counted from 0.
    behind : look at its far side, as for what passes through a STAR surface.
    step : the step of both angles, in radians.
    """
    scene, s = _Scene(scenario, solution, rng), scenario
    if checks.count("surface", surface, 0) >= len(s.surfaces):
        raise ValueError(f"surface is {surface}, but the scenario has {len(s.surfaces)}. They count from 0.")
    angles = np.linspace(-np.pi / 2, np.pi / 2, 1 + math.ceil(np.pi / checks.positive("step", step) - 1e-9))
    limits.check_data("This pattern", 48 * len(angles) ** 2 * (len(s.stations) + 1))
    frame, first = frame_of(s, surface), sum(scene.waves.sizes[:surface])
    axes = frame.axes
    axes[0] *= -1 if behind else 1
    B, M = scene.subcarriers[0].n_stations, scene.waves.sizes[surface]
    part = scene.part_of(scene.surface._with_users_on_one_side(behind))

    def sent_on(c: Channels, F: ComplexArray) -> ComplexArray:
        """Return what leaves each element, as (station, element, stream).

        That is what a user would hear who had an antenna at each element, and no direct link.
        """
        pick: Any = np.eye(M, c.n_elements, first)
        no_direct: Any = None
        probe = Channels(no_direct, c.bs_irs, np.broadcast_to(pick, (c.n_cells, c.n_users, *pick.shape)), 1.0)
        grouped = F.reshape(1, -1, *F.shape[2:]) if scene.network_mimo else F
        by_station = side_by_side(grouped).reshape(B, c.n_tx, -1)
        return part.effective_channel(probe, scene.phi)[:, 0, 0] @ by_station

    each = [
        sent_on(c, F)
        for c, F in zip(scene.subcarriers, scene.F.reshape(-1, *scene.F.shape[-4:]), strict=True)
    ]
    waves = np.concatenate(each, axis=2)

    power = np.empty((B, len(angles), len(angles)))
    for i, elevation in enumerate(angles):  # in the surface's own frame, where its normal is x
        forward, sideways = np.cos(elevation) * np.cos(angles), np.cos(elevation) * np.sin(angles)
        direction = np.column_stack([forward, sideways, np.full(len(angles), np.sin(elevation))])
        gain = {"isotropic": 1.0, "two_sided": forward, "cosine": forward * (not behind)}[s.element_pattern]
        steering = planar_steering_vector(frame.shape, direction, spacing=s.element_spacing)
        power[:, i] = gain * (abs(steering @ waves) ** 2).sum(axis=2)

    normal, across, up = np.moveaxis((scene.waves.users - frame.centre) @ axes.T, -1, 0)
    users = np.stack([np.arctan2(across, normal), np.arctan2(up, np.hypot(normal, across))], axis=-1)
    users[(scene.waves.n_rx == 0) | (normal < 0)] = np.nan
    return BeamPattern(angles, angles.copy(), power, users)
