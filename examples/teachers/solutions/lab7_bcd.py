"""Worked solutions of lab 7."""

import numpy as np

import toolbox as tb


def decoder_and_weight(Y, J):
    U = np.linalg.solve(J + Y @ Y.conj().T, Y)
    W = np.eye(Y.shape[1]) + Y.conj().T @ np.linalg.solve(J, Y)
    return U, W


def phase_step(xi, v, phi):
    lambda_max = np.linalg.eigvalsh(xi)[-1]
    for _ in range(10):
        phi = np.exp(1j * np.angle(lambda_max * phi - xi @ phi - v.conj()))
    return phi


def bcd_round(channels, F, phi, receivers, phase_step):
    weights, power = np.ones(F.shape[:2]), np.ones(len(F))
    H = tb.rates.effective_channel(channels, phi)
    U, W = receivers(H, F, channels.noise_power)
    F, _ = tb.precoding.optimal_precoders(H, U, W, weights, power)
    xi, v = tb.phase_problem.phase_quadratic(channels, F, U, W, weights)
    return F, phase_step(xi, v, phi)
