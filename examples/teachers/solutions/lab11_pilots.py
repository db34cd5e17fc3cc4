"""Worked solutions of lab 11."""

import numpy as np


def dft_patterns(n_elements, n_patterns):
    t, m = np.arange(n_patterns)[:, None], np.arange(n_elements)
    return np.exp(-2j * np.pi * t * (m + 1) / n_patterns)


def estimate(y, patterns):
    A = np.column_stack([np.ones(len(patterns)), patterns])
    return np.linalg.solve(A.conj().T @ A, A.conj().T @ y)


def mean_squared_error(patterns, noise_power):
    A = np.column_stack([np.ones(len(patterns)), patterns])
    return noise_power * np.trace(np.linalg.inv(A.conj().T @ A)).real / A.shape[1]


def net_rate(snr, n_pilots, block):
    return (1 - n_pilots / block) * np.log2(1 + snr)
