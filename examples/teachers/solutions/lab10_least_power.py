"""Worked solutions of lab 10."""

import cvxpy as cp
import numpy as np


def sinr(H, F, noise_power):
    heard = abs(H @ F) ** 2
    return np.diag(heard) / (heard.sum(axis=1) - np.diag(heard) + noise_power)


def least_power(H, target, noise_power):
    F, sigma = cp.Variable(H.T.shape, complex=True), np.sqrt([noise_power])
    cones = [
        cp.norm(cp.hstack([h @ F, sigma])) <= np.sqrt(1 + 1 / target) * cp.real(h @ F[:, k])
        for k, h in enumerate(H)
    ]
    return cp.Problem(cp.Minimize(cp.sum_squares(F)), cones).solve(solver=cp.CLARABEL)
