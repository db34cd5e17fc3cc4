"""Subscripts as MATLAB and NumPy write them. They are parsed, and never evaluated."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from .variables import Unclear, Variable

_WHOLE = r"\s*([-+]?[0-9]{1,15})\s*"


class Subscript(NamedTuple):
    """Round and curly brackets count from 1, and square ones from 0."""

    bracket: str
    entries: list[str]


def _matlab(entry: str, length: int) -> int | slice:
    """Return the index for i, :, first:last or first:step:last, where a number may be end or end-n."""
    if entry == ":":
        return slice(None)
    numbers = []
    for word in entry.split(":"):
        if match := re.fullmatch(r"\s*end\s*(?:-\s*([0-9]{1,15})\s*)?", word):
            numbers.append(length - int(match[1] or 0))
        elif re.fullmatch(_WHOLE, word) and entry.count(":") < 3:
            numbers.append(int(word))
        else:
            raise Unclear(
                f"{entry!r} is no subscript. Write a whole number, :, or a range such as 1:4 or 2:2:end."
            )
    first, last, step = numbers[0], numbers[-1], numbers[1] if len(numbers) == 3 else 1
    if not (1 <= first <= length and 1 <= last <= length and step and (last - first) * step >= 0):
        raise Unclear(f"{entry!r} is not within 1 to {length}. Round and curly brackets count from 1.")
    stop = last if step > 0 else last - 2
    return first - 1 if len(numbers) == 1 else slice(first - 1, stop if stop >= 0 else None, step)


def _numpy(entry: str, length: int) -> int | slice:
    """Return the index for i or start:stop:step, as NumPy reads them."""
    words = [word.strip() for word in entry.split(":")]
    if not entry or len(words) > 3 or not all(re.fullmatch(f"(?:{_WHOLE})?", word) for word in words):
        raise Unclear(f"{entry!r} is no subscript. Write a whole number, :, ..., or a range such as 0:4.")
    numbers = [int(word) if word else None for word in words]
    if len(words) == 1 and -length <= int(entry) < length:
        return int(entry)
    if len(words) == 1 or numbers[2:] == [0] or not range(length)[slice(*numbers)]:
        raise Unclear(f"{entry!r} is not within 0 to {length - 1}. Square brackets count from 0.")
    return slice(*numbers)


def _index(subscript: Subscript, shape: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[Any, ...]]:
    """Return the shape in which to view the array, and its index. MATLAB drops trailing axes of length 1."""
    bracket, entries = subscript
    if bracket == "[":
        at = entries.index("...") if "..." in entries else len(entries)
        entries = entries[:at] + [":"] * (len(shape) - len(entries) + (at < len(entries))) + entries[at + 1 :]
    elif len(entries) == 1 and (bracket == "{" or sum(n > 1 for n in shape) < 2):
        shape = (math.prod(shape),)
    if math.prod(shape[len(entries) :]) != 1:
        raise Unclear(f"{len(entries)} subscripts do not cover the shape {shape}. Give one for each axis.")
    shape = (shape + (1,) * len(entries))[: len(entries)]
    return shape, tuple(map(_numpy if bracket == "[" else _matlab, entries, shape))


def selected(variable: Variable, subscript: Subscript) -> Variable:
    """Return a slice, or one item of a cell array. No number is read yet."""
    if variable.kind not in (("cell",) if subscript.bracket == "{" else ("cell", "array")):
        raise Unclear(
            f"{subscript.bracket} does not apply to this {variable.kind}. Curly brackets are for cell arrays."
        )
    shape, index = _index(subscript, variable.shape)
    left = tuple(len(range(n)[i]) for n, i in zip(shape, index, strict=True) if isinstance(i, slice))

    def read() -> Any:
        whole = variable.read()
        if whole.size != math.prod(shape):
            raise Unclear("It does not hold the shape that it declares. Save it anew.")
        return whole.reshape(shape, order="F")[index]

    if variable.kind == "cell" and not left:
        return read()
    kept = [len(range(n)[i]) if isinstance(i, slice) else 1 for n, i in zip(shape, index, strict=True)]
    matlab_shape = tuple(kept) if subscript.bracket == "(" else ()
    return Variable(variable.kind, left, lambda: np.asarray(read()), matlab_shape=matlab_shape)
