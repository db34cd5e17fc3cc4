"""From a description such as "conj(ch.Hr): element user draw" to an array with its axes in our order."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import ComplexArray, checks
from .variables import MAX_DEPTH, Variable, check_size

Shape = tuple[int, ...]


class Unclear(ValueError):
    """A description that does not fit the variables. The caller adds a list of them."""


def _without_trailing_ones(shape: Shape) -> Shape:
    return shape[: max((i + 1 for i, n in enumerate(shape) if n != 1), default=0)]


def _fitted(shape: Shape, count: int) -> Shape | None:
    """A stored shape as so many axes. MATLAB drops trailing ones, and may store a vector as a row."""
    core = _without_trailing_ones(shape)
    if count == 1 and len(core) == 2 and core[0] == 1:
        return core[1:]
    return core + (1,) * (count - len(core)) if len(core) <= count else None


def _step(name: str, variable: Variable, fields: list[str]) -> tuple[Variable, list[str]]:
    """Go down through structs, to the next cell or array."""
    while variable.kind == "struct" and fields and fields[0] in (inside := variable.read()):
        variable, fields = inside[fields[0]], fields[1:]
    if variable.kind != "cell" and fields:
        raise Unclear(f"There is no variable {name}.")
    if variable.kind not in ("array", "cell"):
        remedy = f" Name one of its fields, as {name}.FIELD." if variable.kind == "struct" else ""
        raise Unclear(f"{name} is not a numeric array ({variable.kind}).{remedy}")
    return variable, fields


@dataclass(frozen=True)
class Stored:
    """A numeric variable or field. ``levels`` has the shape of each cell around it, then its own."""

    name: str
    root: Variable
    fields: list[str]
    levels: list[Shape]

    def values(self) -> ComplexArray:
        """All numbers, with the axes of every level one after the other."""
        shapes = [_without_trailing_ones(shape) for shape in self.levels]
        out = np.empty(sum(shapes, ()), complex)

        def fill(variable: Variable, fields: list[str], level: int, index: Shape) -> None:
            variable, fields = _step(self.name, variable, fields)
            last = level == len(shapes) - 1
            if _without_trailing_ones(variable.shape) != shapes[level] or last != (variable.kind == "array"):
                raise Unclear(
                    f"The cells of {self.name} differ: the first holds shape {self.levels[level]}, but "
                    f"{{{','.join(str(i + 1) for i in index)}}} holds {variable.shape}. Give all one shape, "
                    "with zeros where there is no link."
                )
            if (inside := variable.read()).size != math.prod(shapes[level]):
                raise Unclear(f"{self.name} does not hold the shape that it declares. Save it anew.")
            if last:
                out[index] = inside.reshape(shapes[level])
                return
            for inner, item in np.ndenumerate(inside.reshape(shapes[level])):
                fill(item, fields, level + 1, index + inner)

        fill(self.root, self.fields, 0, ())
        return out


def find(variables: Mapping[str, Variable], name: str) -> Stored:
    """Look a name up, through structs and cells, and check its size without reading its numbers."""
    parts = name.split(".")
    cut = next((n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in variables), 0)
    if not cut:
        several = [other for other in variables if other.endswith("." + parts[0])]
        raise Unclear(
            f"There is no variable {name}." + (f" Choose from {', '.join(several)}." if several else "")
        )
    root = variables[".".join(parts[:cut])]
    variable, fields = _step(name, root, parts[cut:])
    levels = [variable.shape]
    while variable.kind == "cell":
        check_size(name, sum(levels, ()), 200)
        if 0 in variable.shape or len(levels) > MAX_DEPTH:
            raise Unclear(f"{name} is a cell array that holds no numbers.")
        variable, fields = _step(name, variable.read().flat[0], fields)
        levels.append(variable.shape)
    check_size(name, sum(levels, ()))
    return Stored(name, root, parts[cut:], levels)


@dataclass(frozen=True)
class Layout:
    """A stored array, and the user's names for its axes."""

    option: str
    stored: Stored
    conjugate: bool
    axes: tuple[str, ...]
    bars: tuple[int, ...]  # where "|" ends the indices of a cell

    def readings(self, strict: bool) -> Iterator[dict[str, int]]:
        """Each way to share the names among the levels, as the length of every axis.

        A strict one gives the contents of a cell both their axes, as a matrix has.
        """
        levels, count = self.stored.levels, len(self.axes)
        every = itertools.combinations_with_replacement(range(count + 1), len(levels) - 1)
        seen = set()
        for cuts in [self.bars] if self.bars else itertools.islice(every, 10_000):
            counts = np.diff([0, *cuts, count]).tolist()
            parts = [_fitted(shape, n) for shape, n in zip(levels, counts, strict=True)]
            flattened = len(levels) > 1 and counts[-1] < min(2, len(levels[-1]))
            if None not in parts and not (strict and flattened):
                shape = tuple(n for part in parts for n in part or ())
                if shape not in seen:
                    seen.add(shape)
                    yield dict(zip(self.axes, shape, strict=True))

    def arranged(self, reading: dict[str, int], order: tuple[str, ...]) -> ComplexArray:
        """The numbers with their axes in ``order``. One that has no name has length 1."""
        values = self.stored.values().reshape(tuple(reading.values()))
        if not np.isfinite(values).all():
            where = ", ".join(
                f"{axis} {i + 1}"
                for axis, i in zip(self.axes, np.argwhere(~np.isfinite(values))[0], strict=True)
            )
            raise ValueError(
                f"{self.stored.name} has NaN or infinity at {where} (counted from 1). Check its source."
            )
        values = values.transpose([self.axes.index(axis) for axis in order if axis in self.axes])
        values = np.ascontiguousarray(values).reshape([reading.get(axis, 1) for axis in order])
        return np.conjugate(values, out=values) if self.conjugate else values


def parse(option: str, text: Any, valid: tuple[str, ...], variables: Mapping[str, Variable]) -> Layout:
    """Read "VARIABLE: axes". A name alone has the ``valid`` axes, in that order."""
    if not isinstance(text, str):
        raise TypeError(
            f'{option} is a {type(text).__name__}. Pass text such as "H: {" ".join(valid)}"; arrays go '
            "into a dict, as the source."
        )
    name, colon, rest = (part.strip() for part in text.rpartition(":"))
    name, words = (name, re.findall(r"\||[^\s,|]+", rest)) if colon else (rest, list(valid))
    axes = tuple(word for word in words if word != "|")
    for axis in axes:
        if axis not in valid:
            raise Unclear(f"{option} has no axis {axis!r}. {checks.suggestion(axis, valid)}")
        if axes.count(axis) > 1:
            raise Unclear(f"{option} names the axis {axis!r} twice. Name each axis once.")
    conjugate = re.fullmatch(r"conj\s*\((.*)\)", name)
    try:
        stored = find(variables, conjugate[1].strip() if conjugate else name)
    except Unclear as error:
        raise Unclear(f"{option}: {error}") from None
    bars = tuple(i - words[:i].count("|") for i, word in enumerate(words) if word == "|")
    if bars and len(bars) != len(stored.levels) - 1:
        raise Unclear(
            f'{option} has {len(bars)} "|" but {stored.name} has {len(stored.levels) - 1} levels of cells.'
        )
    layout = Layout(option, stored, bool(conjugate), axes, bars)
    if not any(True for _ in layout.readings(strict=False)):
        raise Unclear(
            f"{option} names {len(axes)} axes ({' '.join(axes)}), which do not cover {stored.name}, of shape "
            f"{' of '.join(map(str, stored.levels))}. Name every axis, in the stored order."
        )
    return layout


def standard(name: str, axes: tuple[str, ...], variables: Mapping[str, Variable]) -> ComplexArray:
    """A variable that we wrote, with the axes of length 1 that MATLAB may have dropped since."""
    layout = parse(name, name, axes, variables)
    return layout.stored.values().reshape(tuple(next(layout.readings(False)).values()))


def one_reading(layouts: list[Layout], disagreement: Any) -> list[dict[str, int]]:
    """The only readings that agree with each other. ``disagreement(readings)`` says why some do not."""
    first = ""
    for strict in (True, False):
        agreed = []
        for readings in itertools.product(*(list(layout.readings(strict)) for layout in layouts)):
            reason = disagreement(readings)
            first = first or reason
            agreed += [] if reason else [readings]
        if len(agreed) == 1:
            return list(agreed[0])
        if agreed:
            layout, one, other = next(
                three for three in zip(layouts, *agreed[:2], strict=True) if three[1] != three[2]
            )
            raise Unclear(
                f"{layout.option} can be read as {one} or as {other}. Write | where the cell's indices end, "
                f'as in "{layout.stored.name}: {layout.axes[0]} | {" ".join(layout.axes[1:])}".'
            )
    raise Unclear(first)
