"""The benchmark's parts on users' own models, steps and sweeps."""

import argparse
import time
from functools import partial

import autograd.numpy as anp
import common
import numpy as np
from common import Check
from own_models import example

import toolbox as tb

EARLY = 15  # the iteration whose recorded time is set against a run that ends there


def users_wsr(H: np.ndarray, F: np.ndarray, channels: tb.Channels) -> float:
    return anp.sum(tb.rates.rate(H, F, channels.noise_power)) / np.log(2)


def own_models(args: argparse.Namespace) -> list[Check]:
    """a default solve of each model in examples/change_the_model.py, and the WSR as a user's function"""
    rows, seeds = [], range(args.seed, args.seed + args.draws)
    for name, (sizes, options, _) in example.MODELS.items():
        draws = [tb.draw_channels(example.network(2 if args.quick else 50, **sizes), seed) for seed in seeds]
        ours, plain = (
            np.array([tb.solve(c, power=example.POWER, threads=1, **given).seconds for c in draws])
            for given in (options, {})
        )
        rows.append((name, np.median(ours), ours.max(), np.median(ours) / np.median(plain)))
    common.table(["model", "median s", "longest s", "time over the paper's problem"], rows)

    scenario = tb.two_cell(2, n_users=1, n_rx=1) if args.quick else tb.two_cell(30)
    pairs = [
        [tb.solve(tb.draw_channels(scenario, seed), objective=f) for f in (users_wsr, "sum_rate")]
        for seed in seeds
    ]
    values, seconds = (
        np.mean([[getattr(s, name) for s in pair] for pair in pairs], axis=0) for name in ("value", "seconds")
    )
    return [
        Check("a user's WSR, in % of the search's", 100 * values[0] / values[1]),
        Check("its seconds", seconds[0]),
    ]


def clock(args: argparse.Namespace) -> list[Check]:
    """the time at which a long run passes iteration 15, over that of a run which ends there"""
    checks, draws = [], common.channel_draws(args)
    for name, method in {"mm": "mm", "ccm": "ccm", "a NumPy step": tb.mm.mm_phases}.items():
        run = partial(tb.solve, method=method, tol=0)
        times = [(run(c, max_iter=100).times[EARLY], run(c, max_iter=EARLY).seconds) for c in draws]
        checks.append(
            Check(f"{name}: recorded time over the short run's", np.median(np.divide(*np.transpose(times))))
        )
    return checks


def repeats(args: argparse.Namespace) -> list[Check]:
    """what a sweep of five points spends on repeating realizations of a user's function"""
    seconds = []

    def scheme(channels: tb.Channels, power: float) -> tb.Solution:
        began = time.perf_counter()
        solution = tb.solve(channels, power=power, method="mm")
        seconds.append(time.perf_counter() - began)
        return solution

    result = tb.sweep(
        tb.two_cell(),
        {"power": [1, 2, 3, 4, 5]},
        {"own": scheme},
        draws=5 * args.draws,
        jobs=1,
        progress=False,
    )
    return [Check("share of a sweep's time in its repeats", sum(seconds[result.wsr.size :]) / sum(seconds))]
