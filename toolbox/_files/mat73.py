"""HDF5 files, and MAT-files v7.3. The latter reverse their axes, and hold cells as references."""

from __future__ import annotations

from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .variables import Unreadable, Variable, cell_of, check_size, reading

_NUMERIC = {"", "double", "single", "logical"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_MOST_LINKS = 8  # in a chain of soft links, which may be a loop
_OUTSIDE = Variable("a link to another file or to nothing, which is not followed: name that file itself", ())


def _is_pair(dtype: Any) -> bool:
    """Return whether its two fields are a real and an imaginary part."""
    return tuple(name.lower() for name in dtype.names or ()) in (("real", "imag"), ("re", "im"), ("r", "i"))


def _data(dataset: Any) -> Any:
    """Return a dataset's numbers with the axes reversed, which is MATLAB's order."""
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"{dataset.name} points to another file")
    for shape in (dataset.shape, dataset.chunks or ()):
        check_size(dataset.name.lstrip("/"), shape[::-1], dataset.dtype.itemsize)
    array = np.asarray(dataset[()]).T
    names: Any = array.dtype.names
    return array[names[0]] + 1j * array[names[1]] if _is_pair(array.dtype) else array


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


def _target(group: Any, path: str, hops: int = 0) -> Any:
    """Return the object at a path within the file, or None. Each link is looked at before it is followed."""
    node = group.file["/"] if path.startswith("/") else group
    for name in (name for name in path.split("/") if name not in ("", ".")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if isinstance(link, h5py.SoftLink) and hops < _MOST_LINKS:
            node = _target(node, link.path, hops + 1)
        else:
            node = node[name] if isinstance(link, h5py.HardLink) else None
    return node


def _children(group: Any) -> dict[str, Any]:
    """Return the members of a group, with None for a link that leads to another file or to nothing."""
    return {name: _target(group, name) for name in group if not name.startswith("#")}


def _variable(path: Path, node: Any) -> Variable:
    """Return a node of a MAT-file, whose attributes tell its class in MATLAB."""

    def lazy(kind: str, shape: tuple[int, ...], read: Any) -> Variable:
        guarded = reading(path)(read)
        return Variable(kind, shape, cache(guarded) if kind in ("cell", "struct") else guarded)

    def items() -> Any:
        references = _data(node).ravel(order="F")
        return cell_of([_variable(path, node.file[reference]) for reference in references], shape).read()

    if node is None:
        return _OUTSIDE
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
    if label in _NUMERIC and (node.dtype.kind in "biufc" or _is_pair(node.dtype)):
        return lazy("array", shape, partial(_data, node))
    return Variable("object", ())


def _plain(path: Path, node: Any) -> Variable:
    """A group is a struct, and a dataset has its axes as h5py shows them."""
    if isinstance(node, h5py.Group):
        members = reading(path)(lambda: {name: _plain(path, x) for name, x in _children(node).items()})
        return Variable("struct", (), cache(members))
    has_data = isinstance(node, h5py.Dataset) and node.shape is not None
    if has_data and (node.dtype.kind in "biufc" or _is_pair(node.dtype)):
        return Variable("array", node.shape, reading(path)(lambda: _data(node).T))
    return _OUTSIDE if node is None else Variable("object", ())


def read_mat73(path: Path, file: Any, has_header: bool) -> dict[str, Variable]:
    """Return the variables of an open ``h5py.File``, each to be read on demand."""
    nodes = _children(file)
    attributes = {name for node in nodes.values() if node is not None for name in node.attrs}
    if "OCTAVE_NEW_FORMAT" in attributes:
        raise Unreadable(f"{path} is in Octave's own HDF5 format. Save it with save -v7 instead.")
    is_matlab = has_header or "MATLAB_class" in attributes
    return {name: (_variable if is_matlab else _plain)(path, node) for name, node in nodes.items()}
