"""The source text of a user's own functions.

Repeating a realization shows most edits, but not one that touches only rare realizations. So the text is
compared too, as a syntax tree, in which neither comments nor the version of Python count.
"""

from __future__ import annotations

import ast
import dataclasses
import dis
import functools
import linecache
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .fingerprint import digest, plain

_SEEDING_CALLS = "default_rng", "RandomState", "seed", "SeedSequence", "PCG64"


def _is_library(filename: str) -> bool:
    """Return whether the file belongs to Python, to an installed package or to the toolbox."""
    path, folders = Path(filename), (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
    is_installed = bool({"site-packages", "dist-packages"} & set(path.parts))
    return filename.startswith("<frozen") or is_installed or any(map(path.is_relative_to, folders))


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


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Yield those of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _read_by(function: types.FunctionType) -> list[Any]:
    """Return the values outside a function that it reads and does not set, also in the user's modules."""
    steps = list(_instructions(function.__code__))

    def names(*operations: str) -> set[str]:
        return {step.argval for step in steps if step.opname in operations}

    outside = {name: function.__globals__.get(name) for name in names("LOAD_GLOBAL")}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        outside[name] = cell.cell_contents if cell != types.CellType() else None
    values = [outside[name] for name in sorted(outside.keys() - names("STORE_GLOBAL", "STORE_DEREF"))]
    attributes = sorted(names("LOAD_ATTR", "LOAD_METHOD") - names("STORE_ATTR"))
    for module in [value for value in values if isinstance(value, types.ModuleType)]:
        if getattr(module, "__file__", None) and not _is_library(str(module.__file__)):
            values += [vars(module)[name] for name in attributes if name in vars(module)]
    return [*values, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _inside(value: Any) -> list[Any]:
    """Return the parts of a value that may be functions of the user's, or constants that those read."""
    if isinstance(value, Mapping):
        return [value[key] for key in sorted(value, key=str) if not _is_constant(value[key])]
    if isinstance(value, list | tuple):
        return [item for item in value if not _is_constant(item)]
    if isinstance(value, types.FunctionType):
        if not _is_library(value.__code__.co_filename):
            return _read_by(value)
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
        return list(filter(callable, cells))  # as the function behind autograd.grad
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, type):
        members = (member for base in value.__mro__ for member in vars(base).values())
        return [member for member in members if _is_users_function(member)]
    if dataclasses.is_dataclass(value):
        return [
            type(value),
            *filter(callable, (getattr(value, f.name, None) for f in dataclasses.fields(value))),
        ]
    return [getattr(value, "__wrapped__", None), type(value)] if callable(value) else []


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | str | np.number)


def _is_users_function(value: Any) -> bool:
    """Methods that dataclasses write have no file, and differ from one Python to the next."""
    if not isinstance(value, types.FunctionType) or value.__name__.startswith("__annotate"):
        return False
    is_generated = value.__code__.co_filename == "<string>" and value.__name__.startswith("__")
    return not (is_generated or _is_library(value.__code__.co_filename))


def _reached(subject: Any) -> Iterator[Any]:
    """Yield all that can be reached from a scheme, a source or options, each once."""
    seen, waiting = {}, [subject]
    while waiting:
        value = waiting.pop()
        if _is_constant(value):
            yield value
        elif id(value) not in seen:
            seen[id(value)] = value  # which keeps it alive, so that no id is used again
            yield value
            waiting += _inside(value)


def has_users_code(subject: Any) -> bool:
    """Return whether any function that is not the toolbox's takes part in a scheme, a source or options."""

    def is_foreign(value: Any) -> bool:
        is_function = callable(value) and not isinstance(value, type | functools.partial)
        return is_function and str(getattr(value, "__module__", "")).partition(".")[0] != "toolbox"

    return any(is_foreign(value) or _is_users_function(value) for value in _reached(subject))


def _definitions(subject: Any) -> list[Any]:
    codes = (value.__code__ for value in _reached(subject) if _is_users_function(value))
    return [tree for code in codes if (tree := _definition(code, code.co_filename)) is not None]


def source_marks(subject: Any) -> list[str]:
    """Return a hash of the text of the user's functions, and one of the numbers and texts that they read."""
    constants = (repr(plain(value)) for value in _reached(subject) if _is_constant(value))
    return [
        digest(*sorted(str(_outline(tree)) for tree in _definitions(subject))),
        digest(*sorted(constants)),
    ]


def seeds_from_rng(function: Any) -> bool:
    """Return whether a function, or one that it calls, makes a generator straight from a value named rng."""
    for node in (node for tree in _definitions(function) for node in ast.walk(tree)):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in _SEEDING_CALLS:
            arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
            if [ast.unparse(argument) for argument in arguments] in (["rng"], ["seed"], ["int(rng)"]):
                return True
    return False
