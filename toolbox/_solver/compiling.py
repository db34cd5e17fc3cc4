"""Compiling the kernels ahead of their first use, on two cores where there are two."""

from __future__ import annotations

import multiprocessing
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path

import numpy as np

from .._base import limits
from .._hardware import Surface
from .._model import Channels
from .._problem import Design, Problem, Rows, SearchLimits
from . import bcd_methods
from .options import check_problem


def _smallest(objective: str) -> tuple[Problem, Design]:
    """Return a problem of one antenna pair and one element, and a design for it."""
    links = np.ones((1,) * 5, complex), np.ones((1,) * 3, complex), np.ones((1,) * 4, complex)
    plain = {"power": 1, "weights": 1, "network_mimo": False, "min_rate": None}
    problem = check_problem(Channels(*links, 1.0), objective=objective, surface=Surface(), **plain)
    return problem, Design(np.ones((1,) * 4, complex), np.ones(1, complex))


@cache
def load_kernel(kernel: str, objective: str = "sum_rate") -> None:
    """Run "mm", the "screening" of the search or its "refinement" once, which compiles or loads it."""
    problem, design = _smallest(objective)
    if kernel == "mm":
        bcd_methods.compiled(problem, design, "mm", 0, 1)
        return
    from .._search import Optimizer, refine

    x, once = Rows(problem).pack(design)[None], SearchLimits(0, 1, 1, 1)
    if kernel == "screening":
        Optimizer(problem, np.float32, once).run(x, 1)
    else:
        refine(problem, x, once)


@contextmanager
def _in_another_process(*arguments: str) -> Iterator[None]:
    """Meanwhile, let another process call ``load_kernel``. It leaves the compiled code in the cache on disk.

    If it fails, this process compiles that kernel itself when it needs it.
    """
    from joblib import cpu_count

    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and no program that embeds it
    if not is_python or cpu_count() < 2 or multiprocessing.parent_process() is not None:
        yield
        return
    code = (
        f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as c; c.load_kernel(*sys.argv[2:])"
    )
    command = [sys.executable, "-P", "-c", code, str(Path(__file__).parents[2]), *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as other:
        try:
            yield
        except BaseException:
            other.kill()
            raise


def prepare_search(problem: Problem) -> None:
    """On the very first call, compile the two kernels that this problem needs side by side."""
    from .._kernels import iteration, jit

    if jit.is_missing(iteration.iterate):
        is_plain = problem.merit_is_wsr or problem.objective.logarithms() is None
        objective = "sum_rate" if is_plain else "proportional_fair"
        with _in_another_process("refinement", objective):
            load_kernel("screening", objective)


@cache
def load_method(method: str) -> None:
    """Load a compiled method, so that no later time includes that."""
    if method in ("mm", "ccm"):
        load_kernel("mm")
    elif method == "search":
        prepare_search(_smallest("sum_rate")[0])
        load_kernel("screening")
        load_kernel("refinement")


def warm_up(*, verbose: bool = False) -> None:
    """Compile the search and Algorithm 4, or load them from the disk, so that later times are true.

    ``solve`` does this by itself when it has to. Other objectives and surfaces compile their own code when
    they are first used. With ``verbose``, say so if it takes a compilation.
    """
    limits.check_compiler()
    from .._kernels import bcd, cache, iteration, jit

    if verbose and (jit.is_missing(bcd.iterate) or jit.is_missing(iteration.iterate)):
        cache.say_that_it_compiles(always=True)
    with _in_another_process("mm") if jit.is_missing(bcd.iterate) else nullcontext():
        load_method("search")
    load_method("mm")
