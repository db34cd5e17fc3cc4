"""Each number and ordering that the paper's results section states, recomputed with BCD-MM.

A number agrees if it lies within our 95% interval plus 0.5 bit/s/Hz, since the paper reads it off a plot.
An ordering is a difference that should be positive, and fails only if its whole interval is below zero.
Where an independent NumPy implementation gave a value, ours must also meet that, within both intervals.

A few realizations can agree with each other by chance, and then one of the many claims misses its interval in
a third of all runs. So with under 30 realizations, a miss stands only if it also lies outside the 99.999%
interval.
"""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import common
import matplotlib.pyplot as plt
import numpy as np
from common import Check
from scipy.special import stdtrit

import toolbox as tb
from toolbox import paper_figures as figures


class Claim(NamedTuple):
    """``samples`` has a value for each realization, and ``paper`` is None for "above zero"."""

    figure: str
    text: str
    samples: Any
    paper: float | None = None
    slack: float = 0.5
    independent: tuple[float, float] | None = None  # a mean over 100 realizations, and its interval
    known_difference: bool = False

    def verdict(self) -> str:
        n, half = len(self.samples), tb.mean_interval(self.samples)[1]
        wide = half * stdtrit(n - 1, 1 - 0.5e-5) / stdtrit(n - 1, 0.975)
        if self._within(half) == "DIFFERS" and n < 30 and self._within(wide) != "DIFFERS":
            return "too few realizations"
        return self._within(half)

    def _within(self, half: float) -> str:
        mean = np.mean(self.samples)
        if np.isnan(self.samples).any():
            return "FAILED REALIZATIONS"
        if self.independent and abs(mean - self.independent[0]) > half + self.independent[1]:
            return "DIFFERS"
        if self.paper is None and mean + half >= 0:
            return "agrees" if mean - half > 0 else "unresolved"
        if self.paper is not None and abs(mean - self.paper) <= half + self.slack:
            return "agrees"
        return "known difference" if self.known_difference else "DIFFERS"


def convergence(study: figures.Study) -> Iterator[Claim]:
    small, large = (study.histories(figures.outer_history, "mm", M) for M in (10, 40))
    yield Claim(
        "4",
        "share that converges in 200 iterations, M = 40",
        [len(h) < 201 for h in large],
        1,
        0,
        known_difference=True,
    )
    fast, slow = (np.array([np.argmax(h >= 0.99 * h[-1]) for h in runs]) for runs in (small, large))
    yield Claim("4", "iterations to 99% of the end, M = 40 minus 10", slow - fast)
    steps = {
        (method, M): np.array([len(h) for h in study.histories(figures.inner_history, method, M)])
        for method in ("mm", "ccm")
        for M in (10, 40)
    }
    yield Claim("5", "inner iterations, CCM minus MM, M = 40", steps["ccm", 40] - steps["mm", 40])
    for method in ("mm", "ccm"):
        yield Claim(
            "5",
            f"inner iterations of {method.upper()}, M = 40 minus 10",
            steps[method, 40] - steps[method, 10],
        )


def same_for_both(figure: str, result: tb.SweepResult) -> Iterator[Claim]:
    for point, mm, ccm in zip(result.points, result["BCD-MM"], result["BCD-CCM"], strict=True):
        ((name, value),) = point.items()
        if figure == "6" or point is result.points[0]:
            yield Claim(
                figure, f"BCD-CCM minus BCD-MM in %, {name} = {value}", 100 * (ccm - mm) / mm.mean(), 0, 1
            )
    yield Claim(figure, "BCD-MM minus RandPhase, where least", least(result["BCD-MM"] - result["RandPhase"]))


def least(differences: np.ndarray) -> np.ndarray:
    """The realizations of the point whose mean is lowest."""
    rows = differences.reshape(-1, differences.shape[-1])
    return rows[rows.mean(axis=1).argmin()]


def two_cells(study: figures.Study) -> Iterator[Claim]:
    def sweep(
        name: str, values: Any, schemes: Any = figures.PAPER
    ) -> tuple[tb.SweepResult, dict[Any, np.ndarray]]:
        result = study.sweep(tb.two_cell, {name: values}, schemes)
        return result, dict(zip(values, result["BCD-MM"] - result["No-IRS"], strict=True))

    r, gain = sweep("n_elements", [10, 50, 80], figures.PAPER | figures.NET_MIMO)
    yield Claim("6", "gain over No-IRS, M = 10", gain[10], 2, independent=(3.0, 0.2), known_difference=True)
    yield Claim("6", "gain over No-IRS, M = 80", gain[80], 13, independent=(13.3, 0.4))
    yield from same_for_both("6", r)
    yield Claim("6", "RandPhase minus No-IRS, where least", least(r["RandPhase"] - r["No-IRS"]))
    yield Claim("6", "Net-MIMO minus BCD-MM, where least", least(r["Net-MIMO"] - r["BCD-MM"]))

    r, gain = sweep("irs_exponent", [2, 2.5, 3])
    yield Claim("7", "gain, exponent 2", gain[2], 14.5, independent=(14.4, 0.4))
    yield Claim("7", "fall of the WSR with the exponent, where least", least(-np.diff(r["BCD-MM"], axis=0)))
    yield Claim("7", "gain, exponent 3", gain[3], 0, independent=(0.6, 0.1), known_difference=True)
    yield Claim("7", "RandPhase minus No-IRS, exponent 3", (r["RandPhase"] - r["No-IRS"])[2], 0, 0.1)

    r, gain = sweep("x_irs", [50, 100, 150, 200, 300])
    yield Claim("8", "gain, IRS at 50 m", gain[50], 4, independent=(4.0, 0.2))
    yield Claim(
        "8", "gain, IRS at 300 m: twice that", gain[300], 8, independent=(9.9, 0.4), known_difference=True
    )
    for x, independent in {100: 3.0, 150: 2.9, 200: 3.5}.items():
        yield Claim("8", f"gain, IRS at {x} m", gain[x], independent=(independent, 0.2))
    yield Claim(
        "8", "WSR elsewhere minus at 150 m, where least", least(np.delete(r["BCD-MM"], 2, 0) - r["BCD-MM"][2])
    )
    yield Claim("8", "No-IRS minus RandPhase, IRS at 150 m", (r["No-IRS"] - r["RandPhase"])[2])
    yield from same_for_both("8", r)

    r, gain = sweep("x_user", [120, 200, 280])
    yield Claim("9", "rise of the gain with x_user, where least", least(np.diff(list(gain.values()), axis=0)))
    yield from same_for_both("9", r)

    r, gain = sweep("amplitude", [0.2, 0.6, 1], figures.BCD_MM | figures.NO_IRS)
    yield Claim("10", "rise of the WSR with the amplitude, where least", least(np.diff(r["BCD-MM"], axis=0)))
    yield Claim(
        "10",
        "WSR at amplitude 1 minus 0.2",
        gain[1] - gain[0.2],
        6,
        independent=(6.6, 0.4),
        known_difference=True,
    )

    equal, unequal = study.sweep(
        figures.FIXED_USERS, {"weights": list(figures.WEIGHTS.values())}, figures.BCD_MM
    ).rates[0]
    yield Claim(
        "11", "near minus far user at equal weights, where least", least((equal[..., 0] - equal[..., 1]).T)
    )
    yield Claim(
        "11", "spread of the rates, equal minus unequal weights", equal.std((1, 2)) - unequal.std((1, 2))
    )


def four_cells(study: figures.Study) -> Iterator[Claim]:
    stops, peak = [100, 200, 300, 400, 500], {}
    without = study.sweep(tb.four_cell, {}, figures.NO_IRS)["No-IRS"][0]
    for figure, scenario, independent in ("13", figures.one_irs, 10.8), ("14", figures.two_irs, 11.5):
        wsr = study.sweep(scenario, {"route": [1, 2, 3], "x_irs": stops}, figures.BCD_MM)["BCD-MM"].reshape(
            3, 5, -1
        )
        peak[figure] = wsr[0, 2]
        yield Claim(
            figure, "gain of route 1 at 300 m", peak[figure] - without, independent=(independent, 0.4)
        )
        yield Claim(
            figure,
            "route 1 at 300 m minus elsewhere, where least",
            least(peak[figure] - np.delete(wsr[0], 2, 0)),
        )
        yield Claim(figure, "route 1 minus the others, where least", least(wsr[0] - wsr[1:]))
        yield Claim(figure, "gain on any route, where least", least(wsr - without))
    yield Claim("14", "two surfaces minus one, at 300 m", peak["14"] - peak["13"])


def main(args: argparse.Namespace) -> list[Check]:
    if args.draws < 2:
        raise ValueError("An interval needs at least two realizations. Pass more with --draws.")
    tb.warm_up(verbose=True)
    study = figures.Study(3 if args.quick else args.draws, args.seed, args.jobs)
    claims = [claim for part in (convergence, two_cells, four_cells) for claim in part(study)]
    rows = [
        (
            f"Fig. {c.figure}: {c.text}",
            "> 0" if c.paper is None else f"{c.paper:g}",
            "{:.2f} +/- {:.2f}".format(*tb.mean_interval(c.samples)),
            "{} +/- {}".format(*c.independent) if c.independent else "",
            c.verdict(),
        )
        for c in claims
    ]
    common.table(["claim (rates in bit/s/Hz)", "paper", "ours", "independent", "verdict"], rows)
    gains = [c for c in claims if c.independent and c.paper is not None]
    ax = plt.subplots(figsize=(7, 3.6), layout="constrained")[1]
    mean, half = tb.mean_interval([c.samples for c in gains])
    ax.errorbar(
        mean, [f"Fig. {c.figure}: {c.text}" for c in gains], xerr=half, fmt="o", capsize=3, label="ours"
    )
    ax.plot([c.paper for c in gains], range(len(gains)), "kx", label="paper")
    ax.set(xlabel="bit/s/Hz", ylim=(len(gains) - 0.5, -0.5))
    ax.legend()
    common.save(ax, args, "paper_claims")
    if args.quick:
        return [
            Check("claims with failed realizations", sum(row[-1] == "FAILED REALIZATIONS" for row in rows), 0)
        ]
    return [Check("claims that differ in a way not known", sum(row[-1].isupper() for row in rows), 0)]


if __name__ == "__main__":
    flags = common.parser(__doc__, draws=200, channels=False)
    flags.add_argument("--jobs", type=int, help="worker processes; by default all cores")
    flags.add_argument("--quick", action="store_true", help="three realizations: too few to judge a claim")
    common.run(flags, main)
