"""The benchmark's comparison of methods."""

import argparse
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import common
import matplotlib.pyplot as plt
import numpy as np
from common import Check

import toolbox as tb
from toolbox.manopt_baseline import manopt_joint

SLOW_DRAWS = 5  # for the methods that take seconds
Table = dict[str, np.ndarray]  # for each method, a value for each realization


def pymanopt(channels: tb.Channels, rng: int, max_iter: int = 1000) -> float:
    """Conjugate gradients on the joint problem, from the paper's kind of start."""
    random, (L, _, K, Nr, Nt) = np.random.default_rng(rng), channels.direct.shape
    F = tb.fading.rayleigh_fading((L, K, Nt, min(Nt, Nr)), random)
    phi = np.exp(2j * np.pi * random.random(channels.n_elements))
    return tb.weighted_sum_rate(
        channels,
        *manopt_joint(channels, F, phi, weights=np.ones((L, K)), power=np.ones(L), max_iter=max_iter),
    )


def wsr(channels: tb.Channels, **options: object) -> float:
    return tb.solve(channels, threads=1, **options).wsr


METHODS: dict[str, Callable[..., float]] = {
    "Search": wsr,
    "Search, effort=10": partial(wsr, effort=10),
    "Ascent": partial(wsr, method="ascent"),
    "BCD-MM": partial(wsr, method="mm"),
    "BCD-MM, NumPy": partial(wsr, method=tb.mm.mm_phases),
    "BCD-CCM": partial(wsr, method="ccm"),
    "CVXPY + Pymanopt": partial(wsr, method="cvx"),
    "Pymanopt, joint": pymanopt,
}
SLOW = "Ascent", "CVXPY + Pymanopt", "Pymanopt, joint"


def measure(draws: list[tb.Channels], seed: int) -> tuple[Table, Table]:
    """WSR and seconds of each method.

    They take turns on each realization, so that they share the machine's load.
    """
    rates, seconds = ({name: np.full(len(draws), np.nan) for name in METHODS} for _ in range(2))
    for i, channels in enumerate(draws):
        for name, method in METHODS.items():
            if i < SLOW_DRAWS or name not in SLOW:
                began = time.perf_counter()
                rates[name][i] = method(channels, rng=seed + i)
                seconds[name][i] = time.perf_counter() - began
    return rates, seconds


def cases(args: argparse.Namespace) -> dict[str, list[tb.Channels]]:
    if args.channels:
        return {"file": common.channel_draws(args)}
    scenarios = {f"two cells, M = {M}": tb.two_cell(M) for M in (50, 80, 200)} | {
        "four cells, M = 50": tb.four_cell()
    }
    if args.quick:
        scenarios = {"two cells, M = 4": tb.two_cell(4, n_users=1, n_rx=1)}
    return {
        name: [tb.draw_channels(s, args.seed + i) for i in range(args.draws)] for name, s in scenarios.items()
    }


def best_known(
    args: argparse.Namespace, draws: list[tb.Channels], rates: dict[str, np.ndarray]
) -> np.ndarray:
    if args.channels:
        with (
            suppress(ValueError),
            warnings.catch_warnings(action="ignore"),
        ):  # one number a realization, as a link
            layout = {"direct": "wsr_best_known: draw", "bs_irs": None, "irs_user": None, "noise_power": 1}
            return np.array([c.direct.real.item() for c in tb.load_channels(args.channels, **layout)])[
                : len(draws)
            ]
    long = [wsr(c, effort=60, tol=1e-8, rng=args.seed + len(draws) + i) for i, c in enumerate(draws)]
    return np.nanmax([long, *rates.values()], axis=0)


def _table(title: str, names: list[str], rates: Table, seconds: Table, best: np.ndarray) -> None:
    """Print these methods' means over the realizations that ``best`` has."""
    n, rows = len(best), []
    for name in names:
        mean, time_taken = rates[name][:n].mean(), seconds[name][:n].mean()
        speed = seconds["BCD-MM, NumPy"][:n].mean() / time_taken
        rows.append((name, mean, 100 * mean / best.mean(), 1e3 * time_taken, speed))
    header = [f"{title}, {n} realizations", "WSR (bit/s/Hz)", "% of best known", "ms", "speed against NumPy"]
    common.table(header, rows)


def methods(args: argparse.Namespace) -> list[Check]:
    """WSR and time at 1 W and unit weights: on all realizations, or for slow methods on the first few"""
    checks, every = [], cases(args)
    axes = plt.subplots(
        1, len(every), figsize=(3.2 * len(every) + 2, 3.6), layout="constrained", squeeze=False
    )[1][0]
    few = slice(SLOW_DRAWS)
    for ax, (case, draws) in zip(axes, every.items(), strict=True):
        rates, seconds = measure(draws, args.seed)
        best = best_known(args, draws, rates)
        _table(case, [name for name in METHODS if name not in SLOW], rates, seconds, best)
        _table(case, list(METHODS), rates, seconds, best[few])

        ax.set(title=case, xscale="log")
        labels = {"xlabel": "Time per realization (s)", "ylabel": "WSR (% of the best known)"}
        for name in METHODS:
            share = 100 * rates[name][few].sum() / best[few].sum()
            tb.plots.plot_curves([float(seconds[name][few].mean())], {name: [share]}, ax=ax, **labels)
        ax.get_legend().remove()
        slowdown = seconds["Pymanopt, joint"][few].sum() / seconds["Search"][few].sum()
        difference = abs(rates["BCD-MM"].sum() / rates["BCD-MM, NumPy"].sum() - 1)
        checks += [
            Check(f"{case}: Pymanopt's time over search's", slowdown),
            Check(f"{case}: compiled MM's WSR against NumPy's", difference, 0.002),
        ]
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside right", fontsize="small")
    common.save(ax, args, "benchmark_methods")
    return checks


def convergence(args: argparse.Namespace) -> list[Check]:
    """how much of the search's lead over BCD-MM is speed of convergence, and how much a better optimum"""
    rows = []
    for case, draws in cases(args).items():
        found = []
        for i, c in enumerate(draws):
            short, long = (
                tb.solve(c, method="mm", rng=args.seed + i, max_iter=n, tol=0) for n in (200, 20_000)
            )
            search = tb.solve(c, rng=args.seed + i, threads=1)
            found.append((short.wsr, long.wsr, search.wsr, long.seconds))
        short, long, search, seconds = np.transpose(found)
        lead, interval = tb.mean_interval(search - long)
        rows.append((case, short.mean(), long.mean(), search.mean(), lead, interval, seconds.mean()))
    header = ["WSR", "200 iterations", "20,000", "search", "its lead over 20,000", "interval", "s for 20,000"]
    common.table(header, rows)
    return []


def time_to_reach(
    method: Callable[..., float], channels: tb.Channels, target: float, rng: int, caps: tuple[int, ...]
) -> float:
    """Of the first run that does, as the cap on the iterations doubles. Infinite if none does."""
    for max_iter in caps:
        began = time.perf_counter()
        if method(channels, rng=rng, max_iter=max_iter) >= target:
            return time.perf_counter() - began
    return np.inf


def catching_up(args: argparse.Namespace) -> list[Check]:
    """each method's time to reach 99.9% of BCD-MM's rate on the same channels, to within a factor of two"""
    draws, rows = next(iter(cases(args).values()))[: 1 if args.quick else SLOW_DRAWS], []
    targets = [0.999 * wsr(c, method="mm", rng=args.seed + i) for i, c in enumerate(draws)]
    caps = (1, 3, 6) if args.quick else (1, 3, 6, 12, 25, 50, 100, 200, 400, 800)
    for name, method in {"Search, effort=1/3": partial(wsr, effort=1 / 3), **METHODS}.items():
        seconds = np.array(
            [time_to_reach(method, c, targets[i], args.seed + i, caps) for i, c in enumerate(draws)]
        )
        rows.append((name, f"{np.isfinite(seconds).sum()} of {len(seconds)}", 1e3 * np.median(seconds)))
    common.table([next(iter(cases(args))), "realizations on which it does", "median ms"], rows)
    return []


def conditions(args: argparse.Namespace) -> list[Check]:
    """the default against BCD-MM from -20 to 60 dB, with unequal weights and with network MIMO"""
    draws, rows = common.channel_draws(args), []
    weights = np.random.default_rng(args.seed).uniform(0.1, 1, (draws[0].n_cells, draws[0].n_users))
    variants = {"plain": {}, "weights": {"weights": weights}, "network MIMO": {"network_mimo": True}}
    for snr_db in (0,) if args.quick else (-20, 0, 20, 40, 60):
        noise = [np.mean(abs(tb.rates.effective_channel(c, np.ones(c.n_elements))) ** 2) for c in draws]
        scaled = [replace(c, noise_power=n / 10 ** (snr_db / 10)) for c, n in zip(draws, noise, strict=True)]
        for name, options in variants.items():
            ours, theirs = (np.array([wsr(c, method=m, **options) for c in scaled]) for m in ("search", "mm"))
            rows.append(
                (
                    f"{snr_db} dB, {name}",
                    ours.mean(),
                    theirs.mean(),
                    ours.mean() / theirs.mean(),
                    np.min(ours / theirs),
                )
            )
    common.table(["mean SNR of an antenna pair", "search", "BCD-MM", "ratio", "least ratio"], rows)
    return [Check("search over BCD-MM, least mean", min(row[3] for row in rows))]
