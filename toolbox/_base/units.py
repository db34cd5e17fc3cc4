"""Powers as people write them: 1, "500 mW", "30 dBm" or "0dBW"."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_POWER = re.compile(rf"\s*({_NUMBER})\s*(w|mw|dbm|dbw)?\s*", re.IGNORECASE)

_QUIETEST = 1e-18  # W: the thermal noise of 250 Hz, and far above any density with its noise figure


def _parts(text: str) -> list[tuple[float, str]] | None:
    found = [_POWER.fullmatch(part) for part in text.replace("−", "-").split(",")]
    return [(float(match[1]), match[2] or "W") for match in found if match] if all(found) else None


def parse_watts(text: str) -> list[float] | None:
    """Return the powers in a text that has commas between them, or None for other text."""
    if (parts := _parts(text)) is None:
        return None
    if len({unit.lower() for _, unit in parts}) > 1:
        raise ValueError(f"{text} mixes units. Write the same one after each number, as in 30dBm,27dBm.")
    numbers, unit = np.array([number for number, _ in parts]), parts[0][1].lower()
    with np.errstate(over="ignore"):
        if unit.startswith("db"):
            return list((10 ** ((numbers - (30 if unit == "dbm" else 0)) / 10)).tolist())
    return list((numbers / (1000 if unit == "mw" else 1)).tolist())


def in_watts(name: str, value: Any) -> Any:
    """Return a value with each text in it, at any depth, turned into watts."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [in_watts(name, item) for item in value]
    if not isinstance(value, str):
        return value
    if parse_density(value) is not None:
        raise ValueError(
            f"{name} is {value!r:.60}, a density, but no bandwidth is known. Add 10 log10(bandwidth in Hz) "
            "to it: over 10 MHz, -174 dBm/Hz is '-104 dBm'. A Scenario with a bandwidth takes the density "
            "itself."
        )
    if (watts := parse_watts(value)) is None:
        raise ValueError(
            f"{name} is {value!r:.60}. Pass a number in W, or text such as '30 dBm' or '500 mW'."
        )
    return watts[0] if len(watts) == 1 else watts


def on_one_scale(values: list[Any]) -> tuple[list[float], str] | None:
    """Return powers of which some are text in dBm if any is in decibels, else in W. Others give None."""
    parts = [_parts(str(x)) if isinstance(x, str | int | float) else None for x in values]
    if not any(isinstance(x, str) for x in values) or not all(part and len(part) == 1 for part in parts):
        return None
    watts = np.array(in_watts("power", values), float)
    if not any("db" in part[0][1].lower() for part in parts if part) or not np.all(watts > 0):
        return watts.tolist(), "W"
    return np.round(10 * np.log10(watts) + 30, 10).tolist(), "dBm"


def holds_text(value: Any) -> bool:
    """Return whether there is any text in the value, at any depth."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        value = value.tolist()
    return any(map(holds_text, value)) if isinstance(value, list | tuple) else isinstance(value, str)


def parse_decibels(text: str) -> float | None:
    """Return the number in a text such as "10 dB", or None for other text."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*db\s*", text.replace("−", "-"), re.IGNORECASE)
    return float(match[1]) if match else None


def in_bits(name: str, value: Any) -> Any:
    """Return a value with each SINR in it, such as "10 dB", turned into its rate log₂(1 + SINR)."""
    if not holds_text(value):
        return value
    if not isinstance(value, str):
        return [in_bits(name, item) for item in value]
    if (decibels := parse_decibels(value)) is None:
        raise ValueError(
            f"{name} is {value!r:.60}. Pass a number in bit/s/Hz, or an SINR as text such as '10 dB'."
        )
    return float(np.logaddexp2(0, decibels / 10 * np.log2(10)))


def parse_density(text: str) -> float | None:
    """Return a density such as "-174 dBm/Hz" in W/Hz, or None for other text."""
    power, slash, unit = text.rpartition("/")
    watts = parse_watts(power) if slash and unit.strip().lower() == "hz" else None
    return watts[0] if watts and len(watts) == 1 else None


def density_warning(noise_power: float) -> str:
    """Return a warning if this noise power in W is more likely a density, and else ""."""
    if noise_power >= _QUIETEST:
        return ""
    dbm = 10 * np.log10(noise_power) + 30
    return (
        f"noise_power is {dbm:.0f} dBm over the whole band, which looks like a density in dBm/Hz. If it is "
        f"one, add 10 log10(bandwidth in Hz): over 10 MHz it is '{dbm + 70:.0f} dBm'."
    )
