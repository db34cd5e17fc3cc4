"""Worked solutions of lab 2."""

import numpy as np


def link_gain(direct, g, h, phi):
    return abs(direct + np.sum(h * phi * g)) ** 2


def cophase(g, h):
    return np.exp(-1j * np.angle(h * g))


def cophase_with_direct(direct, g, h):
    return np.exp(1j * np.angle(direct)) * cophase(g, h)
