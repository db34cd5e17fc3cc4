"""Tables for spreadsheets, terminals and notebooks, in which text stays text."""

from __future__ import annotations

import csv
import html
import io
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .atomic import PathLike, replacing


def _field(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, str):
        return value if value == value else ""
    formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return "'" + value if formula else value


def save_table(path: PathLike, rows: Iterable[list[Any]], *, for_excel: bool = False) -> None:
    """Write rows to a CSV file, atomically and in UTF-8.

    NaN becomes an empty field, and text that a spreadsheet would run as a formula stays text. With
    ``for_excel``, the file begins with the byte-order mark without which Excel on Windows garbles accents.
    Programs would take that mark for a part of the first column's name.
    """
    with replacing(path) as file:
        text = io.TextIOWrapper(
            file, "utf-8-sig" if for_excel else "utf-8", errors="backslashreplace", newline=""
        )
        csv.writer(text).writerows(map(_field, row) for row in rows)
        text.detach()


def escape_unprintable_output() -> None:
    """Let ``print`` escape the letters that a legacy console lacks, as those of a path may be."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class Table(NamedTuple):
    """Rows of text, for a terminal or a notebook. Without a ``header``, each row is a name and its value."""

    rows: list[list[str]]
    header: Sequence[str] = ()
    before: Sequence[str] = ()  # lines above the table
    after: Sequence[str] = ()

    def text(self) -> str:
        """Return aligned columns."""
        rows = [list(self.header), *self.rows] if self.header else self.rows
        widths = [max(map(len, c)) for c in zip(*rows, strict=True)]
        align = str.rjust if self.header else str.ljust
        lines = ("  ".join(map(align, row, widths)).rstrip() for row in rows)
        return "\n".join([*self.before, *lines, *self.after])

    def html(self) -> str:
        """Return a table in which all text stays text. The class keeps Jupyter from typesetting a $."""

        def each(tag: str, texts: Iterable[str], style: str = "") -> str:
            return "".join(f"<{tag}{style}>{html.escape(text)}</{tag}>" for text in texts)

        style = "" if self.header else ' style="text-align: left"'
        head = f"<thead><tr>{each('th', self.header)}</tr></thead>" if self.header else ""
        body = "".join(f"<tr>{each('td', row, style)}</tr>" for row in self.rows)
        notes = each("p", (line for text in self.after for line in text.splitlines()))
        table = f"{each('p', self.before)}<table>{head}<tbody>{body}</tbody></table>{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'
