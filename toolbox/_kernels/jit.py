"""How the kernels are compiled and cached."""

import hashlib
from pathlib import Path
from typing import Any

import numba

# Numba's cache notices a change only in the file of the cached function, not in those that it calls.
_SOURCES = hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


def internal(function: Any) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry(function: Any) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:10]
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to: compile in each process instead
        return numba.njit(nogil=True, **_OPTIONS)(function)


def is_cached(kernel: Any) -> bool:
    """Whether a first call will be quick."""
    folder = kernel.stats.cache_path
    return bool(
        kernel.signatures or (folder and any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbc")))
    )
