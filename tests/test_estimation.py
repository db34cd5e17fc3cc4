"""Estimates against their errors in theory, and statistical phases against random ones."""

import numpy as np
import pytest
from helpers import cascade, kinds_of_network, network, normal
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb
from toolbox import estimation

PLANAR = tb.two_cell(surface_shape=(5, 10), surfaces=[(300, -25)])


def unknowns(c):
    paths = cascade(c) if c.cascaded is None else c.cascaded
    return np.concatenate([c.direct[..., None], paths], axis=-1)


def error(estimate, c):
    return np.mean(abs(unknowns(estimate) - unknowns(c)) ** 2)


@pytest.mark.parametrize(("L", "K", "Nr", "T"), [(2, 2, 2, 6), (1, 3, 1, 20), (3, 1, 4, 7)])
def test_the_error_of_least_squares_is_the_noise_over_the_pilots_energy(L, K, Nr, T):
    c = network(0, L, K, Nr, 8)
    errors = [error(tb.estimate_channels(c, 0.2, T, rng=seed), c) for seed in range(100)]
    assert np.mean(errors) == pytest.approx(c.noise_power / (L * K * 0.2 * T), rel=0.03)
    assert estimation.pilot_symbols(c, T) == L * K * Nr * T


@given(st.integers(1, 8), st.integers(1, 5))
def test_the_dfts_patterns_are_orthogonal_and_beat_on_off(M, extra):
    A = estimation.pattern_matrix(estimation.dft_patterns(M, M + extra))
    np.testing.assert_allclose(A.conj().T @ A, (M + extra) * np.eye(M + 1), atol=1e-10)
    on_off = estimation.least_squares_error(estimation.pattern_matrix(estimation.on_off_patterns(M)), 1)
    np.testing.assert_allclose(on_off, [1] + [2] * M)


@pytest.mark.parametrize("T", [2, 6, 12])
def test_lmmse_has_the_error_of_its_theory_under_a_gaussian_prior(T):
    rng = np.random.default_rng(T)
    root, mean = normal(rng, 6, 6) * np.geomspace(1, 0.05, 6), normal(rng, 6)
    C, A = root @ root.conj().T, estimation.pattern_matrix(estimation.random_patterns(5, T, rng))
    x = mean + normal(rng, 20_000, 6) @ root.T
    y = estimation.received_pilots(x, A, 0.5, rng)
    theory = estimation.lmmse_error(A, C, 0.5)
    np.testing.assert_allclose(theory, np.linalg.inv(np.linalg.inv(C) + A.conj().T @ A / 0.5).diagonal().real)
    np.testing.assert_allclose(
        np.mean(abs(estimation.lmmse(y, A, mean, C, 0.5) - x) ** 2, axis=0), theory, rtol=0.04
    )

    draws = (mean + normal(rng, 400, 6) @ root.T)[:, None]
    from_draws = np.array([estimation.lmmse_from_draws(row[None], A, draws, 0.5)[0] for row in y[:150]])
    exact = estimation.lmmse(y[:150], A, mean, C, 0.5)
    assert np.mean(abs(from_draws - x[:150]) ** 2) < 1.1 * np.mean(abs(exact - x[:150]) ** 2)


@pytest.mark.parametrize("pilot_power", ["0 dBm", "30 dBm", "60 dBm"])
@pytest.mark.parametrize("T", [13, 60])
def test_a_small_prior_is_no_worse_than_least_squares(T, pilot_power):
    scenario = tb.two_cell(12)
    c, *prior = (tb.draw_channels(scenario, 1, fading=i) for i in range(11))
    ours, plain = (error(tb.estimate_channels(c, pilot_power, T, given), c) for given in (prior, None))
    assert ours < 1.03 * plain


@pytest.mark.parametrize("with_prior", [False, True])
@pytest.mark.parametrize("name", kinds_of_network())
def test_strong_pilots_give_every_kind_of_network_back(name, with_prior):
    c = kinds_of_network()[name]
    prior = [kinds_of_network(seed)[name] for seed in range(10, 110, 10)] if with_prior else None
    estimate = tb.estimate_channels(c, 1e12, prior=prior)
    pairs = zip(estimate.subcarriers, c.subcarriers, strict=True) if name == "wideband" else [(estimate, c)]
    for got, truth in pairs:
        np.testing.assert_allclose(unknowns(got), unknowns(truth), atol=1e-5)
        assert not unknowns(got)[unknowns(truth) == 0].any()  # padding stays padding
        np.testing.assert_array_equal(got.noise_power, truth.noise_power)


def test_the_noise_is_independent_of_the_draw_with_the_same_seed():
    c = tb.draw_channels(tb.two_cell(surfaces=[], n_tx=64), 5)
    noise = tb.estimate_channels(c, rng=5).direct - c.direct
    assert abs(np.mean(noise / abs(noise) * np.conj(c.direct / abs(c.direct)))) < 0.1


def test_slips_are_named():
    c = network()
    with pytest.warns(tb.ToolboxWarning, match="n_patterns=6"):
        tb.estimate_channels(c, n_patterns=3)
    with pytest.raises(ValueError, match="too few"):
        tb.estimate_channels(c, prior=[network(1), network(2)])
    with pytest.raises(ValueError, match="same sizes"):
        tb.estimate_channels(c, prior=[network(i, M=4) for i in range(10)])
    with pytest.warns(tb.ToolboxWarning, match="the realization to be estimated"):
        tb.estimate_channels(c, prior=[network(i) for i in range(10)])


def test_statistical_phases_of_one_sample_are_its_own():
    c = network()
    assert tb.solve(c, irs=tb.statistical_phases([c] * 3)).wsr == pytest.approx(tb.solve(c).wsr, rel=0.01)


def test_statistical_phases_beat_random_ones_on_fresh_fading():
    rates = []
    for seed in range(3):
        phi = tb.statistical_phases([tb.draw_channels(PLANAR, seed, fading=i) for i in range(1, 31)])
        fresh = [tb.draw_channels(PLANAR, seed, fading=i) for i in range(100, 115)]
        rates += [[tb.solve(c, irs=irs, rng=i).wsr for irs in (phi, "random")] for i, c in enumerate(fresh)]
    ours, random = np.mean(rates, axis=0)
    assert ours > 1.08 * random
