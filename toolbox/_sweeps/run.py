"""Monte-Carlo sweeps: in parallel, saved as they go, and resumed."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from importlib import metadata
from operator import itemgetter
from typing import Any

import numpy as np

from .._base import PathLike, Seed, __version__, check_output, checks, collected, limits, locked, warn
from .._files import formats
from .._hardware import Surface, elementwise_fields
from .._model import Channels, Draw, Wideband, check_channels
from .._scenarios import Scenario
from . import cluster
from .doubts import doubts
from .filling import fill
from .fingerprint import digest, plain, without_defaults
from .planning import check_point, plan
from .result import SweepResult
from .resuming import ON_A_CLUSTER, resumed
from .showing import QUANTITIES, summaries, undone
from .user_code import source_marks
from .workers import checked_jobs
from .writing import ARRAYS, PER_DRAW


def sweep(
    source: Scenario | Callable[..., Scenario | Draw] | Draw | Sequence[Draw],
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Mapping[str, Mapping[str, Any] | Callable[..., Any]] | None = None,
    *,
    draws: int | None = None,
    rng: Seed = 0,
    jobs: int | None = None,
    out: PathLike | None = None,
    progress: bool = True,
    measures: Mapping[str, Callable[..., float]] | None = None,
    **options: Any,
) -> SweepResult:
    """Run every scheme at every point, on the same realizations.

    Parameters
    ----------
    source : a ``Scenario``; a function that makes one, such as ``two_cell``; a function that names ``rng``
        and returns the ``Scenario``, ``Channels`` or ``Wideband`` of that seed; or a list of ``Channels``.
    vary : names and their values. A name is a parameter of the source, an option of ``solve``, a field of
        ``Surface``, a field of any surface such as "surface.power", or a parameter of any function of yours.
        Several names give every combination.
    schemes : names, each with options of ``solve`` (which override the sweep's) or with a function of the
        channels. A function returns a ``Solution``, (precoders, phi) or the value of the sweep's objective.
        To receive an option such as ``power``, or ``scenario``, it has a parameter of that name. For
        random numbers of its own, it names ``generator``. ``rng`` is the seed that made the channels.
        ``{"function": f, "power": 10}`` gives it options of its own. The default scheme is the search.
    draws : the number of channel realizations; by default 100, or all that are given.
    rng : the seed. Realization i does not depend on how many there are.
    jobs : worker processes; by default all cores. The result does not depend on it.
    out : a .npz or .mat file, saved as the sweep goes. The same call resumes from it, and tries failed
        realizations again; more realizations extend it.
    progress : show a bar with the time left.
    measures : names, each with a function that returns a number for a design. It may name what an objective
        may, and ``solution`` and ``scenario``. The values are in the result's ``measures``.
    options : options of ``solve``, or fields of ``Surface``, for all schemes.

    >>> import toolbox as tb
    >>> schemes = {"No-IRS": {"irs": "off"}, "Search": {}}
    >>> result = tb.sweep(tb.two_cell, {"n_elements": [10, 40]}, schemes, draws=3, jobs=1, progress=False)
    >>> result.wsr.shape
    (2, 2, 3)
    """
    given = _given(source)
    n_draws = checks.count("draws", (len(given) or 100) if draws is None else draws)
    if given and n_draws > len(given):
        raise ValueError(
            f"draws is {n_draws}, but source has {len(given)}. Pass at most that, or leave it out."
        )
    n_jobs = checked_jobs("jobs", jobs)
    measures = _checked_measures(measures)
    schemes = {"Search": {}} if schemes is None else schemes
    points = plan(source, {} if vary is None else vary, schemes, options, measures, n_draws)
    is_seed = isinstance(rng, int | np.integer) and rng >= 0
    root = int(rng if is_seed else checks.generator(rng).integers(2**53))  # type: ignore[arg-type]
    sizes, objectives = [(c.n_stations, c.n_cells, c.n_users) for c in given], []
    for point in points:
        with collected():  # the realizations will warn
            first = point.channels(given[0] if given else None, 0)
            objectives.append(check_point(point, list(schemes), first))
        sizes.append((first.n_stations, first.n_cells, first.n_users))

    for text in doubts(points, list(schemes), first):
        warn(text)

    path = None if out is None else check_output(out, formats.SUFFIXES)
    settings: dict[str, Any] = {
        "vary": [point.values for point in points],
        "names": list(schemes),
        "schemes": {name: without_defaults(scheme) for name, scheme in schemes.items()},
        "options": without_defaults(options),
        "scenario": [point.scenario for point in points],
        "rng": root,
    }
    surfaces = (scheme.options.get("surface", Surface()) for point in points for scheme in point.schemes)
    if given and any(elementwise_fields(surface) is None for surface in surfaces):  # only they depend on it
        settings["surface_sizes"] = given[0].surface_sizes
    of_source: dict[str, Any] = {"source": source} if points[0].function else {}
    of_source |= {"measures": measures} if measures else {}
    settings |= of_source
    result = _blank(plain(settings) | {"channels": plain(given[:n_draws])}, n_draws, np.max(sizes, axis=0))
    result._objectives.extend(map(list, zip(*objectives, strict=True)))
    result._labels.extend(point.labels for point in points)
    subjects = {f"schemes.{name}": scheme for name, scheme in settings["schemes"].items()}
    subjects |= {"options": settings["options"], "vary": settings["vary"]} | of_source
    with nullcontext() if path is None else locked(path):
        if path is not None:
            result._sources.update({name: source_marks(subject) for name, subject in subjects.items()})
        if path is not None and path.exists():
            result = resumed(result, points, given, path)

        def save() -> None:
            if path is not None:
                result.save(path)

        try:
            fill(result, points, given, n_draws, n_jobs, save, checks.flag("progress", progress))
        except PermissionError as error:
            failed = sum(failure["draw"] < n_draws for failure in result.failures)
            if undone(result)[:, :, :n_draws].sum() > failed:
                raise
            warn(f"{error.strerror}. The sweep is complete, so keep it with result.save(path).")
    result = _first_draws(result, n_draws)
    for summary in summaries(result):
        warn(summary)
    return result


def _checked_measures(measures: Any) -> dict[str, Any]:
    """Return the measures as a dict, or refuse names that tables and plots could not tell from their own."""
    if measures is None:
        return {}
    if not isinstance(measures, Mapping) or not all(
        isinstance(name, str) and callable(f) for name, f in measures.items()
    ):
        raise TypeError(
            f"measures is {measures!r:.60}. Pass a dict from names to functions, such as "
            f"{{'Leakage (W)': f}}."
        )
    for name in measures.keys() & QUANTITIES.keys():
        raise ValueError(
            f"measures has the name {name!r}, which a result's table has already. Choose another."
        )
    return dict(measures)


def _processor() -> str:
    """Return the kind of processor, since each kind of vector instructions rounds in its own way."""
    if cluster.active_client() is not None:
        return ON_A_CLUSTER
    instructions = np.show_config("dicts").get("SIMD Extensions", {}).get("found", [])
    return f"{platform.machine()} {digest(*instructions)[:8]}"


def _given(source: Any) -> list[Draw]:
    """Return the channels that the source lists, or none if it makes them."""
    if isinstance(source, Scenario) or callable(source):
        return []
    if not isinstance(source, Channels | Wideband | list | tuple) or not source:
        raise TypeError(
            f"source is {source!r:.60}. Pass a Scenario, a function that makes one or draws Channels, or a "
            "list of Channels such as load_channels returns."
        )
    return [check_channels(c) for c in ([source] if isinstance(source, Channels | Wideband) else source)]


def _blank(settings: dict[str, Any], n_draws: int, sizes: Any) -> SweepResult:
    """Return a result with nothing done. ``sizes`` are the most base stations, cells and users of a cell."""
    n_stations, *users = sizes
    shape = len(settings["names"]), len(settings["vary"]), n_draws
    numbers = np.prod(shape, dtype=float) * (
        len(PER_DRAW) + 2 + len(settings.get("measures", {})) + n_stations + np.prod(users)
    )
    limits.check_data("This sweep's results", 8 * numbers)
    sequences = (np.random.SeedSequence([settings["rng"], i]) for i in range(n_draws))
    seeds = [each.generate_state(1, np.uint64)[0] >> 11 for each in sequences]  # 53 bits fit MATLAB's doubles
    versions = {"processor": _processor()}
    for name in ("numpy", "scipy", "numba"):
        with suppress(metadata.PackageNotFoundError):  # the plain methods run without Numba
            versions[name] = metadata.version(name)
    return SweepResult(
        schemes=settings["names"],
        points=settings["vary"],
        seeds=np.array(seeds, np.int64),
        wsr=np.full(shape, np.nan),
        rates=np.full((*shape, *users), np.nan),
        seconds=np.full(shape, np.nan),
        n_iter=np.zeros(shape, np.int64),
        converged=np.zeros(shape, bool),
        value=np.full(shape, np.nan),
        feasible=np.zeros(shape, bool),
        power=np.full((*shape, n_stations), np.nan),
        surface_power=np.full(shape, np.nan),
        has_iterations=np.zeros(shape, bool),
        measures={name: np.full(shape, np.nan) for name in settings.get("measures", {})},
        failures=[],
        settings=settings,
        versions=[{"irs-toolbox": __version__, "python": platform.python_version()} | versions],
    )


def _first_draws(result: SweepResult, n_draws: int) -> SweepResult:
    """Return the result of so many realizations. A resumed file may hold more."""

    def listed(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
        kept = [entry for entry in entries if entry["draw"] < n_draws]
        return sorted(kept, key=itemgetter("draw", "point", "scheme"))

    return replace(
        result,
        seeds=result.seeds[:n_draws],
        failures=listed(result.failures),
        departures=listed(result.departures),
        settings=result.settings | {"channels": result.settings["channels"][:n_draws]},
        measures={name: values[:, :, :n_draws] for name, values in result.measures.items()},
        **{name: getattr(result, name)[:, :, :n_draws] for name in ARRAYS},
    )
