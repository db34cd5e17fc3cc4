"""Tables for spreadsheets, in which text stays text."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from ._atomic import PathLike, replacing


def _field(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, str):
        return value if value == value else ""
    formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return "'" + value if formula else value


def write_csv(path: PathLike, rows: Iterable[list[Any]]) -> None:
    """Atomically, in UTF-8. NaN becomes an empty field."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        csv.writer(text).writerows(map(_field, row) for row in rows)
        text.detach()
