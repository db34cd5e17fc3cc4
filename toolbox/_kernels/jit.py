"""How the kernels are compiled and cached."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from .._base import warn

# Numba's cache notices a change only in the file of the cached function, not in those that it calls.
_SOURCES = hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}
_BOUND: dict[Any, Any] = {}


def internal(function: Any) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


class _ForgivingCache(FunctionCache):
    """A cache that cannot be read or written costs a compilation, and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever a damaged file makes pickle or LLVM raise
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            warn(
                f"The compiled solver could not be saved in {self.cache_path} ({error}), so the next run "
                "compiles again. Free some space, or set NUMBA_CACHE_DIR to another folder."
            )


def entry(function: Any) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:10]
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written to: compile in each process instead
        kernel._cache = _ForgivingCache(function)
    return kernel


def bound(kernel: Any, *arguments: Any) -> Any:
    """The kernel's code for arguments of exactly these types. A call through it skips Numba's slow look at
    them.
    """
    key = (
        kernel,
        next(x.dtype for x in arguments if hasattr(x, "dtype")),
    )  # the first array tells the precision
    if key not in _BOUND:
        _BOUND[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return _BOUND[key]


def is_cached(kernel: Any) -> bool:
    """Whether a first call will be quick."""
    folder = kernel.stats.cache_path
    return bool(
        kernel.signatures or (folder and any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbc")))
    )
