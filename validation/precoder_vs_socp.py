"""The closed-form precoder step against problem (14) as a CVXPY cone program."""

import argparse
from dataclasses import replace

import common
import numpy as np
from common import Check

import toolbox as tb
from toolbox.cvx_baseline import socp_step


def cases(channels: tb.Channels, rng: np.random.Generator) -> dict[str, tuple]:
    """H, U, W, weights and budgets. A has rank 1 when one user with one antenna is all that counts."""
    one_antenna = replace(
        channels, direct=channels.direct[..., :1, :], irs_user=channels.irs_user[..., :1, :]
    )
    full, low = common.iterate(channels, rng), common.iterate(one_antenna, rng)
    network = common.iterate(channels, rng, network_mimo=True)
    low = low._replace(weights=low.weights * (np.arange(low.weights.size) == 0).reshape(low.weights.shape))
    return {
        f"{name}, {budget}": (p.H, p.U, p.W, p.weights, p.power * factor)
        for name, p in {"all users": full, "low rank": low, "network MIMO": network}.items()
        for budget, factor in {"P / 100": 0.01, "P": 1, "1000 P": 1000}.items()
    }


def main(args: argparse.Namespace) -> list[Check]:
    rng, socp = np.random.default_rng(args.seed), socp_step()
    found: dict[str, list[tb.gaps.PrecoderGap]] = {}
    for channels in common.channel_draws(args):
        for name, problem in cases(channels, rng).items():
            found.setdefault(name, []).append(tb.gaps.precoder_gap(*problem, socp))
    gaps = {name: tb.gaps.PrecoderGap(*np.transpose(rows)) for name, rows in found.items()}
    print("Largest relative differences, and median times")
    common.table(
        ["case", "objective", "precoders", "multiplier", "active budgets", "closed form (ms)", "CVXPY (ms)"],
        [
            (
                name,
                *(x.max() for x in g[:3]),
                g.n_active.mean(),
                1e3 * np.median(g.seconds),
                1e3 * np.median(g.socp_seconds),
            )
            for name, g in gaps.items()
        ],
    )
    ax = common.plot_gaps(
        {name: g.objective for name, g in gaps.items()}, "Relative difference in the objective", 1e-6
    )
    common.save(ax, args, "precoder_vs_socp")
    worst = tb.gaps.PrecoderGap(*np.max(list(gaps.values()), axis=(0, 2)))
    return [
        Check("objective", worst.objective, 1e-6),
        # The objective is quadratic in these two, so they agree to about the root of its tolerance.
        Check("precoders, where unique", worst.precoders, 1e-2),
        Check("multiplier", worst.multiplier, 1e-3),
        Check("power above the budget", worst.power_excess, 1e-9),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=50), main)
