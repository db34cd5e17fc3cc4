"""Worked solutions of lab 9."""

import numpy as np


def jain_index(rates):
    return rates.sum() ** 2 / (rates.size * (rates**2).sum())


def geometric_mean(rates):
    return np.exp(np.log(rates).mean())


def fair_weights(rates, alpha):
    slopes = rates**-alpha
    return slopes / slopes.sum()
