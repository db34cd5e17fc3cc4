"""Computing what a result still lacks, and checking it on the way."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._model import Draw
from .planning import Point
from .repeating import SOURCE, Numbers, Repeater, differing, warn_of_randomness, warn_of_workers
from .result import SweepResult
from .scoring import Done, Record, work
from .showing import undone
from .workers import run_tasks, uses_workers
from .writing import PER_DRAW

_USERS_VARY = (
    "The number of users changes between realizations, since a cell's last users count as absent where all "
    "their channels are zero. Such a user is left out of max-min, of minimum rates and of the least rate. If "
    "those users are only blocked, pass present=True to Channels. If they are absent, pass their mask as "
    "present."
)


def _enter(result: SweepResult, s: int, p: int, d: int, record: Record) -> None:
    """Store the record of scheme s at point p on realization d."""
    where = {"scheme": result.schemes[s], "point": p, "draw": d, "seed": int(result.seeds[d])}
    if record.error:
        result.failures.append(where | {"error": record.error, "traceback": record.traceback})
        return
    for name, what in (record.departures or {}).items():
        result.departures.append(where | {"option": name, "what": what})
    if record.rates is not None and np.any(np.greater(record.rates.shape, result.rates.shape[3:])):
        error = "This realization has more users than the first. Pad them all with zeros to one size."
        result.failures.append(where | {"error": error, "traceback": ""})
        return
    for name in ("rates", "power"):
        if (array := getattr(record, name)) is not None:
            getattr(result, name)[s, p, d][tuple(map(slice, array.shape))] = array
    for name, value in record.measures.items():
        result.measures[name][s, p, d] = value
    for name in (
        "surface_power",
        "has_iterations",
        *reversed(PER_DRAW),
    ):  # the WSR marks it as done, and so comes last
        getattr(result, name)[s, p, d] = getattr(record, name)


class _Collector:
    """It enters each finished task in the result, and watches for what one task alone cannot show."""

    def __init__(self, result: SweepResult) -> None:
        self.result = result
        self._users: dict[int, list[int]] = {}  # of the first realization at each point

    def enter(self, done: Done) -> None:
        result, (p, d) = self.result, done.place
        if done.channel_mark:
            result._channel_marks.setdefault(str(p), [d, done.channel_mark])
        if (
            done.users
            and self._users.setdefault(p, done.users) != done.users
            and _USERS_VARY not in result._notes
        ):
            result._notes.append(_USERS_VARY)
        for s, record in done.records.items():
            _enter(result, s, p, d, record)


def _lost(task: tuple[Any, ...], reason: str) -> Done:
    """Return what stands in for a task that killed its worker."""
    *_, wanted, place = task
    return Done(place, dict.fromkeys(wanted, Record(error=reason)))


def fill(
    result: SweepResult,
    points: list[Point],
    given: list[Draw],
    n_draws: int,
    n_jobs: int,
    save: Callable[[], None],
    progress: bool,
) -> None:
    """Compute what is missing among the first realizations.

    The first task is repeated. With workers that comes first, since an hour of their work may be at stake.
    Without them it comes last, so that a script's own seeded generator gives the sweep what it always would.
    """
    from tqdm.auto import tqdm

    missing = undone(result)[:, :, :n_draws]
    if not (due := np.argwhere(missing.any(axis=0).T).tolist()):
        return
    result.failures[:] = [failure for failure in result.failures if failure["draw"] >= n_draws]

    def task(d: int, p: int) -> tuple[Any, ...]:
        schemes = np.flatnonzero(missing[:, p, d]).tolist()
        return points[p], given[d] if given else None, int(result.seeds[d]), schemes, (p, d)

    repeater, collector = Repeater(result, points, given), _Collector(result)
    first_d, first_p = due[0]
    is_checked = repeater.is_needed(first_p)
    has_workers = len(due) > 1 and uses_workers(n_jobs)
    first: Numbers = {}  # of the first task, in this process

    def repeated() -> Numbers:
        return repeater.computed(first_p, first_d, task(first_d, first_p)[3])

    if is_checked and has_workers:
        first = repeated()
        unsteady = differing(first, repeated())
        warn_of_randomness(unsteady)
        first = {} if SOURCE in unsteady else {name: x for name, x in first.items() if name not in unsteady}

    total = n_draws * len(points)
    with tqdm(
        total=total, initial=total - len(due), disable=not progress, unit=" realizations", smoothing=0.05
    ) as bar:

        def enter(done: Done) -> None:
            collector.enter(done)
            if is_checked and done.place == (first_p, first_d):
                if has_workers:
                    warn_of_workers(differing(first, repeater.numbers(done)))
                else:
                    first.update(repeater.numbers(done))
            bar.update()

        tasks = (task(d, p) for d, p in due)
        run_tasks(work, tasks, jobs=n_jobs, enter=enter, save=save, lost=_lost, alone=len(due) == 1)
    if is_checked and not has_workers:
        warn_of_randomness(differing(first, repeated()))
