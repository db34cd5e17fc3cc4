import compileall
import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# Between them, these compile each kernel of the solvers.
COMPILING = [
    "tb.solve(c); tb.solve(c, method='mm'); tb.solve(c, tol=1e-9)",
    "tb.solve(c, surface=tb.ActiveSurface(0.01)); tb.solve(c, surface=tb.ConnectedSurface(2), min_rate=1)",
]


def pytest_sessionstart(session):
    """Before the whole suite runs on several workers, compile once and side by side.

    A run of chosen files compiles only what their tests call.
    """
    config = session.config
    is_whole_suite = config.args_source != pytest.Config.ArgsSource.ARGS and not config.option.keyword
    if hasattr(config, "workerinput") or not (is_whole_suite and config.getoption("numprocesses", None)):
        return
    # Under PYTHONDONTWRITEBYTECODE, each of the many processes would otherwise parse these again.
    for folder in ("toolbox", "validation", "examples/exercises/course"):
        compileall.compile_dir(config.rootpath / folder, quiet=1)
    start = "import toolbox as tb; c = tb.draw_channels(tb.two_cell(2))"
    processes = [subprocess.Popen([sys.executable, "-c", f"{start}; {code}"]) for code in COMPILING]
    if any([process.wait() for process in processes]):  # noqa: C419 (each must be waited for)
        pytest.exit("The kernels could not be compiled. The error stands above.", returncode=1)


@pytest.fixture(autouse=True)
def quick_figures(monkeypatch):
    import matplotlib.pyplot as plt
    from running import coarse

    monkeypatch.setattr(plt.Figure, "savefig", coarse(plt.Figure.savefig))
    yield
    plt.close("all")
