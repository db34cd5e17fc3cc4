"""The work on one realization: run each scheme, and judge what a user's function returns."""

from __future__ import annotations

import math
import numbers
import time
import traceback
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray, checks, collected, warn
from .._hardware import elementwise_fields, recorded_surface
from .._model import Draw, Solution
from .._problem import FEASIBLE, Problem, judge
from .._solver import NONE_FOUND, NOT_CONVERGED, design_of, load_method, solve
from .planning import Point, Scheme, parameters, stated_problem


class Record(NamedTuple):
    """One scheme on one realization."""

    wsr: float = math.nan
    seconds: float = math.nan
    n_iter: int = 0
    converged: bool = False
    rates: RealArray | None = None
    value: float = math.nan
    feasible: bool = False
    power: RealArray | None = None
    surface_power: float = math.nan
    error: str = ""
    traceback: str = ""
    departures: dict[str, str] | None = None  # from the defaults of options that the sweep does not state


def _judged_by(design: Any, channels: Draw, stated: dict[str, Any]) -> tuple[Problem, dict[str, str]]:
    """Return the problem, and how a Solution's own options depart from it.

    Where the sweep is silent, it keeps its weights, its surface and its minimum rates.
    """
    options, departures = dict(stated), {}
    if isinstance(design, Solution):
        options.setdefault("surface", surface := recorded_surface(design.options.get("surface", {})))
        if "surface" not in stated and elementwise_fields(surface) is None:
            departures["surface"] = f"is scored on its own {surface}"
        if "weights" not in stated and np.any(np.not_equal(weights := design.options.get("weights", 1), 1)):
            options["weights"], departures["weights"] = weights, f"is scored with its own weights, {weights}"
        if np.shape(min_rate := design.options.get("min_rate", 0)) == channels.present.shape:
            options.setdefault("min_rate", min_rate)
    return stated_problem(channels, options), departures


def _breaks_irs(irs: Any, phi: ComplexArray, problem: Problem) -> dict[str, str]:
    """Return a phrase if phi is not what the option ``irs`` asks for, as ``Verdict.broken`` has them."""
    if callable(irs):  # a rule may be random, so its phi cannot be asked for again
        return {}
    if isinstance(irs, str):
        return {"irs": "uses the surface, which is off"} if irs == "off" and phi.any() else {}
    same = abs(phi - problem.surface.checked("irs", irs)).max(initial=0) <= FEASIBLE
    return {} if same else {"irs": "has another phi than the fixed one"}


def _own_function(scheme: Scheme, channels: Draw, seed: int) -> Record:
    """Call a user's function, and judge its design on the sweep's channels and by the sweep's options."""
    assert scheme.function is not None
    named, takes_all = parameters(scheme.function)
    began = time.perf_counter()
    seeded = {"rng": seed} if takes_all or "rng" in named[1:] else {}
    design = scheme.function(channels, **scheme.arguments | seeded)
    seconds = time.perf_counter() - began
    if isinstance(design, numbers.Real):
        objective = stated_problem(channels, scheme.options).objective
        value = checks.number("The returned value", design)
        wsr = value if objective.record() == "sum_rate" else math.nan
        return Record(wsr, seconds, converged=True, value=value, feasible=True)

    problem, departures = _judged_by(design, channels, scheme.options)
    F, phi = design_of("The returned design", design, problem.channels, problem.surface)
    verdict, irs = judge(problem, F, phi), scheme.options.get("irs", "optimize")
    broken = verdict.broken | _breaks_irs(irs, phi, problem)
    missed = broken.pop("min_rate", "")  # recorded, as it is for solve
    if not isinstance(irs, str) and not len(problem.surface.supply.budgets):  # a fixed phi is used as it is
        broken.pop("surface", None)
    for option in sorted(broken.keys() & scheme.options.keys()):
        raise ValueError(f"The returned design breaks the sweep's {option}: it {broken[option]}.")
    return Record(
        wsr=float(np.sum(problem.objective.weights * verdict.rates)),
        seconds=seconds,
        n_iter=getattr(design, "n_iter", 0),
        converged=getattr(design, "converged", True),
        rates=np.where(problem.objective.present, verdict.rates, np.nan),
        value=problem.objective.value(verdict.rates, verdict.power),
        feasible=not missed,
        power=verdict.power[: problem.n_stations],
        surface_power=verdict.power[problem.n_stations :].sum(),
        departures=departures | broken,
    )


def _run(scheme: Scheme, channels: Draw, seed: int) -> Record:
    if scheme.function is not None:
        return _own_function(scheme, channels, seed)
    if isinstance(method := scheme.options.get("method", "search"), str):
        load_method(method)
    s = solve(channels, rng=seed, threads=1, **scheme.options)
    rates, of_surfaces = np.where(s.present, s.rates, np.nan), s.surface_power.sum()
    return Record(s.wsr, s.seconds, s.n_iter, s.converged, rates, s.value, s.feasible, s.power, of_surfaces)


def work(
    point: Point, given: Draw | None, seed: int, wanted: list[int], place: tuple[int, int]
) -> tuple[tuple[int, int], dict[int, Record]]:
    """Run some schemes on one realization at one point. This is the task of a worker."""
    records, channels = {}, None
    for s in wanted:
        try:
            if channels is None:
                point = point.of_draw(seed)
                channels = point.channels(given, seed)
            with collected() as texts:
                records[s] = _run(point.schemes[s], channels, seed)
            for text in texts:
                is_counted = text.startswith(NONE_FOUND) and not records[s].feasible
                is_counted |= text == NOT_CONVERGED and point.schemes[s].function is None
                if not is_counted:  # by the sweep itself, in its table
                    warn(text)
        except Exception as error:
            records[s] = Record(error=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())
    return place, records
