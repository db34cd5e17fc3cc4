"""The one rule for users' functions: a function gets what its parameters name.

Schemes, steps, objectives, constraints, channels and measures all get their arguments here. Each call gets
copies of its own, so no function can change what another one receives.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import Parameter
from typing import Any

import numpy as np

_BY_POSITION = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
_READ_ONLY = "channels", "scenario"  # which need no copy


def name_of(function: Any) -> str:
    """Return the name by which messages and files know a function."""
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _signature(function: Any) -> list[Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # a built-in function may tell none
        return [Parameter("arguments", Parameter.VAR_POSITIONAL)]


def parameters(function: Any) -> dict[str, Parameter]:
    """Return a function's named parameters."""
    return {p.name: p for p in _signature(function) if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def takes_any_keyword(function: Any) -> bool:
    """Return whether the function has a parameter such as ``**options``."""
    return any(p.kind == p.VAR_KEYWORD for p in _signature(function))


def is_open(parameter: Parameter) -> bool:
    """Return whether a parameter asks for a value. One with a default of its own keeps that."""
    return parameter.default is parameter.empty or parameter.default is None


def private_copy(value: Any) -> Any:
    """Return a value that a function may change without harm. What has a state by design stays as it is."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) in (list, tuple):
        return type(value)(map(private_copy, value))
    if type(value) is dict:
        return {key: private_copy(item) for key, item in value.items()}
    is_traced = type(value).__module__.startswith("autograd")
    if is_traced or callable(value) or isinstance(value, np.random.Generator | np.random.RandomState):
        return value
    try:
        return copy.deepcopy(value)
    except Exception:  # such as an open file
        return value


def _takes_by_position(function: Any, offered: Collection[str], positions: Sequence[str]) -> bool:
    """Return whether the function is written for these positions, under names of its own."""
    every, count = _signature(function), len(positions)
    leading = [p for p in every if p.kind in _BY_POSITION][:count]
    if len(leading) < count and not any(p.kind == p.VAR_POSITIONAL for p in every):
        return False
    later_names = [p for p in leading if p.name in offered and p.name not in positions]
    if 2 * len(later_names) >= count:
        return False
    return len(leading) < count or any(p.name not in offered and is_open(p) for p in leading)


class UserFunction:
    """A user's function, and the values that it asks for.

    Parameters
    ----------
    role : what messages call it, such as "objective".
    offered : the names that it may ask for.
    positions : the names that it gets in this order, if it takes that many arguments under other names.
    always_by_position : whether it gets ``positions`` so, whatever it calls them.
    stated : names that it gets although it has a default, because the user has stated their values.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        role: str,
        offered: Collection[str],
        positions: Sequence[str] = (),
        *,
        always_by_position: bool = False,
        stated: Collection[str] = (),
    ) -> None:
        if not callable(function):
            raise TypeError(f"The {role} is {function!r:.60}. Pass a function of {', '.join(offered)}.")
        self.function = function
        self.name = name_of(function)
        self.title = f"{role} {self.name}"
        self.offered = offered
        by_position = always_by_position or (
            bool(positions) and _takes_by_position(function, offered, positions)
        )
        self._positional = list(positions) if by_position else []
        self._keywords = list(stated) if takes_any_keyword(function) else []

        skipped = len(self._positional)
        for place, parameter in enumerate(parameters(function).values()):
            name, is_positional = parameter.name, parameter.kind in _BY_POSITION
            if is_positional and place < skipped:
                continue
            is_in_its_place = is_positional and positions[place : place + 1] == (name,)
            if name in stated or (name in offered and (is_open(parameter) or is_in_its_place)):
                if name in self._keywords:
                    self._keywords.remove(name)
                follows = is_positional and place == len(self._positional) and not always_by_position
                (self._positional if follows else self._keywords).append(name)
            elif parameter.default is parameter.empty:
                raise TypeError(
                    f"In the {self.title}, the parameter {name} gets no value. It may name "
                    f"{', '.join(offered)}. Give any other parameter a default, or a value from the sweep."
                )
        self.names = frozenset(self._positional + self._keywords)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Call the function with those of the values that it asks for."""

        def own(name: str) -> Any:
            return values[name] if name in _READ_ONLY else private_copy(values[name])

        return self.function(*map(own, self._positional), **{name: own(name) for name in self._keywords})


def with_values(function: Any, values: Mapping[str, Any]) -> functools.partial[Any]:
    """Return the function with these of its parameters set."""
    return _WithValues(function, **values)


class _WithValues(functools.partial[Any]):
    """A function whose own parameters have been set. Each call gets copies of them."""

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.func(*arguments, **private_copy(self.keywords) | keywords)
