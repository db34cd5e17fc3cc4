"""What a file holds, whatever its format: variables whose shapes are known before they are read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._base import limits

MAX_DEPTH = 20  # of cells and structs inside each other
_LISTED = 40


class Variable(NamedTuple):
    """``read`` gives, by kind: "array", numbers; "text", an array of str; "cell", an object array of
    variables; "struct", a dict of variables. A struct array is a struct of cells. Other kinds are not read.
    """

    kind: str
    shape: tuple[int, ...]
    read: Callable[[], Any] = lambda: None
    warning: str = ""  # for whoever uses all of it
    matlab_shape: tuple[int, ...] = ()  # of a slice, with the axes of length 1 that MATLAB keeps


class Unclear(ValueError):
    """A description that does not fit the variables. The caller adds a list of them."""


class Unreadable(ValueError):
    """A file that is damaged, or not of a format that we read."""


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one clear error."""
    try:
        yield
    except (Unreadable, limits.TooLarge):
        raise
    except Exception as error:
        if isinstance(error, BlockingIOError | PermissionError) or "already open for write" in str(error):
            raise Unreadable(
                f"{path} is in use: another program has it open. Close it there, or read a copy."
            ) from error
        raise Unreadable(
            f"{path} is damaged or cut short ({str(error) or type(error).__name__:.200}). "
            "Copy it again, or save it anew."
        ) from error


def check_size(name: str, shape: tuple[int, ...], itemsize: int = 16) -> None:
    """Refuse an array by the size that it declares."""
    limits.check_data(f"{name}, of shape {shape},", max(itemsize, 16) * math.prod(shape))


def kind_of(dtype: Any) -> str:
    """Return the kind of variable that an array of this type is."""
    return "array" if dtype.kind in "biufc" else "text" if dtype.kind == "U" else "object"


def cell_of(items: list[Variable], shape: tuple[int, ...]) -> Variable:
    """Return a cell array from its items in MATLAB's order, first index fastest."""
    cells = np.fromiter(items, object, len(items)).reshape(shape, order="F")
    return Variable("cell", shape, lambda: cells)


def wrap(value: Any, depth: int = 0) -> Variable:
    """Return a value in memory as a variable. It may come from a user or from ``scipy.io.loadmat``."""
    if depth > MAX_DEPTH:
        return Variable("nested too deeply", ())
    if isinstance(value, Mapping):
        return Variable("struct", (), lambda: {str(k): wrap(v, depth + 1) for k, v in value.items()})
    if hasattr(value, "toarray"):
        return Variable("array", value.shape, lambda: _dense(value))
    try:
        array = np.asarray(value)
    except ValueError:  # its items differ in shape
        if not isinstance(value, list | tuple):
            return Variable("object", ())
        return cell_of([wrap(item, depth + 1) for item in value], (len(value),))
    if names := array.dtype.names:
        return wrap({name: array[name].item() if array.size == 1 else array[name] for name in names}, depth)
    if array.dtype.kind == "O" and array.ndim:
        return cell_of([wrap(item, depth + 1) for item in array.ravel(order="F")], array.shape)
    return Variable(kind_of(array.dtype), array.shape, lambda: array)


def _dense(matrix: Any) -> Any:
    check_size("A sparse matrix", matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # toarray trusts the indices
    return matrix.toarray()


def texts(variable: Variable) -> list[str]:
    """Return the strings of a text or of a cell array of texts."""
    if variable.kind == "cell":
        return ["".join(item.read().flat) for item in variable.read().flat if item.kind == "text"]
    return [str(text) for text in variable.read().flat] if variable.kind == "text" else []


def _lines(name: str, variable: Variable, depth: int) -> Iterator[str]:
    try:
        inside: Any = variable.read() if variable.kind in ("struct", "cell") and depth < 4 else ()
    except ValueError:
        inside = ()
    if len(inside) and variable.kind == "struct":
        for field, value in inside.items():
            yield from _lines(f"{name}.{field}", value, depth + 1)
    elif len(inside) and inside.size:
        items = {index: tuple(_lines(name, item, depth + 1)) for index, item in np.ndenumerate(inside)}
        if len(alike := set(items.values())) == 1:
            yield from (line.replace(": ", f": cell {variable.shape} of ", 1) for line in alike.pop())
            return
        yield f"{name}: cell {variable.shape}, whose items differ"
        for index, lines in items.items():
            numbers = [sum(index)] if inside.size == max(inside.shape) else index
            subscript = ",".join(str(i + 1) for i in numbers)
            yield from (f"{name}{{{subscript}}}{line[len(name) :]}" for line in lines)
    else:
        yield f"{name}: " + (str(variable.shape) if variable.kind == "array" else variable.kind)


def listing(variables: Mapping[str, Variable], most: int | None = _LISTED) -> str:
    """Return one indented line for each variable or field, with its shape."""
    lines = [line for name, variable in variables.items() for line in _lines(name, variable, 0)]
    if most is not None and len(lines) > most:
        lines[most:] = [f"and {len(lines) - most} more, which `irs-toolbox inspect` lists"]
    printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines or ["nothing"])
    return "\n".join(f"  {line}" for line in printable)
