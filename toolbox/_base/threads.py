"""One thread for BLAS, which then rounds alike in every process."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Limit:
    """Some libraries have one limit for the process, and others one for each thread. This suits both.

    Each thread sets the limit. What is restored is what the first of them found, since a later one may find
    the limit itself. The last thread to leave restores it, and so does the main thread, which may have its
    own.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: list[threading.Thread] = []
        self._before: dict[str, int] = {}  # the threads of each library, by its path
        self._libraries: list[Any] = []
        self._n_modules = 0  # when the libraries were last looked for, which takes milliseconds

    def hold(self) -> None:
        import scipy.linalg  # noqa: F401 (its BLAS is not NumPy's, and would else be loaded under no limit)
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if len(sys.modules) != self._n_modules:
                self._libraries = ThreadpoolController().lib_controllers
                self._n_modules = len(sys.modules)
            for library in self._libraries:
                self._before.setdefault(library.filepath, library.num_threads)
                library.set_num_threads(1)
            self._holders.append(threading.current_thread())

    def release(self) -> None:
        with self._lock:
            self._holders.remove(thread := threading.current_thread())
            if not self._holders or (thread is threading.main_thread() and thread not in self._holders):
                for library in self._libraries:
                    library.set_num_threads(self._before.get(library.filepath) or 1)
            if not self._holders:
                self._before.clear()


_LIMIT = _Limit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit each library that has been loaded by now. Several threads may do so at once.

    Apple's Accelerate cannot be limited here, but joblib starts its workers with VECLIB_MAXIMUM_THREADS.
    """
    _LIMIT.hold()
    try:
        yield
    finally:
        _LIMIT.release()
