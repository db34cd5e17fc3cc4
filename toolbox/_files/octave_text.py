"""Octave's text format: "# key: value" lines before each variable's data. Nothing in it is evaluated."""

from __future__ import annotations

import codecs
import math
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .variables import MAX_DEPTH, Variable, cell_of, check_size, reading

NAME = re.compile(rb"^[ \t]*[#%][ \t]*name:[ \t]*(.*)\n", re.MULTILINE)
_KEY = re.compile(rb"\s*[#%][ \t]*(?!name:)([a-z][a-z, ]*?)(?::[ \t]*(.*))?\n")
_LENGTH = re.compile(rb"^[#%] length: (\d+)", re.MULTILINE)
_LINE = re.compile(rb".*\n")
_NUMERIC = re.compile(r"(sparse |float |null_|u?int\d+ )?(complex |bool |diagonal )*(matrix|scalar)|bool")


def as_utf8(data: bytes) -> bytes:
    """Undo what an editor or a transfer may have done to the text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    line_end = re.search(rb"\r+\n|\r|\n", data)
    return data.replace(line_end[0], b"\n") if line_end else data


def _numbers(name: str, body: bytes, count: int, pairs: bool = False) -> Any:
    """Return exactly so many real numbers. With ``pairs``, they are written as (re,im)."""
    text = body.translate(bytes.maketrans(b"(,)", b"   ")) if pairs else body
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            values = np.fromstring(text.replace(b"NA", b"NaN"), sep=" ") if text.strip() else np.empty(0)
    except (ValueError, DeprecationWarning):
        raise ValueError(f"{name} holds something that is not a number such as 1.5e-3") from None
    if len(values) != count:
        raise ValueError(f"{name} should hold {count} numbers but has {len(values)}")
    return values


def _array(name: str, kind: str, keys: dict[str, str], shape: tuple[int, ...], body: bytes) -> Any:
    check_size(name, shape)
    pairs = "complex" in kind
    if "sparse" in kind:
        table = _numbers(name, body, int(keys["nnz"]) * (3 + pairs), pairs).reshape(-1, 3 + pairs)
        indices = table[:, :2]
        if not np.all((indices >= 1) & (indices <= shape) & (indices == np.floor(indices))):
            raise ValueError(f"{name} has an index outside its shape {shape}")
        dense = np.zeros(shape, complex)
        dense[*(indices.T.astype(int) - 1)] = table[:, 2:].copy().view(complex if pairs else float)[:, 0]
        return dense
    count = min(shape) if "diagonal" in kind else math.prod(shape)
    values = _numbers(name, body, count * (1 + pairs), pairs).view(complex if pairs else float)
    if "diagonal" in kind:
        dense = np.zeros(shape, values.dtype)
        np.fill_diagonal(dense, values)
        return dense
    return values.reshape(shape, order="F" if "ndims" in keys else "C")


class _Parser:
    """A position in the text, from which one variable after another is read."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data, self.at = path, data, 0

    def match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if found := pattern.match(self.data, self.at):
            self.at = found.end()
        return found

    def header(self) -> tuple[dict[str, str], tuple[int, ...]]:
        """Return the keys and the shape. A string's first length ends them, since its text follows."""
        keys: dict[str, str] = {}
        shape = None
        while "length" not in keys and (found := self.match(_KEY)):
            keys[key := found[1].decode()] = (found[2] or b"").decode("ascii", "replace").strip()
            if key == "ndims":
                shape = tuple(int(n) for n in (self.match(_LINE) or [b""])[0].split())
                if len(shape) != int(keys[key]) or "string" in keys.get("type", ""):
                    break
        shape = shape or (int(keys.get("rows", 1)), int(keys.get("columns", 1)))
        if "type" not in keys or min(shape) < 0 or len(shape) != int(keys.get("ndims", 2)):
            raise ValueError(f"line {self.data.count(10, 0, self.at)} should give a type and a shape")
        return keys, shape

    def text(self, keys: dict[str, str], shape: tuple[int, ...]) -> Variable:
        rows, length = [], math.prod(shape) if "ndims" in keys else int(keys.get("length", 0))
        for row in range(int(keys.get("elements", 1))):
            if row and not self.match(_KEY):
                raise ValueError("a text has fewer rows than it declares")
            rows.append(self.data[self.at : self.at + length].decode("utf-8", "replace"))
            self.at += max(length, 0)
        return Variable("text", (len(rows),), lambda: np.array(rows, str))

    def children(self, count: int, depth: int) -> list[tuple[str, Variable]]:
        return [self.variable(depth + 1) for _ in range(count)]

    def variable(self, depth: int = 0) -> tuple[str, Variable]:
        found = NAME.search(self.data, self.at)
        if not found or depth > MAX_DEPTH:
            raise ValueError("cells are nested too deeply" if found else "it ends inside a cell or a struct")
        name, self.at = found[1].strip().decode("utf-8", "replace"), found.end()
        keys, shape = self.header()
        kind = keys["type"].removeprefix("global ")
        if kind.endswith("string"):
            return name, self.text(keys, shape)
        if kind == "cell":
            return name, cell_of([item for _, item in self.children(math.prod(shape), depth)], shape)
        if kind in ("struct", "scalar struct", "class"):
            fields = dict(self.children(int(keys.get("length", -1)), depth))
            return name, Variable("object" if kind == "class" else "struct", (), lambda: fields)
        following = NAME.search(self.data, self.at)
        body = self.data[self.at : following.start() if following else None]
        self.at += len(body)
        if _NUMERIC.fullmatch(kind):
            read = partial(_array, name, kind, keys, shape, body)
            return name, Variable("array", shape, reading(self.path)(read))
        if kind.endswith("range"):
            return name, _range(name, body)
        if captured := _LENGTH.search(body):  # the variables that an anonymous function holds
            self.children(int(captured[1]), depth)
        return name, Variable("function" if "function" in kind else "object", ())


def _range(name: str, body: bytes) -> Variable:
    base, limit, step = _numbers(name, b" ".join(body.split()[:3]), 3).tolist()
    count = (limit - base) / step + 1 + 1e-10 if step else math.nan
    if not math.isfinite(count):
        return Variable("object", ())
    shape = 1, max(int(count), 0)

    def read() -> Any:
        check_size(name, shape)
        return base + step * np.arange(shape[1])[None]

    return Variable("array", shape, read)


def read_octave_text(path: Path, data: bytes) -> dict[str, Variable]:
    """Return the variables of a file. Numbers are parsed on demand."""
    parser, variables = _Parser(path, as_utf8(data)), {}
    if not parser.data.rstrip(b" \t").endswith((b"\n", b")")):
        raise ValueError("its last line has no line break, so the last number may be incomplete")
    while NAME.search(parser.data, parser.at):
        name, variables[name] = parser.variable()
    return variables
