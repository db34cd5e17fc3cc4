import csv
import errno
import os
import signal
import subprocess
import sys
import time
import weakref

import joblib
import numpy as np
import pytest
from helpers import network
from scipy import stats
from scipy.io import loadmat

import toolbox as tb

SCHEMES = {"No-IRS": {"irs": "off", "method": "mm"}, "Search": {}}
VARY = {"n_elements": [2, 6]}


def run(source=tb.two_cell, vary=VARY, schemes=SCHEMES, **options):
    return tb.sweep(source, vary, schemes, **{"draws": 4, "jobs": 1, "progress": False} | options)


def assert_same(a, b):
    for name in ("wsr", "rates", "n_iter", "converged", "seeds", "schemes", "points", "failures", "settings"):
        np.testing.assert_equal(getattr(a, name), getattr(b, name))


def test_each_entry_is_a_plain_solve_on_shared_draws():
    result = run(vary={"x_irs": [50, 300], "power": [0.1, 2], "amplitude": [0.5]}, weights=[[1, 2], [3, 4]])
    assert result.points[1] == {"x_irs": 50, "power": 2, "amplitude": 0.5}
    seed, options = (
        result.seeds[2],
        {"power": 2, "weights": [[1, 2], [3, 4]], "surface": tb.Surface(amplitude=0.5)},
    )
    assert (
        result["Search"][1, 2]
        == tb.solve(tb.draw_channels(tb.two_cell(x_irs=50), seed), rng=seed, **options).wsr
    )
    np.testing.assert_array_equal(result["No-IRS"][0], result["No-IRS"][2])
    low, high = stats.ttest_1samp(result["Search"][1], 0).confidence_interval()
    assert f"{(low + high) / 2:.2f} +/- {(high - low) / 2:.2f}" in str(result)


def test_functions_get_what_they_name_and_are_judged_on_the_sweeps_channels():
    draws = [network(i) for i in range(4)]

    def elsewhere(channels, power, rng):
        return tb.solve(network(9), power=power, rng=rng)

    result = run(
        draws, {"power": [2], "bonus": [7]}, {"a": elsewhere, "b": lambda c, power, bonus: power + bonus}
    )
    design = elsewhere(None, 2, result.seeds[1])
    assert result["a"][0, 1] == pytest.approx(tb.weighted_sum_rate(draws[1], design.precoders, design.phi))
    assert np.all(result["b"] == 9)


def test_a_varying_number_of_users_is_padded():
    rates = run(tb.two_cell(3), {"n_users": [1, 3]}).rates
    assert np.isnan(rates[:, 0, ..., 1:]).all()
    assert np.isfinite(rates[:, 1]).all()


def test_two_workers_and_another_order_give_the_same():
    one = run()
    assert_same(run(jobs=2), one)
    np.testing.assert_array_equal(
        run(vary={"n_elements": [6, 2]}, schemes=dict(reversed(SCHEMES.items()))).wsr, one.wsr[::-1, ::-1]
    )


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    schemes = SCHEMES | {"pid": lambda channels: os.getpid()}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        with pytest.warns(tb.ToolboxWarning, match=r"In a worker, schemes\.pid"):
            result = run(schemes=schemes, jobs=None)
        assert set(result["pid"].flat) <= set(client.run(os.getpid).values())
    np.testing.assert_array_equal(result.wsr[:2], run().wsr)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("how", "jobs"), [("SIGKILL", 1), ("SIGINT", 2)])
@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_unbroken_result(tmp_path, how, jobs):
    out = tmp_path / "s.npz"
    code = (
        "import signal, toolbox as tb; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"tb.sweep(tb.two_cell, {VARY}, {SCHEMES}, draws=5000, jobs={jobs}, out={str(out)!r})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        while not out.exists() and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, getattr(signal, how))
    stored = tb.load_sweep(out)
    done = np.isfinite(stored.wsr[..., :30])
    assert done.any()
    assert np.isnan(stored.wsr).any()
    resumed = run(draws=30, out=out)
    assert_same(resumed, run(draws=30))
    np.testing.assert_array_equal(resumed.seconds[done], stored.seconds[..., :30][done])  # not done again


def test_a_full_disk_loses_nothing_that_was_saved(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = run(draws=2, out=tmp_path / "s.mat")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space left"):
            run(out=tmp_path / "s.mat")
    assert_same(tb.load_sweep(tmp_path / "s.mat"), first)
    assert_same(run(out=tmp_path / "s.mat"), run())


@pytest.mark.parametrize("ending", [".npz", ".mat"])
def test_more_draws_compute_only_the_new_ones_and_fewer_lose_none(tmp_path, ending):
    calls, out, draws = [], tmp_path / f"s{ending}", [network(i) for i in range(5)]
    schemes = {"count": lambda c: calls.append(id(c)) or abs(c.direct).sum()}
    run(draws[:2], {}, schemes, draws=None, out=out)
    whole = run(draws, {}, schemes, draws=None, out=out)
    assert run(draws, {}, schemes, draws=3, out=out).wsr.shape == (1, 1, 3)
    # Each run repeats the first stored and new one.
    assert [calls.count(id(c)) for c in draws] == [
        4,
        1,
        2,
        1,
        1,
    ]
    assert_same(tb.load_sweep(out), whole)
    with pytest.raises(ValueError, match="the channels of realization 1 differ"):
        run([draws[0], draws[0]], {}, schemes, draws=None, out=out)


def scaled(factor):
    return lambda channels: factor * 1.0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rng": 1}, "rng is 1 here but 0"),
        ({"power": 2}, "options.power is 2 here but not set"),
        ({"vary": {"n_elements": [2, 7]}}, "n_elements is 7 here but 6"),
        ({"source": tb.two_cell(irs_exponent=3)}, "irs_exponent is 3.0 here but 2.2"),
        ({"schemes": {"own": scaled(2)}}, "schemes.own"),
        ({"schemes": {"own": lambda channels: 5}}, "schemes.own"),
    ],
)
def test_other_settings_on_the_same_path_are_refused_by_name(tmp_path, changes, words):
    same = {"schemes": {"own": scaled(1)}, "out": tmp_path / "s.npz"}
    run(**same)
    before = same["out"].read_bytes()
    with pytest.raises(ValueError, match=words):
        run(**same | changes)
    assert same["out"].read_bytes() == before


@pytest.mark.parametrize("ending", [".npz", ".mat"])
def test_a_truncated_result_is_explained_and_left_alone(tmp_path, ending):
    run(out=(out := tmp_path / f"s{ending}"))
    out.write_bytes(part := out.read_bytes()[:-100])
    with pytest.raises(ValueError, match=r"cut short.*move it away"):
        run(out=out)
    assert out.read_bytes() == part


def test_a_failed_draw_is_reported_left_out_and_tried_again(tmp_path):
    broken = {run().seeds[1]}
    schemes = {"flaky": lambda c, rng: 1 / 0 if rng in broken else 5.0, "fine": {}}
    with pytest.warns(UserWarning, match=f"draw 1, seed {min(broken)}: ZeroDivisionError"):
        result = run(schemes=schemes, out=tmp_path / "s.npz")
    assert len(tb.load_sweep(tmp_path / "s.npz").failures) == 2
    assert np.all(result.mean[0] == 5)
    assert "(3 realizations)" in str(result)
    broken.clear()
    assert_same(run(schemes=schemes, out=tmp_path / "s.npz"), run(schemes=schemes))


def test_past_channels_are_not_kept():
    seen = []
    result = run(
        schemes={"alive": lambda c: seen.append(weakref.ref(c)) or sum(r() is not None for r in seen)},
        draws=20,
    )
    assert result.wsr.max() == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vary": {"n_element": [1]}}, "Did you mean 'n_elements'"),
        ({"vary": {"power": 1}}, "list of at least one"),
        ({"source": tb.two_cell(), "vary": {"x_irs": [1]}}, "two_cell itself"),
        ({"schemes": {"a": {"metod": "mm"}}}, "Did you mean 'method'"),
        ({"schemes": {"a": {"method": "m"}}}, "In the scheme 'a'"),
        ({"schemes": {"a": lambda c: 1}, "vary": {"power": [1]}}, "would not see"),
        ({"source": [network()], "vary": {}}, "source has 1"),
        ({"out": "s.csv"}, r"\.mat or \.npz"),
    ],
)
def test_mistakes_are_errors_at_once(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        run(**changes)


def test_names_stay_text_in_files_and_legends(tmp_path):
    names = ["=1+1", "a_$b", "_$x^$", 'é, "q"']
    result = run(schemes=dict.fromkeys(names, SCHEMES["No-IRS"]), draws=2)
    result.save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["scheme"] for row in rows[::4]] == ["'=1+1", *names[1:]]
    assert [float(row["wsr"]) for row in rows] == result.wsr.ravel().tolist()
    result.save(tmp_path / "s.mat")
    assert [name.item() for name in loadmat(tmp_path / "s.mat")["schemes"].flat] == names
    ax = result.plot()
    tb.plots.save_figure(ax, tmp_path / "s.png")
    assert [(text.get_text(), text.get_parse_math()) for text in ax.get_legend().get_texts()] == [
        (n, False) for n in names
    ]
