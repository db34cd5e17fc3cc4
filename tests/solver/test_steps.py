"""A user's own steps run as written, are checked, and are timed."""

import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import loop_rates, network

import toolbox as tb

CHANNELS = tb.draw_channels(tb.two_cell(6), 0)


def random_phases(phi, generator):
    return np.exp(2j * np.pi * generator.random(len(phi)))


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": [[1, 3], [2, 0]], "power": [2, 0.5]}, {"surface": tb.Surface(0.7)}, {"irs": "off"}],
)
def test_the_papers_steps_by_name_give_the_papers_history(options):
    def precoder(power, weights, W, U, H):
        return tb.precoding.optimal_precoders(H, U, W, weights, power)[0]

    steps = tb.Steps(precoder=precoder, phase=lambda phi, v, xi: tb.mm.mm_phases(xi, v, phi))
    ours, theirs = (tb.solve(CHANNELS, method=m, max_iter=10, **options) for m in (steps, tb.mm.mm_phases))
    np.testing.assert_allclose(ours.history, theirs.history, rtol=1e-12)
    assert ours.history[-1] == pytest.approx(ours.wsr)


def test_a_step_sees_physical_units_and_cannot_change_the_loops_arrays():
    seen = []

    def step(H, F, phi, channels, power, iteration, weights):
        np.testing.assert_allclose(H, tb.rates.effective_channel(CHANNELS, phi))
        assert channels is CHANNELS and np.all(tb.rates.transmit_power(F) <= power * (1 + 1e-9))
        seen.append((iteration, power.tolist(), weights.sum()))
        F *= 0
        weights *= 0
        return phi

    s = tb.solve(CHANNELS, method=step, power=[2, 3], max_iter=2)
    assert seen == [(1, [2, 3], 4), (2, [2, 3], 4)] and s.wsr > s.history[0]


def test_a_released_step_takes_its_arguments_by_position():
    def step(W, b, x, sweeps=1):
        return tb.mm.mm_phases(W, b, x)

    ours, theirs = (tb.solve(CHANNELS, method=m, max_iter=3).wsr for m in (step, tb.mm.mm_phases))
    assert ours == theirs


def test_the_safeguard_counts_what_it_drops_and_can_be_switched_off():
    with pytest.warns(tb.ToolboxWarning, match="safeguard=False"):
        guarded = tb.solve(CHANNELS, method=random_phases, max_iter=20)
    assert guarded.dropped_steps > 10 and f"dropped {guarded.dropped_steps}" in guarded.message
    free = tb.solve(CHANNELS, method=tb.Steps(phase=random_phases, safeguard=False), max_iter=20)
    assert free.dropped_steps == 0 and np.diff(free.history).min() < 0
    assert free.history[-1] == pytest.approx(loop_rates(CHANNELS, free.precoders, free.phi).sum())


def test_a_precoder_above_its_budget_is_refused_in_both_loops():
    def greedy(H, U, W, weights, power):
        return tb.precoding.optimal_precoders(H, U, W, weights, 4 * power)

    with pytest.raises(ValueError, match=r"greedy used .* above its budget of 1 W"):
        tb.solve(CHANNELS, method=tb.Steps(precoder=greedy))
    with pytest.raises(ValueError, match="above its budget"):
        tb.bcd.block_coordinate_descent(
            CHANNELS, *tb.random_start(CHANNELS), weights=1, power=1, precoder_step=greedy, phase_step=None
        )


@pytest.mark.parametrize(
    "surface", [tb.Surface(phase_bits=2), tb.Surface(0.8, 1), tb.Surface(min_amplitude=0.3)]
)
def test_a_step_may_return_whatever_the_hardware_can_take(surface):
    steps = tb.Steps(phase=lambda xi, v, phi: surface.realize(tb.mm.mm_phases(xi, v, phi)), safeguard=False)
    s = tb.solve(CHANNELS, method=steps, surface=surface, max_iter=5)
    assert tb.optimality_report(CHANNELS, s).feasible and s.history[-1] == pytest.approx(s.wsr)
    with pytest.raises(ValueError, match="from what the surface can take"):
        tb.solve(CHANNELS, method=random_phases, surface=surface)


@pytest.mark.parametrize("options", [{}, {"power": [2, 0.5], "rng": 3}, {"network_mimo": True}])
def test_the_public_start_is_that_of_algorithm_4(options):
    start = tb.weighted_sum_rate(CHANNELS, *tb.random_start(CHANNELS, **options))
    assert tb.solve(CHANNELS, method="mm", max_iter=1, **options).history[0] == pytest.approx(start)


@pytest.mark.parametrize("method", ["search", "ascent", "mm", "ccm", "zf", tb.mm.mm_phases])
def test_each_entry_of_the_history_has_its_time(method):
    s = tb.solve(network(Nr=1), method=method, max_iter=30)
    assert (
        s.times.shape == s.history.shape
        and np.all(np.diff(s.times) >= 0)
        and 0 < s.times[0] <= s.times[-1] <= s.seconds
    )


def test_the_plot_shows_a_slow_first_iteration_where_it_was(monkeypatch):
    clock = [0.0]

    def slow_at_first(xi, v, phi, iteration):
        clock[0] += 10 if iteration == 1 else 1
        return tb.mm.mm_phases(xi, v, phi)

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    s = tb.solve(CHANNELS, method=slow_at_first, max_iter=3)
    monkeypatch.undo()
    assert s.times.tolist() == [0, 10, 11, 12]
    measured, stored = tb.plots.plot_progress({"new": [s], "old": [replace(s, times=None)]}).lines
    np.testing.assert_allclose(measured.get_xydata(), np.column_stack([1e3 * s.times, s.history])[1:])
    assert len(stored.get_xdata()) == 1


@pytest.mark.parametrize("method", ["mrt", "zf", "rzf"])
def test_a_linear_precoder_spends_nothing_on_a_user_of_weight_0(method):
    c = network(L=1, Nr=1)
    s = tb.solve(c, method=method, weights=[[1, 0]], irs="off")
    assert s.wsr == pytest.approx(np.log2(1 + np.linalg.norm(c.direct[0, 0, 0]) ** 2 / c.noise_power))
