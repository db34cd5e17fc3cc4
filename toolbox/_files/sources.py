"""Which files a source stands for, and in what order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import text_matrix


def counting_order(path: Any) -> list[Any]:
    """Return a key that sorts as people count: 2 before 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", str(path)))]


def paths_of(source: Any) -> list[Path]:
    """Return the files that a path, a pattern such as "draw_*.mat", or a list of them stands for."""
    given = [source] if isinstance(source, str | os.PathLike) else source
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if not is_list or not all(isinstance(path, str | os.PathLike) for path in given):
        raise TypeError(f"source is {source!r:.60}. Pass a path, a list of paths, or a dict of arrays.")
    paths = []
    for path in (Path(p).expanduser() for p in given):
        matches = [] if path.exists() else sorted(glob.glob(str(path)), key=counting_order)
        paths += [Path(match) for match in matches] or [path]
    return paths


def series_of(path: Path) -> str:
    """Return a file's stem without its number."""
    return re.sub(r"[-_ .]*[0-9]+$", "", path.stem) or path.stem


def each_source(source: Any, each_file: Any) -> list[Any]:
    """Return the source itself, or with ``each_file="draw"`` the files of each realization.

    Files that hold one array each come in series, such as H_1.csv, H_2.csv, and so on. A series of one serves
    all realizations.
    """
    if each_file is None:
        return [source]
    if each_file != "draw" or isinstance(source, Mapping):
        raise ValueError(
            f"each_file is {each_file!r:.60}. Pass 'draw' with a list or a pattern of paths, or leave it out."
        )
    series: dict[str, list[Path]] = {}
    for path in paths_of(source):
        alone = path.suffix.lower() in (".npy", *text_matrix.SUFFIXES)
        series.setdefault(series_of(path) if alone else "", []).append(path)
    counts = {name or "other": len(paths) for name, paths in series.items()}
    if len(set(counts.values()) - {1}) > 1:
        raise ValueError(f"There are {counts} files. Expected as many of each as realizations, or one.")
    return [[paths[i % len(paths)] for paths in series.values()] for i in range(max(counts.values()))]
