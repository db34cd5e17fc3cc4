"""Worked solutions of lab 1."""

import numpy as np


def path_gain_db(distance, exponent):
    return -30 - 10 * exponent * np.log10(distance)


def cascaded_gain_db(distance, total, exponent):
    return path_gain_db(distance, exponent) + path_gain_db(total - distance, exponent)


def rician_channel(los, scattered, factor):
    return (np.sqrt(factor) * los + scattered) / np.sqrt(factor + 1)
