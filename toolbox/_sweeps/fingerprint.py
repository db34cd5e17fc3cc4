"""Telling whether a call of ``sweep`` is the one that wrote a stored file.

Settings become plain values, which are compared one by one. A user's functions and objects get a *mark*: a
hash of their parsed source, so that neither comments nor the version of Python count, and of the values that
they read. Installed libraries, data files that a function opens, and names that it looks up by text, as with
``getattr`` or ``eval``, are not watched.
"""

from __future__ import annotations

import ast
import dataclasses
import functools
import hashlib
import importlib.util
import inspect
import linecache
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._hardware import Surface
from .._model import Channels, Solution, Wideband, links_of
from .._scenarios import Scenario
from .._solver import DEFAULTS

# The first format wrote these whether they were set or not. New fields go at the end of their class.
_FIRST_FIELDS = {Scenario: 19, Surface: 6, Solution: 10}
_LATER_OPTIONS = ("objective", "min_rate", "threads")
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, np.generic, type(...))
_MOST_OBJECTS, _MOST_DEPTH = 200_000, 100  # a mark then takes about a second, and stays within Python's stack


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
    return {k: x for k, x in options.items() if k not in _LATER_OPTIONS or plain(x) != DEFAULTS[k]}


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


def _is_library(filename: str) -> bool:
    """Return whether the file belongs to Python, to an installed package or to the toolbox."""
    path, folders = Path(filename), (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
    is_installed = bool({"site-packages", "dist-packages"} & set(path.parts))
    return filename.startswith("<frozen") or is_installed or any(map(path.is_relative_to, folders))


def _is_ours(value: Any) -> bool:
    """Return whether the value is a function of the toolbox, or an object of one of its classes."""
    return str(getattr(value, "__module__", "")).partition(".")[0] == "toolbox"


def _outline(node: Any) -> Any:
    """Return a syntax tree without its docstrings, and without the empty fields that Python may add."""
    if isinstance(node, list):
        statements = (x for x in node if not (isinstance(x, ast.Expr) and isinstance(x.value, ast.Constant)))
        return list(map(_outline, statements))
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = ((name, x) for name, x in ast.iter_fields(node) if x is not None and x != [])
    return type(node).__name__, [(name, _outline(x)) for name, x in fields]


@functools.cache  # so that an edit while the sweep runs is not taken for the code that runs
def _definition(code: types.CodeType, filename: str) -> Any:
    """Return the syntax tree of a function, or None if its source cannot be found."""
    linecache.checkcache(filename)
    try:
        tree = ast.parse("".join(linecache.getlines(filename)))
    except (SyntaxError, ValueError):
        return None
    spans = [((a, c), (b, d)) for a, b, c, d in code.co_positions() if a and b and d and c is not None]

    def is_it(node: Any) -> bool:
        if isinstance(node, ast.Lambda):  # several may share a line
            first, last = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
            return node.lineno == code.co_firstlineno and all(first <= a and b <= last for a, b in spans)
        is_named = isinstance(node, ast.FunctionDef) and node.name == code.co_name
        return is_named and [*node.decorator_list, node][0].lineno == code.co_firstlineno

    found = [node for node in ast.walk(tree) if is_it(node)]
    return found[-1] if found else None


class Mark(NamedTuple):
    """Two hashes of all that can be reached from a value, and what could not be looked into."""

    code: str  # source, constants and attributes: a change makes it another scheme
    context: str  # lists, dicts and other objects that it reads, and other files: a change may not matter
    opaque: list[str]


class _Marker:
    """A walk over a value. ``is_code`` says to which of the two hashes a part belongs."""

    def __init__(self) -> None:
        self.parts: dict[bool, list[Any]] = {True: [], False: []}
        self.opaque: set[str] = set()
        self._seen: dict[tuple[int, bool], Any] = {}  # it keeps them alive, so that no id is used again
        self._files: set[str] = set()

    def visit(self, value: Any, is_code: bool, depth: int = 0) -> None:
        if isinstance(value, _ATOMS):
            self.parts[is_code].append(repr(plain(value) if isinstance(value, np.generic) else value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.parts[is_code].append(digest(value))
        elif len(self._seen) > _MOST_OBJECTS or depth > _MOST_DEPTH:
            self.opaque.add("more data than can be compared")
        elif isinstance(value, tuple) or (id(value), is_code) not in self._seen:
            self._seen[id(value), is_code] = value
            for part, is_fixed in self._parts(value):
                self.visit(part, is_code and is_fixed, depth + 1)

    def _parts(self, value: Any) -> Iterator[tuple[Any, bool]]:
        """Yield what a value consists of, and for each part whether it is fixed like a constant."""
        if isinstance(value, tuple | list | dict):
            items = value.items() if isinstance(value, dict) else value
            yield from ((item, isinstance(value, tuple)) for item in [len(value), *items])
        elif isinstance(value, set | frozenset):
            texts = (repr(item) if isinstance(item, _ATOMS) else str(mark(item)) for item in value)
            yield str(sorted(texts)), False
        elif isinstance(value, types.ModuleType):
            yield from self._module(value.__name__)
        elif isinstance(value, types.FunctionType) and not _is_library(value.__code__.co_filename):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, property | functools.cached_property):
            yield value.fget if isinstance(value, property) else value.func, True
        elif isinstance(value, types.MethodType):
            yield (value.__func__, value.__self__), True
        elif (callable(value) or isinstance(value, classmethod)) and hasattr(value, "__wrapped__"):
            yield value.__wrapped__, True  # under numba.njit, functools.cache and their like
        elif isinstance(value, types.FunctionType | types.BuiltinFunctionType | np.ufunc):
            yield value.__name__, True
        elif dataclasses.is_dataclass(value) and _is_ours(value):
            yield (type(value).__name__, *_set_fields(value).items()), True
        else:
            yield type(value), True
            yield from ((part, True) for part in self._state(value))

    def _state(self, value: Any) -> Iterator[Any]:
        """Yield what pickle would write of an object, which is its whole state."""
        if isinstance(value, functools.partial):
            yield value.func, value.args, *value.keywords.items()
            return
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            self.opaque.add(f"a {type(value).__name__}")
            recipe = None, getattr(value, "__dict__", None)
        for part in [recipe] if isinstance(recipe, str) else recipe[1:]:
            part = list(part) if hasattr(part, "__next__") else part
            yield tuple(part.items()) if isinstance(part, dict) else part

    def _function(self, function: types.FunctionType) -> Iterator[tuple[Any, bool]]:
        """Yield a function's source and defaults, and the values outside it that it reads."""
        if (tree := _definition(function.__code__, function.__code__.co_filename)) is None:
            self.opaque.add(f"the function {function.__name__}, whose source is not at hand")
            return
        yield str(_outline(tree)), True
        yield (function.__defaults__, *(function.__kwdefaults__ or {}).items()), True
        yield from self._imports(tree, function.__globals__.get("__package__"))
        nodes = list(ast.walk(tree))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        own = {node.arg for node in nodes if isinstance(node, ast.arg)}
        own |= {node.id for node in names if not isinstance(node.ctx, ast.Load)}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        outside = function.__globals__ | {name: c.cell_contents for name, c in cells if c != types.CellType()}
        for value in (outside[name] for name in sorted({node.id for node in names} - own) if name in outside):
            is_constant = isinstance(value, (*_ATOMS, tuple, np.ndarray, functools.partial))
            is_helper = callable(value) and getattr(value, "__module__", None) == function.__module__
            yield value, is_constant or is_helper or dataclasses.is_dataclass(value)

    def _class(self, kind: type) -> Iterator[tuple[Any, bool]]:
        """Yield the members of a class and of its bases, as far as the user wrote them."""
        yield kind.__name__, True
        for base in kind.__mro__:
            filename = getattr(sys.modules.get(base.__module__), "__file__", None)
            if base.__module__ == "__main__" or (filename and not _is_library(filename)):
                for name, member in vars(base).items():
                    # Python and dataclasses add members of their own, which have no source.
                    code = getattr(inspect.unwrap(member), "__code__", None)
                    is_written = code is None or code.co_filename != "<string>"
                    is_method = isinstance(member, types.FunctionType) and not name.startswith("__annotate")
                    if is_written and (is_method or not name.startswith(("__", "_abc_"))):
                        yield (name, None if isinstance(member, types.MemberDescriptorType) else member), True

    def _imports(self, tree: Any, package: str | None) -> Iterator[tuple[Any, bool]]:
        """Yield the source of each module of the user's that this code imports."""
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield from self._module(alias.name)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                for name in (parent, *(f"{parent}.{alias.name}" for alias in node.names)):
                    yield from self._module(name)

    def _module(self, name: str) -> Iterator[tuple[Any, bool]]:
        """Yield the parsed source of a module of the user's, and of those that it imports."""
        with suppress(ImportError, ValueError, OSError, SyntaxError, AttributeError):
            top = importlib.util.find_spec(name.partition(".")[0])
            if top is None or (top.origin and (not top.has_location or _is_library(top.origin))):
                return
            spec = importlib.util.find_spec(name)
            if spec and spec.origin and spec.origin not in self._files:
                self._files.add(spec.origin)
                tree = ast.parse(Path(spec.origin).read_bytes())
                yield str(_outline(tree)), False
                yield from self._imports(tree, spec.parent)


def mark(value: Any) -> Mark:
    """Return the mark of a scheme or of options. Their numbers and texts are left to ``plain``."""
    marker = _Marker()

    def visit_settings(item: Any) -> None:
        if isinstance(item, Mapping | list | tuple):
            for inner in [item[key] for key in sorted(item, key=str)] if isinstance(item, Mapping) else item:
                visit_settings(inner)
        elif not isinstance(item, (*_ATOMS, np.ndarray)) and not _is_ours(item):
            marker.visit(item, True)

    visit_settings(value)
    code, context = (digest(*parts) if parts else "" for parts in marker.parts.values())
    return Mark(code, context, sorted(marker.opaque))
