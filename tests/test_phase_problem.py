import numpy as np
from helpers import problems, quadratic
from hypothesis import given

import toolbox as tb
from toolbox import phase_problem


@given(problems())
def test_f_differs_from_objective_31_and_from_the_weighted_mse_by_constants(p):
    xi, v = quadratic(p)
    differences = []
    for phi in np.exp(2j * np.pi * p.rng.random((4, len(v)))):
        H, f = tb.rates.effective_channel(p.c, phi), phase_problem.phase_objective(xi, v, phi)
        mse = np.einsum(
            "lk,lkab,lkba", p.weights, p.W, tb.wmmse.mse_matrix(H, p.F, p.U, p.c.noise_power)
        ).real
        differences.append([phase_problem.weighted_mse_objective(H, p.F, p.U, p.W, p.weights) - f, mse - f])
    assert np.ptp(differences, axis=0).max() < 1e-9 * (1 + abs(mse))
