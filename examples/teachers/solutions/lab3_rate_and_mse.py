"""Worked solutions of lab 3."""

import numpy as np


def interference_plus_noise(H, F, noise_power):
    J = noise_power * np.eye(H.shape[1])
    for n in range(len(H)):
        Y = H[n] @ F[n]
        J = J + Y @ Y.conj().T
    return J


def user_rate(H, F, J):
    Y = H @ F
    return np.log2(np.linalg.det(np.eye(F.shape[1]) + Y.conj().T @ np.linalg.solve(J, Y)).real)


def mmse_matrix(H, F, J):
    Y = H @ F
    return np.linalg.inv(np.eye(F.shape[1]) + Y.conj().T @ np.linalg.solve(J, Y))
