"""Whether a user's function or object is still the one that a stored sweep ran."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .fingerprint import instructions, outside_values, set_fields

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, np.generic, type(...))
_MOST_OBJECTS, _MOST_DEPTH = 200_000, 60  # a walk then takes about a second, and stays within Python's stack
# From Python 3.14 on, a class with annotations has a function that makes them, and that holds the whole
# class.
_ANNOTATION_HOOKS = ("__annotate__", "__annotate_func__")


class Identity(NamedTuple):
    """Two hashes of all that can be reached from a value, and what could not be looked into."""

    firm: str  # code, constants and attributes: a change makes it another scheme
    soft: str  # lists, dicts, objects that it reads, and other files: a change may or may not matter
    opaque: list[str]
    plain: bool  # whether ``fingerprint.plain`` sees all that is firm


@functools.cache
def _is_library(filename: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders.append(str(Path(__file__).parents[1]))
    return filename.startswith("<frozen") or any(Path(filename).is_relative_to(folder) for folder in folders)


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "toolbox"


class _Walk:
    def __init__(self) -> None:
        self.hashes = {True: hashlib.sha256(), False: hashlib.sha256()}
        self.seen: dict[tuple[int, bool], Any] = {}  # it keeps them alive, so that no id is used again
        self.opaque: set[str] = set()
        self.plain, self.depth = True, 0

    def note(self, firm: bool, *parts: Any) -> None:
        for part in parts:
            self.hashes[firm].update((part if isinstance(part, bytes) else repr(part).encode()) + b"\0")

    def visit(self, value: Any, firm: bool) -> None:
        if isinstance(value, _ATOMS):
            self.note(firm, value)
        elif len(self.seen) > _MOST_OBJECTS or self.depth > _MOST_DEPTH:
            self.opaque.add("more data than can be compared")
        elif isinstance(value, tuple) or (id(value), firm) not in self.seen:
            self.seen[id(value), firm] = value
            self.depth += 1
            self._inside(value, firm)
            self.depth -= 1

    def _inside(self, value: Any, firm: bool) -> None:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.note(firm, value.shape, value.dtype.str, value.tobytes())
        elif isinstance(value, tuple | list):
            self.note(firm and isinstance(value, tuple), len(value))
            for item in value:
                self.visit(item, firm and isinstance(value, tuple))
        elif isinstance(value, set | frozenset):
            self.note(False, sorted(str(identity(item)) for item in value))
        elif isinstance(value, dict):
            self._named(value, False)
        elif isinstance(value, types.FunctionType):
            self._function(value, firm)
        elif isinstance(value, types.ModuleType):
            self._module(value)
        elif isinstance(value, type):
            self._class(value, firm)
        elif isinstance(value, functools.partial):
            self._named({"function": value.func, "arguments": value.args, **value.keywords}, firm)
        elif isinstance(value, types.BuiltinFunctionType | np.ufunc):
            self.note(firm, value.__name__)
        elif dataclasses.is_dataclass(value) and _is_ours(type(value)):
            self.note(firm, type(value).__name__)
            self._named({name: x for name, x in set_fields(value).items() if name != "options"}, firm)
        else:
            self.plain &= not firm
            self._object(value, firm)

    def _named(self, items: Mapping[Any, Any], firm: bool) -> None:
        for name, item in list(items.items()):
            self.visit(name, firm)
            self.visit(item, firm)

    def _object(self, value: Any, firm: bool) -> None:
        if isinstance(value, types.MethodType):
            self.visit((value.__func__, value.__self__), firm)
        elif isinstance(value, property | functools.cached_property):
            self.visit(value.fget if isinstance(value, property) else value.func, firm)
        elif (inner := _wrapped(value)) is not None:
            self.visit(inner, firm)
        else:
            self.visit(type(value), firm)
            try:
                recipe = value.__reduce_ex__(4)  # what pickle would write, which is the object's whole state
            except Exception:
                self.opaque.add(f"a {type(value).__name__}")
                recipe = (None, (), getattr(value, "__dict__", None))
            for part in [recipe] if isinstance(recipe, str) else recipe[1:]:
                if isinstance(part, dict):
                    self._named(part, firm)
                else:
                    self.visit(list(part) if hasattr(part, "__next__") else part, firm)

    def _function(self, function: types.FunctionType, firm: bool) -> None:
        if _is_library(function.__code__.co_filename):
            self.note(firm, function.__qualname__)
            if (inner := _wrapped(function)) is not None and not _is_library(
                getattr(inner, "__code__", function.__code__).co_filename
            ):
                self.plain &= not firm
                self.visit(inner, firm)
            return
        steps = list(instructions(function.__code__))
        self.note(firm, steps)
        self.visit(function.__defaults__, firm)
        self._named(function.__kwdefaults__ or {}, firm)
        for value in outside_values(function, steps).values():
            constant = isinstance(
                value, (*_ATOMS, tuple, np.ndarray, functools.partial)
            ) or dataclasses.is_dataclass(value)
            same_file = (
                callable(value)
                and getattr(_wrapped(value) or value, "__module__", None) == function.__module__
            )
            self.visit(value, firm and (constant or same_file))

    def _module(self, module: types.ModuleType) -> None:
        filename = vars(module).get("__file__")
        if filename and not _is_library(filename) and Path(filename).is_file():
            self.note(False, Path(filename).read_bytes())

    def _class(self, kind: type, firm: bool) -> None:
        self.note(firm, kind.__name__)
        for base in kind.__mro__:
            filename = getattr(sys.modules.get(base.__module__), "__file__", None)
            if base.__module__.partition(".")[0] in sys.stdlib_module_names - {"__main__"} or (
                filename and _is_library(filename)
            ):
                continue
            self.plain &= not firm
            for name, member in vars(base).items():
                if name in _ANNOTATION_HOOKS:
                    continue
                written = isinstance(member, types.FunctionType) and member.__code__.co_filename != "<string>"
                if (
                    written
                    or not (name.startswith(("__", "_abc_")) or inspect.isdatadescriptor(member))
                    or isinstance(member, property)
                ):
                    self.visit((name, member), firm)


def _wrapped(value: Any) -> Any:
    """Return the function under numba.njit, functools.cache and their like."""
    return getattr(value, "__wrapped__", None) if callable(value) or isinstance(value, classmethod) else None


def identity(value: Any) -> Identity:
    """Return what identifies a scheme or options.

    Lists and dicts at its top are settings, and so are firm.
    """
    walk = _Walk()

    def settings(item: Any) -> None:
        if isinstance(item, Mapping):
            for key in sorted(item, key=str):
                settings(item[key])
        elif isinstance(item, list | tuple | range):
            for inner in item:
                settings(inner)
        elif isinstance(item, set | frozenset):
            walk.note(True, sorted(str(identity(inner)) for inner in item))
        elif not isinstance(item, _ATOMS) and not (isinstance(item, np.ndarray) and not item.dtype.hasobject):
            walk.visit(item, True)  # numbers are compared by value, as plain settings

    if isinstance(value, _ATOMS):
        walk.visit(value, True)
    settings(value)
    firm, soft = (walk.hashes[kind].hexdigest()[:16] for kind in (True, False))
    return Identity(firm, soft, sorted(walk.opaque), walk.plain)
