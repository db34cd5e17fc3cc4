"""The plausible range of each physical argument. A number outside it is likely in another unit.

Such a number may also be meant, so it gives a warning and no error. A power that is written with its unit,
such as "23 W", is never doubted.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, pi
from typing import Any

import numpy as np

from .units import holds_text
from .warning import warn

_RADIANS = "radians. For degrees, pass np.radians({:g})"
_HERTZ = "Hz. Write 20 MHz as 20e6"
_WATTS = "watts. Write the unit, as in '{0:g} dBm' or '{0:g} W'"
_EXPONENT = "a path-loss exponent, which lies near 2 to 5. For a slope in dB per decade, divide {:g} by 10"
_HEIGHT = "m. Pass a height above the ground"

# The least and the largest plausible value, and what the number is taken as, with the remedy.
_RANGES: dict[str, tuple[float, float, str]] = {
    # An exponent of 10 or 12 serves to block a link, and slopes in dB begin near the 20 of free space.
    "direct_exponent": (0, 15, _EXPONENT),
    "irs_exponent": (0, 15, _EXPONENT),
    "reference_loss_db": (-150, 0, "a gain in dB at 1 m. For a loss of 30 dB, pass -30"),
    "noise_power": (0, 1, "watts. For dBm, write '-{:g} dBm'"),
    "station_height": (0, 4e7, _HEIGHT),  # up to a geostationary satellite
    "surface_height": (0, 4e7, _HEIGHT),
    "user_height": (0, 4e7, _HEIGHT),
    "surface_azimuth": (-2 * pi - 1e-3, 2 * pi + 1e-3, _RADIANS),
    "surface_tilt": (-pi / 2 - 1e-3, pi / 2 + 1e-3, _RADIANS),
    "phase_offset": (-2 * pi, 2 * pi, _RADIANS),
    "steepness": (0, 20, "the exponent k of the amplitude's model, which lies near 1.6"),
    "carrier_frequency": (1e6, inf, _HERTZ),
    "bandwidth": (2e3, inf, _HERTZ),
    "delay_profile": (0, 1e-3, "a delay in seconds. Write 50 ns as 50e-9"),
    "element_spacing": (0.02, 20, "wavelengths. Divide a spacing in m by the wavelength"),
    "pilot_power": (0, 2.5, _WATTS),  # the strongest class of handsets has 33 dBm
    "ActiveSurface power": (0, 9, _WATTS),  # published budgets are below a base station's
    "max_gain": (0, 1e4, "a linear amplitude. For dB, pass 10**({:g} / 20)"),
    "error": (0, 1, "a linear share of the channel's power. For -20 dB, pass 0.01"),
}


def check(name: str, value: Any) -> None:
    """Warn if the argument has an implausible number. It may be an array, a dict by link, or None."""
    if name not in _RANGES or value is None:
        return
    low, high, meaning = _RANGES[name]
    for given in value.values() if isinstance(value, Mapping) else [value]:
        numbers = np.ravel([] if holds_text(given) else given)
        for number in numbers[np.isfinite(numbers) & ((numbers < low) | (numbers > high))][:1]:
            warn(f"{name} is {number:g}, which is taken as {meaning.format(number)}.")
