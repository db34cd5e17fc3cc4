"""Worked solutions of lab 5."""

import numpy as np


def quadratic_form(B, C):
    return B * C.T


def phase_cost(xi, v, phi):
    return np.real(phi.conj() @ xi @ phi + 2 * phi.conj() @ v.conj())


def majoriser(xi, v, phi, lambda_max, z):
    change = z - phi
    return phase_cost(xi, v, z) + np.real(change.conj() @ (lambda_max * change - xi @ change))


def mm_step(xi, v, phi, lambda_max):
    q = lambda_max * phi - xi @ phi - v.conj()
    return np.exp(1j * np.angle(q))
