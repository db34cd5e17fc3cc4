"""Going on from a stored sweep, but only from the same one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base import warn
from .._hardware import HARDWARE_FIELDS
from .._model import Draw
from .fingerprint import differences
from .loading import load_sweep
from .planning import Point
from .repeating import ALIKE, SAME, SOURCE, Repeater, differing
from .result import SweepResult
from .writing import ARRAYS

_BEFORE_SEEDED_LAYOUTS = "0.1.0", "0.2.0", "0.3.0"  # releases that gave a source of scenarios no seed
ON_A_CLUSTER = "a cluster"  # in place of the kind of processor, which is not known there


def _refuse(path: Path, reasons: list[str]) -> None:
    if reasons:
        raise ValueError(
            f"{path} holds another sweep: {'; '.join(list(dict.fromkeys(reasons))[:3])}. "
            "Choose another out, or move that file away."
        )


def _doubt(path: Path, name: str, reason: str) -> None:
    warn(
        f"Cannot tell that {name} is unchanged since {path} was written: {reason}. The stored results are "
        "kept. If they no longer hold, choose another out."
    )


def _check_settings(stored: SweepResult, blank: SweepResult, path: Path) -> None:
    """Refuse a stored sweep whose settings or source text are not those asked for."""
    lists = stored.settings["channels"], blank.settings["channels"]
    found = list(differences(stored.settings | {"channels": None}, blank.settings | {"channels": None}))
    for i, (before, asked) in enumerate(zip(*lists, strict=False)):
        if before != asked:
            found.append(f"the channels of realization {i} differ")
    _refuse(path, found)
    edited = [name for name, marks in stored._sources.items() if marks[0] != blank._sources[name][0]]
    _refuse(path, [f"the functions of {name} have changed" for name in edited])


def _check_by_repeating(stored: SweepResult, blank: SweepResult, repeater: Repeater, path: Path) -> None:
    """Repeat one stored realization at each point, and refuse or warn if it comes out otherwise."""
    is_same_setup = all(versions == blank.versions[0] for versions in stored.versions)
    is_same_setup &= blank.versions[0]["processor"] != ON_A_CLUSTER
    changed, doubts = list[str](), dict[str, str]()
    for p in range(len(repeater.points)):
        for d, (schemes, before) in repeater.stored(p, len(blank.seeds)).items():
            now = repeater.computed(p, d, schemes)
            doubts |= dict.fromkeys(before.keys() - now.keys(), "it now fails on a stored realization")
            if not (names := differing(before, now, SAME if is_same_setup else ALIKE)):
                continue
            unsteady = differing(now, repeater.computed(p, d, schemes))
            for name in names:
                if unsteady and (name in unsteady or SOURCE in unsteady):
                    doubts[name] = "it has randomness or a state of its own"
                elif is_same_setup:
                    changed.append(name)
                else:
                    doubts[name] = (
                        "it now gives another result, but another release or processor wrote the file"
                    )
        what = "gives another result for a stored realization, so something that it reads has changed"
        _refuse(path, [f"{name} {what}" for name in changed])
    for name, marks in () if doubts else stored._sources.items():
        if marks[1] != blank._sources[name][1]:
            doubts[name] = "a constant that it reads has changed, although the repeated realizations have not"
    for name, reason in doubts.items():
        _doubt(path, name, reason)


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


def resumed(blank: SweepResult, points: list[Point], given: list[Draw], path: Path) -> SweepResult:
    """Return the stored results, in arrays with room for the realizations that are asked for."""
    try:
        stored = load_sweep(path)
    except ValueError as error:
        remedy = "It was left as it is: to start afresh, move it away or choose another out."
        raise ValueError(f"{error} {remedy}") from None
    if points[0].draws_scenarios and stored.versions[-1]["irs-toolbox"] in _BEFORE_SEEDED_LAYOUTS:
        warn(
            f"In {path}, the source got no seed, so all realizations had one layout. They are computed again."
        )
        stored.wsr[:] = stored.value[:] = stored.rates[:] = np.nan
        stored.settings.update({name: blank.settings[name] for name in ("scenario", "source")})
    _check_settings(stored, blank, path)
    if stored.versions[-1]["irs-toolbox"] == "0.1.0":
        _drop_overruled(stored, points, path)
    _check_by_repeating(stored, blank, Repeater(stored, points, given, is_stored=True), path)
    versions = stored.versions + [v for v in blank.versions if v not in stored.versions]
    if len(stored.seeds) >= len(blank.seeds):
        of_the_call = {name: getattr(blank, name) for name in ("_objectives", "_labels", "_sources")}
        return replace(stored, versions=versions, **of_the_call)
    for name in ARRAYS:
        getattr(blank, name)[tuple(map(slice, getattr(stored, name).shape))] = getattr(stored, name)
    for name, values in stored.measures.items():
        blank.measures[name][..., : len(stored.seeds)] = values
    kept = {name: getattr(stored, name) for name in ("failures", "departures", "_channel_marks", "_notes")}
    return replace(blank, versions=versions, **kept)
