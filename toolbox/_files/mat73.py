"""MAT-files v7.3, which are HDF5: axes reversed, complex as two fields, cells as references."""

from __future__ import annotations

from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .variables import Unreadable, Variable, cell_of, check_size, reading

_NUMERIC = {"", "double", "single", "logical"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


def _data(dataset: Any) -> Any:
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"{dataset.name} points to another file")
    for shape in (dataset.shape, dataset.chunks or ()):
        check_size(dataset.name.lstrip("/"), shape[::-1], dataset.dtype.itemsize)
    array = np.asarray(dataset[()]).T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    check_size(group.name.lstrip("/"), shape)
    dense = np.zeros(shape, complex)
    if "data" in (parts := _children(group)):
        counts = np.diff(_data(parts["jc"]).ravel().astype(np.int64))
        rows, values = _data(parts["ir"]).ravel(), _data(parts["data"]).ravel()
        if counts.sum() > len(rows):
            raise ValueError(f"{group.name} has fewer entries than it declares")
        columns = np.repeat(np.arange(shape[1]), counts)
        dense[rows[: len(columns)], columns] = values[: len(columns)]
    return dense


def _text(dataset: Any) -> Any:
    rows = np.atleast_2d(_data(dataset)).astype("<u2")
    return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])


def _children(group: Any) -> dict[str, Any]:
    """Links to other places or files are not followed."""
    hard = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in hard if not name.startswith("#")}


def _variable(path: Path, node: Any) -> Variable:
    def lazy(kind: str, shape: tuple[int, ...], read: Any) -> Variable:
        guarded = reading(path)(read)
        return Variable(kind, shape, cache(guarded) if kind in ("cell", "struct") else guarded)

    def items() -> Any:
        references = _data(node).ravel(order="F")
        return cell_of([_variable(path, node.file[reference]) for reference in references], shape).read()

    label = node.attrs.get("MATLAB_class", "")
    label = label.decode("ascii", "replace") if isinstance(label, bytes) else str(label)
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            size = int(node.attrs["MATLAB_sparse"]), _children(node)["jc"].size - 1
            return lazy("array", size, partial(_sparse, node, size))
        if label in ("struct", ""):
            return lazy("struct", (), lambda: {k: _variable(path, v) for k, v in _children(node).items()})
        return Variable("object", ())
    shape = node.shape[::-1]
    if node.attrs.get("MATLAB_empty", 0):  # the data are then the shape
        shape = tuple(int(n) for n in _data(node).flat)
        kind, dtype = ("text", str) if label == "char" else ("array", float)
        return lazy(kind, shape, lambda: np.empty(shape if 0 in shape else 0, dtype))
    if h5py.check_ref_dtype(node.dtype):
        return lazy("cell", shape, items)
    if label == "char":
        return lazy("text", shape, partial(_text, node))
    if label in _NUMERIC and (node.dtype.kind in "biufc" or node.dtype.names == ("real", "imag")):
        return lazy("array", shape, partial(_data, node))
    return Variable("object", ())


def read_mat73(path: Path, file: Any, has_header: bool) -> dict[str, Variable]:
    """The variables of an open ``h5py.File``, each to be read on demand."""
    nodes = _children(file)
    if not has_header and not any("MATLAB_class" in node.attrs for node in nodes.values()):
        raise Unreadable(
            f"{path} is HDF5 but not a MAT-file, so the order of its axes is unknown. From Octave, use "
            "save -v7; in Python, read it with h5py and pass a dict of the arrays."
        )
    return {name: _variable(path, node) for name, node in nodes.items()}
