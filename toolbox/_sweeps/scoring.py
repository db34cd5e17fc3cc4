"""The work on one realization: run each scheme, and judge what a user's function returns."""

from __future__ import annotations

import math
import numbers
import time
import traceback
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray, UserFunction, checks, collected, warn
from .._hardware import elementwise_fields, recorded_surface
from .._model import Draw, Solution, links_of, narrowbands, serves_jointly
from .._problem import FEASIBLE, Problem, design_function, design_values, judge
from .._solver import CONSTRAINT_MISSED, NONE_FOUND, NOT_CONVERGED, design_of, load_method, solve
from ..network_mimo import joint_channels
from .own_parameters import MEASURE_NAMES
from .planning import Point, Scheme, parameters, stated_problem

_GENERATOR_KEY = 2**31 - 1  # far above the keys of the generators that a source may spawn from the same seed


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
    has_iterations: bool = False  # whether n_iter and converged say anything
    measures: dict[str, float] = {}  # noqa: RUF012 (it is never changed)


class Done(NamedTuple):
    """The work on one realization at one point."""

    place: tuple[int, int]  # the point and the realization
    records: dict[int, Record]  # of the schemes, by their numbers
    channel_mark: list[float] | None = None  # a few numbers that depend on all of a user's channels
    users: list[int] | None = None  # of each cell, where the channels do not say which are present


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
        if "effective_channel" not in stated and (own := design.options.get("effective_channel")):
            departures["effective_channel"] = (
                f"was made for effective_channel={own}, but is scored on Eq. (3)"
            )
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


def _own_function(scheme: Scheme, channels: Draw, seed: int) -> tuple[Record, Any]:
    """Call a user's function, and judge its design on the sweep's channels and by the sweep's options.

    Returns the record, and the design as a ``Solution`` with its problem if there is one.
    """
    assert scheme.function is not None
    named, takes_all = parameters(scheme.function)
    stated = scheme.arguments | ({"rng": seed} if takes_all or "rng" in named[1:] else {})
    function = UserFunction(
        scheme.function, "scheme", ("generator",), ("channels",), always_by_position=True, stated=stated
    )
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_GENERATOR_KEY,)))
    began = time.perf_counter()
    design = function({"channels": channels, "generator": generator} | stated)
    seconds = time.perf_counter() - began
    if isinstance(design, numbers.Real):
        objective = stated_problem(channels, scheme.options).objective
        value = checks.number("The returned value", design)
        wsr = value if objective.record() == "sum_rate" else math.nan
        return Record(wsr, seconds, converged=True, value=value, feasible=True), None

    problem, departures = _judged_by(design, channels, scheme.options)
    F, phi = design_of("The returned design", design, problem.channels, problem.surface)
    replace(problem, n_streams=F.shape[-1]).check_model()
    verdict, irs = judge(problem, F, phi), scheme.options.get("irs", "optimize")
    broken = verdict.broken | _breaks_irs(irs, phi, problem)
    missed = broken.pop("min_rate", "") + broken.pop("constraints", "")  # recorded, as they are for solve
    if not isinstance(irs, str) and not len(problem.surface.supply.budgets):  # a fixed phi is used as it is
        broken.pop("surface", None)
    for option in sorted(broken.keys() & scheme.options.keys()):
        raise ValueError(f"The returned design breaks the sweep's {option}: it {broken[option]}.")
    record = Record(
        wsr=float(np.sum(problem.objective.weights * verdict.rates)),
        seconds=seconds,
        n_iter=getattr(design, "n_iter", 0),
        converged=getattr(design, "converged", True),
        rates=np.where(problem.objective.present, verdict.rates, np.nan),
        value=problem.value_of(F, phi),
        feasible=not missed,
        power=verdict.power[: problem.n_stations],
        surface_power=verdict.power[problem.n_stations :].sum(),
        departures=departures | broken,
        has_iterations=hasattr(design, "n_iter"),
    )
    if not isinstance(design, Solution):
        history, message = np.array([record.value]), "a design that a scheme returned"
        design = Solution(
            F,
            phi,
            np.angle(phi) % (2 * np.pi),
            verdict.rates,
            record.wsr,
            history,
            0,
            True,
            message,
            seconds,
            value=record.value,
            feasible=record.feasible,
            power=verdict.power[: problem.n_stations],
            present=problem.objective.present,
        )
    return record, (design, problem)


def _solved(scheme: Scheme, channels: Draw, seed: int) -> tuple[Record, Solution]:
    """Call ``solve``."""
    if isinstance(method := scheme.options.get("method", "search"), str):
        load_method(method)
    s = solve(channels, rng=seed, threads=1, **scheme.options)
    rates, of_surfaces = np.where(s.present, s.rates, np.nan), s.surface_power.sum()
    numbers = s.wsr, s.seconds, s.n_iter, s.converged, rates, s.value, s.feasible, s.power, of_surfaces
    return Record(*numbers, has_iterations=True), s


def _measured(point: Point, channels: Draw, solution: Solution, problem: Problem) -> dict[str, float]:
    """Return the value of each measure for one design."""
    is_joint = serves_jointly(problem.channels.first, solution.precoders)
    downlink = problem.downlink._replace(network_mimo=is_joint)
    seen = {
        "present": problem.objective.present,
        "channels": joint_channels(problem.channels.first)
        if is_joint and not problem.channels.sets
        else channels,
        "solution": solution,
        "scenario": point.scenario,
    }
    found = {}
    for name, function in point.measures.items():
        measure = design_function(function, "measure", MEASURE_NAMES)
        value = measure(design_values(downlink, seen, solution.precoders, solution.phi, measure.names))
        if np.size(value) != 1 or np.asarray(value).dtype.kind not in "biuf":
            raise TypeError(f"The measure {name!r} returned {value!r:.60}. Return one real number.")
        found[name] = float(np.ravel(value)[0])
    return found


def _run(point: Point, scheme: Scheme, channels: Draw, seed: int) -> Record:
    """Run one scheme, and measure its design."""
    if scheme.function is not None:
        record, design = _own_function(scheme, channels, seed)
    else:
        record, solution = _solved(scheme, channels, seed)
        with collected():  # solve has warned
            design = (solution, stated_problem(channels, scheme.options)) if point.measures else None
    if design is None or not point.measures:
        return record
    return record._replace(measures=_measured(point, channels, *design))


def _channel_mark(channels: Draw) -> list[float]:
    """Return a few positive numbers that change with any entry, and that round-off hardly changes."""
    bands, mark = narrowbands(channels), []
    for link in links_of(bands[0]):
        X = np.concatenate([links_of(band)[link].ravel() for band in bands])
        size = np.linalg.norm(X)
        turned = X * np.exp(1j * np.arange(len(X)) ** 2)
        mark += [size, np.linalg.norm(turned + size / np.sqrt(max(len(X), 1)))]
    return [*map(float, mark), float(np.sum([band.noise_power for band in bands[:1]]))]


def _inferred_users(channels: Draw) -> list[int] | None:
    """Return the number of users in each cell, unless the channels state which are present."""
    return None if narrowbands(channels)[0]._states_present else channels.present.sum(axis=1).tolist()


def work(point: Point, given: Draw | None, seed: int, wanted: list[int], place: tuple[int, int]) -> Done:
    """Run some schemes on one realization at one point. This is the task of a worker."""

    def failure(error: Exception) -> Record:
        return Record(error=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())

    try:
        point = point.of_draw(seed)
        channels = point.channels(given, seed)
    except Exception as error:
        return Done(place, dict.fromkeys(wanted, failure(error)))
    records = {}
    for s in wanted:
        try:
            with collected() as texts:
                records[s] = _run(point, point.schemes[s], channels, seed)
            for text in texts:
                is_counted = text.startswith((NONE_FOUND, CONSTRAINT_MISSED)) and not records[s].feasible
                is_counted |= text == NOT_CONVERGED and point.schemes[s].function is None
                if not is_counted:  # by the sweep itself, in its table
                    warn(text)
        except Exception as error:
            records[s] = failure(error)
    mark = _channel_mark(channels) if point.marks_channels else None
    return Done(place, records, mark, None if point.scenario else _inferred_users(channels))
