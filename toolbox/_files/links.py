"""The links of a network from their layouts: draws, subcarriers, stacked surfaces and padding."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, limits
from .._model import AXES, LINKS, check_shapes
from . import layouts
from .formats import content_of
from .layouts import ALL_USERS, Layout, Reading
from .references import NUMBER, PADDING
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


def _parse(link: str, text: Any, variables: Mapping[str, Variable], banded: bool) -> Layout:
    more = ("part", "subcarrier") + ("surface",) * (link != "direct") + MORE_DRAWS
    if banded:
        return layouts.parse(link, text, (*LINKS[link], "subcarrier", "draw"), variables, more[:1] + more[2:])
    return layouts.parse(link, text, (*LINKS[link], "draw"), variables, more)


def _has_subcarriers(texts: dict[str, Any], variables: Mapping[str, Variable]) -> bool:
    """Return whether the standard layout has an axis of subcarriers here.

    It has if a plain variable that is named alone has one axis more than a link and its realizations need.
    """
    if content_of(variables) == "channels" and "n_subcarriers" in variables:
        return True
    bare = [
        (link, variables[text]) for link, text in texts.items() if isinstance(text, str) and text in variables
    ]
    return any(
        v.kind == "array" and len(v.shape) == len(LINKS[link]) + 2 and v.shape[-1] > 1 for link, v in bare
    )


def draw_grid(readings: Sequence[Reading]) -> tuple[int, ...] | None:
    """Return the realizations that all agree on.

    One axis may stand for several, and a length of 1 for a link that stays
    fixed.
    """
    grids = [tuple(r.get(axis, 1) for axis in DRAWS) for r in readings]
    several = [grid for grid, r in zip(grids, readings, strict=True) if "draw 2" in r] or grids
    common = tuple(map(max, zip(*several, strict=True)))
    fits = (
        all(n in (1, most) for n, most in zip(grid, common, strict=True))
        if "draw 2" in r
        else grid[-1] in (1, math.prod(common))
        for grid, r in zip(grids, readings, strict=True)
    )
    return common if all(fits) and all(map(all, grids)) else None


def over_draws(array: Any, reading: Reading, grid: tuple[int, ...]) -> Any:
    """Return the array with its axes DRAWS as one."""
    rest = array.shape[len(DRAWS) :]
    if "draw 2" in reading and math.prod(array.shape[: len(DRAWS)]) > 1:
        array = np.broadcast_to(array, (*grid, *rest))
    return array.reshape(math.prod(array.shape[: len(DRAWS)]), *rest)


def _shape(link: str, reading: Reading) -> tuple[int, ...]:
    return tuple(
        reading.get(a, 1) * (reading.get("surface", 1) if a == "element" else 1) for a in LINKS[link]
    )


def _disagreement(links: list[str], readings: Sequence[Reading]) -> str:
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
        counts = {
            link: " × ".join(str(r[a]) for a in DRAWS[::-1] if a in r) or "1" for link, r in named.items()
        }
        return f"The links have {counts} realizations. Expected one number, or 1 for a link that stays fixed."
    for axis, fixed in (("subcarrier", {1}), ("surface", set())):
        lengths = {link: r[axis] for link, r in named.items() if axis in r}
        if len(set(lengths.values()) - fixed) > 1 or 0 in lengths.values():
            return f"The links have {lengths} {axis}s. Expected one number."
    return ""


def _real_entries(fillings: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """Return, for each axis that may be padded, where any link has a number. No link may lack those."""
    owners = {"rx": ("draw", "cell", "user", "rx"), "tx": ("bs", "tx"), "element": ("element",)}
    axes = {link: ("draw", "subcarrier", *LINKS[link]) for link in fillings}
    real: dict[str, Any] = dict.fromkeys(owners, False)
    for (link, filling), (axis, kept) in itertools.product(fillings.items(), owners.items()):
        if axis in axes[link]:
            real[axis] = real[axis] | (filling == NUMBER).any(
                axis=tuple(i for i, a in enumerate(axes[link]) if a not in kept)
            )
    for link, filling in fillings.items():
        missing = filling == PADDING
        for axis in owners.keys() & set(axes[link]):
            missing = missing & np.expand_dims(
                real[axis], [i for i, a in enumerate(axes[link]) if a not in owners[axis]]
            )
        if missing.any():
            where = ", ".join(
                f"{a} {i + 1}" for a, i in zip(LINKS[link], np.argwhere(missing)[0][2:], strict=True)
            )
            raise Unclear(
                f"The cells of {names[link]} differ in a way that the other links do not: it has nothing for "
                f"{where}. "
                "Items may differ in users, antennas and the elements of each surface, but alike in all "
                "links. Is one transposed?"
            )
    return real


def _present(links: dict[str, ComplexArray]) -> Any:
    """A user who is blocked in some realizations is still there. Padding is zero in all, and comes last."""
    heard = [
        X.any(axis=tuple(i for i, a in enumerate(("", "", *LINKS[link])) if a not in ("cell", "user")))
        for link, X in links.items()
        if link != "bs_irs"
    ]
    linked = np.logical_or.accumulate(np.any(np.array(heard), axis=0, keepdims=True)[..., ::-1], axis=-1)[
        ..., ::-1
    ]
    return linked[None]


def read_network(variables: Mapping[str, Variable], texts: dict[str, Any]) -> Network:
    """``texts`` describes each link that the source has."""
    banded = _has_subcarriers(texts, variables)
    parsed = [_parse(link, text, variables, banded) for link, text in texts.items()]
    readings = layouts.one_reading(parsed, partial(_disagreement, list(texts)))
    size = {"element": 0} | {
        a: n
        for link, r in zip(texts, readings, strict=True)
        for a, n in zip(LINKS[link], _shape(link, r), strict=True)
    }
    grid, band = (
        draw_grid(readings) or (),
        max((r["subcarrier"] for r in readings if "subcarrier" in r), default=None),
    )
    kinds = ["direct", "cascaded"] if "cascaded" in texts else list(AXES)
    one = sum(16 * math.prod(size[axis] for axis in LINKS[link]) + 200 for link in kinds)
    limits.check_data(
        f"{math.prod(grid)} realizations of these channels", math.prod(grid) * (band or 1) * one
    )

    links: dict[str, Any] = {
        link: np.zeros([1, 1] + [size[a] for a in LINKS[link]], complex) for link in kinds
    }
    fillings, ragged = {}, any(layout.stored.filling for layout in parsed)
    for layout, reading in zip(parsed, readings, strict=True):
        link = layout.option
        order = (
            *DRAWS,
            "subcarrier",
            *(b for a in LINKS[link] for b in (["surface", a] if a == "element" else [a])),
        )
        values = over_draws(layout.arranged(reading, order), reading, grid)
        links[link] = values.reshape(*values.shape[:2], *_shape(link, reading))
        if ragged:
            filling = layout.filling(reading, order)
            fillings[link] = (
                np.full(links[link].shape, NUMBER, np.int8)
                if filling is None
                else over_draws(filling, reading, grid).reshape(links[link].shape)
            )

    present, elements = _present(links), np.ones(size["element"], bool)
    if ragged:
        real = _real_entries(fillings, {layout.option: layout.stored.name for layout in parsed})
        present, elements = present & real["rx"].any(axis=-1)[:, None], elements & real["element"]
        for link in links.keys() - {"direct"}:
            links[link] = links[link].compress(elements, axis=2 + LINKS[link].index("element"))
    surfaces = max(r.get("surface", 0) for r in readings)
    sizes = (
        tuple(n for n in elements.reshape(surfaces, -1).sum(axis=1).tolist() if n)
        if surfaces and elements.any()
        else None
    )
    return Network(links, grid, band, present | ~present.any(axis=(2, 3), keepdims=True), sizes)
