"""Powers as people write them: 1, "500 mW", "30 dBm" or "0dBW"."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

_POWER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(w|mw|dbm|dbw)?\s*", re.IGNORECASE)


def _parts(text: str) -> list[tuple[float, str]] | None:
    found = [_POWER.fullmatch(part) for part in text.replace("−", "-").split(",")]
    return [(float(match[1]), match[2] or "W") for match in found if match] if all(found) else None


def parse_watts(text: str) -> list[float] | None:
    """Powers with commas between them, or None for other text."""
    if (parts := _parts(text)) is None:
        return None
    if len({unit.lower() for _, unit in parts}) > 1:
        raise ValueError(f"{text} mixes units. Write the same one after each number, as in 30dBm,27dBm.")
    numbers, unit = np.array([number for number, _ in parts]), parts[0][1].lower()
    with np.errstate(over="ignore"):
        watts = {
            "w": numbers,
            "mw": numbers / 1000,
            "dbm": 10 ** ((numbers - 30) / 10),
            "dbw": 10 ** (numbers / 10),
        }
    return list(watts[unit].tolist())


def in_watts(name: str, value: Any) -> Any:
    """A value with each text in it, at any depth, turned into watts."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [in_watts(name, item) for item in value]
    if not isinstance(value, str):
        return value
    if (watts := parse_watts(value)) is None:
        raise ValueError(
            f"{name} is {value!r:.60}. Pass a number in W, or text such as '30 dBm' or '500 mW'."
        )
    return watts[0] if len(watts) == 1 else watts


def on_one_scale(values: list[Any]) -> tuple[list[float], str] | None:
    """Powers of which some are text, as numbers in dBm if any is in decibels, else in W. None for others."""
    parts = [
        _parts(x) if isinstance(x, str) else [(x, "W")] if isinstance(x, int | float) else None
        for x in values
    ]
    if not any(isinstance(x, str) for x in values) or not all(part and len(part) == 1 for part in parts):
        return None
    watts = np.array(in_watts("power", values), float)
    if not any("db" in part[0][1].lower() for part in parts if part) or not np.all(watts > 0):
        return watts.tolist(), "W"
    return np.round(10 * np.log10(watts) + 30, 10).tolist(), "dBm"
