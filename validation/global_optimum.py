"""The whole solver against optima that are known exactly, beside Algorithm 4.

Each case cuts the realizations down to a problem whose global optimum can be had. A gap is reported, and a
local optimum is no failure. A failure is a design above the optimum, one that is not feasible, or a gap where
there is no local optimum.
"""

import argparse
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import common
import numpy as np
from branch_and_bound import highest_wsr
from common import Check

import toolbox as tb
from toolbox import cvx_baseline

FOUND = 1e-3  # a gap up to this share counts as having found the optimum
PATTERNS = 5  # elements of the surface whose every 1-bit pattern is tried


class Case(NamedTuple):
    channels: tb.Channels
    options: dict[str, Any]
    optimum: float


def cut(c: tb.Channels, cells: Any = None, users: Any = None, rx: Any = None, tx: Any = None) -> tb.Channels:
    """The first so many of each, at a noise power of 1."""
    direct, gain = c.direct[:cells, :cells, :users, :rx, :tx], c.noise_power**-0.5
    return tb.Channels(gain * direct, gain * c.bs_irs[:cells, :, :tx], c.irs_user[:cells, :users, :rx], 1.0)


def random_phases(c: tb.Channels, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    phi = np.exp(2j * np.pi * rng.random(c.n_elements))
    return phi, tb.rates.effective_channel(c, phi)


def fair_rate(H: np.ndarray) -> float:
    found = cvx_baseline.max_min_rate(H, np.ones(H.shape[1:3]), np.ones(len(H)))
    return found[0] if found else 0.0


def least_power(H: np.ndarray, min_rate: float) -> float:
    F = cvx_baseline.least_power(H, np.full(H.shape[1:3], min_rate), np.ones(len(H)))
    return np.inf if F is None else float(np.sum(abs(F) ** 2))


def least_power_at_fixed_phases(c: tb.Channels, rng: np.random.Generator) -> Case:
    phi, H = random_phases(c := cut(c, rx=1), rng)
    min_rate = rng.uniform(0.5, 0.95) * fair_rate(H)
    return Case(c, {"irs": phi, "objective": "min_power", "min_rate": min_rate}, least_power(H, min_rate))


def max_min_at_fixed_phases(c: tb.Channels, rng: np.random.Generator) -> Case:
    phi, H = random_phases(c := cut(c, rx=1), rng)
    return Case(c, {"irs": phi, "objective": "max_min"}, fair_rate(H))


def least_power_over_all_1_bit_patterns(c: tb.Channels, rng: np.random.Generator) -> Case:
    """The few elements are made as strong as the whole surface, or the pattern would not matter."""
    few = common.first_elements(cut(c, rx=1), PATTERNS)
    few = replace(few, bs_irs=few.bs_irs * c.n_elements / few.n_elements)
    every = [
        tb.rates.effective_channel(few, np.array(p))
        for p in itertools.product([1, -1], repeat=few.n_elements)
    ]
    min_rate = 0.7 * fair_rate(every[0])
    options = {"surface": tb.Surface(phase_bits=1), "objective": "min_power", "min_rate": min_rate}
    return Case(few, options, min(least_power(H, min_rate) for H in every))


def one_antenna_pair(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Co-phasing: every reflection arrives in phase with the direct path."""
    c = cut(c, 1, 1, 1, 1)
    return Case(
        c, {}, np.log2(1 + (abs(c.direct).sum() + abs(c.bs_irs.ravel() * c.irs_user.ravel()).sum()) ** 2)
    )


def connected_surface_for_one_pair(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Each group turns all that it receives toward the user."""
    c = cut(c, 1, 1, 1, 1)
    g = rng.choice([n for n in range(1, c.n_elements + 1) if c.n_elements % n == 0])
    amplitude = tb.surfaces.connected_optimum(c.direct.item(), c.bs_irs, c.irs_user, g)
    return Case(c, {"surface": tb.ConnectedSurface(g)}, np.log2(1 + amplitude**2))


def one_mimo_user_at_fixed_phases(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Water-filling."""
    phi, H = random_phases(c := cut(c, 1, 1), rng)
    gains = np.linalg.svd(H[0, 0, 0], compute_uv=False) ** 2
    return Case(c, {"irs": phi}, tb.bounds.water_filling(gains, np.ones_like(gains), 1.0))


def one_user_against_the_relaxation(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Only a bound: the semidefinite relaxation of the highest ‖h + phiᵀ diag(hr) G‖²."""
    c = common.first_elements(cut(c, 1, 1, 1), 50)
    A = np.vstack([c.irs_user.reshape(-1, 1) * c.bs_irs[0], c.direct[0, 0, 0]])
    R = -A.conj() @ A.T
    return Case(c, {}, np.log2(1 - tb.bounds.dual_bound(R, cvx_baseline.semidefinite_relaxation(R)[0])))


def wsr_at_fixed_phases(c: tb.Channels, rng: np.random.Generator) -> Case:
    phi, H = random_phases(c, rng)
    weights = rng.uniform(0.5, 2, H.shape[1:3])
    return Case(c, {"irs": phi, "weights": weights}, highest_wsr(H, weights))


def three_users_of_one_base_station(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Branch and bound. The base station has two antennas, and takes over users of the other cells."""
    joint = tb.network_mimo.joint_channels(cut(c, rx=1))
    return wsr_at_fixed_phases(cut(joint, users=3, tx=min(2, c.n_tx)), rng)


def interfering_links(c: tb.Channels, rng: np.random.Generator) -> Case:
    """Branch and bound, for up to three cells of one antenna pair each."""
    return wsr_at_fixed_phases(cut(c, 3, 1, 1, 1), rng)


NO_LOCAL_OPTIMA = [
    least_power_at_fixed_phases,
    max_min_at_fixed_phases,
    one_mimo_user_at_fixed_phases,
    one_antenna_pair,
    connected_surface_for_one_pair,
]
CASES: list[Callable[[tb.Channels, np.random.Generator], Case]] = [
    *NO_LOCAL_OPTIMA,
    least_power_over_all_1_bit_patterns,
    one_user_against_the_relaxation,
    three_users_of_one_base_station,
    interfering_links,
]


def gap(case: Case, method: str, seed: int) -> float:
    """As a share of the optimum. Minus infinity for an infeasible design, and NaN if the method refuses."""
    if method != "search" and ("objective" in case.options or "surface" in case.options):
        return np.nan
    s = tb.solve(case.channels, method=method, rng=seed, **case.options)
    if not s.feasible:
        return -np.inf
    sign = -1 if case.options.get("objective") == "min_power" else 1
    return sign * (case.optimum - s.value) / (case.optimum or 1)


def main(args: argparse.Namespace) -> list[Check]:
    rng, draws = np.random.default_rng(args.seed), common.surface_draws(args)
    tb.warm_up(verbose=True)
    rows, gaps = [], {}
    for make in CASES:
        cases, name = [make(c, rng) for c in draws], make.__name__.replace("_", " ").replace("wsr", "WSR")
        gaps[make] = np.array(
            [[gap(case, m, args.seed + i) for i, case in enumerate(cases)] for m in ("search", "mm")]
        )
        rows.append([name])
        for g in gaps[make]:
            figures = [f"{np.sum(g <= FOUND)} of {len(g)}", f"{g.mean():.1e}", f"{g.max():.1e}"]
            rows[-1] += ["-"] * 3 if np.isnan(g).all() else figures
    print(f"Gaps as a share of the optimum. It counts as found within {FOUND:g}.")
    common.table(["case", "search: found", "mean", "worst", "Algorithm 4: found", "mean", "worst"], rows)
    plotted = {row[0]: abs(g[0]) for row, g in zip(rows, gaps.values(), strict=True)}
    common.save(
        common.plot_gaps(plotted, "Gap of the search, as a share of the optimum"), args, "global_optimum"
    )
    return [
        Check("a design above the optimum, or infeasible", -np.nanmin(list(gaps.values())), 1e-5),
        Check(
            "gap where there is no local optimum", max(gaps[make][0].max() for make in NO_LOCAL_OPTIMA), FOUND
        ),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=10), main)
