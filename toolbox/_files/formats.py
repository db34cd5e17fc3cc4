"""Opening any supported file by its content, and writing .mat and .npz with a format version."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base import PathLike, __version__, check_output, limits, replacing
from .mat5 import read_mat5, write_mat5
from .octave_text import NAME, as_utf8, read_octave_text
from .variables import Unreadable, Variable, check_size, reading, texts, wrap

FORMAT_VERSION = 2
SUFFIXES = ".mat", ".npz"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_OURS = "irs-toolbox "


def _npy(path: Path, name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Variable:
    with opened() as file:
        start = io.BytesIO(file.read(2**14))
    old = np.lib.format.read_magic(start) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
        start
    )

    @reading(path)
    def read() -> Any:
        check_size(name, shape, dtype.itemsize)
        with opened() as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
            while file.read(2**20):  # an archive tests its checksum at the end
                pass
            return array

    if dtype.hasobject:
        return Variable("pickled objects, which are never loaded: save a numeric array", shape)
    return Variable(
        "array" if dtype.kind in "biufc" else "text" if dtype.kind == "U" else "object", shape, read
    )


@contextmanager
def _rewound(file: IO[bytes]) -> Iterator[IO[bytes]]:
    file.seek(0)
    yield file


def _open(path: Path, stack: ExitStack) -> dict[str, Variable]:
    """All is read through one handle, so a save that replaces the file meanwhile cannot get mixed in."""
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise FileNotFoundError(f"{path} {problem}. Pass the path of a .mat or .npz file, with its ending.")
    file = stack.enter_context(path.open("rb"))
    with reading(path):
        start = file.read(2**14)
        if start.startswith(b"PK"):
            archive = stack.enter_context(zipfile.ZipFile(file))
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            return {name[:-4]: _npy(path, name[:-4], partial(archive.open, name)) for name in members}
        if start.startswith(b"\x93NUMPY"):
            return {path.stem: _npy(path, path.stem, partial(_rewound, file))}
        if _HDF5 in (start[:8], start[512:520]) or start.startswith(b"MATLAB 7.3"):
            import h5py

            from .mat73 import read_mat73

            return read_mat73(path, stack.enter_context(h5py.File(path, "r")), start.startswith(b"MATLAB"))
        if start[124:128] in (b"\0\1IM", b"\1\0MI"):
            return read_mat5(path, file)
        if NAME.search(as_utf8(start)):
            limits.check_data(str(path), file.seek(0, io.SEEK_END))
            file.seek(0)
            return read_octave_text(path, file.read())
    problem = "is not a MAT-file (v5 to v7.3), Octave text or .npz, or is cut short" if start else "is empty"
    raise Unreadable(f"{path} {problem}. Save it with save('name.mat', '-v7') or numpy.savez.")


def content_of(variables: Mapping[str, Variable]) -> str:
    """What we wrote into the file, such as "channels"; empty for a file of another origin."""
    marks = texts(variables["content"]) if "content" in variables and "format_version" in variables else []
    return marks[0].removeprefix(_OURS) if marks and marks[0].startswith(_OURS) else ""


def version_of(variables: Mapping[str, Variable]) -> int:
    """The format version of a file that we wrote."""
    return int(np.ravel(variables["format_version"].read())[0])


def check_version(source: object, version: Any) -> None:
    """Refuse what a later release wrote."""
    if np.size(version) != 1 or np.ravel(version)[0] not in range(1, FORMAT_VERSION + 1):
        raise Unreadable(
            f"{source} has format version {np.squeeze(version)}, but irs-toolbox {__version__} reads "
            f"versions 1 to {FORMAT_VERSION}. Upgrade the toolbox."
        )


@contextmanager
def opened(source: Any) -> Iterator[dict[str, Variable]]:
    """The variables of a path, of several paths, or of a dict.

    A name that several files hold is known only as STEM.NAME, after each file.
    """
    if isinstance(source, Mapping):
        yield {name: value for name, value in wrap(source).read().items() if not name.startswith("__")}
        return
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if (
        not isinstance(paths, list | tuple)
        or not paths
        or not all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        raise TypeError(f"source is {source!r:.60}. Pass a path, a list of paths, or a dict of arrays.")
    with ExitStack() as stack:
        files = {path: _open(path, stack) for path in (Path(p).expanduser() for p in paths)}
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
