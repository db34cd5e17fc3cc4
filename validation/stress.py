"""The default solver on random problems unlike the paper's, beside the best value that anything finds.

python validation/stress.py                                   100 problems of each kind
python validation/stress.py --kind nulling --problem 17 42    only these, with what each opinion found
python validation/stress.py --without barrier_start           the default without one of its mechanisms

The kinds are "general", for any network, surface and objective; "nulling", for pairs whose interference only
the IRS can null; and "idle", for networks with a cell that is not worth serving. The opinions are a long run,
two other seeds, the default's own phases with refitted precoders, a start from the proportional-fair design,
and method="ascent", which shares no kernel with the search. The best of them is no bound. Every tenth problem
is also stated in other ways that must agree with it, as stress_parts/identities.py lists them.
"""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import common
import numpy as np
from common import Check
from joblib import Parallel, delayed
from stress_parts.identities import IDENTITIES, solved
from stress_parts.problems import ACTIVE, DISCRETE, GENERAL, KINDS, PASSIVE, draw_problem, quality

import toolbox as tb
from toolbox._search import tuning

LONG_EFFORT = 6
ASCENT = {"method": "ascent", "effort": 1 / 3, "max_iter": 150}  # short, since it takes most of the time
MARKS = 0.01, 0.03, 0.1  # the shortfalls at which problems are counted
MOST_RESIDUAL = 0.1  # the KKT residual that no converged design for the sum rate may exceed


class Finding(NamedTuple):
    """What one problem showed. A quality is the value, or for least power its reciprocal."""

    seed: int
    kind: str
    family: str
    description: str
    qualities: dict[str, float]  # of the default and of each opinion; 0 where a minimum rate is missed
    is_sound: bool  # whether the report confirms the default's value and its constraints
    converged: bool
    seconds: float
    residual: float  # the KKT residual of a converged design for the plain sum rate, and else 0

    @property
    def shortfall(self) -> float:
        """The share of the best known quality that the default lacks."""
        best = max(self.qualities.values())
        return 1 - self.qualities["default"] / best if best else 0.0


def examine(
    seed: int,
    ascent: bool = True,
    effort: float = LONG_EFFORT,
    kind: str = GENERAL,
    without: Sequence[str] = (),
) -> Finding:
    """Solve the problem of this seed by default, and in each other way. ``without`` is for the default."""
    with warnings.catch_warnings(action="ignore"):  # the finding says what they would
        problem = draw_problem(seed, kind)
        with tuning.without(*without):
            default = solved(problem)
        opinions: dict[str, dict[str, Any]] = {
            "long run": {"effort": effort},
            "seed 1": {"rng": 1},
            "seed 2": {"rng": 2},
            "refit": {"irs": default.phi, "rng": 3, "effort": 2},
            "fair start": {"rng": 4, "start": solved(problem, objective="proportional_fair", rng=4)},
        }
        if ascent and problem.family != DISCRETE:
            opinions["ascent"] = ASCENT
        qualities = {"default": quality(default)}
        for name, options in opinions.items():
            qualities[name] = quality(solved(problem, **options))
        report = tb.optimality_report(problem.channels, default)
    is_sound = report.feasible == default.feasible and bool(np.isclose(report.wsr, default.wsr))
    is_sum_rate = problem.options["objective"] == "sum_rate" and "min_rate" not in problem.options
    residual = np.nanmax([report.precoder_residual, report.phase_residual])
    return Finding(
        seed,
        kind,
        problem.family,
        problem.description,
        qualities,
        is_sound,
        default.converged,
        default.seconds,
        residual if is_sum_rate and default.converged else 0.0,
    )


def violations(seed: int, kind: str) -> dict[str, float]:
    """Return, for each identity that applies to this problem, the share by which it is violated."""
    with warnings.catch_warnings(action="ignore"):
        problem = draw_problem(seed, kind)
        default = solved(problem)
        pairs = {identity.__name__.replace("_", " "): identity(problem, default) for identity in IDENTITIES}
    return {name: max(1 - pair[0] / pair[1], 0) for name, pair in pairs.items() if pair and pair[1]}


def show_identities(cases: list[tuple[int, str]], jobs: int) -> None:
    """Print how often, and how badly, two statements of one problem disagree."""
    found = Parallel(jobs)(delayed(violations)(*case) for case in cases)
    rows = []
    for name in dict.fromkeys(name for of_problem in found for name in of_problem):
        shares = {
            f"{kind} {seed}": of_problem[name]
            for (seed, kind), of_problem in zip(cases, found, strict=True)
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
        f"{shortfalls.mean():.2%}",
        f"{shortfalls.max():.1%}",
        sum(not finding.converged for finding in findings),
        float(1e3 * np.median([finding.seconds for finding in findings])),
    ]


def main(args: argparse.Namespace) -> list[Check]:
    tb.warm_up(verbose=True)
    seeds = args.problem or range(args.seed, args.seed + args.draws)
    cases = [(seed, kind) for kind in args.kind or ([GENERAL] if args.problem else KINDS) for seed in seeds]
    findings = Parallel(args.jobs)(
        delayed(examine)(seed, not args.no_ascent, kind=kind, without=args.without) for seed, kind in cases
    )
    families = {
        f"{kind}, {family}": [f for f in findings if (f.kind, f.family) == (kind, family)]
        for kind in KINDS
        for family in (PASSIVE, DISCRETE, ACTIVE)
    }
    families = {name: members for name, members in families.items() if members}
    common.table(
        [
            "kind, surface",
            "problems",
            *(f"within {mark:.0%}" for mark in MARKS),
            "mean",
            "worst",
            "unconverged",
            "median ms",
        ],
        [summary(name, members) for name, members in families.items()],
    )

    show_identities([case for case in cases if args.problem or case[0] % 20 < 2], args.jobs)

    print("The worst cases. Run one again with --kind and --problem.")
    for finding in sorted(findings, key=lambda f: -f.shortfall)[: len(args.problem) or 5]:
        print(f"{finding.kind} {finding.seed}: {finding.shortfall:.1%} short. {finding.description}")
        best = max(finding.qualities.values()) or 1
        print("   ", ", ".join(f"{name} {value / best:.1%}" for name, value in finding.qualities.items()))
    print()

    shortfalls = {name: [max(f.shortfall, 1e-8) for f in members] for name, members in families.items()}
    common.save(common.plot_gaps(shortfalls, "Share of the best known that is missing"), args, "stress")
    worse = sum(f.qualities["long run"] < f.qualities["default"] * (1 - 1e-9) for f in findings)
    return [
        Check("designs that the report does not confirm", sum(not f.is_sound for f in findings), 0),
        Check("problems on which more effort did worse", worse, np.inf if args.without else 0),
        Check(
            "KKT residual of a converged sum-rate design", max(f.residual for f in findings), MOST_RESIDUAL
        ),
    ]


if __name__ == "__main__":
    flags = common.parser(__doc__, draws=100, channels=False)
    flags.add_argument("--problem", type=int, nargs="+", default=[], help="the numbers of problems to run")
    flags.add_argument("--kind", nargs="+", choices=KINDS, help="by default all, or with --problem general")
    flags.add_argument(
        "--without",
        nargs="+",
        default=[],
        choices=tuning.MECHANISMS,
        metavar="NAME",
        help="; ".join(f"without {name}, {loss}" for name, loss in tuning.MECHANISMS.items()),
    )
    flags.add_argument("--jobs", type=int, default=-1, help="worker processes; by default all cores")
    flags.add_argument("--no-ascent", action="store_true", help="leave out the slowest opinion")
    common.run(flags, main)
