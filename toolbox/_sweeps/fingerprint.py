"""Settings as plain values, so that a stored sweep can tell whether a call is the same.

What is written here must stay as release 0.1.0 wrote it, or its sweeps would not resume. ``identity`` looks
deeper into users' objects.
"""

from __future__ import annotations

import dataclasses
import dis
import functools
import hashlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._hardware import Surface
from .._model import Channels, Solution, Wideband, links_of
from .._scenarios import Scenario
from .._solver import DEFAULTS

_CONSTANT = (bool, int, float, complex, str, tuple, np.ndarray, np.generic, types.FunctionType)
# What release 0.1.0 had, and wrote whether it was set or not. New fields go at the end of their class.
_FIRST_FIELDS = {Scenario: 19, Surface: 6, Solution: 10}
_FIRST_OPTIONS = frozenset(
    {
        "method",
        "irs",
        "power",
        "weights",
        "n_streams",
        "network_mimo",
        "surface",
        "start",
        "tol",
        "max_iter",
        "effort",
    }
)


def digest(*parts: Any) -> str:
    """Return a short hash of arrays and text."""
    data = (
        repr(x.shape).encode() + x.tobytes() if isinstance(x, np.ndarray) else str(x).encode() for x in parts
    )
    return hashlib.sha256(b"\0".join(data)).hexdigest()[:16]


def instructions(code: types.CodeType) -> Iterator[tuple[str, Any]]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, types.CodeType):
            yield from instructions(step.argval)
        else:
            yield (
                step.opname,
                sorted(map(repr, step.argval)) if isinstance(step.argval, frozenset) else step.argval,
            )


def outside_values(function: types.FunctionType, steps: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the globals and enclosing variables that these steps of the function read and never write."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outside = {name: function.__globals__.get(name) for op, name in steps if op == "LOAD_GLOBAL"}
    outside |= {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
    written = {name for op, name in steps if op in ("STORE_GLOBAL", "STORE_DEREF")}
    return {name: value for name, value in outside.items() if name not in written}


def _function(function: types.FunctionType, depth: int) -> str:
    """Return a function's name, and a hash of its code and of what it reads from outside."""
    if function.__module__.partition(".")[0] == "toolbox" or depth > 4:
        return function.__qualname__
    steps = list(instructions(function.__code__))
    constants = {
        name: value
        for name, value in outside_values(function, steps).items()
        if (isinstance(value, _CONSTANT) or dataclasses.is_dataclass(value))
        and (not isinstance(value, types.FunctionType) or value.__module__ == function.__module__)
    }
    inputs = plain([constants, function.__defaults__, function.__kwdefaults__], depth + 1)
    return f"{function.__name__} (code {digest(steps, inputs)})"


def set_fields(value: Any) -> dict[str, Any]:
    """Return the fields of a dataclass. One that came after the first release counts only once it is set."""
    fields = [f for f in dataclasses.fields(value) if f.name != "seconds"]
    if isinstance(value, Solution):  # what came later follows from the design
        options = {
            name: x for name, x in value.options.items() if name not in DEFAULTS.keys() - _FIRST_OPTIONS
        }
        return {f.name: getattr(value, f.name) for f in fields[: _FIRST_FIELDS[Solution]]} | {
            "options": options
        }
    first = next((n for kind, n in _FIRST_FIELDS.items() if isinstance(value, kind)), len(fields))
    later = [f for f in fields[first:] if plain(getattr(value, f.name)) != plain(f.default)]
    return {f.name: getattr(value, f.name) for f in fields[:first] + later}


def without_defaults(options: Any) -> Any:
    """Return a sweep's or a scheme's options.

    One that came after the first release counts only once it is set.
    """
    if not isinstance(options, Mapping):
        return options
    later = {name: plain(default) for name, default in DEFAULTS.items() if name not in _FIRST_OPTIONS}
    return {name: x for name, x in options.items() if name not in later or plain(x) != later[name]}


def plain(value: Any, depth: int = 0) -> Any:
    """What JSON can hold, equal for equal settings."""
    if value is None or isinstance(value, bool | int | float | str):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), depth) if value.size <= 1000 else f"array {digest(value)}"
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth) for item in value]
    if isinstance(value, Channels):
        return digest(*links_of(value).values(), value.noise_power)
    if isinstance(value, Wideband):
        return digest(*map(plain, value.subcarriers))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(set_fields(value), depth)
    if isinstance(value, functools.partial):
        return plain({"function": value.func, "arguments": value.args} | value.keywords, depth)
    if isinstance(value, types.FunctionType):
        return _function(value, depth)
    return getattr(value, "__qualname__", type(value).__qualname__)


def differences(stored: Any, asked: Any, name: str = "") -> Iterator[str]:
    """Yield one phrase for each setting that differs."""
    if isinstance(stored, dict) and isinstance(asked, dict):
        for key in stored | asked:
            yield from differences(
                stored.get(key, "not set"), asked.get(key, "not set"), f"{name}.{key}".lstrip(".")
            )
    elif (
        isinstance(stored, list)
        and isinstance(asked, list)
        and len(stored) == len(asked)
        and any(isinstance(x, dict) for x in stored)
    ):
        for pair in zip(stored, asked, strict=True):
            yield from differences(*pair, name)
    elif stored != asked:
        yield f"{name} is {asked!s:.200} here but {stored!s:.200} in the file"
