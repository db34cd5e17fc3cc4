"""The command line: ``irs-toolbox`` and ``python -m toolbox``."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import ToolboxWarning, __version__, checks, escape_unprintable_output
from .._files import formats
from .._model import Draw, objective_label
from .._scenarios import two_cell
from .._solver import IRS_MODES, METHODS, OptimalityReport, optimality_report, warm_up
from .._sweeps import sweep
from . import flags
from .inspecting import inspect_files
from .solving import solve_file


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="irs-toolbox", description="Precoders and IRS phases for the highest weighted sum rate (WSR)."
    )
    parser.add_argument("--version", action="version", version=f"irs-toolbox {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    inspect, solve, check, demo = parsers = [
        commands.add_parser(run.__name__[1:], help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        for run in (_inspect, _solve, _check, _demo)
    ]
    for command, run in zip(parsers, (_inspect, _solve, _check, _demo), strict=True):
        command.set_defaults(run=run)
    for command in (inspect, solve, check):
        command.add_argument(
            "files", nargs="+", metavar="FILE", help="channels: .mat, HDF5, .npz, .npy or CSV"
        )
        flags.add_layout_flags(command)
    for command in (solve, check):
        flags.add_problem_flags(command)

    solve.add_argument("--out", required=True, metavar="RESULT", help="the .mat or .npz file to write")
    solve.add_argument("--force", action="store_true", help="replace RESULT if it exists")
    solve.add_argument("--quiet", action="store_true", help="show no progress bar and no summary")
    solve.add_argument("--jobs", type=int, help="worker processes; by default all cores")
    group = solve.add_argument_group("solver")
    group.add_argument("--method", choices=METHODS, help="default: search")
    group.add_argument(
        "--irs", help=f"{', '.join(IRS_MODES)}, or a variable with one phi or one for each realization"
    )
    group.add_argument("--n-streams", type=int, help="for each user; by default min(Nt, Nr)")
    group.add_argument("--network-mimo", action="store_true", help="let all base stations serve every user")
    group.add_argument(
        "--robust", action="store_true", help="one design for the best mean of all realizations"
    )
    group.add_argument("--start", metavar="DESIGN", help="a file with precoders and phi to start from")
    group.add_argument("--tol", type=float, help="stop at this relative gain; default 1e-6")
    group.add_argument("--max-iter", type=int, help="default 5000 for search and ascent, else 200")
    group.add_argument("--effort", type=float, help="a factor on the attempts of search or ascent; default 1")
    seed = "the solver's seed, to which --irs random adds the realization's index; default 0"
    group.add_argument("--rng", "--seed", type=int, default=0, help=seed)

    check.add_argument("design", metavar="DESIGN", help="a file with precoders and reflection coefficients")
    check.add_argument(
        "--precoders", default="precoders", help='default "precoders: cell user tx stream draw"'
    )
    check.add_argument(
        "--phi", default="phi", help='default "phi: element draw"; a diagonal matrix also serves'
    )
    demo.add_argument("--draws", type=int, default=10, help="default 10")
    return parser


def _inspect(args: argparse.Namespace) -> int:
    """List a file's variables, and show the network as it would be read, or propose layouts."""
    inspect_files(args)
    return 0


def _solve(args: argparse.Namespace) -> int:
    """Solve every realization, and save the designs. The same command goes on after an interruption."""
    solve_file(args)
    return 0


def _report_table(reports: list[OptimalityReport]) -> str:
    lines = ["draw      WSR feasible power/budget modulus error  KKT F KKT phases phase gap upper bound"]
    for i, r in enumerate(reports):
        share = np.max(r.power_used / np.where(r.power > 0, r.power, np.inf))
        lines.append(
            f"{i + 1:4} {r.wsr:8.4f} {'yes' if r.feasible else 'NO':>8} {share:12.6f} "
            f"{r.modulus_error:13.0e} {r.precoder_residual:6.0e} {r.phase_residual:10.0e} "
            f"{r.phase_gap:9.0e} {r.upper_bound:11.2f}"
        )
    if any(r.objective != "sum_rate" or r.shortfall or r.exact_scope for r in reports):
        lines[0] += "      value shortfall exact gap"
        for i, r in enumerate(reports):
            lines[i + 1] += f" {r.value:10.5g} {r.shortfall:9.0e} {r.exact_gap:9.0e}"
        lines.append("The value is: {} {}".format(*objective_label(reports[0].objective)).rstrip())
    mean = np.mean([r.wsr for r in reports])
    return "\n".join([*lines, f"Mean WSR {mean:.4f} bit/s/Hz. The bound is loose: it ignores interference."])


def _check(args: argparse.Namespace) -> int:
    """Report how near to optimal a design is. Exits with 1 if it is not feasible."""
    draws: list[Draw] = []
    each: list[dict[str, Any]] = []
    with formats.opened(args.design) as stored:
        for variables, some in flags.sources(args, args.files):
            draws += some
            each += [flags.problem_from(args, {**stored, **variables}, some[0])] * len(some)
    flags.warn_about_units(draws, each[0].get("power", 1.0))
    designs = flags.designs_from(args, "--phi", args.design, draws, each[0])
    cases = zip(draws, designs, each, strict=True)
    reports = [optimality_report(channels, design, **own) for channels, design, own in cases]
    print(reports[0] if len(reports) == 1 else _report_table(reports))
    if all(report.feasible for report in reports):
        return 0
    question = "Are --power, --min-rate and the hardware those it was made for?"
    print(f"The design is not feasible. {question}", file=sys.stderr)
    return 1


def _demo(args: argparse.Namespace) -> int:
    """Compare the schemes on the paper's two cells."""
    schemes: dict[str, Any] = {
        "No-IRS": {"method": "mm", "irs": "off"},
        "RandPhase": {"method": "mm", "irs": "random"},
        "BCD-MM": {"method": "mm"},
        "BCD-CCM": {"method": "ccm"},
        "Net-MIMO": {"method": "mm", "network_mimo": True},
        "Search": {},
    }
    checks.count("--draws", args.draws)
    warm_up(verbose=True)
    print(sweep(two_cell(), schemes=schemes, draws=args.draws, jobs=1, progress=False))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A user's mistake gives one message and the status 2."""
    escape_unprintable_output()
    words = list(sys.argv[1:] if arguments is None else arguments)
    args = _parser().parse_args(flags.with_negative_values(words))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ToolboxWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            return int(args.run(args))
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError) as error:
        text = str(error) or "Out of memory. Use fewer realizations or --jobs."
        print(f"irs-toolbox: error: {text}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("irs-toolbox: interrupted", file=sys.stderr)
        return 130
