"""Opening any supported file by its content, and writing .mat and .npz with a format version."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._base import PathLike, __version__, check_output, limits, replacing
from . import text_matrix
from .mat5 import read_mat5, write_mat5
from .octave_text import NAME, as_utf8, read_octave_text
from .sources import paths_of, series_of
from .variables import Unreadable, Variable, check_size, kind_of, reading, texts, wrap

FORMAT_VERSION = 4
SUFFIXES = ".mat", ".npz"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_OURS = "irs-toolbox "


def _npy(path: Path, name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Variable:
    """Return the array of an .npy file, of which only the header is read now."""
    with opened() as file:
        start = io.BytesIO(file.read(2**14))
    is_first_version = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(start)

    @reading(path)
    def read() -> Any:
        check_size(name, shape, dtype.itemsize)
        with opened() as file:
            array = npy.read_array(file, allow_pickle=False)
            while file.read(2**20):  # an archive tests its checksum at the end
                pass
            return array

    if dtype.hasobject:
        return Variable("pickled objects, which are never loaded: save a numeric array", shape)
    return Variable(kind_of(dtype), shape, read)


@contextmanager
def _rewound(file: IO[bytes]) -> Iterator[IO[bytes]]:
    file.seek(0)
    yield file


def _pickled(path: Path) -> str:
    return (
        f"{path} is a PyTorch file or another pickle, which can run code and is never opened. If you trust "
        "it, export its tensors:\n"
        f"  numpy.savez({path.stem + '.npz'!r}, "
        f"**{{str(k): v.detach().cpu().resolve_conj().numpy() for data in [torch.load({str(path)!r})] "
        "for k, v in (data if isinstance(data, dict) else {'H': data}).items() if hasattr(v, 'detach')})"
    )


def _archive(path: Path, archive: zipfile.ZipFile) -> dict[str, Variable]:
    """Return the arrays of an .npz file, or refuse any other zip archive."""
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if members or not archive.namelist():
        return {name[:-4]: _npy(path, name[:-4], partial(archive.open, name)) for name in members}
    if any(name.endswith("data.pkl") for name in archive.namelist()):
        raise Unreadable(_pickled(path))
    raise Unreadable(f"{path} is an archive without NumPy arrays. Unpack it; save a spreadsheet as CSV.")


def _is_hdf5(file: IO[bytes]) -> bool:
    """Return whether the signature of HDF5 stands at the start, or after a user block of 512 · 2ⁿ bytes."""
    size = file.seek(0, io.SEEK_END)
    offsets = [0, *(2**n for n in range(9, size.bit_length()))]
    return any(file.seek(offset) == offset and file.read(8) == _HDF5 for offset in offsets)


def _open_hdf5(path: Path) -> Any:
    """Open it under a lock, which shows a file that is being written. Where locks fail, do without."""
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError as error:
        is_about_locks = re.search(r"(?<!b)lock", str(error))
        if isinstance(error, BlockingIOError | PermissionError) or not is_about_locks:
            raise
    return h5py.File(path, "r", locking=False)


def _open(path: Path, stem: str, stack: ExitStack) -> dict[str, Variable]:
    """Return the variables of one file, whose format is told by its first bytes.

    All is read through one handle, so a save that replaces the file meanwhile cannot get mixed in. ``stem``
    names the array of a file that holds just one.
    """
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise FileNotFoundError(f"{path} {problem}. Pass the path of a .mat or .npz file, with its ending.")
    file = stack.enter_context(path.open("rb"))
    with reading(path):
        start = file.read(2**14)
        if start.startswith(b"PK"):
            return _archive(path, stack.enter_context(zipfile.ZipFile(file)))
        if re.match(rb"\x80[\x02-\x05]", start):
            raise Unreadable(_pickled(path))
        if start.startswith(b"\x93NUMPY"):
            return {stem: _npy(path, stem, partial(_rewound, file))}
        is_mat5 = start[124:128] in (b"\0\1IM", b"\1\0MI")
        if start.startswith(b"MATLAB 7.3") or (not is_mat5 and _is_hdf5(file)):
            from .mat73 import read_mat73

            return read_mat73(path, stack.enter_context(_open_hdf5(path)), start.startswith(b"MATLAB"))
        if is_mat5:
            return read_mat5(path, file)
        if NAME.search(as_utf8(start)):
            limits.check_data(str(path), file.seek(0, io.SEEK_END))
            file.seek(0)
            return read_octave_text(path, file.read())
        head = as_utf8(start).decode(errors="replace")
        is_matrix = path.suffix.lower() in text_matrix.SUFFIXES or text_matrix.looks_like_a_matrix(head)
        if start and "\0" not in head and is_matrix:
            limits.check_data(str(path), 8 * file.seek(0, io.SEEK_END))  # a number takes at least two bytes
            file.seek(0)
            text = as_utf8(file.read()).decode("utf-8-sig", "replace")
            return {stem: text_matrix.read_text_matrix(path, text)}
    problem = "is not a MAT-file (v5 to v7.3), Octave text, HDF5, .npz or CSV, or is cut short"
    raise Unreadable(
        f"{path} {problem if start else 'is empty'}. Save it with save('name.mat', '-v7') or numpy.savez."
    )


def content_of(variables: Mapping[str, Variable]) -> str:
    """Return what we wrote into the file, such as "channels"; empty for a file of another origin."""
    marks = texts(variables["content"]) if "content" in variables and "format_version" in variables else []
    return marks[0].removeprefix(_OURS) if marks and marks[0].startswith(_OURS) else ""


def version_of(variables: Mapping[str, Variable]) -> int:
    """Return the format version of a file that we wrote."""
    return int(np.ravel(variables["format_version"].read())[0])


def check_version(source: object, version: Any) -> None:
    """Refuse what a later release wrote."""
    if np.size(version) != 1 or np.ravel(version)[0] not in range(1, FORMAT_VERSION + 1):
        raise Unreadable(
            f"{source} has format version {np.squeeze(version)}, but irs-toolbox {__version__} reads "
            f"versions 1 to {FORMAT_VERSION}. Upgrade the toolbox."
        )


@contextmanager
def opened(source: Any, numbered: bool = False) -> Iterator[dict[str, Variable]]:
    """Yield the variables of a path, of several paths, or of a dict.

    A name that several files hold is known only as STEM.NAME, after each file. With ``numbered``, the array
    of H_3.csv is H.
    """
    if isinstance(source, Mapping):
        yield {name: value for name, value in wrap(source).read().items() if not name.startswith("__")}
        return
    paths = paths_of(source)
    with ExitStack() as stack:
        files = {path: _open(path, series_of(path) if numbered else path.stem, stack) for path in paths}
        merged: dict[str, Variable] = {}
        for path, variables in files.items():
            if content_of(variables):
                check_version(path, variables["format_version"].read())
            for name, variable in variables.items():
                shared = sum(name in other for other in files.values()) > 1
                twins = sum(path.stem == other.stem for other in files) > 1
                merged[f"{path if twins else path.stem}.{name}" if shared else name] = variable
        yield merged


def write(path: PathLike, content: str, values: dict[str, Any]) -> None:
    """Save atomically, as the ending says. In a .mat file, a list of strings becomes a cell array."""
    path = check_output(path, SUFFIXES)
    marks: dict[str, Any] = {"content": _OURS + content, "format_version": float(FORMAT_VERSION)}
    values = marks | {"toolbox_version": __version__} | values
    with replacing(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **values)
            return
        if max(np.asarray(value).nbytes for value in values.values()) >= 2**31:
            raise ValueError(f"{path} would hold an array of over 2 GB, too much for a MAT-file. Use .npz.")
        write_mat5(file, values)
