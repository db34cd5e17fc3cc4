import numpy as np
from helpers import normal, problems
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb
from toolbox import network_mimo


@given(problems(), st.sampled_from([1e-2, 1, 1e3]))
def test_the_dual_step_meets_the_kkt_conditions_of_every_budget(p, factor):
    c, weights, power = network_mimo.joint_channels(p.c), p.weights.reshape(1, -1), factor * p.power
    H = tb.rates.effective_channel(c, p.phi)
    U, W = tb.wmmse.decoders_and_weights(H, normal(p.rng, 1, c.n_users, c.n_tx, p.d), c.noise_power)
    F, multiplier = network_mimo.network_precoders(H, U, W, weights, power)
    A, b = tb.precoding.quadratic_term(H, U, W, weights), tb.precoding.linear_term(H, U, W, weights)
    np.testing.assert_allclose(
        (A + np.diag(np.repeat(multiplier, p.c.n_tx))) @ F, b, atol=1e-7 * abs(b).max()
    )
    share = (abs(F) ** 2).sum(axis=(0, 1, 3)).reshape(len(power), -1).sum(axis=1) / power
    assert np.all(share <= 1 + 1e-9)
    assert np.sum(multiplier * power * (1 - share)) <= 1e-8 * np.vdot(b, F).real
