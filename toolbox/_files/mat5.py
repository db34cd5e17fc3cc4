"""MAT-files v5 to v7. SciPy reads the values, once a walk over the tags has shown that this is safe.

SciPy allocates what a nested header declares, can crash on an unknown type code, and cannot list a file
that holds a MATLAB string or table.
"""

from __future__ import annotations

import io
import math
import struct
import sys
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._base import limits
from .variables import MAX_DEPTH, Variable, check_size, reading, wrap

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17
_KINDS = {_CELL: "cell", _STRUCT: "struct", 4: "text", 16: "function"} | dict.fromkeys(range(5, 16), "array")
_INT8, _INT32, _UINT32, _CHAR = 1, 5, 6, 4
_UTF8 = 16
_UTF = {16: 17, 32: 18}  # the data type for so many bits
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags
_ENCODINGS = {2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}  # by data type
_HEADER_BYTES = 128
_PIECE = 2**20


class _Stream:
    """The bytes of one variable, inflated a piece at a time."""

    def __init__(self, file: BinaryIO, start: int, order: str) -> None:
        file.seek(start)
        kind, self.stored = struct.unpack(order + "II", file.read(8))
        self.order, self._file = order, file
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self._left = self.stored
        self.has_logical_sparse = False  # as Octave writes it, which SciPy would misread
        if not self._inflater:
            file.seek(start)

    def _some(self, most: int) -> bytes:
        if not self._inflater:
            return self._file.read(most)
        while True:
            packed = self._inflater.unconsumed_tail or self._file.read(min(self._left, 2**15))
            self._left -= 0 if self._inflater.unconsumed_tail else len(packed)
            if (data := self._inflater.decompress(packed, most)) or not packed or self._inflater.eof:
                return data

    def read(self, count: int, keep: bool = True) -> bytes:
        parts = []
        while count:
            if not (data := self._some(min(count, _PIECE))):
                raise ValueError("it ends inside a variable")
            count -= len(data)
            parts += [data] if keep else []
        return b"".join(parts)

    def finish(self) -> None:
        """Go on to the end of compressed data, where zlib tests their checksum."""
        while self._inflater and not self._inflater.eof and self._some(_PIECE):
            pass

    def tag(self) -> tuple[int, int, int]:
        """Return an element's type, its bytes, and the bytes that it takes with padding."""
        (word,) = struct.unpack(self.order + "I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, 4
        (count,) = struct.unpack(self.order + "I", self.read(4))
        return word, count, -(-count // 8) * 8

    def small_element(self) -> bytes:
        _, count, padded = self.tag()
        if padded > _PIECE:
            raise ValueError("a header is too long")
        return self.read(padded)[:count]


def _header(stream: _Stream) -> tuple[int, int, tuple[int, ...], str]:
    """Return a matrix's class, its flags, its shape and its name."""
    flags = struct.unpack(stream.order + "IIII", stream.read(16))[2]
    dims = b"" if flags & 0xFF == _OPAQUE else stream.small_element()
    shape = struct.unpack(f"{stream.order}{len(dims) // 4}I", dims)
    return flags & 0xFF, flags, shape, stream.small_element().decode("utf-8", "replace")


def _is_logical_sparse(kind: int, flags: int, first_element: int) -> bool:
    """Octave gives a sparse mask the class of a dense one. Only its row indices tell it."""
    return kind != _SPARSE and bool(flags & _LOGICAL) and first_element == _INT32


def _n_parts(kind: int, flags: int) -> int:
    """Return how many data elements an array or a text has."""
    return (3 if kind == _SPARSE else 1) + (bool(flags & _COMPLEX) and _KINDS[kind] == "array")


def _walk(stream: _Stream, name: str, used: int = 0, depth: int = 0) -> int:
    """Check the next matrix, and return ``used`` plus the bytes that SciPy will take for it."""
    element, count, _ = stream.tag()
    if element != _MATRIX or depth > MAX_DEPTH:
        raise ValueError(f"{name} has a part that is not an array, or is nested too deeply")
    if not count:
        return used + 200
    kind, flags, shape, _ = _header(stream)
    first = None
    if _KINDS.get(kind) in ("array", "text"):
        first = stream.tag()
        if _is_logical_sparse(kind, flags, first[0]):
            kind, stream.has_logical_sparse = _SPARSE, True
    size, fields = math.prod(shape), 1
    for _ in range({_OBJECT: 1, _OPAQUE: 2}.get(kind, 0)):  # the names of its class
        stream.small_element()
    if kind in (_STRUCT, _OBJECT):
        (width,) = struct.unpack(stream.order + "I", stream.small_element())
        fields = len(stream.small_element()) // max(width, 1)
    used += 200 + 16 * (0 if kind == _SPARSE else size * max(fields, 1))
    limits.check_data(f"{name}, with a part of shape {shape},", used)
    if first is None:
        for _ in range(size * fields):
            used = _walk(stream, name, used, depth + 1)
        return used
    for part in range(_n_parts(kind, flags)):
        element, count, padded = stream.tag() if part else first
        if element not in _DATA_TYPES or (kind != _SPARSE and count > 8 * size + 8):
            raise ValueError(f"{name} has {count} bytes of type {element} for shape {shape}")
        used += count if kind == _SPARSE else 0
        limits.check_data(name, used)
        stream.read(padded, keep=False)
    return used


def _repaired(stream: _Stream) -> bytes:
    """Return the next matrix, which ``_walk`` has checked, in a form that SciPy reads.

    Octave counts a text in bytes and MATLAB in UTF-16 units, where SciPy counts characters. So each text is
    written anew as one row. A sparse mask gets its class, and an object becomes an empty array.
    """
    order = stream.order

    def element() -> tuple[int, bytes]:
        kind, count, padded = stream.tag()
        return kind, stream.read(padded)[:count]

    def matrix(flags: int, shape: tuple[int, ...], contents: bytes) -> bytes:
        head = (
            (_UINT32, struct.pack(order + "II", flags, 1)),
            (_INT32, struct.pack(f"{order}{len(shape)}i", *shape)),
            (_INT8, b"x"),
        )
        return _element(_MATRIX, b"".join(_element(*part, order) for part in head) + contents, order)

    if not stream.tag()[1]:
        return _element(_MATRIX, b"", order)
    kind, flags, shape, _ = _header(stream)
    if _KINDS.get(kind) in ("array", "text"):
        parts = [element()]
        if _is_logical_sparse(kind, flags, parts[0][0]):
            kind, flags = _SPARSE, _SPARSE
        parts += [element() for _ in range(_n_parts(kind, flags) - 1)]
        if kind == _CHAR:
            encoding = _ENCODINGS.get(parts[0][0], "latin-1")
            ending = ("-le" if order == "<" else "-be") if encoding in ("utf-16", "utf-32") else ""
            text = parts[0][1].decode(encoding + ending, "replace")
            shape = shape if len(text) == math.prod(shape) else (1, len(text))
            parts = [(_UTF8, text.encode())]
        return matrix(flags, shape, b"".join(_element(*part, order) for part in parts))
    for _ in range({_OBJECT: 1, _OPAQUE: 2}.get(kind, 0)):
        element()
    names = [element(), element()] if kind in (_STRUCT, _OBJECT) else []
    fields = len(names[1][1]) // max(struct.unpack(order + "I", names[0][1])[0], 1) if names else 1
    children = b"".join(_repaired(stream) for _ in range(math.prod(shape) * fields))
    if kind not in (_CELL, _STRUCT):
        return _element(_MATRIX, b"", order)
    if names:  # SciPy takes the width of the names only as a small element
        children = (
            struct.pack(order + "I", 4 << 16 | _INT32) + names[0][1] + _element(*names[1], order) + children
        )
    return matrix(flags, shape, children)


def _load(path: Path, file: BinaryIO, start: int, order: str, name: str) -> Variable:
    """Check the variable that begins at the byte ``start``, and let SciPy read it alone."""
    from scipy.io import loadmat

    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file.seek(0)
        header, stream = file.read(_HEADER_BYTES), _Stream(file, start, order)
        _walk(stream, name)
        stream.finish()

        def loaded(variable: bytes) -> Variable:
            # Neither mat_dtype, which discards imaginary parts, nor squeeze_me, which drops real axes.
            return wrap(list(loadmat(io.BytesIO(header + variable), spmatrix=False).values())[-1])

        if not stream.has_logical_sparse:
            with suppress(TypeError, ValueError):  # as for a text with an emoji, anywhere in a struct
                file.seek(start)
                return loaded(file.read(8 + stream.stored))
        return loaded(_repaired(_Stream(file, start, order)))


def read_mat5(path: Path, file: BinaryIO) -> dict[str, Variable]:
    """Return the variables of an open file, each to be read on demand."""
    variables, start, size = {}, _HEADER_BYTES, file.seek(0, io.SEEK_END)
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    while start < size:
        stream = _Stream(file, start, order)
        if start + 8 + stream.stored > size or stream.tag()[0] != _MATRIX:
            raise ValueError(f"the variable at byte {start} is incomplete")
        kind, _, shape, name = _header(stream)
        load = cache(partial(_load, path, file, start, order, name))
        if name:  # MATLAB keeps the data of its objects in a variable without one
            read = partial(_value, path, name, kind, shape, load)
            variables[name] = Variable(_KINDS.get(kind, "object"), shape, read)
        start += 8 + stream.stored
    return variables


def _element(kind: int, data: bytes, order: str = "=") -> bytes:
    """Return data with its tag and its padding."""
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def _text_variable(name: str, value: Any) -> bytes:
    """Return a string, or a list of strings as a cell array.

    SciPy writes UTF-8 and counts characters, where Octave counts bytes and so cuts the text short. In UTF-16
    the two counts agree, or else in UTF-32.
    """
    if isinstance(value, list):
        kind, contents = _CELL, b"".join(_text_variable("", item) for item in value)
    else:
        bits = 16 if max(value, default="") <= "\uffff" else 32
        encoded = value.encode(f"utf-{bits}-{sys.byteorder[0]}e", "replace")
        kind, contents = _CHAR, _element(_UTF[bits], encoded)
    flags = _element(_UINT32, struct.pack("=II", kind, 0))
    shape = _element(_INT32, struct.pack("=ii", bool(value), len(value)))
    return _element(_MATRIX, flags + shape + _element(_INT8, name.encode()) + contents)


def write_mat5(file: BinaryIO, values: dict[str, Any]) -> None:
    """Write each variable into a zlib stream without compression, which is quick and has a checksum."""
    from scipy.io import savemat

    savemat(file, {})
    for name, value in values.items():
        texts = value if isinstance(value, list) else [value]
        if all(isinstance(text, str) for text in texts) and not "".join(texts).isascii():
            stream = zlib.compress(_text_variable(name, value), level=0)
        else:
            alone = io.BytesIO()
            savemat(alone, {name: np.array(value, object) if isinstance(value, list) else value})
            stream = zlib.compress(alone.getbuffer()[_HEADER_BYTES:], level=0)
        file.write(struct.pack("=II", _COMPRESSED, len(stream)))
        file.write(stream)


def _value(path: Path, name: str, kind: int, shape: tuple[int, ...], load: Callable[[], Variable]) -> object:
    check_size(name, shape)
    with reading(path):
        variable = load()
        return {} if kind == _STRUCT and variable.kind != "struct" else variable.read()  # no fields
