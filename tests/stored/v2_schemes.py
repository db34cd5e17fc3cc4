"""The sweep behind v2_unfinished.npz, which was stopped after two of its four draws."""

import toolbox as tb

SCENARIO = tb.two_cell(4, n_users=[2, 1], bandwidth=1e7, n_subcarriers=2)
SCHEMES = {"fair": {"objective": "max_min"}, "connected": {"surface": tb.ConnectedSurface(2)}}


def run(out):
    return tb.sweep(SCENARIO, {"min_rate": [0, 1]}, SCHEMES, draws=4, jobs=1, progress=False, out=out)
