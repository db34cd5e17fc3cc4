import numpy as np
import pytest
from helpers import problem, problems, quadratic
from hypothesis import given

from toolbox import mm
from toolbox.phase_problem import phase_objective, top_eigenvalue


@given(problems())
def test_the_surrogate_touches_f_lies_above_it_and_is_least_at_the_update(p):
    xi, v = quadratic(p)
    top = top_eigenvalue(xi)
    assert mm.mm_surrogate(xi, v, p.phi, p.phi, top) == pytest.approx(phase_objective(xi, v, p.phi))
    least = mm.mm_surrogate(xi, v, mm.mm_update(xi, v, p.phi, top), p.phi, top)
    for phi in np.exp(2j * np.pi * p.rng.random((5, len(v)))):
        assert mm.mm_surrogate(xi, v, phi, p.phi, top) >= max(phase_objective(xi, v, phi), least) - 1e-9


def test_a_negative_f_does_not_stop_the_loop():
    p = problem(M=20)
    xi, v = quadratic(p)
    _, history = mm.mm_iterate(xi, 5 * v, mm.mm_update(xi, 5 * v, p.phi, top_eigenvalue(xi)))
    assert history[1] < 0
    assert len(history) > 3
    assert np.all(np.diff(history) <= 1e-12)
