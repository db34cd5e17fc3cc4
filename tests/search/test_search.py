import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import loop_rates, network, problems
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb
from toolbox._search import schedule
from toolbox._search.tuning import TUNING


@given(problems(), st.booleans())
def test_the_answer_is_stationary(p, joint):
    s = tb.solve(p.c, power=p.power, weights=p.weights, network_mimo=joint, tol=1e-10)
    report = tb.optimality_report(p.c, s)
    assert s.converged
    assert max(report.precoder_residual, report.phase_residual) < 1e-3


@pytest.mark.parametrize(
    "options", [{}, {"network_mimo": True}, {"weights": [[1, 3], [0.5, 2]]}, {"irs": "off"}]
)
@pytest.mark.parametrize("power", [1e-3, 1, 1e4])
def test_it_is_not_below_bcd_mm(power, options):
    draws = [tb.draw_channels(tb.two_cell(20), i) for i in range(3)]
    ours, theirs = (
        sum(tb.solve(c, method=m, power=power, **options).wsr for c in draws) for m in ("search", "mm")
    )
    assert ours >= theirs * (1 - 1e-6)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
@pytest.mark.parametrize("power", [1e-6, 1, 100])
def test_single_precision_ends_where_double_precision_does(power, objective, monkeypatch):
    c = tb.draw_channels(tb.two_cell(20), 0)
    options = {"power": power, "objective": objective, "tol": 1e-7}
    single = tb.solve(c, **options)
    assert single.converged and np.all(np.diff(single.history) >= 0)
    assert single.history[-1] - single.history[-11] <= 1.001e-7 * single.value  # which converged means
    monkeypatch.setattr(TUNING, "single_tol", 1)
    assert single.value == pytest.approx(tb.solve(c, **options).value, rel=1e-5)


def test_a_station_stays_silent_where_that_is_best():
    gains = np.array([[10, 9], [9, 8]]).reshape(2, 2, 1, 1, 1)
    s = tb.solve(replace(network(0, 2, 1, 1, 1, 0), direct=gains, noise_power=1))
    assert s.wsr == pytest.approx(np.log2(101), rel=1e-6)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    attempt, threads = schedule._attempt, set()

    def watched(*arguments):
        threads.add(threading.get_ident())
        return attempt(*arguments)

    monkeypatch.setattr(schedule, "_attempt", watched)
    c = network(L=4, K=3, Nr=2, Nt=4, M=120)
    one, two = (tb.solve(c, power=100, threads=n, max_iter=20) for n in (1, 2))
    assert len(threads) == 3  # this one, and two others
    np.testing.assert_array_equal(one.precoders, two.precoders)


def mean_wsr(samples, s, weights=1):
    return np.mean([np.sum(weights * loop_rates(c, s.precoders, s.phi)) for c in samples])


def test_a_robust_design_wins_on_fresh_samples():
    gains = []
    for seed in range(4):
        estimate = tb.draw_channels(tb.two_cell(10), seed)
        robust, fresh = (
            tb.solve(tb.draw_around(estimate, 0.1, 60, rng=1)),
            tb.draw_around(estimate, 0.1, 150, rng=2),
        )
        gains.append(mean_wsr(fresh, robust) - mean_wsr(fresh, tb.solve(estimate)))
    assert np.mean(gains) > 0


def test_without_error_the_robust_design_is_the_plain_one():
    c = network()
    assert tb.solve(tb.draw_around(c, 0, 4)).wsr == tb.solve(c).wsr
    assert tb.solve(tb.draw_around(c, 1e-12, 4)).wsr == pytest.approx(tb.solve(c).wsr, rel=1e-4)


def test_samples_bits_loss_weights_and_network_mimo_combine():
    samples, weights = tb.draw_around(network(), 0.05, 5), np.array([[1, 2], [0.5, 1]])
    surface = tb.Surface(phase_bits=2, min_amplitude=0.3, amplitude=0.9)
    s = tb.solve(samples, surface=surface, weights=weights, network_mimo=True)
    assert s.wsr == pytest.approx(mean_wsr(samples, s, weights))
    assert np.isin(s.phi, surface.alphabet()).all()
    with pytest.raises(ValueError, match="cannot honour a list of channels"):
        tb.solve(samples, method="mm")


def test_the_best_design_of_each_attempt_comes_before_the_second_best_of_any():
    attempts = [schedule.Designs(np.array(merit), np.array(merit)[:, None]) for merit in ([1, 2], [9, 8])]
    assert schedule._leading(attempts, 3).ravel().tolist() == [9, 2, 8]
