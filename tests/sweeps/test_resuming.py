"""Work is never lost or stale."""

import functools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, make_dataclass
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from helpers import network

import toolbox as tb

DRAWS = [network(i) for i in range(3)]


@pytest.fixture
def run(tmp_path):
    def run(scheme, vary=None, **options):
        return tb.sweep(
            DRAWS, vary, {"own": scheme}, jobs=1, progress=False, out=tmp_path / "s.npz", **options
        )

    return run


class Scaled:
    def __init__(self, factor):
        self.factor, self.calls = factor, 0

    def __call__(self, channels):
        self.calls += 1
        return self.factor

    def method(self, channels):
        return self.factor


def of_a_dataclass(factor):
    return make_dataclass(f"Times{factor}", [("x", int, 1)], namespace={"__call__": lambda self, c: factor})()


def with_an_edited_method(factor):
    @dataclass
    class Own:
        def __call__(self, channels):
            return factor

    return Own()


def under(decorator):
    def make(factor):
        helper = decorator(lambda: factor * 1.0)
        return lambda channels: helper()

    return make


MAKERS = {
    "instance": Scaled,
    "bound method": lambda factor: Scaled(factor).method,
    "dataclass": of_a_dataclass,
    "edited method": with_an_edited_method,
    "njit": under(numba.njit),
    "cache": under(functools.cache),
    "partial of an instance": lambda factor: functools.partial(Scaled(factor)),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_changed_scheme_is_refused_and_the_same_one_resumes(kind, run):
    first = run(used := MAKERS[kind](1), draws=2)
    for same in used, MAKERS[kind](1):
        np.testing.assert_array_equal(run(same).seconds[..., :2], first.seconds)
    with pytest.raises(ValueError, match=r"another sweep.*schemes\.own"):
        run(MAKERS[kind](2))


def test_a_changed_object_among_the_options_is_refused(run):
    def own(channels, folder):
        return len(folder.name)

    run(own, folder=Path("a"))
    with pytest.raises(ValueError, match="something that it reads has changed"):
        run(own, folder=Path("abc"))


def test_a_changed_table_is_refused_and_a_lock_is_no_obstacle(run):
    table, lock = {"factor": 1}, threading.Lock()
    run(own := lambda channels: table["factor"] + lock.locked())
    run(own)
    table["factor"] = 2
    with pytest.raises(ValueError, match="another result"):
        run(own)


def test_results_that_version_1_got_wrong_are_computed_again(run, tmp_path):
    right = run(scheme := {"surface": tb.Surface()}, {"phase_bits": [1]})
    stored = dict(np.load(tmp_path / "s.npz"))
    record = json.loads(str(stored["record"])) | {"versions": [{"irs-toolbox": "0.1.0"}]}
    np.savez(tmp_path / "s.npz", **stored | {"record": json.dumps(record), "wsr": stored["wsr"] - 1})
    with pytest.warns(tb.ToolboxWarning, match="computed again"):
        np.testing.assert_array_equal(run(scheme, {"phase_bits": [1]}).wsr, right.wsr)


@pytest.mark.parametrize("denials", [3, 9, 10**6])
def test_a_denied_rename_does_not_end_a_sweep(denials, run, monkeypatch, tmp_path, recwarn):
    real, calls = os.replace, iter(range(10**6))

    def denied(*paths):
        if next(calls) < denials:
            raise PermissionError(13, "Access is denied")
        real(*paths)

    monkeypatch.setattr(os, "replace", denied)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    assert np.isfinite(run(Scaled(1)).wsr).all()
    if denials < 100:
        assert np.isfinite(tb.load_sweep(tmp_path / "s.npz").wsr).all() and not recwarn
    else:
        assert "result.save" in str(recwarn.pop(tb.ToolboxWarning).message)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_live_sweep_holds_its_file_and_leaves_neither_lock_nor_workers(how, tmp_path):
    out, call = tmp_path / "s.npz", (tb.two_cell(4), None, {"a": {"method": "mm"}})
    code = (
        f"import toolbox as tb; tb.sweep(tb.two_cell(4), None, {call[2]}, draws=20000, jobs=2, "
        f"out={str(out)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        try:
            while not out.exists() and process.poll() is None:
                time.sleep(0.02)
            with pytest.raises(ValueError, match="Another run is writing"):
                tb.sweep(*call, draws=2, rng=1, out=out)
            time.sleep(1)
        finally:
            workers = psutil.Process(process.pid).children()
            process.send_signal(getattr(signal, how))
    assert len(workers) >= 2
    _, alive = psutil.wait_procs(workers, timeout=0.1)
    for _ in range(300):
        if not (alive := [worker for worker in alive if worker.is_running() and worker.status() != "zombie"]):
            break
        time.sleep(0.1)
    assert alive == []
    assert np.isfinite(tb.sweep(*call, draws=2, jobs=1, out=out).wsr).all()
    assert not list(tmp_path.glob("*.lock"))
