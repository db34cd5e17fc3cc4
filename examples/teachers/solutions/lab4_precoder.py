"""Worked solutions of lab 4."""

import numpy as np


def precoder(A, b, multiplier):
    return np.linalg.solve(A + multiplier * np.eye(len(A)), b)


def precoder_power(eigenvalues, z, multiplier):
    return np.sum(z / (eigenvalues + multiplier) ** 2)


def find_multiplier(eigenvalues, z, budget):
    if precoder_power(eigenvalues, z, 0) <= budget:
        return 0.0
    low, high = 0.0, np.sqrt(np.sum(z) / budget)
    for _ in range(60):
        middle = (low + high) / 2
        if precoder_power(eigenvalues, z, middle) > budget:
            low = middle
        else:
            high = middle
    return high  # the end that keeps the budget
