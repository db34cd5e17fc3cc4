import numpy as np
import pytest
from helpers import loop_rates, normal, problem, problems
from hypothesis import given

import toolbox as tb


@given(problems())
def test_rates_equal_plain_loops(p):
    expected = loop_rates(p.c, p.F, p.phi)
    np.testing.assert_allclose(tb.user_rates(p.c, p.F, p.phi), expected, atol=1e-10)
    assert tb.weighted_sum_rate(p.c, p.F, p.phi, p.weights) == pytest.approx(np.sum(p.weights * expected))


@given(problems())
def test_network_rates_equal_plain_loops(p):
    F = normal(p.rng, p.c.n_cells, p.c.n_users, p.c.n_cells * p.c.n_tx, p.d)
    np.testing.assert_allclose(tb.user_rates(p.c, F, p.phi), loop_rates(p.c, F, p.phi), atol=1e-10)


def test_stacked_surfaces_add_their_paths():
    a, b = problem(0, M=2), problem(1, M=3)
    both = tb.Channels(
        a.c.direct + b.c.direct, *tb.stack_surfaces([a.c.bs_irs, b.c.bs_irs], [a.c.irs_user, b.c.irs_user]), 1
    )
    np.testing.assert_allclose(tb.rates.effective_channel(both, np.append(a.phi, b.phi)), a.H + b.H)


def test_a_design_of_the_wrong_shape_is_explained():
    p = problem()
    with pytest.raises(ValueError, match=r"Expected \(cell, user, tx, stream\)"):
        tb.user_rates(p.c, p.F[0], p.phi)
    with pytest.raises(ValueError, match="the diagonal"):
        tb.user_rates(p.c, p.F, np.outer(p.phi, p.phi))
