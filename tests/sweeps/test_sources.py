"""Sweeps over a channel function of the user's, and the units of the field."""

import subprocess
import sys
import time

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import network
from running import python

import toolbox as tb

QUIET = {"draws": 3, "jobs": 1, "progress": False}
SCRIPT = """
import sys, numpy as np, toolbox as tb

def own(rng, gain):
    fading = tb.fading.rayleigh_fading((1, 1, 2, 1, 2), np.random.default_rng(rng))
    return tb.Channels(gain * fading, noise_power=0.1)

tb.sweep(own, {"gain": [1, 2]}, {"ZF": {"method": "zf"}}, draws=int(sys.argv[1]), out=sys.argv[2], jobs=1)
"""


def own(rng, M=2):
    return network(rng, M=M)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_function_gets_each_draws_seed(jobs):
    result = tb.sweep(lambda rng, M: network(rng, M=M), {"M": [1, 3]}, **QUIET | {"jobs": jobs})
    assert result.wsr[0, 1, 2] == tb.solve(own(result.seeds[2], 3), rng=result.seeds[2]).wsr


@pytest.mark.slow
def test_a_killed_sweep_resumes_and_a_changed_function_is_refused(tmp_path):
    (tmp_path / "own.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, "own.py", "50000", "s.npz"], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as run:
        while not (tmp_path / "s.npz").exists() and run.poll() is None:
            time.sleep(0.02)
        run.kill()
    assert np.isnan(tb.load_sweep(tmp_path / "s.npz").wsr).any()
    for name in ("s.npz", "whole.npz"):
        python("own.py", 200, name, cwd=tmp_path)
    resumed, whole = (tb.load_sweep(tmp_path / name).wsr[..., :200] for name in ("s.npz", "whole.npz"))
    np.testing.assert_array_equal(resumed, whole)
    (tmp_path / "own.py").write_text(SCRIPT.replace("0.1", "0.2"))
    done = subprocess.run(
        [sys.executable, "own.py", "200", "s.npz"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "another sweep" in done.stderr


def test_a_scheme_may_name_its_scenario():
    result = tb.sweep(
        tb.two_cell, {"n_elements": [2, 5]}, {"M": lambda c, scenario: scenario.n_elements}, **QUIET
    )
    assert result.mean.tolist() == [[2, 5]]


def test_least_power_is_shown_in_dbm_against_floors_in_db():
    schemes = {"Search": {}, "20 mW": lambda c, min_rate: 0.02}
    result = tb.sweep(
        tb.two_cell(4, n_rx=1), {"min_rate": ["0 dB", "5 dB"]}, schemes, objective="min_power", **QUIET
    )
    ax = result.plot(show="power_dbm")
    assert "(dB)" in ax.get_xlabel() and "(dBm)" in ax.get_ylabel() and "13.01" in result.table("power_dbm")
    np.testing.assert_allclose(
        ax.lines[0].get_xydata().T, [[0, 5], 10 * np.log10(result.value[0].mean(axis=1)) + 30]
    )


def test_with_nothing_varied_there_is_a_bar_for_each_scheme():
    result = tb.sweep(own, None, {"a": lambda c: 1, "b": lambda c: 3}, **QUIET)
    assert [bar.get_height() for bar in result.plot().patches] == [1, 3]
    assert [text.get_text() for text in plt.gca().get_xticklabels()] == ["a", "b"]


def test_a_scheme_keeps_its_colour_from_one_plot_to_the_next():
    def colours(*names):
        ax = tb.plots.plot_curves([1, 2], dict.fromkeys(names, (1, 2)), xlabel="x")
        return {line.get_label(): line.get_color() for line in ax.lines}

    first, second = colours("Search", "Mine", "Yours"), colours("Yours", "No-IRS", "Search")
    assert (first["Search"], first["Yours"]) == (second["Search"], second["Yours"])
    assert len(set(first.values())) == len(set(second.values())) == 3


def test_the_inset_of_a_layout_hides_no_station():
    stations = [(200 * i, 0) for i in range(5)]
    ax = tb.plots.plot_layout(tb.Scenario(stations=stations, users=[(400, 30)], surfaces=[(410, 40)]))
    ax.figure.canvas.draw()
    for inset in ax.child_axes:
        assert not inset.get_window_extent().count_contains(ax.transData.transform(stations))
