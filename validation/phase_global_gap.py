"""How far MM's answer can be from the global optimum of the phase problem (41).

Two lower bounds bracket it: the semidefinite relaxation, and the dual bound, which needs no solver.
A gap that stays open is reported. A failure is a bound above a value that some phases reach.
"""

import argparse

import common
import numpy as np
from common import Check

import toolbox as tb

LARGEST = 100  # elements, above which the relaxation takes minutes: a larger surface is cut to this


def grid_minimum(xi: np.ndarray, v: np.ndarray) -> float:
    """The least f on a grid of 24 phases an element, and then on finer ones around the best point."""
    M, centre = len(v), np.zeros(len(v))
    offsets = np.indices((24,) * M).reshape(M, -1).T / 12 - 1
    for width in np.pi / 6.0 ** np.arange(4):
        phi = np.exp(1j * (centre + width * offsets))
        f = (phi.conj() * (phi @ xi.T + 2 * v.conj())).real.sum(axis=1)
        centre = np.angle(phi[f.argmin()])
    return float(f.min())


def bracket(channels: tb.Channels, M: int, rng: np.random.Generator) -> np.ndarray:
    """For the first M elements: MM's f, both bounds, randomisation's f and the grid's, over f's scale."""
    p = common.iterate(common.first_elements(channels, M), rng)
    xi, v = p.phase_problem()
    phi, _ = tb.mm.mm_iterate(xi, v, p.phi, tol=1e-15, max_iter=100_000)
    grid = grid_minimum(xi, v) if M <= 4 else np.inf
    return np.array([*tb.gaps.global_gap(xi, v, phi, rng), grid]) / tb.gaps.phase_scale(xi, v)


def main(args: argparse.Namespace) -> list[Check]:
    rng, draws = np.random.default_rng(args.seed), common.surface_draws(args)
    rows, plotted, violations, grid_errors = [], {}, [], [0.0]
    for M in sorted({min(size, draws[0].n_elements) for size in (2, 3, 4, LARGEST)}):
        f, dual, relaxation, randomized, grid = np.transpose([bracket(c, M, rng) for c in draws])
        violations.append(np.max(np.maximum(dual, relaxation) - np.min([f, randomized, grid], axis=0)))
        proved = f - dual <= 1e-6
        if M <= 4:
            grid_errors += list(abs(grid - f)[proved])
        on_grid = np.max(f - grid) if M <= 4 else "-"
        rows.append(
            (
                M,
                f"{proved.sum()} of {len(f)}",
                np.max(f - dual),
                np.max(f - relaxation),
                np.mean(randomized - f),
                on_grid,
            )
        )
        plotted = {"dual bound": f - dual, "relaxation": f - relaxation}
    print("Differences in f, in units of Tr Xi + 2 |v|_1")
    common.table(
        ["M", "proved global", "MM - dual bound", "MM - relaxation", "randomised - MM, mean", "MM - grid"],
        rows,
    )
    common.save(
        common.plot_gaps(plotted, f"Certified gap of MM at M = {rows[-1][0]}"), args, "phase_global_gap"
    )
    return [
        Check("a bound above a reached value", np.max(violations), 1e-12),
        Check("the grid against a proved optimum", np.max(grid_errors), 1e-4),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=5), main)
