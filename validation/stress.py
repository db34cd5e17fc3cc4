"""The default solver on random problems unlike the paper's, beside the best value that anything finds.

python validation/stress.py                     100 problems
python validation/stress.py --problem 17 42     only these, with what each opinion found

The opinions are a long run, two other seeds, the default's own phases with refitted precoders, and
method="ascent", which shares no kernel with the search. The best of them is no bound. Every tenth problem is
also stated in other ways that must agree with it, as stress_identities.py lists them.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import common
import numpy as np
from common import Check
from joblib import Parallel, delayed
from stress_identities import IDENTITIES
from stress_problems import ACTIVE, DISCRETE, PASSIVE, draw_problem, quality

import toolbox as tb

LONG_EFFORT = 6
ASCENT = {"method": "ascent", "effort": 1 / 3, "max_iter": 150}  # short, since it takes most of the time
MARKS = 0.01, 0.03, 0.1, 0.25  # the shortfalls at which problems are counted


class Finding(NamedTuple):
    """What one problem showed. A quality is the value, or for least power its reciprocal."""

    seed: int
    family: str
    description: str
    qualities: dict[str, float]  # of the default and of each opinion; 0 where a minimum rate is missed
    is_sound: bool  # whether the report confirms the default's value and its constraints
    converged: bool
    seconds: float

    @property
    def shortfall(self) -> float:
        """The share of the best known quality that the default lacks."""
        best = max(self.qualities.values())
        return 1 - self.qualities["default"] / best if best else 0.0


def examine(seed: int, ascent: bool = True, effort: float = LONG_EFFORT) -> Finding:
    """Solve the problem of this seed by default, and in each other way."""
    with warnings.catch_warnings(action="ignore"):  # the finding says what they would
        problem = draw_problem(seed)
        default = tb.solve(problem.channels, threads=1, **problem.options)
        opinions: dict[str, dict[str, Any]] = {
            "long run": {"effort": effort},
            "seed 1": {"rng": 1},
            "seed 2": {"rng": 2},
            "refit": {"irs": default.phi, "rng": 3, "effort": 2},
        }
        if ascent and problem.family != DISCRETE:
            opinions["ascent"] = ASCENT
        qualities = {"default": quality(default)}
        for name, options in opinions.items():
            solution = tb.solve(problem.channels, threads=1, **problem.options, **options)
            qualities[name] = quality(solution)
        report = tb.optimality_report(problem.channels, default)
    is_sound = report.feasible == default.feasible and bool(np.isclose(report.wsr, default.wsr))
    return Finding(
        seed, problem.family, problem.description, qualities, is_sound, default.converged, default.seconds
    )


def violations(seed: int) -> dict[str, float]:
    """Return, for each identity that applies to this problem, the share by which it is violated."""
    with warnings.catch_warnings(action="ignore"):
        problem = draw_problem(seed)
        default = tb.solve(problem.channels, threads=1, **problem.options)
        pairs = {identity.__name__.replace("_", " "): identity(problem, default) for identity in IDENTITIES}
    return {name: max(1 - pair[0] / pair[1], 0) for name, pair in pairs.items() if pair and pair[1]}


def show_identities(seeds: list[int], jobs: int) -> None:
    """Print how often, and how badly, two statements of one problem disagree."""
    found = Parallel(jobs)(delayed(violations)(seed) for seed in seeds)
    rows = []
    for name in dict.fromkeys(name for of_problem in found for name in of_problem):
        shares = {
            seed: of_problem[name]
            for seed, of_problem in zip(seeds, found, strict=True)
            if name in of_problem
        }
        worst = max(shares, key=shares.get)
        within = np.mean(np.less_equal(list(shares.values()), MARKS[0]))
        rows.append([name, len(shares), f"{within:.1%}", f"{shares[worst]:.1%}", worst])
    common.table(["identity", "problems", f"within {MARKS[0]:.0%}", "worst", "its problem"], rows)


def summary(family: str, findings: list[Finding]) -> list[Any]:
    """Return one row of the table: the shares within each mark, the worst case, and the effort."""
    shortfalls = np.array([finding.shortfall for finding in findings])
    return [
        family,
        len(findings),
        *(f"{np.mean(shortfalls <= mark):.1%}" for mark in MARKS),
        f"{shortfalls.max():.1%}",
        sum(not finding.converged for finding in findings),
        float(1e3 * np.median([finding.seconds for finding in findings])),
    ]


def main(args: argparse.Namespace) -> list[Check]:
    tb.warm_up(verbose=True)
    seeds = args.problem or range(args.seed, args.seed + args.draws)
    findings = Parallel(args.jobs)(delayed(examine)(seed, not args.no_ascent) for seed in seeds)
    families = {name: [f for f in findings if f.family == name] for name in (PASSIVE, DISCRETE, ACTIVE)}
    families = {name: members for name, members in families.items() if members}
    common.table(
        [
            "surface",
            "problems",
            *(f"within {mark:.0%}" for mark in MARKS),
            "worst",
            "unconverged",
            "median ms",
        ],
        [summary(name, members) for name, members in families.items()],
    )

    show_identities(args.problem or [seed for seed in seeds if seed % 20 < 2], args.jobs)

    print("The worst cases. Run one again with --problem and its number.")
    for finding in sorted(findings, key=lambda f: -f.shortfall)[: len(args.problem) or 5]:
        print(f"{finding.seed}: {finding.shortfall:.1%} short. {finding.description}")
        best = max(finding.qualities.values()) or 1
        print("   ", ", ".join(f"{name} {value / best:.1%}" for name, value in finding.qualities.items()))
    print()

    shortfalls = {name: [max(f.shortfall, 1e-8) for f in members] for name, members in families.items()}
    common.save(common.plot_gaps(shortfalls, "Share of the best known that is missing"), args, "stress")
    worse = sum(f.qualities["long run"] < f.qualities["default"] * (1 - 1e-9) for f in findings)
    return [
        Check("designs that the report does not confirm", sum(not f.is_sound for f in findings), 0),
        Check("problems on which more effort did worse", worse, 0),
    ]


if __name__ == "__main__":
    flags = common.parser(__doc__, draws=100, channels=False)
    flags.add_argument("--problem", type=int, nargs="+", default=[], help="the numbers of problems to run")
    flags.add_argument("--jobs", type=int, default=-1, help="worker processes; by default all cores")
    flags.add_argument("--no-ascent", action="store_true", help="leave out the slowest opinion")
    common.run(flags, main)
