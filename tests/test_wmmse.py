import numpy as np
import pytest
from helpers import loop_rates, normal, problem, problems
from hypothesis import given

from toolbox import rates, wmmse


@given(problems())
def test_the_surrogate_touches_the_rate_at_the_best_receivers_and_lies_below_elsewhere(p):
    def surrogate(U, W):
        return wmmse.rate_surrogate(W, wmmse.mse_matrix(p.H, p.F, U, p.c.noise_power)) / np.log(2)

    rate = loop_rates(p.c, p.F, p.phi)
    np.testing.assert_allclose(surrogate(p.U, p.W), rate, atol=1e-9)
    assert np.all(surrogate(p.U + 0.01 * normal(p.rng, *p.U.shape), p.W) < rate)
    assert np.all(surrogate(p.U, 1.01 * p.W) < rate)


@pytest.mark.parametrize("sizes", [(2, 2, 2, 3, 5, 2), (3, 1, 3, 2, 2, 2), (1, 3, 1, 4, 1, 1)])
def test_the_mse_matrix_matches_sent_symbols(sizes):
    p, T = problem(0, *sizes), 100_000
    U, s = p.U + 0.1 * normal(p.rng, *p.U.shape), normal(p.rng, *p.weights.shape, p.d, T)
    noise = np.sqrt(p.c.noise_power) * normal(p.rng, *p.U.shape[:3], T)
    error = (
        wmmse.estimated_symbols(U, rates.received_signal(p.H, rates.transmitted_signal(p.F, s), noise)) - s
    )
    E = wmmse.mse_matrix(p.H, p.F, U, p.c.noise_power)
    np.testing.assert_allclose(error @ error.conj().swapaxes(2, 3) / T, E, atol=0.015 * abs(E).max())
