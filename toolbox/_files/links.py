"""The links of a network from their layouts: realizations, subcarriers, stacked surfaces and padding."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, limits, warn
from .._model import AXES, LINKS, check_shapes, up_to_the_last
from . import layouts
from .formats import content_of
from .layouts import ALL_USERS, Layout, Reading
from .references import NUMBER, PADDING, looks_like_power_gains
from .variables import Unclear, Variable

DRAWS = ("draw 4", "draw 3", "draw 2", "draw")  # the first that a layout names runs fastest
MORE_DRAWS = ("draw",) * (len(DRAWS) - 1)


class Network(NamedTuple):
    """Each array starts with the axes (draw, subcarrier), which have length 1 where it does not vary."""

    links: dict[str, ComplexArray]
    grid: tuple[int, ...]  # the realizations, as the axes DRAWS
    n_subcarriers: int | None
    present: Any  # (draw, 1, L, K)
    surface_sizes: tuple[int, ...] | None


def _parse(link: str, text: Any, variables: Mapping[str, Variable], is_wideband: bool) -> Layout:
    """Return the layout of one link. With ``is_wideband``, its standard axes include the subcarriers."""
    more = ("part", "subcarrier") + ("surface",) * (link != "direct") + MORE_DRAWS
    if is_wideband:
        return layouts.parse(link, text, (*LINKS[link], "subcarrier", "draw"), variables, more[:1] + more[2:])
    return layouts.parse(link, text, (*LINKS[link], "draw"), variables, more)


def _has_subcarriers(texts: dict[str, Any], variables: Mapping[str, Variable]) -> bool:
    """Return whether the standard layout has an axis of subcarriers here.

    It has if a plain variable that is named alone has one axis more than a link and its realizations need.
    """
    if content_of(variables) == "channels" and "n_subcarriers" in variables:
        return True
    for link, text in texts.items():
        if isinstance(text, str) and text in variables and variables[text].kind == "array":
            shape = variables[text].shape
            if len(shape) == len(LINKS[link]) + 2 and shape[-1] > 1:
                return True
    return False


def draw_grid(readings: Sequence[Reading]) -> tuple[int, ...] | None:
    """Return the numbers of realizations along the axes DRAWS, or None if the readings disagree on them.

    One axis may stand for several, and a length of 1 for a link that stays fixed.
    """
    grids = [tuple(r.get(axis, 1) for axis in DRAWS) for r in readings]
    several = [grid for grid, r in zip(grids, readings, strict=True) if "draw 2" in r] or grids
    common = tuple(map(max, zip(*several, strict=True)))
    for grid, reading in zip(grids, readings, strict=True):
        each_fits = all(n in (1, most) for n, most in zip(grid, common, strict=True))
        if 0 in grid or not (each_fits if "draw 2" in reading else grid[-1] in (1, math.prod(common))):
            return None
    return common


def over_draws(array: Any, reading: Reading, grid: tuple[int, ...]) -> Any:
    """Return the array with its axes DRAWS as one."""
    rest = array.shape[len(DRAWS) :]
    if "draw 2" in reading and math.prod(array.shape[: len(DRAWS)]) > 1:
        array = np.broadcast_to(array, (*grid, *rest))
    return array.reshape(math.prod(array.shape[: len(DRAWS)]), *rest)


def _shape(link: str, reading: Reading) -> tuple[int, ...]:
    """Return the link's shape in ``Channels``, where all surfaces share one axis of elements."""
    lengths = reading | {"element": reading.get("element", 1) * reading.get("surface", 1)}
    return tuple(lengths.get(axis, 1) for axis in LINKS[link])


def _disagreement(links: list[str], readings: Sequence[Reading]) -> str:
    """Return why these readings of the links do not fit each other, or "" if they do."""
    named = dict(zip(links, readings, strict=True))
    try:
        check_shapes({link: _shape(link, r) for link, r in named.items()})
    except ValueError as error:
        return f"Read as described, {error}"
    stations = max(r.get("bs", 1) for r in readings)
    for link, r in named.items():
        if ALL_USERS in r and r["cell"] != stations:
            users = r["cell"] * r["user"]
            return f"{link} has {users} users in all. Expected as many for each of {stations} base stations."
    if draw_grid(readings) is None:
        grids = {link: [str(r[axis]) for axis in DRAWS[::-1] if axis in r] for link, r in named.items()}
        counts = {link: " × ".join(grid) or "1" for link, grid in grids.items()}
        return f"The links have {counts} realizations. Expected one number, or 1 for a link that stays fixed."
    for axis, fixed in (("subcarrier", {1}), ("surface", set())):
        lengths = {link: r[axis] for link, r in named.items() if axis in r}
        if len(set(lengths.values()) - fixed) > 1 or 0 in lengths.values():
            return f"The links have {lengths} {axis}s. Expected one number."
    return ""


def _other_axes(link: str, kept: Sequence[str]) -> tuple[int, ...]:
    """Return the numbers of a link's axes, after those of realization and subcarrier, that are not kept."""
    return tuple(i for i, axis in enumerate(("draw", "subcarrier", *LINKS[link])) if axis not in kept)


def _real_entries(fillings: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """Return, for each axis that may be padded, where any link has a number. No link may lack those."""
    owners = {"rx": ("draw", "cell", "user", "rx"), "tx": ("bs", "tx"), "element": ("element",)}
    real: dict[str, Any] = dict.fromkeys(owners, False)
    for (link, filling), (axis, kept) in itertools.product(fillings.items(), owners.items()):
        if axis in LINKS[link]:
            real[axis] = real[axis] | (filling == NUMBER).any(axis=_other_axes(link, kept))
    for link, filling in fillings.items():
        missing = filling == PADDING
        for axis in owners.keys() & set(LINKS[link]):
            missing = missing & np.expand_dims(real[axis], _other_axes(link, owners[axis]))
        if missing.any():
            first = zip(LINKS[link], np.argwhere(missing)[0][2:], strict=True)
            where = ", ".join(f"{axis} {i + 1}" for axis, i in first)
            raise Unclear(
                f"The cells of {names[link]} differ in a way that the other links do not: it has nothing for "
                f"{where}. Items may differ in users, antennas and the elements of each surface, but alike "
                "in all links. Is one transposed?"
            )
    return real


def _present(links: dict[str, ComplexArray]) -> Any:
    """Return the real users (1, 1, L, K). One who is blocked in only some realizations is still there."""
    heard = [X.any(axis=_other_axes(link, ("cell", "user"))) for link, X in links.items() if link != "bs_irs"]
    return up_to_the_last(np.any(heard, axis=0))[None, None]


def read_network(variables: Mapping[str, Variable], texts: dict[str, Any]) -> Network:
    """Return the network. ``texts`` describes each link that the source has."""
    is_wideband = _has_subcarriers(texts, variables)
    parsed = [_parse(link, text, variables, is_wideband) for link, text in texts.items()]
    readings = layouts.one_reading(parsed, partial(_disagreement, list(texts)))
    size = {"element": 0}
    for link, reading in zip(texts, readings, strict=True):
        size.update(zip(LINKS[link], _shape(link, reading), strict=True))
    grid = draw_grid(readings) or ()
    N = max((r["subcarrier"] for r in readings if "subcarrier" in r), default=None)
    kinds = ["direct", "cascaded"] if "cascaded" in texts else list(AXES)
    one = sum(16 * math.prod(size[axis] for axis in LINKS[link]) + 200 for link in kinds)
    limits.check_data(f"{math.prod(grid)} realizations of these channels", math.prod(grid) * (N or 1) * one)

    links: Any = {link: np.zeros([1, 1, *(size[axis] for axis in LINKS[link])], complex) for link in kinds}
    fillings, ragged = {}, any(layout.stored.filling for layout in parsed)
    for layout, reading in zip(parsed, readings, strict=True):
        link = layout.option
        order = [*DRAWS, "subcarrier", *LINKS[link]]
        if "element" in order:
            order.insert(order.index("element"), "surface")
        values = over_draws(layout.arranged(reading, order), reading, grid)
        links[link] = values.reshape(*values.shape[:2], *_shape(link, reading))
        if not (layout.stored.is_amplitude or content_of(variables)) and looks_like_power_gains(values):
            name = layout.stored.name
            warn(
                f"{name} is real and never negative, as power gains are, but {link} takes amplitudes. For "
                f"power gains, write sqrt({name}). If they are amplitudes, write abs({name})."
            )
        if ragged:
            fillings[link] = np.full(links[link].shape, NUMBER, np.int8)
            if (filling := layout.filling(reading, order)) is not None:
                fillings[link] = over_draws(filling, reading, grid).reshape(links[link].shape)

    present, elements = _present(links), np.ones(size["element"], bool)
    if ragged:
        real = _real_entries(fillings, {layout.option: layout.stored.name for layout in parsed})
        present, elements = present & real["rx"].any(axis=-1)[:, None], elements & real["element"]
        for link in links.keys() - {"direct"}:
            links[link] = links[link].compress(elements, axis=2 + LINKS[link].index("element"))
    sizes, n_surfaces = None, max(reading.get("surface", 0) for reading in readings)
    if n_surfaces and elements.any():
        sizes = tuple(n for n in elements.reshape(n_surfaces, -1).sum(axis=1).tolist() if n)
    return Network(links, grid, N, present | ~present.any(axis=(2, 3), keepdims=True), sizes)
