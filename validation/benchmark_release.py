"""The benchmark's comparison with another release, whose folder is given by --release.

Each release runs this file in a process of its own, and solves the cases that it is sent.
"""

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import common
import numpy as np
from benchmark_sizes import network
from common import Check

import toolbox as tb

# The scenario, the options, and the share of --draws that the case takes.
CASES: dict[str, tuple[tb.Scenario, dict[str, Any], float]] = {
    "two cells, M = 50": (tb.two_cell(50), {}, 1),
    "two cells, M = 80": (tb.two_cell(80), {}, 1),
    "two cells, M = 200": (tb.two_cell(200), {}, 1),
    "four cells": (tb.four_cell(), {}, 1),
    "two cells at 60 dBm": (tb.two_cell(50), {"power": "60 dBm"}, 0.25),
    "two cells, M = 2,000": (tb.two_cell(2000), {}, 0.25),
    "64 antennas": (tb.two_cell(n_tx=64), {}, 0.5),
    "7 cells": (network(7, 16, 64), {}, 0.1),
    "19 cells": (network(19, 4, 32), {}, 0.1),
    "max-min": (tb.two_cell(50), {"objective": "max_min"}, 1),
    "two bits": (tb.two_cell(50), {"surface": tb.Surface(phase_bits=2)}, 1),
    "STAR": (tb.two_cell(50), {"surface": tb.StarSurface([[False, True]] * 2)}, 1),
    "active": (tb.two_cell(50), {"surface": tb.ActiveSurface(0.01)}, 0.5),
}


def against_release(args: argparse.Namespace) -> list[Check]:
    """value and speed over those of the release in the folder --release, with which it takes turns"""
    if args.release is None:
        print("Skipped. Check a release out with git worktree add FOLDER COMMIT, and pass --release FOLDER.")
        return []
    if not (args.release / "toolbox").is_dir():
        raise ValueError(f"{args.release} holds no folder toolbox. Pass the root of a release.")
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    rows = []
    with ExitStack() as stack:
        solvers: list[Any] = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, __file__], env=os.environ | {"PYTHONPATH": str(root)}, **pipes
                )
            )
            for root in (Path(__file__).resolve().parents[1], args.release.resolve())
        ]

        def in_turns(name: str, seed: int) -> list[list[float]]:
            found = []
            for solver in solvers:
                print(name, seed, file=solver.stdin, flush=True)
                found.append([float(word) for word in solver.stdout.readline().split()])
            return found

        for name in list(CASES)[: 1 if args.quick else None]:
            in_turns(name, args.seed)  # which loads the kernels
            seeds = range(args.seed, args.seed + max(round(args.draws * CASES[name][2]), 1))
            ours, theirs = np.mean([in_turns(name, seed) for seed in seeds], axis=0)
            rows.append((name, ours[0] / theirs[0], 1e3 * ours[1], theirs[1] / ours[1]))
    common.table(["case", "value over the release's", "ms", "speed over the release's"], rows)
    return []


def serve() -> None:
    """Answer each line, a case and a seed, with the value and the seconds."""
    for line in sys.stdin:
        name, _, seed = line.strip().rpartition(" ")
        scenario, options, _ = CASES[name]
        solution = tb.solve(tb.draw_channels(scenario, int(seed)), threads=1, **options)
        print(solution.value, solution.seconds, flush=True)


if __name__ == "__main__":
    serve()
