"""Monte-Carlo sweeps: in parallel, saved as they go, and resumed."""

from __future__ import annotations

import platform
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from .._base import PathLike, Seed, __version__, check_output, checks, limits
from .._files import formats
from .._model import Channels, Scenario, check_channels
from .fingerprint import differences, plain, without_defaults
from .planning import Point, Record, check_point, plan, work
from .result import PER_DRAW, SweepResult, failure_summary, load_sweep

_SAVE_SECONDS = 1.0  # between saves, or 20 times what a save takes if that is longer


def sweep(
    source: Scenario | Callable[..., Scenario] | Channels | Sequence[Channels],
    vary: Mapping[str, Iterable[Any]] | None = None,
    schemes: Mapping[str, Mapping[str, Any] | Callable[..., Any]] | None = None,
    *,
    draws: int | None = None,
    rng: Seed = 0,
    jobs: int | None = None,
    out: PathLike | None = None,
    progress: bool = True,
    **options: Any,
) -> SweepResult:
    """Run every scheme at every point, on the same draws.

    Parameters
    ----------
    source : a ``Scenario``; a function that makes one, such as ``two_cell``; or a list of ``Channels``.
    vary : names and their values. A name is a parameter of the source, an option of ``solve``, a field of
        ``Surface``, or a parameter of a scheme's function. Several names give every combination.
    schemes : names, each with options of ``solve`` (which override the sweep's) or with a function of the
        channels. A function returns a ``Solution``, (precoders, phi) or a WSR, and is passed the options
        that it names, ``rng`` too. By default, the default solver alone.
    draws : how many; by default 100, or all that are given.
    rng : the seed. Draw i does not depend on how many there are.
    jobs : worker processes; by default all cores. The result does not depend on it.
    out : a .npz or .mat file, saved as the sweep goes. The same call resumes from it, and tries failed
        draws again; more draws extend it.
    progress : show a bar with the time left.
    options : of ``solve``, or fields of ``Surface``, for all schemes.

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
    n_jobs = -1 if jobs is None or jobs == -1 else checks.count("jobs", jobs)
    schemes = {"Search": {}} if schemes is None else schemes
    points = plan(source, {} if vary is None else vary, schemes, options)
    root = (
        int(rng)
        if isinstance(rng, int | np.integer) and rng >= 0
        else int(checks.generator(rng).integers(2**53))
    )
    users = [(c.n_cells, c.n_users) for c in given]
    for point in points:
        check_point(point, list(schemes), first := point.channels(given[0] if given else None, 0))
        users.append((first.n_cells, first.n_users))

    path = None if out is None else check_output(out, formats.SUFFIXES)
    settings = {
        "vary": [point.values for point in points],
        "names": list(schemes),
        "schemes": {name: without_defaults(scheme) for name, scheme in schemes.items()},
        "options": without_defaults(options),
        "scenario": [point.scenario for point in points],
        "rng": root,
    }
    result = _blank(plain(settings) | {"channels": plain(given[:n_draws])}, n_draws, np.max(users, axis=0))
    if path is not None and path.exists():
        result = _resumed(result, path)
    _fill(result, points, given, n_draws, n_jobs, path, checks.flag("progress", progress))
    result = _first_draws(result, n_draws)
    if result.failures:
        warnings.warn(failure_summary(result), stacklevel=2)
    return result


def _given(source: Any) -> list[Channels]:
    if isinstance(source, Scenario) or callable(source):
        return []
    if not isinstance(source, Channels | list | tuple) or not source:
        raise TypeError(
            f"source is {source!r:.60}. Pass a Scenario, a function that makes one, or a list of Channels "
            "such as load_channels returns."
        )
    return [check_channels(c) for c in ([source] if isinstance(source, Channels) else source)]


def _blank(settings: dict[str, Any], n_draws: int, users: Any) -> SweepResult:
    shape = len(settings["names"]), len(settings["vary"]), n_draws
    limits.check_data("This sweep's results", 8 * np.prod(shape, dtype=float) * (4 + np.prod(users)))
    # 53 bits, which MATLAB's doubles hold exactly
    seeds = [
        np.random.SeedSequence([settings["rng"], i]).generate_state(1, np.uint64)[0] >> 11
        for i in range(n_draws)
    ]
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return SweepResult(
        schemes=settings["names"],
        points=settings["vary"],
        seeds=np.array(seeds, np.int64),
        wsr=np.full(shape, np.nan),
        rates=np.full((*shape, *users), np.nan),
        seconds=np.full(shape, np.nan),
        n_iter=np.zeros(shape, np.int64),
        converged=np.zeros(shape, bool),
        failures=[],
        settings=settings,
        versions=[{"irs-toolbox": __version__, "python": platform.python_version()} | versions],
    )


def _resumed(blank: SweepResult, path: Path) -> SweepResult:
    """The stored results, in arrays with room for the draws that are asked for."""
    try:
        stored = load_sweep(path)
    except ValueError as error:
        raise ValueError(
            f"{error} It was left as it is: to start afresh, move it away or choose another out."
        ) from None
    lists = stored.settings["channels"], blank.settings["channels"]
    found = list(differences(stored.settings | {"channels": None}, blank.settings | {"channels": None}))
    found += [
        f"the channels of draw {i} differ" for i, (a, b) in enumerate(zip(*lists, strict=False)) if a != b
    ]
    if found:
        raise ValueError(
            f"{path} holds another sweep: {'; '.join(list(dict.fromkeys(found))[:3])}. "
            "Choose another out, or move that file away."
        )
    versions = stored.versions + [v for v in blank.versions if v not in stored.versions]
    if len(stored.seeds) >= len(blank.seeds):
        return replace(stored, versions=versions)
    for name in (*PER_DRAW, "rates"):
        getattr(blank, name)[tuple(map(slice, getattr(stored, name).shape))] = getattr(stored, name)
    return replace(blank, versions=versions, failures=stored.failures)


def _first_draws(result: SweepResult, n_draws: int) -> SweepResult:
    arrays = {name: getattr(result, name)[:, :, :n_draws] for name in (*PER_DRAW, "rates")}
    failures = sorted(
        (f for f in result.failures if f["draw"] < n_draws),
        key=lambda f: (f["draw"], f["point"], f["scheme"]),
    )
    settings = result.settings | {"channels": result.settings["channels"][:n_draws]}
    return replace(result, seeds=result.seeds[:n_draws], failures=failures, settings=settings, **arrays)


def _enter(result: SweepResult, s: int, p: int, d: int, record: Record) -> None:
    if record.error:
        seed = int(result.seeds[d])
        result.failures.append(
            {"scheme": result.schemes[s], "point": p, "draw": d, "seed": seed, "error": record.error}
        )
        return
    if record.rates is not None:
        result.rates[s, p, d][tuple(map(slice, record.rates.shape))] = record.rates
    for name in reversed(PER_DRAW):  # the WSR last: it marks the entry as done
        getattr(result, name)[s, p, d] = getattr(record, name)


def _fill(
    result: SweepResult,
    points: list[Point],
    given: list[Channels],
    n_draws: int,
    n_jobs: int,
    path: Path | None,
    progress: bool,
) -> None:
    """Compute what is missing among the first draws."""
    from joblib import Parallel, delayed
    from tqdm.auto import tqdm

    missing = np.isnan(result.wsr[:, :, :n_draws])
    if not (places := np.argwhere(missing.any(axis=0).T).tolist()):
        return
    result.failures[:] = [failure for failure in result.failures if failure["draw"] >= n_draws]
    tasks = (
        delayed(work)(
            points[p],
            given[d] if given else None,
            int(result.seeds[d]),
            np.flatnonzero(missing[:, p, d]).tolist(),
            (p, d),
        )
        for d, p in places
    )
    parallel = Parallel(n_jobs if len(places) > 1 else 1, return_as="generator_unordered", max_nbytes=None)
    total, due = n_draws * len(points), 0.0
    with tqdm(
        total=total, initial=total - len(places), disable=not progress, unit="draw", smoothing=0.05
    ) as bar:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*tasks.*", module="joblib")  # about work cut short
                with closing(parallel(tasks)) as finished:
                    for (p, d), records in finished:
                        for s, record in records.items():
                            _enter(result, s, p, d, record)
                        bar.update()
                        if path is not None and (now := time.monotonic()) > due:
                            result.save(path)
                            due = now + max(_SAVE_SECONDS, 20 * (time.monotonic() - now))
        finally:
            if path is not None and due:
                result.save(path)
