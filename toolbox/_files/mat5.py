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
_UTF = {16: 17, 32: 18}  # the data type for so many bits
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


def _header(stream: _Stream) -> tuple[int, bool, tuple[int, ...], str]:
    """Return a matrix's class, whether it is complex, its shape and its name."""
    flags = struct.unpack(stream.order + "IIII", stream.read(16))[2]
    dims = b"" if flags & 0xFF == _OPAQUE else stream.small_element()
    shape = struct.unpack(f"{stream.order}{len(dims) // 4}I", dims)
    return flags & 0xFF, bool(flags & 0x800), shape, stream.small_element().decode("utf-8", "replace")


def _walk(stream: _Stream, name: str, used: int = 0, depth: int = 0) -> int:
    """Check the next matrix, and return ``used`` plus the bytes that SciPy will take for it."""
    element, count, _ = stream.tag()
    if element != _MATRIX or depth > MAX_DEPTH:
        raise ValueError(f"{name} has a part that is not an array, or is nested too deeply")
    if not count:
        return used + 200
    kind, is_complex, shape, _ = _header(stream)
    size, fields = math.prod(shape), 1
    for _ in range({_OBJECT: 1, _OPAQUE: 2}.get(kind, 0)):  # the names of its class
        stream.small_element()
    if kind in (_STRUCT, _OBJECT):
        (width,) = struct.unpack(stream.order + "I", stream.small_element())
        fields = len(stream.small_element()) // max(width, 1)
    used += 200 + 16 * (0 if kind == _SPARSE else size * max(fields, 1))
    limits.check_data(f"{name}, with a part of shape {shape},", used)
    if _KINDS.get(kind) not in ("array", "text"):
        for _ in range(size * fields):
            used = _walk(stream, name, used, depth + 1)
        return used
    for _ in range((3 if kind == _SPARSE else 1) + (is_complex and _KINDS[kind] == "array")):
        element, count, padded = stream.tag()
        if element not in _DATA_TYPES or (kind != _SPARSE and count > 8 * size + 8):
            raise ValueError(f"{name} has {count} bytes of type {element} for shape {shape}")
        used += count if kind == _SPARSE else 0
        limits.check_data(name, used)
        stream.read(padded, keep=False)
    return used


def _load(path: Path, file: BinaryIO, start: int, order: str, name: str) -> Variable:
    """Check the variable that begins at the byte ``start``, and let SciPy read it alone."""
    from scipy.io import loadmat

    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file.seek(0)
        header, stream = file.read(_HEADER_BYTES), _Stream(file, start, order)
        _walk(stream, name)
        stream.finish()
        file.seek(start)
        alone = io.BytesIO(header + file.read(8 + stream.stored))
        # Neither mat_dtype, which discards imaginary parts, nor squeeze_me, which drops real axes.
        return wrap(list(loadmat(alone, spmatrix=False).values())[-1])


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


def _element(kind: int, data: bytes) -> bytes:
    """Return data with its tag and its padding."""
    return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)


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
