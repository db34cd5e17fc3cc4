"""Compiled kernels on disk.

Damaged or foreign machine code would crash the process, so none is ever loaded.
"""

import hashlib
import multiprocessing
import pickle
import sys
import threading
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

from .._base import replacing, warn

_SAID = threading.Event()
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def say_that_it_compiles(always: bool = False) -> None:
    """Say so once in a process, and by default only to a person: on a terminal or in a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if (always or watched) and not _SAID.is_set() and multiprocessing.parent_process() is None:
        _SAID.set()
        text = "Compiling the solver. This takes some ten seconds, and happens only once."
        print(text, file=sys.stdout if always else sys.stderr, flush=True)


class _CheckedFiles:
    """One file for each key, in place of Numba's numbered files and their shared index.

    A key has the signature and the processor with its features. It goes into the file's name, so that
    machines which share a folder never write the same file, and into a checksum of the contents.
    """

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def _locate(self, key: Any) -> tuple[Path, bytes]:
        """Return the key's file, and its digest."""
        digest = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).digest()
        return self._folder / f"{self._name}.{digest.hex()[:20]}.nbc", digest

    def load(self, key: Any) -> Any:
        """Return what was saved, or None if it is missing or not as it was written."""
        path, digest = self._locate(key)
        contents = path.read_bytes() if path.exists() else b""
        checksum, code = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == hashlib.sha256(digest + code).digest() else None

    def save(self, key: Any, compiled: Any) -> None:
        path, digest = self._locate(key)
        code = serialize.dumps(compiled)
        with replacing(path) as file:
            file.write(hashlib.sha256(digest + code).digest() + code)

    def flush(self) -> None:
        """Numba asks for this before it compiles anew. The files are then simply overwritten."""


class CheckedCache(FunctionCache):
    """A cache that cannot be read or written costs a compilation, and no more."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):
            raise AttributeError("This Numba keeps its files in another way, so they could not be checked.")
        self._cache_file = _CheckedFiles(self.cache_path, function.__qualname__)

    def load_overload(self, *arguments: Any, **more: Any) -> Any:
        try:
            compiled = super().load_overload(*arguments, **more)
        except Exception:  # a file that cannot be read, or a Numba that has changed
            compiled = None
        if compiled is None:
            say_that_it_compiles()
        return compiled

    def save_overload(self, *arguments: Any, **more: Any) -> None:
        try:
            super().save_overload(*arguments, **more)
        except Exception as error:
            warn(
                f"The compiled solver could not be saved in {self.cache_path} ({error}), so the next run "
                "compiles again. Free some space, or set NUMBA_CACHE_DIR to another folder."
            )
