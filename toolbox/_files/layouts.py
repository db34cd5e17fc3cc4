"""From a description such as "conj(ch.Hr): element user draw" to an array with its axes in our order."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from .._base import ComplexArray, checks, warn
from .references import Shape, Stored, find, from_parts, outside_brackets, without_trailing_ones
from .variables import Unclear, Variable

Reading = dict[str, int]  # the length of each named axis. A name that comes again is "draw 2", and so on.
_MOST_READINGS = 2000  # of one array, far more than a file of real axes gives
BLANK = "_"  # stands for an axis of length 1
ALL_USERS = "all_users"  # the users of all cells, cell by cell. A reading splits it, and keeps it at length 1


class Fit(IntEnum):
    """How freely names are matched with the stored axes. The strictest that gives a reading counts."""

    MATRICES = 0  # one by one, and the contents of a cell get both their axes, as a matrix has
    IN_ORDER = 1  # one by one
    SKIPPING = 2  # past any axis of length 1


def _fitted(shape: Shape, count: int, fit: Fit) -> Iterator[Shape]:
    """Yield a stored shape as so many axes. MATLAB drops trailing ones, and may store a vector as a row."""
    core = without_trailing_ones(shape)
    if count == 1 and len(core) == 2 and core[0] == 1:
        core = core[1:]
    ones = [i for i, n in enumerate(core) if n == 1] if fit == Fit.SKIPPING else []
    shapes = {core}
    for i in reversed(ones):
        shapes |= {s[:i] + s[i + 1 :] for s in shapes}
    yield from (s + (1,) * (count - len(s)) for s in sorted(shapes) if len(s) <= count)


def _literal_shapes(shape: Shape, count: int) -> set[Shape]:
    """Return what so many names can mean if each stands for a stored axis, or for one that MATLAB dropped."""
    if count >= len(shape):
        return {shape + (1,) * (count - len(shape))}
    shapes = {shape}
    for _ in range(len(shape) - count):
        shapes = {s[:i] + s[i + 1 :] for s in shapes for i, n in enumerate(s) if n == 1}
    return shapes


def _with_cells(reading: Reading) -> Iterator[Reading]:
    """Yield the reading, with the axis of all users split into cells in each possible way."""
    if ALL_USERS not in reading:
        yield reading
        return
    items, at, total = list(reading.items()), list(reading).index(ALL_USERS), reading[ALL_USERS]
    for cells in range(1, total + 1):
        if total % cells == 0:
            parts = (ALL_USERS, 1), ("cell", cells), ("user", total // cells)
            yield dict([*items[:at], *parts, *items[at + 1 :]])


@dataclass(frozen=True)
class Layout:
    """A stored array, and the user's names for its axes."""

    option: str
    stored: Stored
    axes: tuple[str, ...]
    groups: dict[str, Reading]  # what each axis such as "(rx=2 tx)" holds, of which the last runs fastest
    bars: tuple[int, ...]  # where "|" ends the indices of a cell
    loosest: Fit

    def readings(self, fit: Fit) -> list[Reading]:
        """Return each way to share the names among the levels."""
        levels, count, fit = self.stored.levels, len(self.axes), min(fit, self.loosest)
        every = itertools.combinations_with_replacement(range(count + 1), len(levels) - 1)
        shapes: dict[Shape, None] = {}
        for cuts in [self.bars] if self.bars else itertools.islice(every, 10_000):
            counts = np.diff([0, *cuts, count]).tolist()
            if fit > Fit.MATRICES or len(levels) == 1 or counts[-1] >= min(2, len(levels[-1])):
                of_levels = (_fitted(*level, fit) for level in zip(levels, counts, strict=True))
                for parts in itertools.islice(itertools.product(*of_levels), _MOST_READINGS):
                    shapes[sum(parts, ())] = None
        return self._named(shapes)

    def _named(self, shapes: Iterable[Shape]) -> list[Reading]:
        """Return the readings that give the names these lengths, where the names allow them."""
        readings: list[Reading] = []
        for shape in shapes:
            lengths: Reading = {}
            for axis, length in zip(self.axes, shape, strict=True):
                sizes = self.groups.get(axis, {axis: length})
                rest = length // math.prod(filter(None, sizes.values()))
                lengths |= {member: size or rest for member, size in sizes.items()}
            blanks = [lengths.pop(axis) for axis in self.axes if axis.startswith(BLANK)]
            fits = set(blanks) <= {1} and math.prod(lengths.values()) == math.prod(shape)
            if fits and lengths.get("part", 2) == 2 and lengths not in readings:
                readings.append(lengths)
        return [split for reading in readings for split in _with_cells(reading)]

    def literal_readings(self) -> list[Reading] | None:
        """Return the readings that skip the fewest axes, or None if the levels' names are not told apart."""
        if self.loosest < Fit.SKIPPING or len(self.bars) != len(self.stored.levels) - 1:
            return None
        counts = np.diff([0, *self.bars, len(self.axes)]).tolist()
        of_levels = map(sorted, map(_literal_shapes, self.stored.levels, counts))
        return self._named(sum(parts, ()) for parts in itertools.product(*of_levels))

    def spelled(self, reading: Reading) -> str:
        """Return a description with a word for every stored axis, which can mean only this reading."""
        lengths = reading | {ALL_USERS: reading.get("cell", 1) * reading.get("user", 1)}
        longer = (a for a in self.axes if any(lengths.get(m, 1) != 1 for m in self.groups.get(a, [a])))
        names = (axis if axis in self.groups else axis.split()[0] for axis in longer)
        levels = (" ".join(BLANK if n == 1 else next(names) for n in level) for level in self.stored.levels)
        name = f"conj({self.stored.name})" if self.stored.conjugated else self.stored.name
        return f'"{name}: {" | ".join(levels)}"'

    def _ordered(self, array: Any, reading: Reading, order: Sequence[str]) -> Any:
        """Return the array, which has the reading's axes, with the axes of ``order``."""
        stored = list(reading)
        array = array.transpose([stored.index(axis) for axis in (*order, ALL_USERS) if axis in stored])
        return np.ascontiguousarray(array).reshape([reading.get(axis, 1) for axis in order])

    def arranged(self, reading: Reading, order: Sequence[str]) -> ComplexArray:
        """Return the numbers with their axes in ``order``. One that has no name has length 1."""
        values = self.stored.values().reshape(tuple(reading.values()))
        if not np.isfinite(values).all():
            first = zip(reading, np.argwhere(~np.isfinite(values))[0], strict=True)
            where = ", ".join(f"{axis.split()[0]} {i + 1}" for axis, i in first if axis != ALL_USERS)
            raise ValueError(
                f"{self.stored.name} has NaN or infinity at {where} (counted from 1). Check its source."
            )
        parts = self._ordered(values, reading, ("part", *order))
        if len(parts) == 1:
            return parts[0]
        values = from_parts(self.stored.name, *parts)
        return values.conj() if self.stored.conjugated else values

    def filling(self, reading: Reading, order: Sequence[str]) -> Any:
        """Return what is padding, in the same arrangement; or None if nothing is."""
        if self.stored.filling is None:
            return None
        filling = self.stored.filling().reshape(tuple(reading.values()))
        return self._ordered(filling, reading, ("part", *order)).min(axis=0)


def split(text: str) -> tuple[str, str | None]:
    """Return the reference, and the axes if any are named."""
    colons = outside_brackets(text, ":")
    return (text[: colons[-1]].strip(), text[colons[-1] + 1 :]) if colons else (text.strip(), None)


def _flattened(option: str, word: str) -> list[tuple[str, int]]:
    """Return the names and sizes in a word such as "(rx=2 tx)". The size that is left open is 0."""
    parts = re.findall(r"[^\s,]+", re.sub(r"\s*=\s*", "=", word[1:-1]))
    members = [re.fullmatch(r"([^=]*)(?:=([1-9][0-9]{0,9}))?", part) for part in parts]
    sizes = [(member[1], int(member[2] or 0)) for member in members if member]
    if not parts or len(sizes) < len(parts) or [size for _, size in sizes].count(0) > 1:
        raise Unclear(f"{option} has {word}. Give the size of all its axes but one, as in (rx=2 tx).")
    return sizes


def _axes(option: str, words: list[str], valid: list[str]) -> tuple[tuple[str, ...], dict[str, Reading]]:
    """Return a distinct name for each stored axis, and the sizes in each flattened one, with 0 if open."""
    seen: list[str] = []

    def distinct(axis: str) -> str:
        if axis not in valid:
            raise Unclear(f"{option} has no axis {axis!r}. {checks.suggestion(axis, dict.fromkeys(valid))}")
        seen.append(axis)
        if (times := seen.count(axis)) > valid.count(axis):
            raise Unclear(
                f"{option} names the axis {axis!r} twice, or more often than it may. Name each once."
            )
        return axis if times == 1 else f"{axis} {times}"

    axes, groups = [], {}
    for i, word in enumerate(words):
        if word.startswith("(") and word.endswith(")"):
            groups[word] = {distinct(axis): size for axis, size in _flattened(option, word)}
        if word != "|":
            axes.append(f"{BLANK} {i}" if word == BLANK else word if word in groups else distinct(word))
    if ALL_USERS in seen and {"cell", "user"} & set(seen):
        raise Unclear(
            f"{option} names {ALL_USERS}, which stands for both cell and user. Leave those two out."
        )
    return tuple(axes), groups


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
    (name, rest), valid = split(text), [*standard, *more]
    words = list(standard) if rest is None else re.findall(r"\||\([^()]*\)|[^\s,|]+", rest)
    if "user" in valid and "cell" in valid:
        valid.append(ALL_USERS)
    axes, groups = _axes(option, words, valid)
    try:
        stored = find(variables, name)
    except Unclear as error:
        raise Unclear(f"{option}: {error}") from None
    bars = tuple(i - words[:i].count("|") for i, word in enumerate(words) if word == "|")
    if bars and len(bars) != len(stored.levels) - 1:
        raise Unclear(
            f'{option} has {len(bars)} "|" but {stored.name} has {len(stored.levels) - 1} levels of cells.'
        )
    layout = Layout(option, stored, axes, groups, bars, Fit.IN_ORDER if rest is None else Fit.SKIPPING)
    as_in_matlab = replace(stored, levels=[*stored.levels[:-1], stored.matlab_shape or stored.levels[-1]])
    for form in (as_in_matlab, stored) if BLANK in words else ():
        spelled_out = replace(layout, stored=form, loosest=Fit.IN_ORDER)  # every axis has its word
        if len(axes) >= sum(map(len, form.levels)) and (form is stored or spelled_out.readings(Fit.IN_ORDER)):
            layout = spelled_out
            break
    if not layout.readings(Fit.SKIPPING):
        rules = {"part": "part has length 2", BLANK: "_ has length 1"}
        notes = [rule for word, rule in rules.items() if word in words]
        notes += ["the sizes in brackets must multiply to their axis's length"] if groups else []
        raise Unclear(
            f"{option} names {len(axes)} axes ({' '.join(w for w in words if w != '|')}), which do not cover "
            f"{stored.name}, of shape {' of '.join(map(str, stored.levels))}. "
            f"{'; '.join(['Name every axis that is longer than 1, in the stored order', *notes])}."
        )
    return layout


def standard(name: str, axes: Sequence[str], variables: Mapping[str, Variable]) -> ComplexArray:
    """Return a variable that we wrote, with the axes of length 1 that MATLAB may have dropped since."""
    layout = parse(name, name, axes, variables)
    return layout.stored.values().reshape(tuple(layout.readings(Fit.IN_ORDER)[0].values()))


def _two_ways(layouts: list[Layout], one: Sequence[Reading], other: Sequence[Reading]) -> str:
    """Return a text that sets two readings of the first array on which they differ side by side."""
    layout, a, b = next(three for three in zip(layouts, one, other, strict=True) if three[1] != three[2])
    return (
        f"{layout.option} can be read as {a} or as {b}. Name only the axes that are longer than 1, or write "
        f"_ for each of length 1: {layout.spelled(a)} is the first, and {layout.spelled(b)} the second."
    )


def _warn_unless_certain(
    layouts: list[Layout], chosen: Sequence[Reading], disagreement: Callable[[Sequence[Reading]], str]
) -> None:
    """Warn where the names could also mean another reading. A program may rightly count on the chosen one."""
    literal = [layout.literal_readings() for layout in layouts]
    choices = [[reading] if own is None else own for own, reading in zip(literal, chosen, strict=True)]
    every = itertools.islice(itertools.product(*choices), _MOST_READINGS)
    others = [readings for readings in every if list(readings) != list(chosen) and not disagreement(readings)]
    if others:
        warn(f"{_two_ways(layouts, chosen, others[0])} The first is taken.")
        return
    for layout, own, reading in zip(layouts, choices, chosen, strict=True):
        if own and reading not in own:
            otherwise = ""
            if "cell" in layout.axes:
                otherwise = f" If one axis holds the users of all cells, name it {ALL_USERS}."
            warn(
                f"{layout.option} does not fit as it is written, which is {own[0]}. It is read as {reading}, "
                f"past an axis of length 1. If that is meant, write {layout.spelled(reading)}."
                f"{otherwise}"
            )


def one_reading(layouts: list[Layout], disagreement: Callable[[Sequence[Reading]], str]) -> list[Reading]:
    """Return the only readings that agree with each other. ``disagreement`` says why some do not."""
    first, every = "", [[layout.readings(fit) for fit in Fit] for layout in layouts]
    strictest = [next(filter(None, by_fit[1:])) for by_fit in every]
    by_fit = list(zip(*every, strict=True))
    for choices in (*by_fit[:2], strictest, by_fit[2]):
        agreed = []
        for readings in itertools.islice(itertools.product(*choices), 50 * _MOST_READINGS):
            if reason := disagreement(readings):
                first = first or reason
            else:
                agreed.append(readings)
        if len(agreed) > 1:
            raise Unclear(_two_ways(layouts, *agreed[:2]))
        if agreed:
            _warn_unless_certain(layouts, agreed[0], disagreement)
            return list(agreed[0])
    raise Unclear(first)
