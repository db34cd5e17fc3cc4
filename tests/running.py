"""Python in a process of its own, as a user starts it."""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from joblib.externals.loky import get_reusable_executor
from matplotlib.figure import Figure

TIMEOUT = 120  # s
# Importing these takes longer than most scripts do.
LIBRARIES = [
    "toolbox._search",
    "numba.np.linalg",
    "numba.np.arraymath",
    "numba.typed.typeddict",
    "scipy.linalg",
]
LIBRARIES += ["matplotlib.pyplot", "cvxpy", "pymanopt", "h5py", "joblib", "scipy.stats"]


def coarse(savefig):
    """Matplotlib's savefig at a low resolution.

    At 600 dpi, a figure takes half a second.
    """
    return lambda figure, *arguments, **options: savefig(figure, *arguments, **options | {"dpi": 40})


def _checked(done, status):
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def python(*arguments, cwd=None, status=0):
    command = [sys.executable, *map(str, arguments)]
    return _checked(
        subprocess.run(
            command,
            cwd=cwd,
            capture_output=True,
            encoding="utf-8",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            timeout=TIMEOUT,
        ),
        status,
    )


def _as_main(arguments, cwd, logs):
    for descriptor, log in enumerate(logs, start=1):
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    Figure.savefig = coarse(Figure.savefig)
    of_the_tests = Path(__file__).parents[1]
    kept = [
        p for p in sys.path if Path(p).is_relative_to(sys.prefix) or not Path(p).is_relative_to(of_the_tests)
    ]
    sys.argv, sys.path = arguments, [str(Path(arguments[0]).resolve().parent), *kept]
    try:
        runpy.run_path(arguments[0], run_name="__main__")
    finally:
        # What an interpreter does at its end, and a forked process leaves out.
        get_reusable_executor(reuse=True).shutdown()
        atexit._run_exitfuncs()


def script(*arguments, cwd, status=0):
    """Like ``python``, but forked from a process that has the libraries loaded, where that is safe."""
    if sys.platform != "linux":
        return python(*arguments, cwd=cwd, status=status)
    context, arguments = multiprocessing.get_context("forkserver"), list(map(str, arguments))
    context.set_forkserver_preload(LIBRARIES)
    with tempfile.TemporaryDirectory() as folder:
        logs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = context.Process(target=_as_main, args=(arguments, cwd, logs))
        process.start()
        process.join(TIMEOUT)
        process.kill()
        output = [log.read_text("utf-8") for log in logs]
    return _checked(subprocess.CompletedProcess(arguments, process.exitcode, *output), status)
