"""What a sweep computes: its points, and the schemes at each."""

from __future__ import annotations

import inspect
import itertools
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from .._base import checks, collected, units
from .._hardware import HARDWARE_FIELDS, Hardware, Surface, check_surface, elementwise_fields
from .._model import Channels, Draw, Wideband, changed
from .._problem import Problem
from .._scenarios import FIELDS, Scenario, draw_channels
from .._solver import DEFAULTS, check_options, check_problem

OPTIONS = (*(name for name in DEFAULTS if name != "threads"), *HARDWARE_FIELDS)
# A user's function gets these as numbers, as the toolbox's own methods do.
_AS_NUMBERS = {"min_rate": units.in_bits, "noise_power": units.in_watts}


class Scheme(NamedTuple):
    """``solve``, or the user's function, with its options at one point."""

    function: Callable[..., Any] | None
    options: dict[str, Any]  # of solve: what the sweep or the scheme states
    arguments: dict[str, Any]  # what the function is passed, but for the seed
    gets_scenario: bool = False  # whether one of those is the sweep's scenario


@dataclass(frozen=True)
class Point:
    """One setting of the varied parameters. Its channels come from a scenario or a function, or are given."""

    values: dict[str, Any]
    scenario: Scenario | None
    schemes: list[Scheme]
    function: partial[Any] | None = None  # the user's, with all its arguments but rng
    draws_scenarios: bool = False  # whether that function returns a scenario, of which ``scenario`` is one
    twice: tuple[str, ...] = ()  # the options of solve that the source is given too

    @property
    def labels(self) -> dict[str, str]:
        """Return a short text for each value that is a surface or a function."""
        return {
            name: str(value) if isinstance(value, Hardware) else getattr(value, "__name__", str(value))
            for name, value in self.values.items()
            if isinstance(value, Hardware) or (callable(value) and name in ("objective", "method", "irs"))
        }

    def of_draw(self, seed: int) -> Point:
        """Return the point with the scenario of this realization, if the source makes one for each."""
        if self.function is None or not self.draws_scenarios:
            return self
        scenario = self.function(rng=seed)
        if "noise_power" in self.values and "noise_power" not in self.function.keywords:
            scenario = replace(scenario, noise_power=self.values["noise_power"])
        own = {"scenario": scenario}
        schemes = [s._replace(arguments=s.arguments | own) if s.gets_scenario else s for s in self.schemes]
        return replace(self, scenario=scenario, schemes=schemes, draws_scenarios=False)

    def channels(self, given: Draw | None, seed: int) -> Draw:
        """Return the channels of one realization at this point."""
        if self.draws_scenarios:
            return self.of_draw(seed).channels(given, seed)
        if self.scenario is not None:
            return draw_channels(self.scenario, seed)
        if self.function is not None:
            given = self.function(rng=seed)
            if not isinstance(given, Channels | Wideband):
                raise TypeError(f"source returned a {type(given).__name__}. Return one Channels or Wideband.")
            if "noise_power" in self.function.keywords:
                return given
        if "noise_power" in self.values:
            given = changed(given, partial(replace, noise_power=self.values["noise_power"]))
        assert given is not None
        return given


def parameters(function: Callable[..., Any]) -> tuple[list[str], bool]:
    """Return the names that a function takes, and whether it takes any others."""
    every = inspect.signature(function).parameters.values()
    named = [p.name for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return named, any(p.kind == p.VAR_KEYWORD for p in every)


def _with_surface(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the fields of ``Surface`` moved into the option ``surface``."""
    if not (hardware := {name: options[name] for name in HARDWARE_FIELDS if name in options}):
        return options
    if elementwise_fields(surface := check_surface(options.get("surface", Surface()))) is None:
        raise TypeError(f"{next(iter(hardware))} is a field of Surface, and does not go with {surface}.")
    rest = {name: value for name, value in options.items() if name not in hardware}
    return rest | {"surface": replace(surface, **hardware)}


def merged(shared: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sweep's options under a scheme's, which win.

    The sweep's fields of ``Surface`` reach a scheme's own surface only where that leaves them open.
    A bare ``Surface()`` is the ideal one, and leaves none open.
    """
    taken, surface, ideal = set(own), own.get("surface"), Surface()
    if elementwise_fields(surface) is not None and surface != ideal:
        taken |= {name for name in HARDWARE_FIELDS if getattr(surface, name) != getattr(ideal, name)}
    elif surface is not None:
        taken |= set(HARDWARE_FIELDS)
    for name, excluded in (("states", "phase_bits"), ("states", "min_amplitude")):
        for ours, theirs in ((name, excluded), (excluded, name)):
            if own.get(ours, getattr(surface, ours, None)) is not None and ours in taken:
                shared = {key: value for key, value in shared.items() if key != theirs}
    return _with_surface({key: value for key, value in shared.items() if key not in taken} | dict(own))


def function_of(scheme: Any) -> Callable[..., Any] | None:
    """Return a scheme's function, or None. A scheme is a function, or options that may include "function"."""
    return scheme.get("function") if isinstance(scheme, Mapping) else scheme


def _arguments(
    function: Callable[..., Any], options: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """Return the options that a function names. One that is not set has its own default, or else ours."""
    named, takes_all = parameters(function)
    surface = options.get("surface")
    stated = options | (elementwise_fields(surface) or {}) | given
    defaults, signature = DEFAULTS | vars(Surface()), inspect.signature(function).parameters
    arguments = dict(options) if takes_all else {}
    for key in named[1:]:
        required = signature[key].default is inspect.Parameter.empty
        if key in options or key in given or (key in stated and (required or stated[key] != defaults[key])):
            arguments[key] = stated[key]
        elif required and key in defaults:
            arguments[key] = defaults[key]
        elif required and key != "rng":
            raise TypeError(f"its parameter {key} gets no value. Vary it, or pass {key}=... to the sweep.")
    return arguments


def _in_watts(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with a power such as "30 dBm" as a number, which is what a user's function needs."""
    return {key: units.in_watts(key, x) if key == "power" else x for key, x in options.items()}


def _scheme(
    name: str, scheme: Any, fixed: dict[str, Any], varied: dict[str, Any], scenario: Scenario | None
) -> Scheme:
    """Return the scheme at one point."""
    function = function_of(scheme)
    own = {key: x for key, x in scheme.items() if key != "function"} if isinstance(scheme, Mapping) else {}
    named, takes_all = ([], False) if function is None else parameters(function)
    checks.known_options(f"The scheme {name!r}", own, [*OPTIONS, *named[1:]])
    shared, own = _in_watts(fixed | varied), _in_watts(own)
    options = merged(*({key: x for key, x in given.items() if key in OPTIONS} for given in (shared, own)))
    if function is None:
        return Scheme(None, options, {})
    for key in varied.keys() - own.keys():
        hardware = key in HARDWARE_FIELDS and ("surface" in named or "surface" in own)
        if key in OPTIONS and not (takes_all or key in named or hardware):
            raise TypeError(
                f"The scheme {name!r} would not see that {key} varies. Give it a parameter {key}."
            )
    surface = HARDWARE_FIELDS if "surface" in own else ()
    given = {key: x for key, x in shared.items() if key not in surface} | own
    given = {key: x for key, x in given.items() if key not in options}
    if scenario is not None and "scenario" in named[1:]:
        default = inspect.signature(function).parameters["scenario"].default
        if default is None or default is inspect.Parameter.empty:  # a scenario of the function's own is kept
            given.setdefault("scenario", scenario)
    try:
        arguments = _arguments(function, options, given)
    except TypeError as error:
        raise TypeError(f"In the scheme {name!r}: {error}") from None
    for key in arguments.keys() & _AS_NUMBERS.keys():
        if units.holds_text(arguments[key]):
            arguments[key] = _AS_NUMBERS[key](key, arguments[key])
    gets_scenario = scenario is not None and arguments.get("scenario") is scenario
    return Scheme(function, options, arguments, gets_scenario)


def _scenario(source: Any, changes: dict[str, Any]) -> Scenario | None:
    """Return the source's scenario with these changes, or None if the source is channels."""
    if isinstance(source, Scenario):
        follows: dict[str, Any] = {"n_elements": None} if "surface_shape" in changes else {}
        return replace(source, **follows | changes)
    if not callable(source):
        return None
    if not isinstance(scenario := source(**changes), Scenario):
        raise TypeError(
            f"source returned a {type(scenario).__name__}. Return a Scenario, as two_cell does, or give it a "
            "parameter rng and return Channels."
        )
    return scenario


def _source_at(source: Any, arguments: dict[str, Any]) -> tuple[Scenario | None, partial[Any] | None]:
    """Return the scenario at one point, and the function that makes channels from a seed, if any."""
    if not callable(source) or "rng" not in parameters(source)[0] or "rng" in arguments:
        return _scenario(source, arguments), None
    function = partial(source, **arguments)
    with collected():  # the realizations will warn
        first = function(rng=0)
    return first if isinstance(first, Scenario) else None, function


def _values(vary: Any) -> dict[str, list[Any]]:
    """Return the values of each varied parameter as a list."""
    if not isinstance(vary, Mapping):
        raise TypeError(f"vary is {vary!r:.60}. Pass a dict such as {{'n_elements': [10, 20, 40]}}.")
    lists = {}
    for name, values in vary.items():
        lists[name] = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
        if not lists[name]:
            raise ValueError(f"vary[{name!r}] is {values!r:.60}. Pass a list of at least one value.")
    return lists


def _is_scheme(entry: tuple[Any, Any]) -> bool:
    """Return whether this is a name with a function, or with options of ``solve``."""
    name, scheme = entry
    is_options = isinstance(scheme, Mapping) and "function" not in scheme
    return isinstance(name, str) and (is_options or callable(function_of(scheme)))


def plan(source: Any, vary: Any, schemes: Any, options: dict[str, Any]) -> list[Point]:
    """Return every combination of the varied values, with each name routed to what it sets."""
    if not (isinstance(schemes, Mapping) and schemes and all(map(_is_scheme, schemes.items()))):
        raise TypeError(
            f"schemes is {schemes!r:.60}. Pass a dict from names to options of solve or to functions, "
            "such as {'No-IRS': {'irs': 'off'}}."
        )
    vary, of_source = _values(vary), list(FIELDS) if isinstance(source, Scenario) else ["noise_power"]
    of_draws: list[str] | None = None
    if callable(source):
        named, takes_all = parameters(source)
        of_source = [*named, *FIELDS] if takes_all else named
        if "rng" in named:  # it draws channels, and may take fixed arguments
            of_draws = [name for name in named if name != "rng"]
    functions = [function for function in map(function_of, schemes.values()) if function is not None]
    of_functions = [key for function in functions for key in parameters(function)[0][1:] if key != "rng"]
    checks.known_options("sweep", options, [*OPTIONS, *of_functions, *(of_draws or [])])
    varies_noise = [] if of_draws is None else ["noise_power"]
    for name in vary:
        if name in options:
            raise TypeError(f"{name} is both varied and fixed. Leave one of the two out.")
        if name in ("x_irs", "x_user") and name not in of_source and isinstance(source, Scenario):
            raise TypeError(
                f"{name} belongs to two_cell, not to its result. Pass two_cell itself as the source."
            )
        if name not in (valid := dict.fromkeys([*of_source, *varies_noise, *OPTIONS, *of_functions])):
            remedy = checks.suggestion(name, valid)
            raise TypeError(f"vary names {name!r}, which this sweep cannot set. {remedy}")
    points = []
    for combination in itertools.product(*vary.values()):
        values = dict(zip(vary, combination, strict=True))
        changes = {name: x for name, x in values.items() if name in of_source}
        fixed = {name: x for name, x in options.items() if name in (of_draws or [])}
        scenario, function = _source_at(source, fixed | changes)
        at_point = [_scheme(name, scheme, options, values, scenario) for name, scheme in schemes.items()]
        twice = tuple(name for name in fixed | changes if name in OPTIONS)
        points.append(Point(values, scenario, at_point, function, bool(function and scenario), twice))
    return points


def stated_problem(channels: Any, options: dict[str, Any]) -> Problem:
    """Return the problem by which the design of a user's function is judged."""
    names = list(inspect.signature(check_problem).parameters)[1:]
    problem = check_problem(channels, **{name: options.get(name, DEFAULTS[name]) for name in names})
    streams = options.get("n_streams")
    return replace(problem, n_streams=sys.maxsize if streams is None else checks.count("n_streams", streams))


def check_point(point: Point, names: list[str], channels: Draw) -> list[Any]:
    """Refuse wrong options now, before every realization fails on them. Return each objective's record."""
    objectives = []
    for name, scheme in zip(names, point.schemes, strict=True):
        try:
            if scheme.function is None:
                check_options(channels, **DEFAULTS | scheme.options)
            objectives.append(stated_problem(channels, scheme.options).objective.record())
        except (TypeError, ValueError) as error:
            raise type(error)(f"In the scheme {name!r}: {error}") from None
    return objectives
