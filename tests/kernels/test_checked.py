"""In the checked mode, a mistake in a kernel raises an error. CI runs the kernels' tests in that mode."""

import numpy as np
import pytest
from helpers import network
from running import python

import toolbox as tb
from toolbox._kernels import lanes
from toolbox._problem import SearchLimits
from toolbox._search.optimizer import Optimizer
from toolbox._solver import DEFAULTS, check_options

PLANTED = """
import numpy as np
from toolbox._kernels import jit, lanes

@jit.internal
def one_too_far(x, extra):
    for i in range(x.shape[0] + extra):
        x[i] = 1.0

@jit.entry
def fill(first, x, plain, extra, index):
    one_too_far(lanes.real(x), extra)
    plain[index] = 1.0

x, plain = lanes.zeros(float, 3), np.zeros(2)
kernel = jit.bound(fill, x, x, plain, 0, 0)
for name, arguments in {
    "right": (x, plain, 0, 1),
    "index of a view": (x, plain, 1, 0),
    "index of an array": (x, plain, 0, 2),
    "lanes": (np.zeros((3, 5)), plain, 0, 0),
    "type": (x, plain.astype(np.float32), 0, 0),
    "order": (np.asfortranarray(x), plain, 0, 0),
    "stride": (x, np.zeros(4)[::2], 0, 0),
}.items():
    try:
        kernel(x, *arguments)
        print(f"{name}: ran")
    except Exception as error:
        print(f"{name}: {type(error).__name__}")
"""


def test_each_kind_of_planted_fault_raises(tmp_path, monkeypatch):
    monkeypatch.setenv("IRS_TOOLBOX_CHECK_KERNELS", "1")
    (tmp_path / "planted.py").write_text(PLANTED, "utf-8")
    assert dict(line.split(": ") for line in python(tmp_path / "planted.py").stdout.splitlines()) == {
        "right": "ran",
        **dict.fromkeys(["index of a view", "index of an array", "lanes"], "IndexError"),
        **dict.fromkeys(["type", "order", "stride"], "TypeError"),
    }


@pytest.mark.skipif(not lanes.IS_CHECKED, reason="would corrupt memory without IRS_TOOLBOX_CHECK_KERNELS=1")
@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda Y: Y[:-1], IndexError),
        (lambda Y: Y.astype(np.float32), TypeError),
        (np.asfortranarray, TypeError),
    ],
)
def test_a_fault_in_the_searchs_own_work_space_raises(spoil, error):
    optimizer = Optimizer(check_options(network(), **DEFAULTS).problem, np.float64, SearchLimits(0, 1, 1, 1))
    batch = optimizer.load(optimizer.random(1, np.random.default_rng(0)))
    batch.work = batch.work._replace(Y=spoil(batch.work.Y))
    with pytest.raises(error):
        batch.begin(batch.model, batch.paths, 1.0, np.empty((1, 0)))
        batch.iterate(1)


@pytest.mark.slow
def test_an_untested_numba_is_left_as_it_is_and_gives_the_same_rate():
    code = """
import numba; numba.__version__ = "0.999.0"
import toolbox as tb
from toolbox._kernels import jit
print(jit.OVERRIDES_NUMBA, tb.solve(tb.draw_channels(tb.two_cell(4))).wsr)
"""
    overrides, wsr = python("-c", code).stdout.split()
    assert overrides == "False"
    assert float(wsr) == pytest.approx(tb.solve(tb.draw_channels(tb.two_cell(4))).wsr, rel=1e-4)
