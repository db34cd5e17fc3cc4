"""The benchmark's parts on real hardware, uncertain channels, workers and the first call."""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time

import common
import numpy as np
from common import Check

import toolbox as tb


def exhaustive_share(c: tb.Channels) -> float:
    """The 1-bit search, against searching the precoders of every pattern."""
    best = max(tb.solve(c, irs=phi).wsr for phi in itertools.product([1, -1], repeat=c.n_elements))
    return tb.solve(c, surface=tb.Surface(phase_bits=1)).wsr / best


def hardware(args: argparse.Namespace) -> list[Check]:
    """discrete phases and a lossy surface, against the ideal design run on them with refitted precoders"""
    lossy = tb.Surface(min_amplitude=0.2, steepness=1.6, phase_offset=0.43 * np.pi)
    surfaces = {f"{b} bit": tb.Surface(phase_bits=b) for b in (1, 2, 3)} | {"lossy": lossy}
    draws, found = common.surface_draws(args), []
    for c in draws:
        ideal = tb.solve(c, threads=1)
        aware = [tb.solve(c, surface=surface, threads=1) for surface in surfaces.values()]
        naive = [
            tb.solve(c, irs=surface.realize(ideal.phi), start=ideal).wsr for surface in surfaces.values()
        ]
        found.append(
            [(a.wsr, a.seconds, n, ideal.wsr, ideal.seconds) for a, n in zip(aware, naive, strict=True)]
        )
    wsr, seconds, naive, ideal_wsr, ideal_seconds = np.transpose(found)
    share, slowdown = 100 * wsr.mean(axis=1) / ideal_wsr.mean(), seconds.mean(axis=1) / ideal_seconds.mean()
    gain, half = tb.mean_interval(wsr - naive)
    print(f"Ideal surface: {ideal_wsr.mean():.2f} bit/s/Hz in {1e3 * ideal_seconds.mean():.1f} ms")
    common.table(
        ["surface", "WSR", "% of ideal", "time over ideal", "naive WSR", "gain", "+/-"],
        zip(surfaces, wsr.mean(axis=1), share, slowdown, naive.mean(axis=1), gain, half, strict=True),
    )
    few = [common.first_elements(c, 3 if args.quick else 8) for c in draws]
    return [
        Check("1 bit, M = 8: % of exhaustive", 100 * np.mean([exhaustive_share(c) for c in few])),
    ]


def robust_and_trusting(
    estimate: tb.Channels, error: float, sizes: tuple[int, int], seed: int
) -> list[float]:
    """Both designs' mean WSR on fresh samples, the robust one's on its own, and its seconds."""
    rng = np.random.default_rng(seed)
    fitted, fresh = (tb.draw_around(estimate, error, n, rng) for n in sizes)
    designs = tb.solve(fitted, threads=1), tb.solve(estimate, threads=1)
    rates = [np.mean([tb.weighted_sum_rate(c, s.precoders, s.phi) for c in fresh]) for s in designs]
    return [*rates, designs[0].wsr, designs[0].seconds]


def robustness(args: argparse.Namespace) -> list[Check]:
    """a design fitted to 200 samples against one that trusts the estimate, both judged on 500 fresh ones"""
    # The gain at 1% is small, and takes more estimates than the other parts have draws.
    draws = common.channel_draws(argparse.Namespace(**vars(args) | {"draws": 3 * args.draws}))
    rows, sizes = [], (4, 10) if args.quick else (200, 500)
    for error in (0.0, 0.01, 0.1):
        robust, trusting, own, seconds = np.transpose(
            [robust_and_trusting(c, error, sizes, args.seed + i) for i, c in enumerate(draws)]
        )
        gain, half = map(float, tb.mean_interval(robust - trusting))
        rows.append((f"{error:.0%}", robust.mean(), trusting.mean(), gain, half, own.mean(), seconds.mean()))
    print(f"Means over {len(draws)} estimates")
    common.table(["error", "robust", "trusting", "gain", "+/-", "robust on its own samples", "seconds"], rows)
    return [
        Check("no error: relative difference", abs(rows[0][3] / rows[0][2]), 1e-9),
    ]


def workers(args: argparse.Namespace) -> list[Check]:
    """one sweep with one worker and with two, their start included"""
    schemes = {"BCD-MM": {"method": "mm"}, "BCD-CCM": {"method": "ccm"}, "Search": {}}
    seconds, results = [], []
    for jobs in (1, 2):
        began = time.perf_counter()
        draws = args.draws * (1 if args.quick else 15)
        results.append(
            tb.sweep(
                tb.two_cell, {"n_elements": [20, 50, 80]}, schemes, draws=draws, jobs=jobs, progress=False
            )
        )
        seconds.append(time.perf_counter() - began)
    common.table(["workers", "seconds"], zip("12", seconds, strict=True))
    return [
        Check("speed of two workers over one", seconds[0] / seconds[1]),
        Check("their largest difference", np.max(abs(results[0].wsr - results[1].wsr)), 0),
    ]


def first_call(args: argparse.Namespace) -> list[Check]:
    """a new process that imports the toolbox and solves once, with an empty and with a filled cache"""
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for name in ["cached"] if args.quick else ["compiling", "cached"]:
            began, environment = (
                time.perf_counter(),
                os.environ | ({} if args.quick else {"NUMBA_CACHE_DIR": cache}),
            )
            subprocess.run(
                [sys.executable, "-c", "import toolbox as tb; tb.solve(tb.draw_channels(tb.two_cell()))"],
                env=environment,
                check=True,
            )
            rows.append((name, time.perf_counter() - began))
    common.table(["first call", "seconds"], rows)
    return []
