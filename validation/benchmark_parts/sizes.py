"""The benchmark's time and memory against the size of the problem."""

import argparse
import tempfile
import timeit
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import common
import matplotlib.pyplot as plt
import numpy as np
from common import Check

import toolbox as tb


def peak_megabytes(call: Callable[[], Any]) -> float:
    """Tracing slows Python down, so memory gets a run of its own."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def seconds_in_turns(calls: Sequence[Callable[[], Any]]) -> np.ndarray:
    """Each call's median of nine. They take turns, so that they share the machine's load and its cache."""
    return np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(9)], axis=0)


def cost(channels: tb.Channels, **options: Any) -> tuple[tb.Solution, float]:
    """A solution, and the peak of its arrays in MB. The kernels allocate nothing, so that is all."""
    solve = partial(tb.solve, channels, threads=1, **options)
    return solve(), peak_megabytes(partial(solve, max_iter=30))  # into the search's last stage


def scaling(args: argparse.Namespace) -> list[Check]:
    """time and peak memory against M, L·K and Nt, on one realization each"""
    sizes = {
        "Elements M": {M: tb.two_cell(M) for M in (20, 50, 200, 500, 2000, 5000)},
        "Users L·K": {2 * K: tb.two_cell(n_users=K) for K in (1, 2, 4, 8, 16)},
        "Antennas Nt": {n: tb.two_cell(n_tx=n) for n in (2, 4, 16, 64, 256)},
    }
    axes, memory = plt.subplots(2, 3, figsize=(10, 5.5), layout="constrained", sharex="col")[1], {}
    for (label, scenarios), column in zip(sizes.items(), axes.T, strict=True):
        x, rows = list(scenarios)[: 2 if args.quick else None], []
        for size in x:
            (ours, our_mb), (mm, mm_mb) = (
                cost(tb.draw_channels(scenarios[size], args.seed), method=m) for m in ("search", "mm")
            )
            rows.append((str(size), ours.wsr, mm.wsr, ours.seconds, mm.seconds, our_mb, mm_mb))
            memory[label, size] = our_mb
        common.table([label, "search WSR", "mm WSR", "search s", "mm s", "search MB", "mm MB"], rows)
        for ax, first, ylabel in zip(column, (3, 5), ("Time (s)", "Peak memory (MB)"), strict=True):
            ax.set(xscale="log", yscale="log")
            curves = {name: [row[first + i] for row in rows] for i, name in enumerate(["Search", "BCD-MM"])}
            tb.plots.plot_curves(x, curves, xlabel=label, ylabel=ylabel, ax=ax)
            ax.set_xticks(x, map(str, x), fontsize="small")
            ax.set_xticks([], minor=True)
    common.save(ax, args, "benchmark_scaling")
    ends = (20, 50) if args.quick else (500, 5000)
    return [
        Check(
            "search: memory, M = 5,000 over 500",
            memory["Elements M", ends[1]] / memory["Elements M", ends[0]],
        ),
    ]


def network(n_cells: int, n_tx: int, n_elements: int) -> tb.Scenario:
    """Sites 400 m apart, each with four users around (+150, 0) m and a surface at (+170, +20)."""
    sites = np.array(tb.hexagonal(n_cells).stations)
    users, surfaces = np.add(sites, (150, 0)), np.add(sites, (170, 20))
    return tb.Scenario(
        stations=sites, users=users, surfaces=surfaces, n_elements=n_elements, n_users=4, n_tx=n_tx
    )


def large(args: argparse.Namespace) -> list[Check]:
    """three large problems, on one thread and on two"""
    shrink = 8 if args.quick else 1
    scenarios = {
        "19 cells, 4 antennas, 32 elements a cell": network(3 if args.quick else 19, 4, 32 // shrink),
        "7 cells, 16 antennas, 64 elements a cell": network(
            3 if args.quick else 7, 16 // shrink, 64 // shrink
        ),
        "two cells, M = 10,000": tb.two_cell(10_000 // shrink**3),
    }
    problems = {name: tb.draw_channels(scenario, args.seed) for name, scenario in scenarios.items()}
    rows, checks = [], []
    for name, channels in problems.items():
        (ours, megabytes), mm = cost(channels), tb.solve(channels, method="mm")
        threaded = tb.solve(channels, threads=2)
        rows.append((name, ours.wsr, mm.wsr, ours.seconds, threaded.seconds, mm.seconds, megabytes))
        checks += [
            Check(f"{name}: search over mm", ours.wsr / mm.wsr),
            Check(f"{name}: change with threads", abs(threaded.wsr - ours.wsr), 0),
        ]
    common.table(["problem", "search WSR", "mm WSR", "search s", "on two threads", "mm s", "search MB"], rows)
    return checks


def loading(args: argparse.Namespace) -> list[Check]:
    """time and peak memory of load_channels, for a file and for one with ten times its realizations"""
    draws, rows = [tb.draw_channels(tb.two_cell(), args.seed + i) for i in range(100 * args.draws)], []
    with tempfile.TemporaryDirectory() as folder:
        for ending in (".mat", ".npz"):
            files = {Path(folder, f"few{ending}"): draws[::10], Path(folder, f"many{ending}"): draws}
            for path, part in files.items():
                tb.save_channels(path, part)
            loads = [partial(tb.load_channels, path) for path in files]
            few, many = np.transpose([seconds_in_turns(loads), [peak_megabytes(load) for load in loads]])
            rows.append((ending, *many, *many / few))
    common.table(
        [f"{len(draws)} realizations", "seconds", "MB", "time over a tenth's", "memory over a tenth's"], rows
    )
    return [Check("loading: growth for ten times the realizations", np.max([row[3:] for row in rows]))]
