"""The sweep behind v3_unfinished.npz, which was stopped after two of its four draws."""

import toolbox as tb

HARDWARE = tb.ActiveSurface("10 dBm")


def own(channels, power, rng):
    return tb.solve(channels, power=power, surface=HARDWARE, irs="random", rng=rng)


def run(out, scheme=own):
    options = {"draws": 4, "jobs": 1, "progress": False, "out": out, "surface": HARDWARE}
    return tb.sweep(tb.two_cell(4), {"power": [0.1]}, {"own": scheme}, **options)
