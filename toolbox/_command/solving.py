"""``irs-toolbox solve``: check every realization, solve them on all cores, and keep what is done."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._base import check_output, collected, locked, mean_interval
from .._files import formats, load_solutions, paths_of, unfinished_run, write_solutions
from .._model import Draw, Solution, objective_label
from .._solver import IRS_MODES, check_call, load_method, solve
from .._sweeps import checked_jobs, digest, plain, run_tasks
from . import flags

Call = tuple[Any, dict[str, Any]]  # the channels and the options of one solve


def _calls(args: argparse.Namespace) -> list[Call]:
    names = "method", "irs", "n_streams", "network_mimo", "tol", "max_iter", "effort", "rng"
    options = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    draws: list[Draw] = []
    each: list[dict[str, Any]] = []
    for variables, some in flags.sources(args, args.files):
        own = options | flags.problem_from(args, variables, some[0])
        fixed = [] if args.irs in (None, *IRS_MODES) else flags.phis_from(args, "--irs", variables, some, own)
        draws += some
        each += [own | {"irs": phi} for phi in fixed] or [dict(own) for _ in some]
    if args.angles and args.irs in (None, *IRS_MODES):
        raise ValueError("--angles says what the variable of --irs holds. Name one, or leave it out.")
    if args.robust and any(not np.array_equal(own.get("irs", 0), each[0].get("irs", 0)) for own in each):
        raise ValueError(
            "--robust makes one design, but --irs has a phi for each realization. Select one, as in phi(:,1)."
        )
    if args.start is not None:
        starts = flags.designs_from(args, "--start", args.start, draws, each[0])
        for own, start in zip(each, starts, strict=True):
            own["start"] = (start.precoders, start.phi) if isinstance(start, Solution) else start
    if args.irs == "random":
        for i, own in enumerate(each):
            own["rng"] += i
    calls: list[Call] = [(draws, each[0])] if args.robust else list(zip(draws, each, strict=True))
    _check(calls)
    flags.warn_about_units(draws, each[0].get("power", 1.0))
    return calls


def _check(calls: list[Call]) -> None:
    """A mistake that only some realizations have is reported with their numbers."""
    errors: dict[int, Exception] = {}
    for i, call in enumerate(calls):
        try:
            with collected():  # the run itself will warn
                check_call(*call)
        except ValueError as error:
            errors[i + 1] = error
    if errors:
        error_of_first, numbers = next(iter(errors.values())), ", ".join(map(str, list(errors)[:10]))
        if len(errors) == len(calls):
            raise error_of_first
        where = f"realization {numbers}{' and more' * (len(errors) > 10)} of {len(calls)}, counted from 1"
        raise ValueError(f"In {where}: {error_of_first} Nothing was solved.")


def _kept(out: Path, run: dict[str, Any], force: bool) -> list[Solution]:
    """Return the designs that an interrupted run of the same command left."""
    if not out.exists():
        return []
    try:
        with formats.opened(out) as variables, collected():
            if (stored := unfinished_run(variables)) == run:
                return load_solutions(out)
    except ValueError:
        stored = {}
    if not force:
        holds = " and holds an interrupted run with other settings" if stored else ""
        raise ValueError(f"{out} exists{holds}. Choose another --out, or pass --force to replace it.")
    return []


def _solve_one(number: int, channels: Any, options: dict[str, Any], threads: int | None) -> Solution:
    try:
        return solve(channels, threads=threads, **options)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"In realization {number}, counted from 1: {error}") from None


def _summary(solutions: list[Solution]) -> str:
    (name, unit) = objective_label(solutions[0].options["objective"])
    feasible = [s for s in solutions if s.feasible]
    mean, half = mean_interval([s.value for s in feasible])
    draws = f"{len(solutions)} realizations"
    if len(feasible) < len(solutions):
        draws = f"the {len(feasible)} feasible of {draws}"
    style, name = (".4f", name) if name == "WSR" else (".5g", name.lower())
    return (
        f"Mean {name} {mean:{style}} +/- {half:{style}} {unit} (95% interval) over {draws}; "
        f"{sum(s.converged for s in solutions)} converged; "
        f"median {np.median([s.seconds for s in solutions]):.3g} s per realization"
    )


def solve_file(args: argparse.Namespace) -> None:
    """Run the command."""
    from tqdm import tqdm

    out = check_output(args.out, formats.SUFFIXES)
    if out.exists() and any(file.exists() and out.samefile(file) for file in paths_of(args.files)):
        raise ValueError(f"{out} holds the channels. Choose another --out.")
    jobs = checked_jobs("--jobs", args.jobs)
    calls = _calls(args)
    run = {"draws": len(calls), "settings": digest(plain(calls))}
    with locked(out):
        solutions = _kept(out, run, args.force)
        load_method(args.method or "search", verbose=not args.quiet)
        threads = 1 if not args.robust else None if jobs < 0 else jobs
        tasks = [(i + 1, *call, threads) for i, call in enumerate(calls)][len(solutions) :]
        is_quiet = args.quiet or args.robust
        with tqdm(total=len(calls), initial=len(solutions), unit=" realizations", disable=is_quiet) as bar:

            def enter(solution: Solution) -> None:
                solutions.append(solution)
                bar.update()

            def save() -> None:
                write_solutions(out, solutions, run if len(solutions) < len(calls) else None)

            run_tasks(
                _solve_one, tasks, jobs=jobs, enter=enter, save=save, ordered=True, alone=len(tasks) < 2
            )
    if not args.quiet:
        print(solutions[0] if len(solutions) == 1 else _summary(solutions), f"Saved {out}", sep="\n")
