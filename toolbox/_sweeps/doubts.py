"""Warnings about set-ups that may not do what was meant, although their curve looks plausible."""

from __future__ import annotations

from collections.abc import Iterator

from .._base import collected
from .._model import Draw, narrowbands
from .fingerprint import plain
from .own_parameters import own_parameters
from .planning import OPTIONS, Point, parameters
from .user_code import seeds_from_rng

_SEEDS = (0, 1, 2)  # a parameter may matter in some realizations only
_HINTS = {
    "surface_azimuth": "It needs a surface_shape.",
    "surface_tilt": "It needs a surface_shape.",
    "n_users": "Users at fixed positions are counted from their list. Give each cell a centre instead.",
    "user_radius": "Users at fixed positions do not move. Give each cell a centre instead.",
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


def _idle_warnings(points: list[Point]) -> Iterator[str]:
    """Yield a warning for each varied parameter of the source that reaches no channel and no scheme."""
    if points[0].scenario is None and points[0].function is None:
        return
    of_schemes = {name for scheme in points[0].schemes for name in scheme.arguments}
    settings = [item for point in points for scheme in point.schemes for item in scheme.options.items()]
    of_schemes |= {*own_parameters([*settings, ("measures", points[0].measures)])}
    for name in points[0].values:
        if name in OPTIONS or name in of_schemes or name.startswith("surface."):
            continue
        try:
            with collected():
                is_idle = _is_idle(name, points)
        except Exception:  # a realization that fails is recorded when its turn comes
            continue
        if is_idle:
            hint = _HINTS.get(name, "Check that the source uses it.")
            yield f"{name} has no effect on these channels, so every value gives the same results. {hint}"


def _shared_seed_warnings(point: Point, names: list[str]) -> Iterator[str]:
    """Yield a warning for each scheme whose random numbers are the very ones that made the channels."""
    if point.function is None or not seeds_from_rng(point.function):
        return
    for name, scheme in zip(names, point.schemes, strict=True):
        if (
            scheme.function is not None
            and "rng" in parameters(scheme.function)[0]
            and seeds_from_rng(scheme.function)
        ):
            yield (
                f"The source and the scheme {name!r} both make a generator from rng, so the scheme's "
                "random numbers "
                "are those of the channels: a CSI error would be the channel itself. Give the scheme a "
                "parameter generator, and draw from that."
            )


def doubts(points: list[Point], names: list[str], channels: Draw) -> Iterator[str]:
    """Yield the warnings about these points, of which ``channels`` is one realization."""
    yield from _idle_warnings(points)
    point = points[0]
    yield from _shared_seed_warnings(point, names)
    for name in point.twice:
        yield (
            f"{name} is both a parameter of the source and an option of solve, so it is applied twice. "
            "Rename the source's parameter, and vary whichever of the two you mean."
        )
    is_replaced = point.scenario is None and "noise_power" not in getattr(point.function, "keywords", ())
    if "noise_power" in point.values and is_replaced and (N := len(narrowbands(channels))) > 1:
        yield (
            f"The varied noise_power is set on each of the {N} subcarriers, as in Wideband, whereas that of "
            f"a Scenario is the whole band's. For the band's, divide it by {N}, or pass the Scenario as the "
            "source."
        )
