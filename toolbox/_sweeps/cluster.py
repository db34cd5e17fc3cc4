"""Tasks on a Dask cluster.

A user asks for one with ``joblib.parallel_config(backend="dask")``. joblib itself would count the workers
once, work in the caller if it finds only one, and wait for ever on a task that kills its worker. So the tasks
go to Dask directly.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

# Tasks at the scheduler: enough for a thousand workers, and few enough to hold with their channels.
_IN_FLIGHT = 2000
_KILLED = "The realization killed its worker again and again, as by running out of memory."


def active_client() -> Any:
    """Return the Dask client that joblib has been told to use, or None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend.client if type(backend).__name__ == "DaskDistributedBackend" else None


def run_on(
    client: Any, function: Callable[[Any], Any], tasks: Iterable[Any], lost: Callable[[Any, str], Any]
) -> Iterator[Any]:
    """Yield ``function(task)`` of each task as it ends, or ``lost(task, reason)`` if it kills its workers."""
    from distributed import KilledWorker, as_completed

    waiting, running, suspects = iter(tasks), {}, []
    finished = as_completed()

    def submit(task: Any) -> Any:
        # As a partial, since Dask would look for tasks of its own inside the arguments.
        future = client.submit(partial(function, task), pure=False)
        running[future] = task
        return future

    try:
        finished.update([submit(task) for task in itertools.islice(waiting, _IN_FLIGHT)])
        for future in finished:
            try:
                yield future.result()
            except KilledWorker:
                suspects.append(running[future])
            del running[future]
            finished.update([submit(task) for task in itertools.islice(waiting, 1)])
        # Dask also blames what only shared a worker with the culprit, so each gets a try alone.
        for task in suspects:
            try:
                yield submit(task).result()
            except KilledWorker:
                yield lost(task, _KILLED)
    finally:
        client.cancel(list(running))
