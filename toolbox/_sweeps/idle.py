"""Varied parameters that change nothing, whose flat curve would pass for a result."""

from __future__ import annotations

from collections.abc import Iterator

from .._base import collected
from .fingerprint import plain
from .planning import OPTIONS, Point

_SEEDS = (0, 1, 2)  # a parameter may matter in some draws only
_HINTS = {
    "surface_azimuth": "It needs a surface_shape.",
    "surface_tilt": "It needs a surface_shape.",
    "n_users": "Users at fixed places are counted from their list. Give each cell a centre instead.",
    "user_radius": "Users at fixed places do not move. Give each cell a centre instead.",
}


def _is_idle(name: str, points: list[Point]) -> bool:
    """Return whether some points differ in this parameter alone, and all those have the same channels."""
    first_alike: dict[str, Point] = {}
    compared = False
    for point in points:
        others = str(plain({key: x for key, x in point.values.items() if key != name}))
        first = first_alike.setdefault(others, point)
        if plain(first.values[name]) != plain(point.values[name]):
            compared = True
            if any(plain(first.channels(None, seed)) != plain(point.channels(None, seed)) for seed in _SEEDS):
                return False
    return compared


def idle_warnings(points: list[Point]) -> Iterator[str]:
    """Yield a warning for each varied parameter of the source that reaches no channel and no scheme."""
    if points[0].scenario is None and points[0].function is None:
        return
    of_schemes = {name for scheme in points[0].schemes for name in scheme.arguments}
    for name in points[0].values:
        if name in OPTIONS or name in of_schemes:
            continue
        try:
            with collected():
                is_idle = _is_idle(name, points)
        except Exception:  # a draw that fails is recorded when its turn comes
            continue
        if is_idle:
            hint = _HINTS.get(name, "Check that the source uses it.")
            yield f"{name} has no effect on these channels, so every value gives the same results. {hint}"
