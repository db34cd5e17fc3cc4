"""The noise power of loaded channels: a number, or a variable of the source."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import RealArray, checks, units, warn
from . import formats, layouts
from .layouts import Reading
from .links import DRAWS, MORE_DRAWS, Network, draw_grid, over_draws
from .references import Stored, find
from .variables import Unclear, Variable

_AXES = ("cell", "user", "draw")


def _axes_of_a_bare_name(name: str, stored: Stored, network: Network, ours: bool) -> str:
    """Return the axes of a variable that is named alone. ``ours`` says that the toolbox wrote the file."""
    shape, users, n_draws = sum(stored.levels, ()), network.present.shape[2:], math.prod(network.grid)
    if math.prod(shape) in (1, n_draws) and sum(n > 1 for n in shape) < 2 and (len(shape) < 3 or not ours):
        if n_draws in (users[1], math.prod(users)) and not ours and np.ptp(stored.values().real):
            warn(
                f"noise_power: {name} is read as one value for each of the {n_draws} realizations, but there "
                f"are as many users. Write '{name}: draw' if that is meant, or '{name}: user'."
            )
        return "draw"
    if (*shape, 1, 1)[:2] == users:
        return "cell user subcarrier draw" if ours and network.n_subcarriers else "cell user draw"
    raise Unclear(
        f"noise_power: {name} has shape {shape}. Expected one value, or one for each of the {n_draws} "
        f"realizations. For one for each user, name the axes, as in '{name}: user' or '{name}: cell user'."
    )


def read_noise(variables: Mapping[str, Variable], noise_power: Any, network: Network) -> RealArray:
    """Return it in W, as (draw, subcarrier, L, K), with length 1 where it does not vary."""
    users = network.present.shape[2:]
    if not isinstance(noise_power, str) or (noise_power not in variables and units.parse_watts(noise_power)):
        watts = checks.real_array("noise_power", units.in_watts("noise_power", noise_power))
        if watts.size == 1:
            return np.full((1,) * 4, checks.positive_power("noise_power", watts))
        return checks.non_negative("noise_power", watts, users, "W for each (cell, user)")[None, None]
    name, axes = layouts.split(noise_power)
    if name not in variables and (amplitude := re.fullmatch(r"(.+?)\s*(?:\.?\^|\*\*)\s*2", name)):
        return read_noise(variables, amplitude[1] + ("" if axes is None else f": {axes}"), network) ** 2
    try:
        stored = find(variables, name)
    except Unclear as error:
        raise Unclear(f"noise_power: {error} Give a number in W, or a variable's name.") from None
    if axes is None:
        axes = _axes_of_a_bare_name(name, stored, network, formats.content_of(variables) == "channels")
    layout = layouts.parse("noise_power", f"{name}: {axes}", _AXES, variables, ("subcarrier", *MORE_DRAWS))
    lengths = {"subcarrier": network.n_subcarriers or 1, "cell": users[0], "user": users[1]}

    def disagreement(readings: Sequence[Reading]) -> str:
        (reading,), whole = readings, {a: n for a, n in zip(DRAWS, network.grid, strict=True) if n > 1}
        fits = all(reading.get(axis, 1) in (1, n) for axis, n in lengths.items())
        if fits and draw_grid([reading, whole]) == network.grid:
            return ""
        expected = lengths | {"draw": math.prod(network.grid)}
        return f"noise_power is {reading}, but the channels have {expected}. Expected those lengths, or 1."

    (reading,) = layouts.one_reading([layout], disagreement)
    noise = layout.arranged(reading, (*DRAWS, *lengths))
    return checks.real_array(name, over_draws(noise, reading, network.grid))
