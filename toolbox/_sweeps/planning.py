"""What a sweep computes: its points, the schemes at each, and the work on one draw."""

from __future__ import annotations

import inspect
import itertools
import math
import numbers
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base import RealArray, checks
from .._model import FIELDS, Channels, Scenario, Solution, Surface, check_surface, draw_channels, surface_part
from .._solver import DEFAULTS, FEASIBLE, channel_part, check_options, design_of, load_method, solve
from ..rates import user_rates

_HARDWARE = tuple(field.name for field in fields(Surface))
OPTIONS = (*(name for name in DEFAULTS if name != "threads"), *_HARDWARE)


class Scheme(NamedTuple):
    """``solve``, or the user's function, with its options at one point."""

    function: Callable[..., Any] | None
    options: dict[str, Any]


@dataclass(frozen=True)
class Point:
    """One setting of the varied parameters. Without a scenario, the channels are given."""

    values: dict[str, Any]
    scenario: Scenario | None
    schemes: list[Scheme]

    def channels(self, given: Channels | None, seed: int) -> Channels:
        if given is None:
            assert self.scenario is not None
            return draw_channels(self.scenario, seed)
        return (
            replace(given, noise_power=self.values["noise_power"]) if "noise_power" in self.values else given
        )


class Record(NamedTuple):
    """One scheme on one draw."""

    wsr: float = math.nan
    seconds: float = math.nan
    n_iter: int = 0
    converged: bool = False
    rates: RealArray | None = None
    error: str = ""


def _parameters(function: Callable[..., Any]) -> tuple[list[str], bool]:
    """The names that a function takes, and whether it takes any others."""
    every = inspect.signature(function).parameters.values()
    named = [p.name for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return named, any(p.kind == p.VAR_KEYWORD for p in every)


def _with_surface(options: dict[str, Any]) -> dict[str, Any]:
    """Fields of ``Surface`` go into the option ``surface``."""
    if not (hardware := {name: options[name] for name in _HARDWARE if name in options}):
        return options
    surface = replace(check_surface(options.get("surface", Surface())), **hardware)
    return {name: value for name, value in options.items() if name not in hardware} | {"surface": surface}


def _scheme(name: str, scheme: Any, options: dict[str, Any], varied: dict[str, Any]) -> Scheme:
    for_solve = {key: value for key, value in (options | varied).items() if key in OPTIONS}
    if isinstance(scheme, Mapping):
        checks.known_options(f"The scheme {name!r}", scheme, OPTIONS)
        return Scheme(None, _with_surface(for_solve | dict(scheme)))
    named, takes_all = _parameters(scheme)
    for key in varied:
        if key in OPTIONS and not (takes_all or key in named or (key in _HARDWARE and "surface" in named)):
            raise TypeError(
                f"The scheme {name!r} would not see that {key} varies. Give it a parameter {key}."
            )
    return Scheme(
        scheme, _with_surface(for_solve) | {key: x for key, x in (options | varied).items() if key in named}
    )


def _scenario(source: Any, changes: dict[str, Any]) -> Scenario | None:
    if isinstance(source, Scenario):
        follows: dict[str, Any] = {"n_elements": None} if "surface_shape" in changes else {}
        return replace(source, **follows | changes)
    if not callable(source):
        return None
    if not isinstance(scenario := source(**changes), Scenario):
        raise TypeError(f"source returned a {type(scenario).__name__}. Return a Scenario, as two_cell does.")
    return scenario


def _values(vary: Any) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise TypeError(f"vary is {vary!r:.60}. Pass a dict such as {{'n_elements': [10, 20, 40]}}.")
    lists = {}
    for name, values in vary.items():
        lists[name] = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
        if not lists[name]:
            raise ValueError(f"vary[{name!r}] is {values!r:.60}. Pass a list of at least one value.")
    return lists


def plan(source: Any, vary: Any, schemes: Any, options: dict[str, Any]) -> list[Point]:
    """Every combination of the varied values, with each name routed to what it sets."""
    valid_schemes = isinstance(schemes, Mapping) and all(
        isinstance(name, str) and (isinstance(s, Mapping) or callable(s)) for name, s in schemes.items()
    )
    if not valid_schemes or not schemes:
        raise TypeError(
            f"schemes is {schemes!r:.60}. Pass a dict from names to options of solve or to functions, "
            "such as {'No-IRS': {'irs': 'off'}}."
        )
    vary, of_source = _values(vary), list(FIELDS) if isinstance(source, Scenario) else ["noise_power"]
    if callable(source):
        named, takes_all = _parameters(source)
        of_source = named + list(FIELDS) * takes_all
    of_functions = [
        key for s in schemes.values() if callable(s) for key in _parameters(s)[0][1:] if key != "rng"
    ]
    checks.known_options("sweep", options, [*OPTIONS, *of_functions])
    for name in vary:
        if name in options:
            raise TypeError(f"{name} is both varied and fixed. Leave one of the two out.")
        if name in ("x_irs", "x_user") and name not in of_source and isinstance(source, Scenario):
            raise TypeError(
                f"{name} belongs to two_cell, not to its result. Pass two_cell itself as the source."
            )
        if name not in (valid := dict.fromkeys([*of_source, *OPTIONS, *of_functions])):
            raise TypeError(
                f"vary names {name!r}, which this sweep cannot set. {checks.suggestion(name, valid)}"
            )
    points = []
    for combination in itertools.product(*vary.values()):
        values = dict(zip(vary, combination, strict=True))
        scenario = _scenario(source, {name: x for name, x in values.items() if name in of_source})
        points.append(
            Point(values, scenario, [_scheme(name, s, options, values) for name, s in schemes.items()])
        )
    return points


def check_point(point: Point, names: list[str], channels: Channels) -> None:
    """A mistake in the options is an error at once, not a failure of every draw."""
    for name, scheme in zip(names, point.schemes, strict=True):
        try:
            if scheme.function is None:
                check_options(channels, **DEFAULTS | scheme.options)
        except (TypeError, ValueError) as error:
            raise type(error)(f"In the scheme {name!r}: {error}") from None


def _own_function(function: Callable[..., Any], options: dict[str, Any], c: Channels, seed: int) -> Record:
    """Whatever design the function returns is judged on the sweep's channels."""
    named, takes_all = _parameters(function)
    passed = {key: x for key, x in (options | {"rng": seed}).items() if takes_all or key in named[1:]}
    began = time.perf_counter()
    design = function(c, **passed)
    seconds = time.perf_counter() - began
    if isinstance(design, numbers.Real):
        return Record(checks.number("The returned WSR", design), seconds, converged=True)
    samples = channel_part(c)
    F, phi = design_of("The returned design", design, samples, surface_part(Surface(), [c]))
    own = design.options if isinstance(design, Solution) else {}
    power, used = checks.power(options.get("power", own.get("power", 1)), c.n_cells), samples.power(F)
    if np.any(used > power * (1 + FEASIBLE)):
        raise ValueError(f"The returned design uses {used} W, above the sweep's power of {power} W.")
    rates = user_rates(c, F, phi)
    wsr = np.sum(checks.weights(options.get("weights", own.get("weights", 1)), *rates.shape) * rates)
    return Record(
        float(wsr), seconds, getattr(design, "n_iter", 0), getattr(design, "converged", True), rates
    )


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which BLAS takes one core, and so rounds the same way in every worker."""
    return _thread_pools().limit(limits=1)


def _run(scheme: Scheme, channels: Channels, seed: int) -> Record:
    if scheme.function is not None:
        return _own_function(scheme.function, scheme.options, channels, seed)
    if isinstance(method := scheme.options.get("method", "search"), str):
        load_method(method)
    s = solve(channels, rng=seed, threads=1, **scheme.options)
    return Record(s.wsr, s.seconds, s.n_iter, s.converged, s.rates)


def work(
    point: Point, given: Channels | None, seed: int, wanted: list[int], place: tuple[int, int]
) -> tuple[tuple[int, int], dict[int, Record]]:
    """Some schemes on one draw at one point, on one thread. It runs in a worker."""
    records, channels = {}, None
    with one_thread():
        for s in wanted:
            try:
                channels = channels or point.channels(given, seed)
                records[s] = _run(point.schemes[s], channels, seed)
            except Exception as error:
                records[s] = Record(error=f"{type(error).__name__}: {error}")
    return place, records
