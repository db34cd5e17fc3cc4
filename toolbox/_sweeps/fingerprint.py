"""A sweep's settings as plain values, which are stored and compared one by one on resuming.

Of a user's function, these hold only the name. ``user_code`` compares its text, and ``repeating`` its
results.
"""

from __future__ import annotations

import dataclasses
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

# The first format wrote these whether they were set or not. New fields go at the end of their class.
_FIRST_FIELDS = {Scenario: 19, Surface: 6, Solution: 10}
_LATER_OPTIONS = ("objective", "min_rate", "threads", "constraints", "effective_channel")


def _as_bytes(x: Any) -> bytes:
    return repr(x.shape).encode() + x.tobytes() if isinstance(x, np.ndarray) else str(x).encode()


def digest(*parts: Any) -> str:
    """Return a short hash of arrays and text."""
    return hashlib.sha256(b"\0".join(map(_as_bytes, parts))).hexdigest()[:16]


def _set_fields(value: Any) -> dict[str, Any]:
    """Return the fields of a dataclass. One that came after the first release counts only once it is set."""
    fields = [f for f in dataclasses.fields(value) if f.name != "seconds"]
    first = next((n for kind, n in _FIRST_FIELDS.items() if isinstance(value, kind)), len(fields))
    found = {f.name: getattr(value, f.name) for f in fields[:first]}
    if isinstance(value, Solution):  # its later fields follow from the design
        return found | {"options": {k: x for k, x in value.options.items() if k not in _LATER_OPTIONS}}
    later = (f.name for f in fields[first:] if plain(getattr(value, f.name)) != plain(f.default))
    return found | {name: getattr(value, name) for name in later}


def without_defaults(options: Any) -> Any:
    """Return a sweep's or a scheme's options. One that came after the first release counts once it is set."""
    if not isinstance(options, Mapping):
        return options
    return {k: x for k, x in options.items() if k not in _LATER_OPTIONS or plain(x) != plain(DEFAULTS[k])}


def plain(value: Any) -> Any:
    """Return what JSON can hold, equal for equal settings. Of a function or an object, that is its name."""
    if value is None or isinstance(value, bool | int | float | str):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist()) if value.size <= 1000 else f"array {digest(value)}"
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Channels):
        return digest(*links_of(value).values(), value.noise_power)
    if isinstance(value, Wideband):
        return digest(*map(plain, value.subcarriers))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(_set_fields(value))
    if isinstance(value, functools.partial):
        return plain({"function": value.func, "arguments": value.args} | value.keywords)
    if isinstance(value, types.FunctionType):
        return value.__name__
    return getattr(value, "__qualname__", type(value).__qualname__)


def differences(stored: Any, asked: Any, name: str = "") -> Iterator[str]:
    """Yield one phrase for each plain setting that differs."""
    if isinstance(stored, dict) and isinstance(asked, dict):
        for key in stored | asked:
            pair = stored.get(key, "not set"), asked.get(key, "not set")
            yield from differences(*pair, f"{name}.{key}".lstrip("."))
    elif isinstance(stored, list) and isinstance(asked, list) and len(stored) == len(asked):
        for pair in zip(stored, asked, strict=True):
            yield from differences(*pair, name)
    # Formats 1 and 2 put a hash of a function's bytecode behind its name.
    elif (stored.partition(" (code ")[0] if isinstance(stored, str) else stored) != asked and stored != asked:
        yield f"{name} is {asked!s:.200} here but {stored!s:.200} in the file"
