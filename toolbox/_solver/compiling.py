"""Compiling the kernels ahead of their first use."""

from __future__ import annotations

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

from .._base import limits
from .._model import Channels
from .entry import solve


@cache
def load_method(method: str) -> None:
    """Solve the smallest problem, once in each process, so that no later time includes the loading."""
    links = np.ones((1,) * 5, complex), np.ones((1,) * 3, complex), np.ones((1,) * 4, complex)
    solve(Channels(*links, 1.0), method=method, max_iter=1)


def warm_up(*, verbose: bool = False) -> None:
    """Compile both solvers side by side, or load them from the disk, so that later times are true.

    ``solve`` does this by itself when it has to. Constraints and other surfaces compile a few seconds more
    when they are first used. With ``verbose``, say so if it takes a compilation.
    """
    limits.check_compiler()
    from .._kernels import bcd, cache, climb, jit

    missing = [not jit.is_cached(kernel) for kernel in (bcd.iterate, climb.climb)]
    if verbose and any(missing):
        cache.say_that_it_compiles(always=True)
    if all(missing) and bcd.iterate.stats.cache_path and sys.executable:
        code = (
            f"import sys; sys.path.append(sys.argv[1]); from {__name__} import load_method; load_method('mm')"
        )
        command = [sys.executable, "-P", "-c", code, str(Path(__file__).parents[2])]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as other:  # a failure shows again below
            try:
                load_method("search")
            except BaseException:
                other.kill()
                raise
    load_method("search")
    load_method("mm")
