"""The call behind the v1_unfinished files, which release 0.1.0 wrote until it was interrupted."""

import toolbox as tb

HARDWARE = tb.Surface(amplitude=0.9)
PLACE = tb.two_cell(4)


def own(channels, power, rng):
    return tb.solve(channels, method="mm", power=power, surface=HARDWARE, n_streams=PLACE.n_rx, rng=rng)


SCHEMES = {"BCD-MM": {"method": "mm"}, "2 bits": {"surface": tb.Surface(phase_bits=2)}}


def run(out, schemes=SCHEMES, **options):
    return tb.sweep(PLACE, {"power": [0.1, 1]}, schemes, draws=4, jobs=1, out=out, progress=False, **options)
