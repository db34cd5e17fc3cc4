"""From a reference such as "conj(ch.H{2}(:,:,3))" to its numbers."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base import ComplexArray, warn
from .subscripts import Subscript, selected
from .variables import MAX_DEPTH, Unclear, Variable, cell_of, check_size

Shape = tuple[int, ...]
PADDING, EMPTY, NUMBER = range(3)  # what stands at a place of a cell array whose items differ
_STEP = re.compile(r"\s*(?:\.([^.({\[]+)|\(([^()]*)\)|\{([^{}]*)\}|\[([^][]*)\])")


def without_trailing_ones(shape: Shape) -> Shape:
    """Return the shape as MATLAB stores it."""
    return shape[: max((i + 1 for i, n in enumerate(shape) if n != 1), default=0)]


@dataclass(frozen=True)
class Stored:
    """Numbers in a file, which may lie inside cell arrays."""

    name: str
    levels: list[Shape]  # of each cell around them, and then their own: the largest, if the items differ
    values: Callable[[], ComplexArray]  # with the axes of every level in turn, and zeros as padding
    filling: Callable[[], Any] | None  # in the same shape, if the items differ
    conjugated: bool = False  # which ``values`` is already
    matlab_shape: Shape = ()  # of the last level, if it is a slice whose axes of length 1 MATLAB would keep
    is_amplitude: bool = False  # whether the user has said so, with sqrt or abs

    @property
    def size(self) -> int:
        return math.prod(sum(self.levels, ()))


def outside_brackets(text: str, mark: str) -> list[int]:
    """Return where a character stands in no pair of brackets."""
    depths = itertools.accumulate((c in "([{") - (c in ")]}") for c in text)
    return [i for i, (c, depth) in enumerate(zip(text, depths, strict=True)) if c == mark and depth <= 0]


def _steps(name: str, text: str) -> list[Any]:
    """Return the fields and subscripts after a variable's name."""
    steps: list[Any] = []
    while text:
        if not (match := _STEP.match(text)):
            raise Unclear(
                f"{name} cannot be read from {text!r} on. Write a .field, or subscripts in (), {{}} or []."
            )
        inside = match[match.lastindex or 0]
        entries = [entry.strip() for entry in inside.split(",")]
        steps.append(inside.strip() if match[1] else Subscript(match[0].lstrip()[0], entries))
        text = text[match.end() :]
    return steps


def _descend(name: str, variable: Variable, steps: list[Any]) -> tuple[Variable, list[Any]]:
    """Go down to an array, or to a cell to whose items the remaining steps apply."""
    while steps:
        step, *rest = steps
        if isinstance(step, Subscript) and variable.kind == "struct" and rest and isinstance(rest[0], str):
            # A struct array is held as a struct of cells, so the field comes first.
            steps = [rest[0], step._replace(bracket=step.bracket.replace("(", "{")), *rest[1:]]
        elif isinstance(step, Subscript):
            try:
                variable, steps = selected(variable, step), rest
            except Unclear as error:
                raise Unclear(f"In {name}: {error}") from None
        elif variable.kind == "struct" and step in (inside := variable.read()):
            variable, steps = inside[step], rest
        elif variable.kind == "cell":
            break
        else:
            raise Unclear(f"There is no variable {name}.")
    if variable.kind not in ("array", "cell"):
        remedy = f" Name one of its fields, as {name}.FIELD." if variable.kind == "struct" else ""
        raise Unclear(f"{name} is not a numeric array ({variable.kind}).{remedy}")
    return variable, steps


def _leaves(name: str, root: Variable, steps: list[Any]) -> tuple[list[Shape], list[Any], bool]:
    """Return the levels; each array or empty item with its index on every level; and whether they differ."""
    level: list[Any] = [((), *_descend(name, root, steps))]
    levels: list[Shape] = []
    empties: list[Any] = []
    ragged = False
    while len(levels) <= MAX_DEPTH:
        if levels:
            empties += [(index, None) for index, item, _ in level if 0 in item.shape]
            level = [entry for entry in level if 0 not in entry[1].shape]
        kinds, shapes = {item.kind for _, item, _ in level}, {item.shape for _, item, _ in level}
        if len(kinds) > 1:
            raise Unclear(
                f"The items of {name} are partly cells and partly arrays. Name one, as {name}{{1}}."
            )
        if not kinds:
            break
        levels.append(tuple(map(max, itertools.zip_longest(*shapes, fillvalue=1))))
        ragged |= len(set(map(without_trailing_ones, shapes))) > 1
        check_size(name, sum(levels, ()), 16 if kinds == {"array"} else 200)
        if kinds == {"array"}:
            return levels, [(index, item) for index, item, _ in level] + empties, ragged or bool(empties)
        level = [
            ((*index, inner), *_descend(name, item, rest if 0 not in item.shape else []))
            for index, cell, rest in level
            for inner, item in np.ndenumerate(cell.read())
        ]
    raise Unclear(f"{name} is a cell array that holds no numbers.")


def _stored(name: str, root: Variable, steps: list[Any]) -> Stored:
    """Return the numbers that the steps lead to, as one array with zeros where an item is short."""
    levels, leaves, ragged = _leaves(name, root, steps)
    shapes = [without_trailing_ones(shape) for shape in levels]

    def assembled(filling: bool) -> Any:
        out = np.zeros(sum(shapes, ()), np.int8 if filling else complex)
        for index, item in leaves:
            place = sum(((i + (0,) * len(s))[: len(s)] for i, s in zip(index, shapes, strict=False)), ())
            if item is None:
                out[place] = EMPTY * filling
                continue
            shape = (item.shape + (1,) * len(shapes[-1]))[: len(shapes[-1])]
            if not filling and (numbers := item.read()).size != math.prod(shape):
                raise Unclear(f"{name} does not hold the shape that it declares. Save it anew.")
            out[(*place, *map(slice, shape))] = NUMBER if filling else numbers.reshape(shape)
        return out

    if ragged:
        return Stored(name, levels, partial(assembled, False), partial(assembled, True))
    return Stored(name, levels, partial(assembled, False), None, matlab_shape=leaves[0][1].matlab_shape)


def _joined(name: str, real: Stored, imaginary: Stored) -> Stored:
    if [*map(without_trailing_ones, real.levels)] != [*map(without_trailing_ones, imaginary.levels)]:
        raise Unclear(
            f"The parts of {name} have the shapes {real.levels} and {imaginary.levels}. Expected one shape."
        )
    joined = replace(real, name=name, conjugated=False)
    return replace(joined, values=lambda: from_parts(name, real.values(), imaginary.values()))


def from_parts(name: str, real: Any, imaginary: Any) -> ComplexArray:
    """Return complex numbers from two arrays, which must not be complex already."""
    if real.imag.any() or imaginary.imag.any():
        raise Unclear(
            f"{name} is complex already, so it has no real and imaginary part to join. Name it as it is."
        )
    joined = np.array(real, complex)
    joined.imag = imaginary.real
    return joined


def _listed(variables: Mapping[str, Variable], name: str, depth: int) -> Stored:
    """Return the arrays of "{h1, h2}" as a cell array of them."""
    if rows := outside_brackets(name[1:-1], ";"):
        members = ", ".join(re.split(r"\s*;\s*", name[1:-1]))
        raise Unclear(
            f"{name} has rows, but a list takes only commas. List the arrays row by row, and name the "
            "rows' axis "
            f'first, as in "{{{members}}}: (cell={len(rows) + 1} bs) | rx tx".'
        )
    ends = [-1, *outside_brackets(name[1:-1], ","), len(name) - 2]
    items, are_amplitudes = [], True
    for first, last in itertools.pairwise(ends):
        item = find(variables, name[1:-1][first + 1 : last].strip(), depth + 1)
        if len(item.levels) > 1:
            raise Unclear(
                f"{item.name} in {name} is a cell array. List plain arrays, such as {item.name}{{1}}."
            )
        items.append(Variable("array", item.levels[0], item.values))
        are_amplitudes &= item.is_amplitude
    return replace(_stored(name, cell_of(items, (len(items),)), []), is_amplitude=are_amplitudes)


def looks_like_power_gains(values: ComplexArray) -> bool:
    """Return whether numbers are real, never negative, and varied beyond the zeros of a mask."""
    if values.imag.any() or (values.real < 0).any():
        return False
    positive = values.real[values.real > 0]
    return bool(positive.size and positive.min() < positive.max())


def _amplitudes(name: str, function: str, inner: Stored) -> Stored:
    """Return the roots of power gains, or the moduli of any numbers."""

    def values() -> ComplexArray:
        numbers = inner.values()
        if function == "abs":
            return abs(numbers).astype(complex)
        if numbers.imag.any() or (numbers.real < 0).any():
            raise Unclear(
                f"{inner.name} is complex or negative, so it holds no linear power gains for {name}. Name "
                "amplitudes as they are, and convert gains in dB before saving them."
            )
        return np.sqrt(numbers)

    return replace(inner, name=name, values=values, conjugated=False, is_amplitude=True)


def find(variables: Mapping[str, Variable], name: str, depth: int = 0) -> Stored:
    """Look a reference up, and check its size without reading its numbers."""
    is_expression = name not in variables and depth <= MAX_DEPTH
    call = re.fullmatch(r"(conj|complex|sqrt|abs)\s*\((.*)\)", name) if is_expression else None
    if call and call[1] == "conj":
        inner = find(variables, call[2].strip(), depth + 1)
        return replace(
            inner, conjugated=not inner.conjugated, values=lambda: np.asarray(inner.values().conj())
        )
    if call and call[1] in ("sqrt", "abs"):
        return _amplitudes(name, call[1], find(variables, call[2].strip(), depth + 1))
    if call:
        if len(commas := outside_brackets(call[2], ",")) != 1:
            raise Unclear(f"{name} needs two variables, as in complex(Hre, Him).")
        parts = call[2][: commas[0]], call[2][commas[0] + 1 :]
        return _joined(name, *(find(variables, part.strip(), depth + 1) for part in parts))
    if is_expression and re.fullmatch(r"\{.+\}", name):
        return _listed(variables, name, depth)
    ends = [len(name), *reversed([match.start() for match in re.finditer(r"\s*[.({\[]", name)])]
    if not (end := next((n for n in ends if name[:n] in variables), 0)):
        several = [other for other in variables if other.endswith("." + name[: ends[-1]])]
        remedy = f" Choose from {', '.join(several)}." if several else ""
        raise Unclear(f"There is no variable {name}.{remedy}")
    if end == len(name) and variables[name].warning:  # a subscript shows that the user has seen to it
        warn(variables[name].warning)
    return _stored(name, variables[name[:end]], _steps(name, name[end:]))
