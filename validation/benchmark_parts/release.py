"""The benchmark's comparison with another release, whose folder is given by --release.

Each release runs this file in a process of its own, and solves the problems that it is sent.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import common
import numpy as np
from common import Check
from stress_parts.problems import draw_problem, quality

import toolbox as tb
from benchmark_parts.antennas import MASSIVE, massive_mimo
from benchmark_parts.sizes import network

# The scenario or a function of the seed, the options, and the factor on --draws for this case.
CASES: dict[str, tuple[Any, dict[str, Any], float]] = {
    "two cells, M = 50": (tb.two_cell(50), {}, 10),
    "two cells, M = 80": (tb.two_cell(80), {}, 5),
    "two cells, M = 200": (tb.two_cell(200), {}, 2),
    "four cells": (tb.four_cell(), {}, 2),
    "two cells at 60 dBm": (tb.two_cell(50), {"power": "60 dBm"}, 1),
    "two cells, M = 2,000": (tb.two_cell(2000), {}, 0.5),
    "64 antennas": (tb.two_cell(n_tx=64), {}, 1),
    "massive MIMO": (massive_mimo, MASSIVE, 0.5),
    "7 cells": (network(7, 16, 64), {}, 0.2),
    "19 cells": (network(19, 4, 32), {}, 0.2),
    "max-min": (tb.two_cell(50), {"objective": "max_min"}, 1),
    "two bits": (tb.two_cell(50), {"surface": tb.Surface(phase_bits=2)}, 1),
    "fully connected": (tb.two_cell(50), {"surface": tb.ConnectedSurface(50)}, 0.5),
    "STAR": (tb.two_cell(50), {"surface": tb.StarSurface([[False, True]] * 2)}, 1),
    "active": (tb.two_cell(50), {"surface": tb.ActiveSurface(0.01)}, 0.5),
    "BCD-MM": (tb.two_cell(50), {"method": "mm"}, 2),
}
VALIDATION = Path(__file__).resolve().parents[1]
SLOW = 1000  # iterations of the release's refinement, above which a problem of stress.py is listed as slow


class PublicPickler(pickle.Pickler):
    """Sends channels by their public fields alone, since an earlier release lacks some private ones."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, tb.Channels):
            return NotImplemented
        public = {name: field for name, field in vars(value).items() if not name.startswith("_")}
        return partial(tb.Channels, **public), ()


@contextmanager
def solver(root: Path, **environment: str) -> Iterator[Any]:
    """Yield a function that sends a problem to the release in this folder, and returns its answer."""
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(root), str(VALIDATION)]), **environment}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-P", __file__], env=variables, **pipes) as process:

        def solve(channels: Any, options: dict[str, Any]) -> list[float]:
            PublicPickler(process.stdin).dump((channels, options))
            process.stdin.flush()
            return [float(word) for word in process.stdout.readline().split()]

        yield solve


def problems(args: argparse.Namespace) -> Iterator[tuple[str, list[tuple[Any, dict[str, Any]]]]]:
    """Yield each case's name with its channels and options. A file's realizations replace all cases."""
    if args.channels:
        seeds = range(args.seed, args.seed + args.draws)
        yield "the file", [(args.loaded[seed % len(args.loaded)], {"rng": seed}) for seed in seeds]
        return
    for name in list(CASES)[: 1 if args.quick else None]:
        source, options, factor = CASES[name]
        seeds = range(args.seed, args.seed + max(round(args.draws * factor), 1))
        yield name, [(source(i) if callable(source) else tb.draw_channels(source, i), options) for i in seeds]


def row(name: str, answers: Any) -> tuple[str, int, float, float, float]:
    """Return a row of the table, from both releases' answers to each problem."""
    ours, theirs = np.mean(answers, axis=0)
    return name, len(answers), ours[0] / theirs[0], 1e3 * ours[1], theirs[1] / ours[1]


def first_call(root: Path) -> list[float]:
    """Return the answer of a process that has to compile."""
    with tempfile.TemporaryDirectory() as cache, solver(root, NUMBA_CACHE_DIR=cache) as solve:
        return solve(tb.draw_channels(tb.two_cell()), {})


def stress_rows(args: argparse.Namespace, ours: Any, theirs: Any) -> list[Any]:
    """Return the rows for the problems of stress.py.

    Each value counts as its share of the better of the two.
    """
    answers = []
    for seed in range(args.seed, args.seed + 20 * args.draws):
        with warnings.catch_warnings(action="ignore"):
            problem = draw_problem(seed)[:2]
        pair = np.array([ours(*problem), theirs(*problem)])
        pair[:, 0] /= pair[:, 0].max() or 1
        answers.append(pair)
    slow = [pair for pair in answers if pair[1, 2] > SLOW]
    return [row("stress.py", answers), *([row("its slow refinements", slow)] if slow else [])]


def against_release(args: argparse.Namespace) -> list[Check]:
    """value and speed over those of each release in the folders --release, with which it takes turns"""
    if args.release is None:
        print("Skipped. Check a release out with git worktree add FOLDER COMMIT, and pass --release FOLDER.")
        return []
    for folder in args.release:
        if not (folder / "toolbox").is_dir():
            raise ValueError(f"{folder} holds no folder toolbox. Pass the root of a release.")
        roots, rows = (VALIDATION.parent, folder.resolve()), []
        with solver(roots[0]) as ours, solver(roots[1]) as theirs:
            for name, cases in problems(args):
                answers = [[ours(*case), theirs(*case)] for case in [cases[0], *cases]]
                rows.append(row(name, answers[1:]))  # the first only loads the kernels
            if not (args.quick or args.channels):
                rows += stress_rows(args, ours, theirs)
                rows.append(row("first call", [list(map(first_call, roots)) for _ in range(3)]))
        common.table(
            [folder.name, "problems", "value over the release's", "ms", "speed over the release's"], rows
        )
    return []


def serve() -> None:
    """Answer each problem from ``solver`` with its solution's quality, seconds and iterations."""
    warnings.simplefilter("ignore")
    while sys.stdin.buffer.peek():
        channels, options = pickle.load(sys.stdin.buffer)
        solution = tb.solve(channels, threads=1, **options)
        print(quality(solution), solution.seconds, solution.n_iter, flush=True)


if __name__ == "__main__":
    serve()
