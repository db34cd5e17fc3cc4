"""The benchmark's parts on many antennas, and on estimating many elements."""

import argparse
import time
import timeit
from functools import partial

import common
import numpy as np
from common import Check

import toolbox as tb
from benchmark_parts.sizes import peak_megabytes

MASSIVE = {"power": 0.1, "n_streams": 2}
FEW_DRAWS = 3  # of the massive-MIMO network


def massive_mimo(seed: int, n_tx: int = 64) -> tb.Channels:
    """Seven sites 800 m apart without a surface, each with six users of four antennas, 170 to 440 m away."""
    rng = np.random.default_rng(seed)
    sites = np.append(0, 800 * np.exp(1j * np.pi / 3 * np.arange(6)))
    users = sites[:, None] + rng.uniform(170, 440, (7, 6)) * np.exp(2j * np.pi * rng.random((7, 6)))
    kilometres = abs(sites[:, None, None] - users) / 1000
    loss_db = 128.1 + 37.6 * np.log10(kilometres) + 8 * rng.standard_normal(kilometres.shape)
    direct = 10 ** (-loss_db / 20)[..., None, None] * tb.fading.rayleigh_fading((7, 7, 6, 4, n_tx), rng)
    return tb.Channels(direct, noise_power="-80 dBm")


def plain_wmmse(channels: tb.Channels, seed: int, iterations: int) -> float:
    """The WSR after so many iterations of WMMSE in NumPy, from a random start."""
    (L, _, K, _, Nt), H = channels.direct.shape, channels.direct
    power, weights = np.full(L, MASSIVE["power"]), np.ones((L, K))
    F = tb.fading.rayleigh_fading((L, K, Nt, MASSIVE["n_streams"]), np.random.default_rng(seed))
    F *= np.sqrt(power / tb.rates.transmit_power(F))[:, None, None, None]
    for _ in range(iterations):
        U, W = tb.wmmse.decoders_and_weights(H, F, channels.noise_power)
        F, _ = tb.precoding.optimal_precoders(H, U, W, weights, power)
    return float(tb.rates.rate(H, F, channels.noise_power).sum() / np.log(2))


def antennas(args: argparse.Namespace) -> list[Check]:
    """two cells with up to 640 antennas; and a massive-MIMO network, beside 100 iterations of WMMSE"""
    sizes, rows = (4, 40) if args.quick else (4, 16, 64, 256, 640), []
    for n_tx in sizes:
        draws = [tb.draw_channels(tb.two_cell(n_tx=n_tx), args.seed + i) for i in range(args.draws)]
        pairs = [[tb.solve(c, method=method, threads=1) for method in ("search", "mm")] for c in draws]
        wsr = np.mean([[s.wsr for s in pair] for pair in pairs], axis=0)
        milliseconds = 1e3 * np.mean([[s.seconds for s in pair] for pair in pairs], axis=0)
        rows.append((str(n_tx), *wsr, *milliseconds, peak_megabytes(partial(tb.solve, draws[0], threads=1))))
    common.table(["antennas", "search WSR", "mm WSR", "search ms", "mm ms", "search MB"], rows)
    growth = np.divide(rows[-1][1:], rows[0 if args.quick else 2][1:])

    found = []
    for seed in range(args.seed, args.seed + min(args.draws, FEW_DRAWS)):
        channels = massive_mimo(seed, 8 if args.quick else 64)
        ours = tb.solve(channels, threads=1, effort=0.1 if args.quick else 1, **MASSIVE)
        began = time.perf_counter()
        theirs = plain_wmmse(channels, seed, 3 if args.quick else 100)
        found.append((ours.wsr, theirs, ours.seconds, time.perf_counter() - began))
    means = np.mean(found, axis=0)
    common.table(["network", "search WSR", "WMMSE WSR", "search s", "WMMSE s"], [("massive MIMO", *means)])
    return [
        Check("search: time for ten times the antennas", growth[2]),
        Check("search: memory for ten times the antennas", growth[4]),
        Check("massive MIMO: WMMSE's time over search's", means[3] / means[2]),
    ]


def estimation(args: argparse.Namespace) -> list[Check]:
    """time and peak memory of an estimate for the two cells, and for ten times their elements"""
    sizes, n_prior, rows = ((2, 20), 10, []) if args.quick else ((50, 500), 200, [])
    for M in sizes:
        scenario = tb.two_cell(M)
        channels, *prior = (tb.draw_channels(scenario, args.seed, fading=i) for i in range(n_prior + 1))
        calls = {
            "least squares": partial(tb.estimate_channels, channels),
            "LMMSE, 20 patterns": partial(tb.estimate_channels, channels, n_patterns=20, prior=prior),
            "LMMSE, M + 1 patterns": partial(tb.estimate_channels, channels, prior=prior),
        }
        for name, call in calls.items():
            rows.append((name, M, min(timeit.repeat(call, number=1, repeat=2)), peak_megabytes(call)))
    common.table([f"with a prior of {n_prior}", "M", "seconds", "MB"], rows)
    large = tb.draw_channels(tb.two_cell(12 * sizes[-1]), args.seed)
    seconds = timeit.timeit(partial(tb.estimate_channels, large), number=1)
    print(f"Least squares at M = {large.n_elements} takes {seconds:.2f} s.")
    few, many = np.reshape([row[2:] for row in rows], (2, -1, 2))
    return [
        Check("LMMSE: time for ten times the elements", many[-1, 0] / few[-1, 0]),
        Check("LMMSE: memory for ten times the elements", many[-1, 1] / few[-1, 1]),
    ]
