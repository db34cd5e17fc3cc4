"""One matrix as text, as MATLAB, Octave, NumPy and spreadsheets write it."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from .variables import Unreadable, Variable

SUFFIXES = ".csv", ".tsv", ".txt"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)")  # Octave's (re,im)
_WITH_DECIMAL_COMMA = r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?"
_COMMENT = re.compile(r"\s*(%|sep=|#(?!N/A|#*[,;\t]|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_SPACED = re.compile(r"(?<=[\d.]) +([-+]) +(?=[\d.][\d.eE+-]*[ij])")  # MATLAB's 1 + 2i


def _rows(text: str) -> list[tuple[int, str]]:
    """Return the lines with their numbers, without comments and empty ones."""
    text = _SPACED.sub(r"\1", _PAIR.sub(r"\1+\2j", text.replace("−", "-").replace("\xa0", " ")))
    lines = enumerate(text.replace("+-", "-").replace("++", "+").splitlines(), 1)
    return [(n, line) for n, line in lines if line.strip(' \t,;"\x1a') and not _COMMENT.match(line)]


def looks_like_a_matrix(start: str) -> bool:
    """Return whether its first line holds nothing but numbers."""
    rows = _rows(start)
    return bool(rows and re.fullmatch(r"[-+.,;()\s\deEij]*\d[-+.,;()\s\deEij]*", rows[0][1]))


def _number(path: Path, line: int, column: int, word: str) -> complex:
    try:
        # Python would take all of these, but (1) is -1 to an accountant.
        if "_" in word or not word.isascii() or re.fullmatch(r"\([^ijIJ]*\)", word):
            raise ValueError
        return complex(re.sub(r"[iI](?=\)?$)", "j", word) if "i" in word or "I" in word else word)
    except ValueError:
        what = f"{word[:40]!r}, which is no number" if word else "an empty field"
        raise Unreadable(
            f"{path} has {what} in line {line}, column {column}. Expected a bare matrix, without titles, "
            "headers or gaps, of numbers such as 1.5, 1+2i or (1+2j)."
        ) from None


def _counts_up(numbers: Any, rest: Any) -> bool:
    """Return whether these look like labels beside the rest: 0, 1, ... or 1, 2, ...

    One or two numbers may well do that by chance, so they count only beside numbers that are not whole.
    """
    counting = any(np.array_equal(numbers, np.arange(len(numbers)) + first) for first in (0, 1))
    return counting and rest.size > 0 and (len(numbers) > 2 or bool(np.any(rest != np.round(rest))))


def _label_warning(path: Path, array: Any, first_words: list[str], first_of_rows: list[str]) -> str:
    """Return a warning if the first row or column looks like the labels that pandas writes, and else ""."""
    header = all(map(str.isdecimal, first_words)) and _counts_up(array[0], array[1:])
    index = all(map(str.isdecimal, first_of_rows)) and _counts_up(array[int(header) :, 0], array[:, 1:])
    if not (header or index):
        return ""
    what = " and ".join(["first row"] * header + ["first column"] * index)
    rows, columns = ("2:end" if skip else ":" for skip in (header, index))
    return (
        f"The {what} of {path} only counts up, as a header or an index does, and is read as numbers. To skip "
        f"it, write {path.stem}({rows},{columns}); to keep it, {path.stem}(:,:)."
    )


def _without_pandas_labels(rows: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return the rows without a header and an index, if both are as pandas writes them by default."""
    mark, *names = rows[0][1][:1], *rows[0][1][1:].strip().split(rows[0][1][:1])
    is_header = mark in ",;\t" and names == [str(i) for i in range(len(names))]
    has_index = all(line.startswith(f"{i}{mark}") for i, (_, line) in enumerate(rows[1:]))
    if is_header and len(rows) > 1 and has_index:
        return [(number, line.partition(mark)[2]) for number, line in rows[1:]]
    return rows


def _delimiter(path: Path, body: list[str]) -> tuple[str | None, str]:
    """Return what ends a field, or None for spaces, and a warning if the lines leave that open."""
    delimiter = next((mark for mark in ";\t," if any(mark in line for line in body)), None)
    if delimiter == "\t" and any(re.search(r",\s", line) for line in body):
        delimiter = ","
    if delimiter != "," or not all(re.fullmatch(_WITH_DECIMAL_COMMA, line) for line in body):
        return delimiter, ""
    # This is one column with decimal commas, or two of whole numbers. No whole number is written as 05.
    if any(re.search(r",0\d|^-0,", line) for line in body):
        return ";", ""
    return ",", (
        f"{path} is read as two columns of whole numbers, but could be one with decimal commas. If so, "
        f"replace its commas by points. If not, write {path.stem}(:,:)."
    )


def read_text_matrix(path: Path, text: str) -> Variable:
    """Return the matrix. Between semicolons or tabs, a comma is the decimal mark."""
    if not (rows := _rows(text)):
        raise Unreadable(f"{path} holds no numbers. Save the matrix again.")
    rows = _without_pandas_labels(rows)
    body = [line.strip().rstrip(";") for _, line in rows]
    delimiter, warning = _delimiter(path, body)
    decimal_comma = delimiter in (";", "\t") and any("," in line for line in body)
    if decimal_comma and any("." in line for line in body):
        raise Unreadable(
            f"{path} has both commas and points within its numbers. Use one decimal mark, and none for "
            "thousands."
        )
    matrix: list[Any] = []
    table: list[list[str]] = []
    for number, line in rows:
        fields = line.split()
        if delimiter:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        words = [field.strip().strip('"').rstrip(";") for field in fields]
        while not words[-1]:
            words.pop()
        if decimal_comma:
            words = [word.replace(",", ".") for word in words]
        table.append(words)
        matrix.append(np.array([_number(path, number, i + 1, word) for i, word in enumerate(words)]))
        if len(words) != len(matrix[0]):
            raise Unreadable(
                f"{path} has {len(words)} numbers in line {number}, but {len(matrix[0])} in its first row. "
                "Give all rows one length."
            )
    array = np.array(matrix)
    warning = warning or _label_warning(path, array, table[0], [words[0] for words in table])
    return Variable("array", array.shape, lambda: array, warning)
