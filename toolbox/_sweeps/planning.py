"""What a sweep computes: its points, and the schemes at each."""

from __future__ import annotations

import inspect
import itertools
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple

from .._base import calling, checks, collected, label, limits, name_of, units
from .._hardware import HARDWARE_FIELDS, Hardware, Surface, check_surface, elementwise_fields
from .._model import Channels, Draw, Wideband, changed
from .._problem import Constraint, Problem, design_function
from .._scenarios import FIELDS, Scenario, draw_channels
from .._solver import DEFAULTS, check_options, check_problem
from ..bcd import Steps
from .fingerprint import plain
from .own_parameters import MEASURE_NAMES, as_number, own_parameters, with_own_parameters
from .user_code import has_users_code

OPTIONS = (*(name for name in DEFAULTS if name != "threads"), *HARDWARE_FIELDS)
_SURFACE = "surface."  # before the name of a field of any surface
_BYTES_OF_A_RESULT = 100  # at the least: its numbers, with the rates of a few users
_BYTES_OF_A_POINT = 5000  # at the least: its scenario and its settings as Python objects
_MOST_VALUES = 10**6  # that are taken from an iterator, which may have no end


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
    measures: dict[str, Any] = field(default_factory=dict)
    # The labels of those values whose plain form would not tell them apart.
    labels: dict[str, str] = field(default_factory=dict)
    # Whether the source is the user's own code, whose channels are then compared.
    marks_channels: bool = False

    @property
    def steady_measures(self) -> list[str]:
        """Return the names of the measures that depend on the design alone."""
        return [
            name for name, function in self.measures.items() if "solution" not in calling.parameters(function)
        ]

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
    return list(calling.parameters(function)), calling.takes_any_keyword(function)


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


def _with_surface_fields(options: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Return the options with each value named "surface.field" set, if their surface has that field."""
    if not (
        named := {key.removeprefix(_SURFACE): x for key, x in values.items() if key.startswith(_SURFACE)}
    ):
        return options
    surface = check_surface(options.get("surface", Surface()))
    changes = {f.name: named[f.name] for f in fields(surface) if f.name in named}
    return options | {"surface": replace(surface, **changes)} if changes else options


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
        elif required and key not in ("rng", "generator"):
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
    of_options = own_parameters((fixed | varied | own).items())
    checks.known_options(f"The scheme {name!r}", own, [*OPTIONS, *named[1:], *of_options])
    shared, own = _in_watts(fixed | varied), _in_watts(own)
    options = merged(*({key: x for key, x in given.items() if key in OPTIONS} for given in (shared, own)))
    unchanged, options = options.get("surface"), _with_surface_fields(options, shared)
    if (
        function is not None
        and options.get("surface") is not unchanged
        and not (takes_all or "surface" in named)
    ):
        raise TypeError(
            f"The scheme {name!r} would not see that its surface varies. Give it a parameter surface."
        )
    options = with_own_parameters(options, shared | own)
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
    arguments = {key: as_number(key, x) for key, x in arguments.items()}
    gets_scenario = scenario is not None and arguments.get("scenario") is scenario
    return Scheme(function, options, arguments, gets_scenario)


def _scenario(source: Any, changes: dict[str, Any]) -> Scenario | None:
    """Return the source's scenario with these changes, or None if the source is channels."""
    if isinstance(source, Scenario):
        follows: dict[str, Any] = {"n_elements": None} if "surface_shape" in changes else {}
        return replace(source, **follows | changes)
    if not callable(source):
        return None
    if not isinstance(scenario := source(**calling.private_copy(changes)), Scenario):
        raise TypeError(
            f"source returned a {type(scenario).__name__}. Return a Scenario, as two_cell does, or give it a "
            "parameter rng and return Channels."
        )
    return scenario


def _source_at(source: Any, arguments: dict[str, Any]) -> tuple[Scenario | None, partial[Any] | None]:
    """Return the scenario at one point, and the function that makes channels from a seed, if any."""
    if not callable(source) or "rng" not in parameters(source)[0] or "rng" in arguments:
        return _scenario(source, arguments), None
    function = calling.with_values(source, arguments)
    with collected():  # the realizations will warn
        first = function(rng=0)
    return first if isinstance(first, Scenario) else None, function


def _values(vary: Any, results_of_a_point: int) -> dict[str, list[Any]]:
    """Return the values of each varied parameter as a list, or refuse more points than can be held."""
    if not isinstance(vary, Mapping):
        raise TypeError(f"vary is {vary!r:.60}. Pass a dict such as {{'n_elements': [10, 20, 40]}}.")
    sized: dict[str, Any] = {}
    for name, values in vary.items():
        is_list = (
            isinstance(values, Iterable)
            and not isinstance(values, str)
            and getattr(values, "ndim", None) != 0
        )
        sized[name] = values if is_list else []
        if not isinstance(sized[name], Sized):
            sized[name] = list(itertools.islice(values, _MOST_VALUES))
        if not len(sized[name]):
            raise ValueError(f"vary[{name!r}] is {values!r:.60}. Pass a list of at least one value.")
    n_points = math.prod(map(len, sized.values()))
    n_bytes = n_points * (_BYTES_OF_A_POINT + results_of_a_point * _BYTES_OF_A_RESULT)
    limits.check_data(f"This sweep's results, for the {n_points:,} points of vary,", n_bytes)
    return {name: list(values) for name, values in sized.items()}


def _labels(values: list[Any]) -> list[str | None]:
    """Return a text for each varied value, or None where its plain form serves. No two texts are the same."""

    def of_an_object(value: Any) -> str | None:
        if isinstance(value, list | tuple) and any(isinstance(item, Constraint) for item in value):
            return ", ".join(map(str, value))
        if isinstance(value, Hardware | Steps | Constraint):
            return str(value)
        return (
            getattr(value, "__name__", name_of(value) if isinstance(value, partial) else str(value))
            if callable(value)
            else None
        )

    labels = list(map(of_an_object, values))
    alike: dict[str, list[int]] = {}
    for i, (value, text) in enumerate(zip(values, labels, strict=True)):
        alike.setdefault(text or label(plain(value)), []).append(i)
    for text, places in alike.items():
        for number, i in enumerate(places if len(places) > 1 else [], start=1):
            labels[i] = f"{text} #{number}"
    return labels


def _surface_names(settings: Iterable[tuple[str, Any]]) -> list[str]:
    """Return "surface.field" for each field of the paper's surface, and of those among these options."""
    surfaces = [Surface(), *(x for key, x in settings if key == "surface" and isinstance(x, Hardware))]
    return [_SURFACE + f.name for surface in surfaces for f in fields(surface)]


def _is_scheme(entry: tuple[Any, Any]) -> bool:
    """Return whether this is a name with a function, or with options of ``solve``."""
    name, scheme = entry
    is_options = isinstance(scheme, Mapping) and "function" not in scheme
    return isinstance(name, str) and (is_options or callable(function_of(scheme)))


def plan(
    source: Any, vary: Any, schemes: Any, options: dict[str, Any], measures: dict[str, Any], n_draws: int
) -> list[Point]:
    """Return every combination of the varied values, with each name routed to what it sets."""
    if not (isinstance(schemes, Mapping) and schemes and all(map(_is_scheme, schemes.items()))):
        raise TypeError(
            f"schemes is {schemes!r:.60}. Pass a dict from names to options of solve or to functions, "
            "such as {'No-IRS': {'irs': 'off'}}."
        )
    vary, of_source = (
        _values(vary, len(schemes) * n_draws),
        list(FIELDS) if isinstance(source, Scenario) else ["noise_power"],
    )
    of_draws: list[str] | None = None
    if callable(source):
        named, takes_all = parameters(source)
        of_source = [*named, *FIELDS] if takes_all else named
        if "rng" in named:  # it draws channels, and may take fixed arguments
            of_draws = [name for name in named if name != "rng"]
    functions = [function for function in map(function_of, schemes.values()) if function is not None]
    of_functions = [key for function in functions for key in parameters(function)[0][1:] if key != "rng"]
    settings = [*options.items(), ("measures", measures), *((key, x) for key in vary for x in vary[key])]
    settings += [
        item for scheme in schemes.values() if isinstance(scheme, Mapping) for item in scheme.items()
    ]
    of_functions += [*own_parameters(settings), *_surface_names(settings)]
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
    is_own_source = callable(source) and has_users_code(source)
    labels = {name: _labels(values) for name, values in vary.items()}
    for places in itertools.product(*(range(len(values)) for values in vary.values())):
        values = {name: vary[name][i] for name, i in zip(vary, places, strict=True)}
        texts = {name: text for name, i in zip(vary, places, strict=True) if (text := labels[name][i])}
        own_measures = with_own_parameters({"measures": measures}, options | values)["measures"]
        for measure in own_measures.values():
            design_function(measure, "measure", MEASURE_NAMES)
        changes = {name: x for name, x in values.items() if name in of_source}
        fixed = {name: x for name, x in options.items() if name in (of_draws or [])}
        scenario, function = _source_at(source, fixed | changes)
        at_point = [_scheme(name, scheme, options, values, scenario) for name, scheme in schemes.items()]
        twice = tuple(name for name in fixed | changes if name in OPTIONS)
        points.append(
            Point(
                values,
                scenario,
                at_point,
                function,
                bool(function and scenario),
                twice,
                own_measures,
                texts,
                is_own_source,
            )
        )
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
