"""Clusters and other platforms, on a loopback cluster or with mocks."""

import errno
import os
import sys
import threading
import time
import types

import filelock
import joblib
import numpy as np
import pytest
from helpers import network

import toolbox as tb
from toolbox._sweeps import workers

DRAWS = [network(i) for i in range(12)]
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "threads_per_worker": 1,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
}


@pytest.mark.slow
def test_a_late_worker_is_used_and_a_deadly_draw_fails_alone(tmp_path):
    distributed = pytest.importorskip("distributed")
    deadly = DRAWS[-1].direct[0, 0, 0, 0, 0]

    caller = os.getpid()

    def pid(channels):
        if os.getpid() == caller:  # the sweep's own repeat
            return caller
        (tmp_path / str(os.getpid())).touch()
        for _ in range(600):  # until the second worker has joined in
            if len(list(tmp_path.iterdir())) < 2:
                time.sleep(0.05)
        return os.getpid()

    def killing(channels):
        return os._exit(1) if channels.direct[0, 0, 0, 0, 0] == deadly else 1

    with (
        distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        threading.Timer(0.5, cluster.scale, [2]).start()
        with pytest.warns(tb.ToolboxWarning, match="In a worker, schemes.pid gave another result"):
            pids = set(tb.sweep(DRAWS, None, {"pid": pid}, progress=False).wsr.flat)
        assert len(pids) == 2 and os.getpid() not in pids
        with pytest.warns(tb.ToolboxWarning, match="killed its worker"):
            result = tb.sweep(DRAWS[-3:], None, {"a": killing}, progress=False)
    np.testing.assert_array_equal(result.wsr.ravel(), [1, 1, np.nan])


def sweep(out, draws=2):
    return tb.sweep(DRAWS, None, {"a": {"method": "mrt"}}, draws=draws, jobs=1, progress=False, out=out)


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_without_flock_a_dead_runs_lock_does_not_block_its_resume(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    sweep(tmp_path / "s.npz")
    (tmp_path / ".s.npz.lock").write_text("1\nanother-node\n")
    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.warns(tb.ToolboxWarning, match="cannot be locked"):
        assert np.isfinite(sweep(tmp_path / "s.npz", 3).wsr).all()


def test_a_lock_that_is_held_is_named(tmp_path):
    with filelock.FileLock(tmp_path / ".s.npz.lock"), pytest.raises(ValueError, match=r"\.s\.npz\.lock"):
        sweep(tmp_path / "s.npz")


def test_a_class_with_annotations_resumes_without_a_warning(tmp_path):
    """From Python 3.14 on, such a class holds a function that makes them, and caches what it made."""

    class Own:
        factor: float = 2.0

        def __call__(self, channels: tb.Channels) -> float:
            return self.factor

    for draws in (1, 2):
        result = tb.sweep(
            DRAWS, None, {"a": Own()}, draws=draws, jobs=1, progress=False, out=tmp_path / "s.npz"
        )
        assert Own.__annotations__ and np.all(result.wsr == 2)


def test_on_windows_a_worker_waits_on_its_parents_handle(monkeypatch):
    waited = []
    winapi = types.SimpleNamespace(
        SYNCHRONIZE=1,
        INFINITE=-1,
        OpenProcess=lambda access, inherit, pid: f"handle of {pid}",
        WaitForSingleObject=lambda handle, timeout: waited.append(handle),
    )
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(workers, "sys", types.SimpleNamespace(platform="win32"))
    workers._wait_for_the_end_of(os.getppid())
    assert waited == [f"handle of {os.getppid()}"]
