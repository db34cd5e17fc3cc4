"""Files as MATLAB v7.3 and Octave write them. Object arrays are cells, and dicts are structs."""

import itertools

import h5py
import numpy as np
from scipy import sparse
from scipy.io import savemat


def as_matlab(array):
    """At least two axes, and no trailing ones past those."""
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def cells(array, n_indices):
    out = np.empty(array.shape[:n_indices], object)
    for index in np.ndindex(out.shape):
        out[index] = array[index]
    return out


def _fields(array):
    if not np.iscomplexobj(array):
        return array
    return np.rec.fromarrays([array.real, array.imag], names="real,imag")


def write_v73(path, variables):
    counter = itertools.count()

    def put(group, name, value):
        if isinstance(value, dict):
            node, label = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif sparse.issparse(value):
            node, label, value = group.create_group(name), "double", value.tocsc()
            node["data"], node["ir"], node["jc"] = (
                _fields(value.data),
                value.indices.astype("u8"),
                value.indptr.astype("u8"),
            )
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif isinstance(value, str):
            node, label = (
                group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]),
                "char",
            )
        elif (array := as_matlab(value).T).dtype == object:
            node, label = group.create_dataset(name, array.shape, h5py.ref_dtype), "cell"
            for index in np.ndindex(array.shape):
                node[index] = put(group.file.require_group("#refs#"), str(next(counter)), array[index]).ref
        else:
            node, label = group.create_dataset(name, data=_fields(array), compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(label)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def _number(z):
    return f"({float(z.real)!r},{float(z.imag)!r})" if np.iscomplexobj(z) else repr(float(z))


def octave_text(name, value):
    head = f"# name: {name}\n# type: "
    if isinstance(value, dict):
        inside = "".join(octave_text(*item) for item in value.items())
        return f"{head}scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{inside}\n\n"
    if isinstance(value, str):
        return f"{head}string\n# elements: 1\n# length: {len(value.encode())}\n{value}\n\n\n"
    if sparse.issparse(value):
        entries = value.tocsc().tocoo()
        body = "".join(
            f"{i + 1} {j + 1} {_number(z)}\n" for i, j, z in zip(*entries.coords, entries.data, strict=True)
        )
        size = f"# nnz: {value.nnz}\n# rows: {value.shape[0]}\n# columns: {value.shape[1]}\n"
        return f"{head}sparse complex matrix\n{size}{body}\n\n"
    array = as_matlab(value)
    size = f"# ndims: {array.ndim}\n {' '.join(map(str, array.shape))}\n"
    size = size if array.ndim > 2 else "# rows: {}\n# columns: {}\n".format(*array.shape)
    if array.dtype == object:
        return (
            f"{head}cell\n{size}" + "".join(octave_text("<cell-element>", x) for x in array.ravel("F")) + "\n"
        )
    head += "complex " * np.iscomplexobj(array)
    if array.size == 1:
        return f"{head}scalar\n{_number(array.item())}\n\n\n"
    rows = array if array.ndim == 2 else array.ravel("F")[:, None]
    return (
        f"{head}matrix\n{size}" + "".join(" " + " ".join(map(_number, row)) + "\n" for row in rows) + "\n\n"
    )


def write_text(path, variables):
    path.write_text(
        "# Created by Octave\n" + "".join(octave_text(*item) for item in variables.items()), "utf-8"
    )


def write_npz(path, variables):
    with open(path, "wb") as file:
        np.savez_compressed(file, **variables)


MATLAB = {
    "v6": savemat,
    "v7": lambda path, variables: savemat(path, variables, do_compression=True),
    "v7.3": write_v73,
    "text": write_text,
}
EVERY = MATLAB | {"npz": write_npz}
