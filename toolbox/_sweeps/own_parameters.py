"""The parameters of a user's steps, objective, constraints, channel and measures, which a sweep may set."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._base import calling, units
from .._problem import CHANNEL_NAMES, DESIGN_NAMES, Constraint
from .._solver import DEFAULTS
from ..bcd import _OF_A_PHASE_STEP, Steps

MEASURE_NAMES = *DESIGN_NAMES, "solution", "scenario"
# For each option that may hold functions, the names that the toolbox gives those.
_OFFERED = {
    "objective": DESIGN_NAMES,
    "constraints": DESIGN_NAMES,
    "effective_channel": CHANNEL_NAMES,
    "method": _OF_A_PHASE_STEP,
    "irs": ("channels", "rng", "generator"),
    "measures": MEASURE_NAMES,
}


def _mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    """Return an option's value with each function in it changed."""
    if isinstance(value, Steps):
        return replace(value, precoder=_mapped(value.precoder, change), phase=_mapped(value.phase, change))
    if isinstance(value, Constraint):
        return replace(value, function=change(value.function))
    if isinstance(value, Mapping):
        return {name: _mapped(item, change) for name, item in value.items()}
    if isinstance(value, list | tuple) and any(isinstance(item, Constraint) for item in value):
        return [_mapped(item, change) for item in value]
    is_ours = str(getattr(value, "__module__", "")).startswith("toolbox.objectives")
    return change(value) if callable(value) and not is_ours else value


def own_parameters(settings: Iterable[tuple[str, Any]]) -> list[str]:
    """Return the names of the parameters that the functions among these options have beside the toolbox's."""
    names: list[str] = []
    for option, value in settings:
        functions: list[Any] = []
        if option in _OFFERED:
            _mapped(value, functions.append)
        names += [name for f in functions for name in calling.parameters(f) if name not in _OFFERED[option]]
    return names


def with_own_parameters(options: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with these values set in each function that names them.

    A parameter such as ``max_iter``, which has a default and the name of an option of ``solve``, keeps its
    default.
    """

    def completed(function: Any, offered: Iterable[str]) -> Any:
        own = {}
        for name, parameter in calling.parameters(function).items():
            keeps_default = name in DEFAULTS and parameter.default is not parameter.empty
            if name in values and name not in offered and not keeps_default:
                own[name] = as_number(name, values[name])
        return calling.with_values(function, own) if own else function

    return options | {
        option: _mapped(options[option], lambda function, offered=offered: completed(function, offered))  # type: ignore[misc]
        for option, offered in _OFFERED.items()
        if option in options
    }


def as_number(name: str, value: Any) -> Any:
    """Return a value as a user's function gets it: a text for these options becomes its number."""
    convert = {"min_rate": units.in_bits, "noise_power": units.in_watts}.get(name)
    return convert(name, value) if convert and units.holds_text(value) else value
