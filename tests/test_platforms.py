"""What differs on Windows and macOS, as far as any system can show it."""

import os
import shutil
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from helpers import ROOT, network
from running import python

import toolbox as tb
from toolbox._base import atomic
from toolbox._command import inspecting

# The console and the files have a legacy encoding, and our code may not rely on that of the files.
LEGACY = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "PYTHONWARNDEFAULTENCODING": "1"}
UNGUARDED = """
import _thread, os, signal, threading, time
import toolbox as tb

def interrupt_once_saved():
    while not os.path.exists("s.npz"):
        time.sleep(0.02)
    _thread.interrupt_main()

def own(rng):
    return tb.draw_channels(tb.two_cell(2), rng)

print("started")
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a job in the background lacks
call = own, None, {"zf": {"method": "zf", "n_streams": 1, "irs": "off"}}
threading.Thread(target=interrupt_once_saved, daemon=True).start()
try:
    tb.sweep(*call, draws=20000, jobs=2, out="s.npz", progress=False)
except KeyboardInterrupt:
    os.link("s.npz", "half.npz")
tb.sweep(*call, draws=600, jobs=2, out="s.npz", progress=False)
tb.sweep(*call, draws=600, jobs=1, out="whole.npz", progress=False)
"""


@pytest.mark.slow
def test_spawned_workers_are_interrupted_and_resumed_by_a_script_without_a_guard(tmp_path):
    """joblib's workers are new interpreters on every system, as they must be on Windows and macOS."""
    (tmp_path / "script.py").write_text(UNGUARDED, "utf-8")
    assert python("script.py", cwd=tmp_path).stdout.count("started") == 1
    half, resumed, whole = (tb.load_sweep(tmp_path / f"{name}.npz").wsr for name in ("half", "s", "whole"))
    assert np.isnan(half).any() and np.isfinite(half).any()
    np.testing.assert_array_equal(resumed[..., :600], whole)


@pytest.mark.slow
def test_a_legacy_encoding_and_a_chinese_folder_do_no_harm(tmp_path):
    (folder := tmp_path / "信道 数据").mkdir()
    tb.save_channels(folder / "信道.mat", network())
    shutil.copy(ROOT / "examples/teachers/solutions/lab2_cophasing.py", folder / "作业 二.py")
    for arguments in (
        ["-m", "toolbox", "inspect", folder / "信道.mat"],
        ["-m", "toolbox", "solve", folder / "信道.mat", "--out", folder / "结果.mat"],
        [ROOT / "examples/two_cell.py", "--out", folder],
        [ROOT / "examples/teachers/mark.py", folder, "--out", folder / "成绩.csv"],
    ):
        done = subprocess.run([sys.executable, *arguments], env=os.environ | LEGACY, capture_output=True)
        lines = done.stderr.decode("cp1252").splitlines()
        assert done.returncode == 0, lines
        assert not [line for line in lines if "EncodingWarning" in line and "site-packages" not in line]
    assert "作业 二.py,2,3" in (folder / "成绩.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("name", ["nul.mat", "COM1.npz", "aux", "12:30.mat", "what?.mat"])
def test_names_that_windows_would_swallow_are_refused_there(name, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert atomic.check_output(tmp_path / "console.mat").name == "console.mat"
        with pytest.raises(ValueError, match="Windows does not allow"):
            atomic.check_output(tmp_path / name)


def test_powershell_gets_nothing_to_expand(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        quoted = [inspecting._quoted(word) for word in ("H: rx tx", "it's $5.mat")]
    assert quoted == ['"H: rx tx"', "'it''s $5.mat'"]


def test_a_solver_that_cannot_be_loaded_gives_its_own_reason(monkeypatch):
    def fail(*arguments, **more):
        raise cp.SolverError("The solver CLARABEL is not installed.")

    monkeypatch.setattr(cp.Problem, "solve", fail)
    with pytest.raises(RuntimeError, match="CLARABEL is not installed") as error:
        tb.solve(network(), method="cvx")
    assert "SNR" not in str(error.value)
