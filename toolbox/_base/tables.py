"""Tables for spreadsheets, in which text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any

from .atomic import PathLike, replacing


def _field(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, str):
        return value if value == value else ""
    formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return "'" + value if formula else value


def save_table(path: PathLike, rows: Iterable[list[Any]]) -> None:
    """Write rows to a CSV file, atomically and in UTF-8.

    NaN becomes an empty field, and text that a spreadsheet would run as a formula stays text.
    """
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        csv.writer(text).writerows(map(_field, row) for row in rows)
        text.detach()
