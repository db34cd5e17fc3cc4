"""The sweep behind v4_unfinished.npz, which was stopped after two of its four draws."""

import autograd.numpy as anp

import toolbox as tb


def leakage(H, F):
    return anp.sum(anp.abs(H[0, 1, 0] @ F[0, 0]) ** 2)


def own(channels, power, generator):
    return tb.random_start(channels, power=power, rng=generator)


def run(out, draws=4):
    options = {"draws": draws, "jobs": 1, "progress": False, "out": out, "measures": {"Leakage (W)": leakage}}
    return tb.sweep(tb.two_cell(4), {"power": [0.1]}, {"own": own}, **options)
