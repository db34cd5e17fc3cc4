"""Going on from a stored sweep, but only from the same one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import warn
from .._hardware import HARDWARE_FIELDS
from .fingerprint import differences
from .identity import Identity, identity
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
        now = identity(subject)
        result._identities[name] = [*result._identities.get(name, [])[:1], [now.firm, now.soft]]


def _uncertainty(now: Identity, known: list[list[str]] | None) -> str:
    if known is None:
        return "" if now.plain else "release 0.1.0 did not record the objects and helpers that it uses"
    if now.soft not in [soft for _, soft in known]:
        return "a list, dict, object or other file that it reads has changed"
    return f"it holds {', '.join(now.opaque)}, which cannot be compared" if now.opaque else ""


def _check_same(stored: SweepResult, blank: SweepResult, subjects: dict[str, Any], path: Path) -> None:
    lists = stored.settings["channels"], blank.settings["channels"]
    found = list(differences(stored.settings | {"channels": None}, blank.settings | {"channels": None}))
    found += [
        f"the channels of draw {i} differ" for i, (a, b) in enumerate(zip(*lists, strict=False)) if a != b
    ]
    now = {name: identity(subject) for name, subject in subjects.items()}
    if not found:
        changed = (
            name
            for name, known in stored._identities.items()
            if now[name].firm not in [firm for firm, _ in known]
        )
        found = [f"the code or the attributes of {name} have changed" for name in changed]
    if found:
        then, python = (result.versions[-1]["python"].rpartition(".")[0] for result in (stored, blank))
        hint = (
            ""
            if then == python
            else f"It was written by Python {then}, whose compiled functions differ from those of {python}. "
        )
        raise ValueError(
            f"{path} holds another sweep: {'; '.join(list(dict.fromkeys(found))[:3])}. {hint}"
            "Choose another out, or move that file away."
        )
    for name in subjects:
        if reason := _uncertainty(now[name], stored._identities.get(name)):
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
    """Return the stored results, in arrays with room for the draws that are asked for."""
    try:
        stored = load_sweep(path)
    except ValueError as error:
        raise ValueError(
            f"{error} It was left as it is: to start afresh, move it away or choose another out."
        ) from None
    _check_same(stored, blank, subjects, path)
    if not stored._identities:
        _drop_overruled(stored, points, path)
    versions = stored.versions + [v for v in blank.versions if v not in stored.versions]
    if len(stored.seeds) >= len(blank.seeds):
        return replace(stored, versions=versions, _objectives=blank._objectives, _labels=blank._labels)
    for name in ARRAYS:
        getattr(blank, name)[tuple(map(slice, getattr(stored, name).shape))] = getattr(stored, name)
    return replace(
        blank,
        versions=versions,
        failures=stored.failures,
        departures=stored.departures,
        _identities=stored._identities,
    )
