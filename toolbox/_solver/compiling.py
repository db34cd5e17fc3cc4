"""Compiling the kernels ahead of their first use."""

from __future__ import annotations

from functools import cache

import numpy as np

from .._base import collected, limits
from .._model import Channels
from .entry import solve
from .methods import METHODS


@cache
def load_method(method: str, verbose: bool = False) -> None:
    """Compile or load a method by solving the smallest problem, so that no later time includes that."""
    if method not in METHODS or not METHODS[method].is_compiled:
        return
    limits.check_compiler()
    from .._kernels import bcd, cache, iteration, jit

    if verbose and jit.is_missing(iteration.iterate if method == "search" else bcd.iterate):
        cache.say_that_it_compiles(always=True)
    links = np.ones((1,) * 5, complex), np.ones((1,) * 3, complex), np.ones((1,) * 4, complex)
    with collected():  # which shows no progress bar
        solve(Channels(*links, 1.0), method=method, max_iter=1)


def warm_up(*, verbose: bool = False) -> None:
    """Compile the search and Algorithm 4, or load them from the disk, so that later times are true.

    ``solve`` does this by itself when it has to. Other objectives and surfaces compile their own code when
    they are first used, and so does an SNR above 40 dB. With ``verbose``, say so if it takes a compilation.
    """
    limits.check_compiler()
    load_method("search", verbose)
    load_method("mm", verbose)
