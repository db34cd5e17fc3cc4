"""Ordinary scripts give no silent wrong number: a sweep repeats a few realizations, and compares."""

import importlib
import json
import os
import runpy
import sys
import threading

import numpy as np
import pytest
import threadpoolctl
from helpers import network

import toolbox as tb
from toolbox._base import one_blas_thread

DRAWS = [network(i) for i in range(4)]
SCRIPT = """
import os, pathlib, autograd, numpy as np, toolbox as tb
import own_settings
x = 1.0
LIMIT = 9e9

def cost(t):
    return 1.0 * t**2

slope = autograd.grad(cost)

def helper():
    return 0

helper.offset = 1

def own(channels):  # a comment
    if abs(channels.direct).sum() > LIMIT:
        return 0.0
    stored = float(pathlib.Path(own_settings.__file__).with_name("data.txt").read_text())
    from_outside = own_settings.GAIN + stored + len(os.getenv("TAG", ""))
    return x + sum(x for x in [1]) + slope(1.0) + helper.offset + from_outside

own_settings.GAIN = 1
"""


def run(schemes, source=DRAWS, **options):
    return tb.sweep(source, None, schemes, **{"jobs": 1, "progress": False} | options)


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Run the sweep of a script, which resumes if it has run before."""
    (tmp_path / "own_settings.py").write_text("GAIN = 0", "utf-8")
    (tmp_path / "data.txt").write_text("1", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    versions = iter(range(99))

    def sweep(text=SCRIPT):
        (path := tmp_path / f"script{next(versions)}.py").write_text(text, "utf-8")
        return run({"own": runpy.run_path(str(path))["own"]}, out=tmp_path / "s.npz")

    yield sweep
    sys.modules.pop("own_settings", None)


@pytest.mark.parametrize(
    "edit",
    [
        ("x = 1.0", "x = 2.0"),
        ("1.0 * t", "2.0 * t"),
        ("offset = 1", "offset = 2"),
        ("GAIN = 1", "GAIN = 2"),
        ("return 0.0", "return 1.0"),
    ],
)
def test_an_edit_is_refused_wherever_it_is(edit, script):
    script()
    with pytest.raises(ValueError, match=r"another sweep.*schemes\.own"):
        script(SCRIPT.replace(*edit))


def test_a_data_file_and_the_environment_count_and_a_comment_does_not(script, tmp_path, monkeypatch):
    first = script()
    np.testing.assert_array_equal(script(SCRIPT.replace("# a comment", "# another\n")).seconds, first.seconds)
    with pytest.warns(tb.ToolboxWarning, match="a constant that it reads has changed"):
        script(SCRIPT.replace("9e9", "8e9"))
    monkeypatch.setenv("TAG", "new")
    with pytest.raises(ValueError, match="another result"):
        script()
    monkeypatch.delenv("TAG")
    (tmp_path / "data.txt").write_text("2", "utf-8")
    with pytest.raises(ValueError, match="another result"):
        script()


def test_under_another_release_a_difference_only_warns(script, tmp_path):
    script()
    stored = dict(np.load(tmp_path / "s.npz"))
    record = json.loads(str(stored["record"]))
    record["versions"][0]["irs-toolbox"] = "9.9.9"
    np.savez(tmp_path / "s.npz", **stored | {"record": json.dumps(record)})
    with pytest.warns(tb.ToolboxWarning, match="another release or processor"):
        script(SCRIPT.replace("GAIN = 1", "GAIN = 2"))


def test_an_edit_of_what_the_source_reads_is_refused(tmp_path):
    settings = {"noise": 0.3}
    options = {
        "source": lambda rng: network(rng, noise=settings["noise"]),
        "draws": 2,
        "out": tmp_path / "s.npz",
    }
    run({"mrt": {"method": "mrt"}}, **options)
    run({"mrt": {"method": "mrt"}}, **options)
    settings["noise"] = 0.31
    with pytest.raises(ValueError, match="the source gives another result"):
        run({"mrt": {"method": "mrt"}}, **options)


@pytest.mark.slow
def test_workers_that_miss_a_setting_of_the_script_are_found_out(tmp_path, monkeypatch):
    (tmp_path / "noisy.py").write_text("NOISE = 1.0\ndef own(channels):\n    return NOISE\n", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")  # for which joblib starts new workers, with the new path
    noisy = importlib.import_module("noisy")
    noisy.NOISE = 0.01
    with pytest.warns(tb.ToolboxWarning, match=r"In a worker, schemes\.own gave another result.*jobs=1"):
        run({"own": noisy.own}, jobs=2)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_generator_of_the_script_draws_a_warning(jobs):
    shared = np.random.default_rng(0)
    with pytest.warns(tb.ToolboxWarning, match=r"schemes\.own gave two results.*generator"):
        result = run({"own": lambda channels: shared.random()}, jobs=jobs)
    assert jobs > 1 or result.wsr.ravel().tolist() == np.random.default_rng(0).random(4).tolist()


def test_nothing_is_repeated_without_a_function_of_the_users(monkeypatch, tmp_path):
    monkeypatch.setattr("toolbox._sweeps.repeating.work", None)
    for draws in 1, 2:
        result = run(
            {"mm": {"method": tb.mm.mm_phases, "max_iter": 2}},
            tb.two_cell,
            draws=draws,
            out=tmp_path / "s.npz",
        )
    assert np.isfinite(result.wsr).all()


def rayleigh(rng):
    return tb.Channels(np.random.default_rng(rng).standard_normal((1, 1, 1, 1, 1)), noise_power=1)


def test_generator_is_independent_of_the_channels_and_the_same_for_each_scheme():
    def error(channels, generator):
        return generator.standard_normal() * channels.direct.item().real

    result = run({"one": error, "other": error}, rayleigh, draws=200)
    np.testing.assert_array_equal(result["one"], result["other"])
    assert abs(result.wsr.mean()) < 0.25  # it would be 1 if the error were the channel
    with pytest.warns(tb.ToolboxWarning, match="both make a generator from rng"):
        run({"old": lambda channels, rng: np.random.default_rng(rng).standard_normal()}, rayleigh, draws=2)


def test_no_function_changes_what_another_call_receives():
    def careless(channels, weights, table):
        weights /= weights.sum()
        table["gains"].append(1)
        return len(table["gains"])

    def zeroing(F, solution):
        F *= 0
        solution.precoders[:] = 0
        return 0

    options = {"weights": np.ones((2, 2)), "measures": {"zero": zeroing, "used": lambda power: power.sum()}}
    alone = run({"mrt": {"method": "mrt"}}, weights=np.ones((2, 2)))
    both = run({"careless": careless, "mrt": {"method": "mrt"}}, table={"gains": []}, **options)
    np.testing.assert_array_equal(both["mrt"], alone["mrt"])
    assert np.all(both["careless"] == 1) and np.allclose(both.measures["used"][1], 2)


def test_a_blocked_last_user_does_not_vanish_in_silence():
    def blocked(rng, present=None):
        direct = network(rng, L=1, Nr=1).direct * np.array([1, rng % 2])[:, None, None]
        return tb.Channels(direct, noise_power=1, present=present)

    options = {"schemes": {"mrt": {"method": "mrt"}}, "source": blocked, "draws": 10}
    with pytest.warns(tb.ToolboxWarning, match="number of users changes.*present=True"):
        assert "number of users changes" in str(run(**options))
    assert "number of users" not in str(run(present=True, **options))


def test_the_limit_on_blas_ends_with_the_last_thread_that_holds_it():
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    with one_blas_thread():  # which loads SciPy's library
        pass
    if (os.cpu_count() or 1) < 2 or not threads():
        pytest.skip("needs a BLAS that can take two threads")
    entered, may_leave = threading.Event(), threading.Event()
    during = set()

    def hold():
        with one_blas_thread():
            during.update(threads())
            entered.set()
            may_leave.wait()

    with threadpoolctl.threadpool_limits(2, "blas"):
        with one_blas_thread():
            (other := threading.Thread(target=hold)).start()
            entered.wait()
        may_leave.set()
        other.join()
        assert (during, max(threads())) == ({1}, 2)
