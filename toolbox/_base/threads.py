"""One thread for BLAS, which then rounds alike in every process."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Limit:
    """A limit is the whole process's. So the first thread to come sets it, and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limiters: list[Any] = []
        self._libraries: Any = None
        self._n_modules = 0  # when the libraries were last looked for, which takes milliseconds

    def hold(self) -> None:
        import scipy.linalg  # noqa: F401 (its BLAS is not NumPy's, and would else be loaded under no limit)
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if has_new_modules := len(sys.modules) != self._n_modules:
                self._libraries = ThreadpoolController()
                self._n_modules = len(sys.modules)
            if has_new_modules or not self._holders:
                self._limiters.append(self._libraries.limit(limits=1))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            while self._limiters and not self._holders:
                self._limiters.pop().restore_original_limits()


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
