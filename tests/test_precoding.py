import numpy as np
import pytest
from helpers import problems, used_power
from hypothesis import given
from hypothesis import strategies as st

from toolbox import precoding


@given(problems(), st.sampled_from([1e-3, 1, 1e4]))
def test_the_step_meets_the_kkt_conditions_at_any_rank(p, factor):
    A, b = (term(p.H, p.U, p.W, p.weights) for term in (precoding.quadratic_term, precoding.linear_term))
    power = factor * p.power
    F, multiplier = precoding.optimal_precoders(p.H, p.U, p.W, p.weights, power)
    np.testing.assert_allclose(
        A[:, None] @ F + multiplier[:, None, None, None] * F, b, atol=1e-8 * abs(b).max()
    )
    share = used_power(p.c, F) / power
    assert np.all(share <= 1 + 1e-9)
    assert np.all((multiplier == 0) | (share > 1 - 1e-8))


@given(problems(), st.floats(0.01, 10))
def test_the_power_function_is_the_power_of_the_precoders(p, multiplier):
    A, b = (term(p.H, p.U, p.W, p.weights) for term in (precoding.quadratic_term, precoding.linear_term))
    Lambda, Q = precoding.eigen_decomposition(A)
    z = precoding.z_diagonal(Q, b)[0]
    power = np.sum(abs(np.linalg.solve(A[0] + multiplier * np.eye(p.c.n_tx), b[0])) ** 2)
    assert precoding.power_function(Lambda[0], z, multiplier) == pytest.approx(power)
    assert precoding.multiplier_bound(z, power) >= multiplier
