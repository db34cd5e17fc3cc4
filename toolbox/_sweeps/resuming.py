"""Going on from a stored sweep, but only from the same one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import warn
from .._hardware import HARDWARE_FIELDS
from .fingerprint import Mark, differences, mark
from .loading import load_sweep
from .planning import Point
from .result import SweepResult
from .writing import ARRAYS


def remember(result: SweepResult, subjects: dict[str, Any]) -> None:
    """Note how the schemes and options look now.

    An object that counts its calls changes as the sweep runs. So it is known in two states: as it was when
    the sweep first began, and at the last save.
    """
    for name, subject in subjects.items():
        result._marks[name] = [*result._marks.get(name, [])[:1], list(mark(subject)[:2])]


def _uncertainty(now: Mark, known: list[list[str]] | None) -> str:
    """Return why the stored results may be stale although no difference was found, or ""."""
    if known is None:
        return "an earlier release wrote it, whose marks cannot be checked" if now.code or now.opaque else ""
    if now.opaque:
        return f"it holds {', '.join(now.opaque)}, which cannot be compared"
    if now.context not in [context for _, context in known]:
        return "a list, dict, object or other file that it reads has changed"
    return ""


def _check_same(stored: SweepResult, blank: SweepResult, subjects: dict[str, Any], path: Path) -> None:
    """Refuse a stored sweep that is not the one asked for, and warn where that cannot be told."""
    lists = stored.settings["channels"], blank.settings["channels"]
    found = list(differences(stored.settings | {"channels": None}, blank.settings | {"channels": None}))
    for i, (before, asked) in enumerate(zip(*lists, strict=False)):
        if before != asked:
            found.append(f"the channels of realization {i} differ")
    now = {name: mark(subject) for name, subject in subjects.items()}
    for name, known in () if found else stored._marks.items():
        if now[name].code not in [code for code, _ in known] and not now[name].opaque:
            found.append(f"the code or the attributes of {name} have changed")
    if found:
        raise ValueError(
            f"{path} holds another sweep: {'; '.join(list(dict.fromkeys(found))[:3])}. "
            "Choose another out, or move that file away."
        )
    for name in subjects:
        if reason := _uncertainty(now[name], stored._marks.get(name)):
            warn(
                f"Cannot tell that {name} is unchanged since {path} was written: {reason}. The stored "
                "results are kept. If they no longer hold, choose another out."
            )


def _drop_overruled(stored: SweepResult, points: list[Point], path: Path) -> None:
    """Release 0.1.0 let the sweep's fields of ``Surface`` overrule a scheme's. Those results are wrong."""
    shared = [stored.settings["options"] | point.values for point in points]
    for s, name in enumerate(stored.schemes):
        own = stored.settings["schemes"][name]
        if not isinstance(own, dict) or "surface" not in own:
            continue
        for p, point in enumerate(points):
            surface = point.schemes[s].options["surface"]
            fields = (shared[p].keys() - own.keys()) & set(HARDWARE_FIELDS)
            if any(not np.array_equal(getattr(surface, field), shared[p][field]) for field in fields):
                warn(
                    f"In {path}, {name!r} took the sweep's hardware in place of its own. It is computed "
                    "again."
                )
                stored.wsr[s, p] = stored.value[s, p] = stored.rates[s, p] = np.nan


def resumed(blank: SweepResult, points: list[Point], subjects: dict[str, Any], path: Path) -> SweepResult:
    """Return the stored results, in arrays with room for the realizations that are asked for."""
    try:
        stored = load_sweep(path)
    except ValueError as error:
        remedy = "It was left as it is: to start afresh, move it away or choose another out."
        raise ValueError(f"{error} {remedy}") from None
    if points[0].draws_scenarios and not stored._marks:
        warn(
            f"In {path}, the source got no seed, so all realizations had one layout. They are computed again."
        )
        stored.wsr[:] = stored.value[:] = stored.rates[:] = np.nan
        stored.settings.update({name: blank.settings[name] for name in ("scenario", "source")})
    _check_same(stored, blank, subjects, path)
    if stored.versions[-1]["irs-toolbox"] == "0.1.0":
        _drop_overruled(stored, points, path)
    versions = stored.versions + [v for v in blank.versions if v not in stored.versions]
    if len(stored.seeds) >= len(blank.seeds):
        return replace(stored, versions=versions, _objectives=blank._objectives, _labels=blank._labels)
    for name in ARRAYS:
        getattr(blank, name)[tuple(map(slice, getattr(stored, name).shape))] = getattr(stored, name)
    kept = {name: getattr(stored, name) for name in ("failures", "departures", "_marks")}
    return replace(blank, versions=versions, **kept)
