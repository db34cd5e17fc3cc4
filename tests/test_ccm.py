import numpy as np
import pytest
from helpers import problem, problems, quadratic
from hypothesis import given

from toolbox import ccm, mm


@given(problems())
def test_theorem_1_steps_never_raise_f_and_stay_on_the_circle(p):
    phi, history = ccm.ccm_iterate(*quadratic(p), p.phi, max_iter=50)
    assert np.all(np.diff(history) <= 1e-10)
    np.testing.assert_allclose(abs(phi), 1, atol=1e-12)


def test_the_direction_is_minus_the_slope_of_the_shifted_objective():
    p = problem()
    xi, v = quadratic(p)
    step = 1e-6 * (1 + 2j) * p.rng.random(len(v))
    change = ccm.shifted_objective(xi, v, p.phi + step, 3) - ccm.shifted_objective(xi, v, p.phi - step, 3)
    assert change / 2 == pytest.approx(-np.vdot(ccm.descent_direction(xi, v, p.phi, 3), step).real, rel=1e-6)


def test_the_stopping_rule_does_not_stall_on_a_large_surface():
    p = problem(M=80)
    ours, theirs = (iterate(*quadratic(p), p.phi)[1] for iterate in (ccm.ccm_iterate, mm.mm_iterate))
    assert ours[0] - ours[-1] > 0.99 * (theirs[0] - theirs[-1])
