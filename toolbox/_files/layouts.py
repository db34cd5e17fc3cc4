"""From a description such as "conj(ch.Hr): element user draw" to an array with its axes in our order."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .._base import ComplexArray, checks
from .references import Shape, Stored, find, from_parts, outside_brackets, without_trailing_ones
from .variables import Unclear, Variable

Reading = dict[str, int]  # the length of each named axis. A name that comes again is "draw 2", and so on.
_MOST_READINGS = 2000


class Fit(IntEnum):
    """How freely names are matched with the stored axes. The strictest that gives a reading counts."""

    MATRICES = 0  # one by one, and the contents of a cell get both their axes, as a matrix has
    IN_ORDER = 1  # one by one
    SKIPPING = 2  # past any axis of length 1


def _fitted(shape: Shape, count: int, fit: Fit) -> Iterator[Shape]:
    """A stored shape as so many axes. MATLAB drops trailing ones, and may store a vector as a row."""
    core = without_trailing_ones(shape)
    if count == 1 and len(core) == 2 and core[0] == 1:
        core = core[1:]
    ones = [i for i, n in enumerate(core) if n == 1] if fit == Fit.SKIPPING else []
    shapes = {core}
    for i in reversed(ones):
        shapes |= {s[:i] + s[i + 1 :] for s in shapes}
    yield from (s + (1,) * (count - len(s)) for s in sorted(shapes) if len(s) <= count)


@dataclass(frozen=True)
class Layout:
    """A stored array, and the user's names for its axes."""

    option: str
    stored: Stored
    axes: tuple[str, ...]
    bars: tuple[int, ...]  # where "|" ends the indices of a cell
    loosest: Fit

    def readings(self, fit: Fit) -> list[Reading]:
        """Each way to share the names among the levels."""
        levels, count, fit = self.stored.levels, len(self.axes), min(fit, self.loosest)
        every = itertools.combinations_with_replacement(range(count + 1), len(levels) - 1)
        shapes: dict[Shape, None] = {}
        for cuts in [self.bars] if self.bars else itertools.islice(every, 10_000):
            counts = np.diff([0, *cuts, count]).tolist()
            if fit > Fit.MATRICES or len(levels) == 1 or counts[-1] >= min(2, len(levels[-1])):
                parts = itertools.product(
                    *(_fitted(*level, fit) for level in zip(levels, counts, strict=True))
                )
                shapes |= dict.fromkeys(sum(part, ()) for part in itertools.islice(parts, _MOST_READINGS))
        readings = (dict(zip(self.axes, shape, strict=True)) for shape in shapes)
        return [reading for reading in readings if reading.get("part", 2) == 2]

    def _ordered(self, array: Any, reading: Reading, order: Sequence[str]) -> Any:
        array = array.transpose([self.axes.index(axis) for axis in order if axis in self.axes])
        return np.ascontiguousarray(array).reshape([reading.get(axis, 1) for axis in order])

    def arranged(self, reading: Reading, order: Sequence[str]) -> ComplexArray:
        """The numbers with their axes in ``order``. One that has no name has length 1."""
        values = self.stored.values().reshape(tuple(reading.values()))
        if not np.isfinite(values).all():
            first = np.argwhere(~np.isfinite(values))[0]
            where = ", ".join(f"{axis.split()[0]} {i + 1}" for axis, i in zip(self.axes, first, strict=True))
            raise ValueError(
                f"{self.stored.name} has NaN or infinity at {where} (counted from 1). Check its source."
            )
        parts = self._ordered(values, reading, ("part", *order))
        if len(parts) == 1:
            return parts[0]
        values = from_parts(self.stored.name, *parts)
        return values.conj() if self.stored.conjugated else values

    def filling(self, reading: Reading, order: Sequence[str]) -> Any:
        """In the same arrangement, what is padding; or None if nothing is."""
        if self.stored.filling is None:
            return None
        return self._ordered(
            self.stored.filling().reshape(tuple(reading.values())), reading, ("part", *order)
        ).min(axis=0)


def split(text: str) -> tuple[str, str | None]:
    """The reference, and the axes if any are named."""
    colons = outside_brackets(text, ":")
    return (text[: colons[-1]].strip(), text[colons[-1] + 1 :]) if colons else (text.strip(), None)


def parse(
    option: str,
    text: Any,
    standard: Sequence[str],
    variables: Mapping[str, Variable],
    more: Sequence[str] = (),
) -> Layout:
    """Read "VARIABLE: axes". A name alone has the ``standard`` axes, in that order.

    ``more`` has the other valid names, and those that may come again.
    """
    if not isinstance(text, str):
        raise TypeError(
            f'{option} is a {type(text).__name__}. Pass text such as "H: {" ".join(standard)}"; arrays go '
            "into a dict, as the source."
        )
    (name, rest), valid, axes = split(text), [*standard, *more], list[str]()
    words = list(standard) if rest is None else re.findall(r"\||[^\s,|]+", rest)
    for i, axis in enumerate(words):
        if axis not in (*valid, "|"):
            raise Unclear(f"{option} has no axis {axis!r}. {checks.suggestion(axis, dict.fromkeys(valid))}")
        if axis != "|" and (times := words[: i + 1].count(axis)) > valid.count(axis):
            raise Unclear(
                f"{option} names the axis {axis!r} twice, or more often than it may. Name each axis once."
            )
        if axis != "|":
            axes.append(axis if times == 1 else f"{axis} {times}")
    try:
        stored = find(variables, name)
    except Unclear as error:
        raise Unclear(f"{option}: {error}") from None
    bars = tuple(i - words[:i].count("|") for i, word in enumerate(words) if word == "|")
    if bars and len(bars) != len(stored.levels) - 1:
        raise Unclear(
            f'{option} has {len(bars)} "|" but {stored.name} has {len(stored.levels) - 1} levels of cells.'
        )
    layout = Layout(option, stored, tuple(axes), bars, Fit.IN_ORDER if rest is None else Fit.SKIPPING)
    if not layout.readings(Fit.SKIPPING):
        raise Unclear(
            f"{option} names {len(axes)} axes ({' '.join(w for w in words if w != '|')}), which do not cover "
            f"{stored.name}, of shape "
            f"{' of '.join(map(str, stored.levels))}. Name every axis that is longer than 1, in the stored "
            f"order{'; part has length 2' * ('part' in axes)}."
        )
    return layout


def standard(name: str, axes: Sequence[str], variables: Mapping[str, Variable]) -> ComplexArray:
    """A variable that we wrote, with the axes of length 1 that MATLAB may have dropped since."""
    layout = parse(name, name, axes, variables)
    return layout.stored.values().reshape(tuple(layout.readings(Fit.IN_ORDER)[0].values()))


def one_reading(layouts: list[Layout], disagreement: Callable[[Sequence[Reading]], str]) -> list[Reading]:
    """The only readings that agree with each other. ``disagreement(readings)`` says why some do not."""
    first, every = "", [[layout.readings(fit) for fit in Fit] for layout in layouts]
    strictest = [next(filter(None, by_fit[1:])) for by_fit in every]
    by_fit = list(zip(*every, strict=True))
    for choices in (*by_fit[:2], strictest, by_fit[2]):
        agreed = []
        for readings in itertools.islice(itertools.product(*choices), 50 * _MOST_READINGS):
            reason = disagreement(readings)
            first = first or reason
            agreed += [] if reason else [readings]
        if len(agreed) == 1:
            return list(agreed[0])
        if agreed:
            layout, one, other = next(
                three for three in zip(layouts, *agreed[:2], strict=True) if three[1] != three[2]
            )
            remedy = "Name only the axes that are longer than 1."
            if len(layout.stored.levels) > 1 and not layout.bars:
                example = f"{layout.stored.name}: {layout.axes[0]} | {' '.join(layout.axes[1:])}"
                remedy = f'Write | where the indices of the cell end, as in "{example}".'
            raise Unclear(f"{layout.option} can be read as {one} or as {other}. {remedy}")
    raise Unclear(first)
