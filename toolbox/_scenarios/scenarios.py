"""Where the base stations, users and surfaces stand."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._base import Public, as_tuples, checks, plausible, units, warn
from . import link_fields
from .describing import describe
from .link_fields import PAPER_EXPONENT, PAPER_FACTOR, PAPER_GAIN_DB, PAPER_NOISE, NoiseOfBand


def _points(name: str, value: Any, ndims: tuple[int, ...], expected: str) -> Any:
    array = checks.real_array(name, value)
    if array.size == 0 and name == "surfaces":
        return ()
    if array.ndim == 1:
        array = array[None]
    if array.ndim not in ndims or array.shape[-1] not in (2, 3) or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}. Pass {expected}, each (x, y) or (x, y, z) in m.")
    return as_tuples(array.tolist())


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _users(value: Any) -> Any:
    expected = "a centre, or a list of points, for each cell"
    cells = value if isinstance(value, list | tuple) else ()
    if cells and all(_is_list(cell) and len(cell) and _is_list(cell[0]) for cell in cells):
        return tuple(_points("users", cell, (2,), expected) for cell in value)
    return _points("users", value, (2, 3), expected)


def _counts(name: str, value: Any, length: int, owner: str) -> Any:
    if not _is_list(value):
        return checks.count(name, value)
    if len(value) != length:
        raise ValueError(
            f"{name} is {value!r:.60}. Pass one number, or one for each {owner}: {length} in all."
        )
    return tuple(checks.count(name, n) for n in value)


@checks.explains_keywords()
@dataclass(frozen=True, kw_only=True)
class Scenario(metaclass=Public):
    """A layout and its propagation. The defaults are the paper's; lengths are in m, angles in radians.

    ``print(scenario)`` shows all that is simulated. A point is (x, y, z), or (x, y) at the height of its
    kind: 30 m for a base station, 10 m for an IRS and 1.5 m for a user. For a plane, set all three to 0. The
    links are "direct", "bs_irs" and "irs_user", and one that a dict leaves out keeps the paper's value.

    Parameters
    ----------
    stations : L points, one for each base station.
    users : L points, the centres of the discs in which each cell's users fall at random;
        or L lists of points, where the users stand. One cell for several base stations is cell-free.
    surfaces : any number of points.
    n_elements : the elements of a surface, for all or for each. By default 50, or as in ``surface_shape``.
    n_users, user_radius : K, one number or one for each cell, and the radius, for users in discs.
    n_tx, n_rx : antennas of a base station and of a user: one number, one for each base station or cell, or
        for n_rx a list for each cell.
    direct_exponent, irs_exponent : α of Eq. (61). A ``direct_exponent`` of ``inf`` blocks the direct link.
        ``irs_exponent`` may be a dict by link.
    reference_loss_db : PL₀ of Eq. (61), the gain at 1 m with that of antennas and elements; or "free_space",
        which follows from ``carrier_frequency``; or a dict of those by link.
    rician_factor : β of Eq. (62), linear, and ``inf`` for pure line of sight. One number is for the two hops
        and leaves the direct link Rayleigh. It may be a dict by link.
    noise_power : σ² in W, or text such as "-104 dBm": one for all, or (L, K). With a ``bandwidth``, it may be
        a density such as "-174 dBm/Hz".
    surface_shape : (rows, columns), or one such pair for each surface. It makes the surfaces planar,
        with line-of-sight angles that follow from the positions. Without it they are the paper's
        linear arrays with random angles.
    surface_azimuth, surface_tilt : where a planar surface's normal points, from +x toward +y and
        above the horizon: one number, or one for each surface.
    user_region : "disc"; "hexagon", with ``user_radius`` from its centre to a corner; or "edge", its outer
        tenth.
    carrier_frequency : f in Hz. With it, a planar surface's line of sight uses each element's exact distance,
        and so holds in the near field.
    element_pattern : for a planar surface, "isotropic"; "cosine", a power gain of cos ϑ that is 0 behind it;
        or "two_sided", |cos ϑ| for a STAR surface.
    bandwidth, n_subcarriers : a bandwidth in Hz makes each realization a ``Wideband``, whose subcarriers
        share ``noise_power``. With one subcarrier, every method takes it.
    delay_profile : pairs (delay in s after the line of sight, power in dB) for the scattered part of every
        link. By default it comes with no delay.
    element_spacing : the distance between the elements of a planar surface, in wavelengths.
    correlated_fading : whether the scattered parts at two elements a distance d apart correlate as sinc(2d /
        λ), after Björnson and Sanguinetti (2021). It needs a planar surface.
    """

    stations: Any
    users: Any
    surfaces: Any = ()
    n_elements: Any = None
    n_users: Any = 2
    user_radius: float = 20.0
    n_tx: Any = 4
    n_rx: Any = 2
    station_height: float = 30.0
    surface_height: float = 10.0
    user_height: float = 1.5
    direct_exponent: float = 3.75
    irs_exponent: Any = PAPER_EXPONENT
    reference_loss_db: Any = PAPER_GAIN_DB
    rician_factor: Any = PAPER_FACTOR
    noise_power: Any = PAPER_NOISE
    surface_shape: Any = None
    surface_azimuth: Any = np.pi / 2
    surface_tilt: Any = 0.0
    user_region: str = "disc"
    carrier_frequency: float | None = None
    element_pattern: str = "isotropic"
    bandwidth: float | None = None
    n_subcarriers: int = 16
    delay_profile: Any = None
    element_spacing: float = 0.5
    correlated_fading: bool = False

    def __post_init__(self) -> None:
        clean = {
            "stations": _points("stations", self.stations, (2,), "one point for each base station"),
            "users": _users(self.users),
            "surfaces": _points("surfaces", self.surfaces, (2,), "one point for each surface"),
        }
        if len(clean["users"]) not in (1, len(clean["stations"])):
            raise ValueError(
                f"users describes {len(clean['users'])} cells but stations has "
                f"{len(clean['stations'])}. Give one centre, or one list of points, for each base station; "
                "or a single one, for a cell-free network."
            )
        clean |= self._terminal_fields(len(clean["stations"]), clean["users"])
        clean |= link_fields.checked_link_fields(self)
        clean["user_radius"] = checks.number("user_radius", self.user_radius, 0)
        for name in ("station_height", "surface_height", "user_height"):
            clean[name] = checks.number(name, getattr(self, name))
        clean |= self._surface_fields(len(clean["surfaces"])) | self._wave_fields(len(clean["surfaces"]))
        checks.choice("user_region", self.user_region, ("disc", "hexagon", "edge"))
        users_shape = len(clean["users"]), np.max(clean["n_users"])
        clean["noise_power"] = self._checked_noise(clean["bandwidth"], users_shape)
        plausible.check("noise_power", self.noise_power)  # as it was given, since text has its unit
        for name, value in clean.items():
            object.__setattr__(self, name, value)
            if name != "noise_power":
                plausible.check(name, [delay for delay, _ in value] if name == "delay_profile" else value)
        for text in link_fields.physics_warnings(self):
            warn(text)
        if name := next(_transposed(self), ""):
            warn(
                f"{name} is read as the points {getattr(self, name)}, one in each row. If each column is a "
                "point, pass the transpose."
            )

    def __str__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()

    def __hash__(self) -> int:
        values = (getattr(self, name) for name in FIELDS)
        return hash(tuple(tuple(x.items()) if isinstance(x, dict) else x for x in values))

    def __getstate__(self) -> dict[str, Any]:
        """A noise density is stored as its text."""
        noise = self.noise_power
        return vars(self) | {"noise_power": noise.density if isinstance(noise, NoiseOfBand) else noise}

    def __setstate__(self, state: dict[str, Any]) -> None:
        noise_power = link_fields.noise_over_band(state["noise_power"], state.get("bandwidth"))
        vars(self).update(state, noise_power=noise_power)

    def _checked_noise(self, bandwidth: float | None, shape: tuple[int, int]) -> Any:
        """Return the noise power in W, as one number or as a tuple for each cell."""
        given = link_fields.noise_over_band(self.noise_power, bandwidth)
        if given is PAPER_NOISE or isinstance(given, NoiseOfBand):
            return given
        noise = checks.real_array("noise_power", units.in_watts("noise_power", given))
        least = checks.positive_power("noise_power", noise.min() if noise.size else noise)
        if noise.size == 1:
            return least
        return as_tuples(checks.non_negative("noise_power", noise, shape, "W for each (cell, user)").tolist())

    def _terminal_fields(self, n_stations: int, cells: Any) -> dict[str, Any]:
        n_users = _counts("n_users", self.n_users, len(cells), "cell")
        if isinstance(cells[0][0], tuple):
            n_users = len(cells[0]) if len(set(map(len, cells))) == 1 else tuple(map(len, cells))
        if _is_list(self.n_rx) and len(self.n_rx) == len(cells):
            of_cells = zip(self.n_rx, np.broadcast_to(n_users, len(cells)), strict=True)
            n_rx: Any = tuple(_counts("n_rx", n, K, "user of a cell") for n, K in of_cells)
        else:
            n_rx = _counts("n_rx", self.n_rx, len(cells), "cell")
        n_tx = _counts("n_tx", self.n_tx, n_stations, "base station")
        return {"n_users": n_users, "n_tx": n_tx, "n_rx": n_rx}

    def _wave_fields(self, n_surfaces: int) -> dict[str, Any]:
        clean: dict[str, Any] = {"n_subcarriers": checks.count("n_subcarriers", self.n_subcarriers)}
        clean["element_spacing"] = checks.positive("element_spacing", self.element_spacing, " in wavelengths")
        clean["correlated_fading"] = checks.flag("correlated_fading", self.correlated_fading)
        for name in ("carrier_frequency", "bandwidth"):
            clean[name] = None
            if getattr(self, name) is not None:
                clean[name] = checks.positive(name, getattr(self, name), " in Hz")
        checks.choice("element_pattern", self.element_pattern, ("isotropic", "cosine", "two_sided"))
        of_planar_surfaces = ["element_pattern", "element_spacing", "correlated_fading"]
        if not link_fields.uses_free_space(self.reference_loss_db):
            of_planar_surfaces.append("carrier_frequency")
        needs = dict.fromkeys(of_planar_surfaces if n_surfaces else [], "surface_shape")
        for name, needed in (needs | {"n_subcarriers": "bandwidth", "delay_profile": "bandwidth"}).items():
            is_default = np.array_equal(getattr(self, name), getattr(Scenario, name))
            if getattr(self, needed) is None and not is_default:
                raise ValueError(f"{name} has no effect without {needed}. Pass that too.")
        if self.delay_profile is not None:
            profile = checks.real_array("delay_profile", self.delay_profile)
            if profile.shape[1:] != (2,) or not len(profile) or profile[:, 0].min() < 0:
                raise ValueError(
                    f"delay_profile is {self.delay_profile!r:.60}. Pass pairs (delay in s, power in dB), as "
                    "[(0, 0), (50e-9, -3)]."
                )
            clean["delay_profile"] = as_tuples(profile.tolist())
        return clean

    def _surface_fields(self, n_surfaces: int) -> dict[str, Any]:
        def each(name: str, value: Any, item: tuple[int, ...] = (), whole: bool = True) -> Any:
            array = checks.real_array(name, value)
            if array.shape not in (item, (n_surfaces, *item)):
                one = "one (rows, columns) pair" if item else "one number"
                raise ValueError(
                    f"{name} is {value!r}. Pass {one}, or one for each of {n_surfaces} surfaces."
                )
            if whole:
                array = np.reshape([checks.count(name, n) for n in array.flat], array.shape)
            return as_tuples(array.tolist())

        clean = {n: each(n, getattr(self, n), whole=False) for n in ("surface_azimuth", "surface_tilt")}
        default: Any = 50
        if self.surface_shape is not None:
            clean["surface_shape"] = each("surface_shape", self.surface_shape, (2,))
            default = np.prod(clean["surface_shape"], axis=-1)
        clean["n_elements"] = each("n_elements", default if self.n_elements is None else self.n_elements)
        if self.surface_shape is not None and np.any(default != clean["n_elements"]):
            raise ValueError(
                f"n_elements is {self.n_elements} but surface_shape {self.surface_shape} has {default}. "
                "Pass n_elements=None, so that it follows from the shape."
            )
        return clean


def _transposed(scenario: Scenario) -> Iterator[str]:
    """Three points (x, y) as columns read as two (x, y, z) at odd heights, and the other way round."""
    points = {name: np.array(getattr(scenario, name)) for name in ("stations", "surfaces")}
    points["users"] = np.array(() if isinstance(scenario.users[0][0], tuple) else scenario.users)
    heights = {name: X[:, 2] for name, X in points.items() if X.shape == (2, 3)}
    odd = {name for name, z in heights.items() if np.any((z < 0) | (z > 100))}
    if {"stations", "users"} <= heights.keys() and ("users" in odd or (heights["users"] == 0).any()):
        yield from (name for name in ("stations", "users") if name in odd)
    if "surfaces" in odd and np.ptp(points["surfaces"][:, 2]) > 100:
        yield "surfaces"
    terminals = points["stations"], points["users"]
    if all(X.shape == (3, 2) and 0 < X[2, 0] == X[2, 1] <= 100 for X in terminals):
        yield "stations"


FIELDS = tuple(field.name for field in fields(Scenario))
