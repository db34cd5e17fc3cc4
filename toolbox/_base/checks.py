"""Checks of single arguments. An error names the argument, what came and what to pass."""

from __future__ import annotations

import difflib
import functools
import inspect
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import ComplexArray, RealArray
from .units import in_bits, in_watts


def _finite_array(name: str, value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged. Pass an array whose rows all have one length.") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, got {value!r:.60}. Pass a number or a numeric array.")
    finite = np.isfinite(array)
    if not finite.all():
        where = f" at index {tuple(int(i) for i in np.argwhere(~finite)[0])}" if array.ndim else ""
        raise ValueError(f"{name} has NaN or infinity{where}. Expected finite numbers: check its source.")
    return array


def complex_array(name: str, value: Any) -> ComplexArray:
    """Return a finite complex128 copy in C order."""
    return np.array(_finite_array(name, value), dtype=np.complex128, order="C")


def real_array(name: str, value: Any) -> RealArray:
    """Return a finite float64 copy in C order."""
    array = _finite_array(name, value)
    if np.iscomplexobj(array) and array.imag.any():
        raise ValueError(f"{name} is complex. Expected real numbers.")
    return np.array(array.real, dtype=np.float64, order="C")


def number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    """Return one finite real number in [low, high]."""
    array = real_array(name, value)
    if array.size != 1:
        raise ValueError(f"{name} has shape {array.shape}. Expected one number.")
    if not low <= array.item() <= high:
        span = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} is {array.item():g}. Pass a number {span}.")
    return float(array.item())


def positive(name: str, value: Any, remedy: str = "") -> float:
    """Return one finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} is {result:g}. Pass a positive number{remedy}.")
    return result


def count(name: str, value: Any, low: int = 1) -> int:
    """Return a whole number, at least ``low``. MATLAB's 50.0 counts as whole."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r:.60}. Pass a whole number, at least {low}.")
    if not float(value).is_integer() or float(value) < low:
        raise ValueError(f"{name} is {value}. Pass a whole number, at least {low}.")
    return int(value)  # type: ignore[call-overload]


def flag(name: str, value: Any) -> bool:
    """Return True or False, which may also be written 1 or 0."""
    if not isinstance(value, bool | np.bool_ | numbers.Integral) or value not in (0, 1):
        raise TypeError(f"{name} is {value!r:.60}. Pass True or False.")
    return bool(value)


def choice(name: str, value: Any, valid: Collection[str]) -> None:
    """Refuse anything but one of a few words."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"{name} is {value!r:.60}. {suggestion(value, valid)}")


def non_negative(name: str, value: Any, shape: tuple[int, ...], meaning: str) -> RealArray:
    """Return an array of this shape without negative numbers. One number stands for all."""
    array = real_array(name, value)
    if array.ndim and array.squeeze().shape != tuple(n for n in shape if n != 1):
        raise ValueError(f"{name} has shape {array.shape}. Pass one number, or shape {shape}: {meaning}.")
    if (array < 0).any():
        raise ValueError(f"{name} has the negative value {array.min():g}. Pass zero or more: {meaning}.")
    return array.reshape(shape) if array.ndim else np.full(shape, array)


def mask(name: str, value: Any, shape: tuple[int, ...], meaning: str) -> NDArray[np.bool_]:
    """Return a mask of this shape. One value stands for all."""
    array = non_negative(name, value, shape, meaning)
    if np.any((array != 0) & (array != 1)):
        raise ValueError(
            f"{name} has the value {array[(array != 0) & (array != 1)][0]:g}. Pass True or False, not "
            f"indices: {meaning}."
        )
    return array == 1


def power(value: Any, n_stations: int) -> RealArray:
    """Return the base stations' budgets (L,) in W."""
    watts = real_array("power", in_watts("power", value))
    meaning = "each base station's budget in W, or as '30 dBm'"
    if watts.size > n_stations:
        meaning += (
            ". For a budget on each antenna, describe every antenna as a base station of its own, in a "
            "cell-free network or with network_mimo=True"
        )
    return non_negative("power", watts, (n_stations,), meaning)


def positive_power(name: str, value: Any) -> float:
    """Return one power above zero, in W."""
    return positive(name, in_watts(name, value), " in W, or text such as '-104 dBm'")


def weights(value: Any, n_cells: int, n_users: int) -> RealArray:
    """Return the users' weights (L, K)."""
    return non_negative("weights", value, (n_cells, n_users), "one weight for each (cell, user)")


def min_rates(value: Any, n_cells: int, n_users: int) -> RealArray:
    """Return the minimum rates (L, K) in bit/s/Hz. None stands for 0."""
    bits = 0 if value is None else in_bits("min_rate", value)
    return non_negative("min_rate", bits, (n_cells, n_users), "bit/s/Hz for each (cell, user)")


def generator(rng: Any) -> np.random.Generator:
    """Return the generator for a seed, or the generator itself."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        remedy = "Pass a whole number from 0 up, or a numpy.random.Generator."
        raise type(error)(f"rng is {rng!r:.60}. {remedy}") from None


def suggestion(given: object, valid: Iterable[str]) -> str:
    """Return the valid names, with the closest one first as a question."""
    names = list(valid)
    stem, _, unit = str(given).rpartition("_")
    if unit.lower() in ("db", "dbm", "dbw", "mw"):  # the nearest name would take the number for a linear one
        meant = next(iter(difflib.get_close_matches(stem, names, 1, 0.55)), "")
        if meant.endswith("power"):
            return f"Write the unit in the value: {meant}='30 {'mW' if unit.lower() == 'mw' else 'dBm'}'."
        if meant and not meant.endswith("_db"):
            return f"{meant} is linear: pass {meant}=10**(dB / 10), or 10**(dB / 20) for an amplitude."
    close = difflib.get_close_matches(str(given), names, n=1)
    return (f"Did you mean {close[0]!r}? " if close else "") + f"Choose from {', '.join(map(repr, names))}."


def known_options(
    owner: str, given: Iterable[str], valid: Collection[str], hints: Mapping[str, str] = {}
) -> None:
    """Refuse a misspelt keyword, with its hint if it has one."""
    for name in given:
        if name not in valid:
            raise TypeError(f"{owner} has no option {name!r}. {hints.get(name) or suggestion(name, valid)}")


_Callable = TypeVar("_Callable", bound=Callable[..., Any])


def explains_keywords(hints: Mapping[str, str] = {}) -> Callable[[_Callable], _Callable]:
    """Decorate a function or a class, so that a keyword which it does not take gets ``known_options``."""

    def decorate(target: Any) -> Any:
        function = target.__init__ if inspect.isclass(target) else target
        valid = list(inspect.signature(target).parameters)

        @functools.wraps(function)
        def checked(*args: Any, **keywords: Any) -> Any:
            known_options(target.__name__, keywords, valid, hints)
            return function(*args, **keywords)

        if not inspect.isclass(target):
            return checked
        target.__init__ = checked  # type: ignore[method-assign]
        return target

    return decorate
