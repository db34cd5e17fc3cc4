"""Compiling the kernels ahead of their first use."""

import subprocess
import sys
from pathlib import Path

from ._drawing import draw_channels
from ._scenarios import two_cell
from ._solve import solve


def _first_call(method: str) -> None:
    solve(draw_channels(two_cell(4)), method=method, max_iter=1)


def warm_up(*, verbose: bool = False) -> None:
    """Compile both solvers side by side, or load them from the disk, so that later times are true.

    ``solve`` does this by itself when it has to. With ``verbose``, say so if it takes a compilation.
    """
    from ._kernels import bcd, climb, jit

    missing = [not jit.is_cached(kernel) for kernel in (bcd.iterate, climb.climb)]
    if verbose and any(missing):
        print("Compiling the solvers. This takes about half a minute, and happens only once.", flush=True)
    if all(missing) and bcd.iterate.stats.cache_path and sys.executable:
        code = (
            f"import sys; sys.path.append(sys.argv[1]); from {__name__} import _first_call; _first_call('mm')"
        )
        command = [sys.executable, "-P", "-c", code, str(Path(__file__).parents[1])]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as other:  # a failure shows again below
            try:
                _first_call("search")
            except BaseException:
                other.kill()
                raise
    _first_call("search")
    _first_call("mm")
