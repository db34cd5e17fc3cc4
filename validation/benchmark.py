"""Quality and speed together: every time is warm, on one thread, and set against another from the same run.

python validation/benchmark.py                          every part, in twenty to forty minutes
python validation/benchmark.py methods --channels FILE  one part, on a file's realizations

A file's variable wsr_best_known, if it has one, is the yardstick; otherwise a long search is.
It measures and reports: only a wrong result makes it exit with 1.
"""

import argparse
from pathlib import Path

import common
from benchmark_parts.antennas import antennas, estimation
from benchmark_parts.beyond import objectives, surfaces
from benchmark_parts.extras import first_call, hardware, robustness, workers
from benchmark_parts.methods import catching_up, conditions, convergence, methods
from benchmark_parts.own import clock, own_models, repeats
from benchmark_parts.release import against_release
from benchmark_parts.sizes import large, loading, scaling
from common import Check

import toolbox as tb

PARTS = {
    part.__name__: part
    for part in (
        methods,
        convergence,
        catching_up,
        objectives,
        surfaces,
        own_models,
        clock,
        repeats,
        conditions,
        scaling,
        large,
        antennas,
        estimation,
        loading,
        hardware,
        robustness,
        workers,
        first_call,
        against_release,
    )
}


def main(args: argparse.Namespace) -> list[Check]:
    for name in set(args.parts) - set(PARTS):
        raise ValueError(f"There is no part {name!r}. Choose from {', '.join(PARTS)}.")
    tb.warm_up(verbose=True)
    checks = []
    for name in args.parts or (["methods"] if args.channels else PARTS):
        print(f"== {name}: {' '.join(str(PARTS[name].__doc__).split())}")
        checks += PARTS[name](args)
    return checks


if __name__ == "__main__":
    flags = common.parser(__doc__, draws=20)
    flags.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    flags.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    flags.add_argument(
        "--release", type=Path, nargs="+", help="the folders of other releases, for against_release"
    )
    common.run(flags, main)
