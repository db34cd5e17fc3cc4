"""One matrix as text, as MATLAB, Octave, NumPy and spreadsheets write it."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base import warn
from .variables import Unreadable, Variable

SUFFIXES = ".csv", ".tsv", ".txt"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)")  # Octave's (re,im)
_COMMENT = re.compile(r"\s*(%|sep=|#(?!N/A|#*[,;\t]|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_SPACED = re.compile(r"(?<=[\d.]) +([-+]) +(?=[\d.][\d.eE+-]*[ij])")  # MATLAB's 1 + 2i


def _rows(text: str) -> list[tuple[int, str]]:
    """With their line numbers, and without comments and empty ones."""
    text = _SPACED.sub(r"\1", _PAIR.sub(r"\1+\2j", text.replace("−", "-").replace("\xa0", " ")))
    lines = enumerate(text.replace("+-", "-").replace("++", "+").splitlines(), 1)
    return [(n, line) for n, line in lines if line.strip(' \t,;"\x1a') and not _COMMENT.match(line)]


def looks_like_a_matrix(start: str) -> bool:
    """Whether its first line holds nothing but numbers."""
    rows = _rows(start)
    return bool(rows and re.fullmatch(r"[-+.,;()\s\deEij]*\d[-+.,;()\s\deEij]*", rows[0][1]))


def _number(path: Path, line: int, column: int, word: str) -> complex:
    try:
        if (
            "_" in word or not word.isascii() or re.fullmatch(r"\([^ijIJ]*\)", word)
        ):  # accountants write -1 as (1)
            raise ValueError
        return complex(re.sub(r"[iI](?=\)?$)", "j", word) if "i" in word or "I" in word else word)
    except ValueError:
        what = f"{word[:40]!r}, which is no number" if word else "an empty field"
        raise Unreadable(
            f"{path} has {what} in line {line}, column {column}. Expected a bare matrix, without titles, "
            "headers or gaps, "
            "of numbers such as 1.5, 1+2i or (1+2j)."
        ) from None


def read_text_matrix(path: Path, text: str) -> Variable:
    """Fields end at semicolons, tabs, commas or else spaces. With the first two, a comma is the decimal
    mark.
    """
    if not (rows := _rows(text)):
        raise Unreadable(f"{path} holds no numbers. Save the matrix again.")
    body = [line.strip().rstrip(";") for _, line in rows]
    delimiter = next((mark for mark in ";\t," if any(mark in line for line in body)), None)
    if delimiter == "\t" and any(re.search(r",\s", line) for line in body):
        delimiter = ","
    decimal_comma = delimiter in (";", "\t") and any("," in line for line in body)
    if decimal_comma and any("." in line for line in body):
        raise Unreadable(
            f"{path} has both commas and points within its numbers. Use one decimal mark, and none for "
            "thousands."
        )
    matrix: list[Any] = []
    for number, line in rows:
        fields = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if delimiter
            else line.split()
        )
        words = [field.strip().strip('"').rstrip(";") for field in fields]
        while not words[-1]:
            words.pop()
        if decimal_comma:
            words = [word.replace(",", ".") for word in words]
        matrix.append(np.array([_number(path, number, i + 1, word) for i, word in enumerate(words)]))
        if len(words) != len(matrix[0]):
            raise Unreadable(
                f"{path} has {len(words)} numbers in line {number}, but {len(matrix[0])} in its first row. "
                "Give all rows one length."
            )
    if (
        len(matrix) > 1
        and len(matrix[0]) > 2
        and any(np.array_equal(matrix[0], np.arange(len(matrix[0])) + n) for n in (0, 1))
    ):
        warn(
            f"The first row of {path} only counts up, as a header does, and is read as numbers. To skip it, "
            f"write {path.stem}(2:end,:)."
        )
    array = np.array(matrix)
    return Variable("array", array.shape, lambda: array)
