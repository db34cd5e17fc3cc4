"""Which files a source stands for, and in what order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import text_matrix

_MOST_NAMED = 5  # missing files in one message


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


def _numbers(series: list[list[Path]]) -> list[list[Any]] | None:
    """Return what tells the files of each series apart: their number, or their folder with it."""
    ways: tuple[Any, ...] = (
        lambda path: tuple(map(int, re.findall(r"[0-9]+", path.stem)))[-1:],
        lambda path: (str(path.parent), *map(int, re.findall(r"[0-9]+", path.stem)[-1:])),
    )
    for key in ways:
        keys = [list(map(key, paths)) for paths in series]
        are_distinct = all(len(set(some)) == len(some) and all(some) for some in keys)
        if are_distinct and (key is ways[0] or set(keys[0]) & set(keys[-1])):
            return keys
    return None


def _like(name: str, partner: Path) -> str:
    """Return the file that a series would need beside this one of another series."""
    return f"{name}{partner.stem.removeprefix(series_of(partner))} beside {partner}"


def _paired(series: dict[str, list[Path]]) -> dict[str, list[Path]]:
    """Return the series in one order of their numbers, or name the files that one of them lacks."""
    several = {name: paths for name, paths in series.items() if len(paths) > 1}
    if (
        len(several) < 2
        or (keys := _numbers(list(several.values()))) is None
        or keys.count(keys[0]) == len(keys)
    ):
        return series
    every = sorted(set().union(*keys), key=counting_order)
    by_key = {
        name: dict(zip(own, several[name], strict=True)) for name, own in zip(several, keys, strict=True)
    }
    missing = [
        f"{name or 'of the other files'} lacks "
        f"{_like(name, next(of[key] for of in by_key.values() if key in of))}"
        for key in every
        for name, files in by_key.items()
        if key not in files
    ]
    if missing:
        more = f", and {len(missing) - _MOST_NAMED} more are missing" if len(missing) > _MOST_NAMED else ""
        raise ValueError(
            "The files are paired by their numbers, but the series "
            f"{'; the series '.join(missing[:_MOST_NAMED])}{more}. "
            "Add the missing files, or leave their partners out."
        )
    return series | {name: [files[key] for key in every] for name, files in by_key.items()}


def each_source(source: Any, each_file: Any) -> list[Any]:
    """Return the source itself, or with ``each_file="draw"`` the files of each realization.

    Files that hold one array each come in series, such as H_1.csv, H_2.csv, and so on. They are paired by
    their numbers. A series of one serves all realizations.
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
    series = _paired(series)
    counts = {name or "other": len(paths) for name, paths in series.items()}
    if len(set(counts.values()) - {1}) > 1:
        raise ValueError(f"There are {counts} files. Expected as many of each as realizations, or one.")
    return [[paths[i % len(paths)] for paths in series.values()] for i in range(max(counts.values()))]
