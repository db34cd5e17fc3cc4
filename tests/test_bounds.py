import numpy as np
import pytest
from helpers import network, problems, quadratic
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb
from toolbox import bounds


@given(problems(3))
def test_no_phases_on_a_grid_lie_below_a_bound(p):
    xi, v = quadratic(p)
    grid = np.exp(2j * np.pi * np.indices((30,) * len(v)).reshape(len(v), -1) / 30)
    least = (grid.conj() * (xi @ grid + 2 * v.conj()[:, None])).real.sum(axis=0).min()
    gap = tb.gaps.global_gap(xi, v, p.phi, p.rng)
    assert gap.dual_bound - 1e-5 <= gap.relaxation_bound <= min(least, gap.randomized) + 1e-10
    assert gap.randomized <= least + 0.01 * tb.gaps.phase_scale(xi, v)


@given(problems(), st.booleans())
def test_no_design_exceeds_the_upper_bound(p, joint):
    s = tb.solve(p.c, power=p.power, weights=p.weights, network_mimo=joint, n_streams=p.d)
    assert s.wsr <= tb.optimality_report(p.c, s).upper_bound * (1 + 1e-12)


@pytest.mark.parametrize("c", [network(0, 1, 1, 1, 1, 7), network(0, 1, 1, 3, 3, 0)])
def test_the_upper_bound_is_reached_where_it_is_exact(c):
    assert bounds.wsr_upper_bound(c, np.ones(1), np.ones((1, 1))) == pytest.approx(tb.solve(c).wsr, rel=1e-6)
