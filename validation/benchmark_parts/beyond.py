"""The benchmark's parts on other objectives and surfaces, each beside what one would write without the
toolbox.
"""

import argparse
import time

import common
import numpy as np
import surface_manifolds
from common import Check

import toolbox as tb

SLOW_DRAWS = 3  # for the baselines


def objectives(args: argparse.Namespace) -> list[Check]:
    """each objective's time over the sum rate's; for single-antenna users, beside the alternation in CVXPY"""
    asked = {
        "proportional fair": {"objective": "proportional_fair"},
        "max-min": {"objective": "max_min"},
        "sum rate, minimum rates of 2": {"min_rate": 2},
        "least power for 2": {"objective": "min_power", "min_rate": 2},
        "energy efficiency": {"objective": tb.objectives.energy_efficiency(1, 0.4)},
    }
    draws, rows = common.channel_draws(args), []
    for name, options in asked.items():
        pairs = [(tb.solve(c, threads=1), tb.solve(c, threads=1, **options)) for c in draws]
        plain, own = np.mean([[s.seconds for s in pair] for pair in pairs], axis=0)
        rows.append((name, np.mean([s.value for _, s in pairs]), 1e3 * own, own / plain))
    common.table(["objective", "value", "ms", "time over the sum rate's"], rows)

    single, rows, errors = tb.two_cell(3 if args.quick else 20, n_rx=1), [], []
    draws = [tb.draw_channels(single, args.seed + i) for i in range(min(args.draws, SLOW_DRAWS))]
    for name in ("max-min", "least power for 2"):
        options = asked[name] | ({"max_iter": 2, "power": 100} if args.quick else {})
        pairs = [[tb.solve(c, method=method, **options) for method in ("search", "cvx")] for c in draws]
        value, seconds = (
            np.mean([[getattr(s, x) for s in pair] for pair in pairs], axis=0) for x in ("value", "seconds")
        )
        rows.append((name, value[0], value[1], 1e3 * seconds[0], 1e3 * seconds[1], seconds[1] / seconds[0]))
        errors += [-tb.optimality_report(c, pair[0]).exact_gap for c, pair in zip(draws, pairs, strict=True)]
    common.table(["M = 20, one antenna", "search", "CVXPY", "search ms", "CVXPY ms", "ratio"], rows)
    return [Check("the search above the cone program's optimum", max(errors), 1e-5)]


def surfaces(args: argparse.Namespace) -> list[Check]:
    """each kind's time over the paper's surface; beside conjugate gradients on precoders and surface
    together
    """
    draws, rows, errors = common.surface_draws(args)[:SLOW_DRAWS], [], []
    draws = [common.first_elements(c, 4) for c in draws] if args.quick else draws
    kinds = surface_manifolds.kinds(draws[0]) | {"fully connected": tb.ConnectedSurface(draws[0].n_elements)}
    for name, surface in kinds.items():
        start, found = tb.solve(draws[0], surface=surface, irs="random"), []
        tb.solve(draws[0], surface=surface)  # which loads its kernels
        for i, c in enumerate(draws):
            plain, own = tb.solve(c, threads=1), tb.solve(c, surface=surface, threads=1)
            F = tb.fading.rayleigh_fading(start.precoders.shape, np.random.default_rng(args.seed + i))
            F /= np.sqrt(tb.rates.transmit_power(F))[:, None, None, None]
            began = time.perf_counter()
            theirs = surface_manifolds.climb(
                c, surface, F, start.phi, joint=True, max_iter=3 if args.quick else 1000
            )
            found.append(
                (own.wsr, theirs, 1e3 * own.seconds, 1e3 * (time.perf_counter() - began), 1e3 * plain.seconds)
            )
            errors.append(abs(surface_manifolds.sum_rate(c, surface, own.precoders, own.phi) / own.wsr - 1))
        *means, plain_ms = np.mean(found, axis=0)
        rows.append((name, *means, means[2] / plain_ms))
    common.table(
        ["surface", "search WSR", "Pymanopt WSR", "search ms", "Pymanopt ms", "search over the paper's"], rows
    )
    return [Check("their rates against autograd's", max(errors), 1e-8)]
