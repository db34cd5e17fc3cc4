"""Algorithm 4 with CVXPY and Pymanopt as its steps, beside the compiled methods and the default."""

import argparse

import common
import numpy as np
from common import Check

import toolbox as tb

METHODS = {"BCD-MM": "mm", "BCD-CCM": "ccm", "CVXPY + Pymanopt": "cvx", "Search": "search"}


AGREEMENT = 0.05  # between the mean WSRs of two forms of Algorithm 4


def against_mm(method: str, draws: list[tb.Channels], wsr: dict[str, float], seed: int) -> float:
    """The relative difference of the mean WSRs.

    From one start, exact and inexact phase steps can reach different local optima, which a few realizations
    do not average out. So a difference above the limit is measured again over 12 starts or more. A wrong step
    keeps it.
    """
    ours, theirs = wsr[method], wsr["mm"]
    if abs(ours - theirs) > AGREEMENT * theirs and len(draws) < 12:
        runs = list(enumerate(draws * -(-12 // len(draws)), seed))
        ours, theirs = (
            np.mean([tb.solve(c, method=m, rng=rng).wsr for rng, c in runs]) for m in (method, "mm")
        )
    return abs(ours - theirs) / (theirs or 1)


def main(args: argparse.Namespace) -> list[Check]:
    draws = common.channel_draws(args)
    tb.warm_up(verbose=True)
    rows, histories, wsr, residual, feasible = [], {}, {}, {}, []
    for name, method in METHODS.items():
        solutions = [tb.solve(c, method=method, rng=args.seed + i) for i, c in enumerate(draws)]
        reports = [tb.optimality_report(*pair) for pair in zip(draws, solutions, strict=True)]
        kkt = np.max([(r.precoder_residual, r.phase_residual) for r in reports], axis=0)
        wsr[method], residual[method] = np.mean([r.wsr for r in reports]), kkt.max()
        feasible += [r.feasible and r.wsr <= r.upper_bound * (1 + 1e-9) for r in reports]
        histories[name] = [s.history[:201] for s in solutions]
        converged = f"{sum(s.converged for s in solutions)} of {len(draws)}"
        rows.append((name, wsr[method], np.mean([s.seconds for s in solutions]), *kkt, converged))
    common.table(["method", "WSR (bit/s/Hz)", "seconds", "KKT precoders", "KKT phases", "converged"], rows)
    common.save(tb.plots.plot_convergence(histories), args, "end_to_end")
    return [
        Check("designs infeasible or above the bound", feasible.count(False), 0),
        *(
            Check(f"{m} against mm, relative", against_mm(m, draws, wsr, args.seed), AGREEMENT)
            for m in ("cvx", "ccm")
        ),
        Check("search over mm", wsr["search"] / wsr["mm"] if wsr["mm"] else 1.0, 1 - 1e-6, floor=True),
        Check("KKT residual of search", residual["search"], 0.01),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=3), main)
