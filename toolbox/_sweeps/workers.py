"""Running many tasks in worker processes, while what is finished gets saved."""

from __future__ import annotations

import copyreg
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, lru_cache, partial
from pickle import PicklingError
from typing import Any

from .._base import checks, collected, one_blas_thread, warn
from . import cluster

_SAVE_SECONDS = 1.0  # between saves, or 20 times what a save takes if that is longer
_MOST_FOR_A_CORE = 4  # workers. A few more than cores may suit schemes that wait, as for another program
_SHOWN = 5  # different warnings of the workers


def checked_jobs(name: str, jobs: Any) -> int:
    """Return the number of worker processes, or -1 for all cores."""
    from joblib import cpu_count

    if jobs is None or jobs == -1:
        return -1
    if (count := checks.count(name, jobs)) <= _MOST_FOR_A_CORE * cpu_count() or cluster.active_client():
        return count
    warn(
        f"{name} is {count}, but this machine has {cpu_count()} cores. So many workers would only use up its "
        f"memory, so {cpu_count()} are started. Leave {name} out to use all cores."
    )
    return cpu_count()


def uses_workers(jobs: int) -> bool:
    """Return whether tasks will run outside the calling thread."""
    from joblib import effective_n_jobs

    return jobs != 1 and (cluster.active_client() is not None or effective_n_jobs(jobs) > 1)


def _wait_for_the_end_of(parent: int) -> None:
    """Return once the parent process has ended."""
    if sys.platform == "win32":  # there, getppid stays as it was
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        return
    while os.getppid() == parent:
        time.sleep(0.5)


@cache
def _end_with(parent: int) -> None:
    """Let this worker end when its parent does. After a kill, it would otherwise go on for minutes."""

    def watch() -> None:
        with suppress(OSError):  # a parent on another machine cannot be watched
            _wait_for_the_end_of(parent)
            os._exit(1)

    # On Windows, the launcher of a virtual environment stands between the two processes.
    if os.getppid() == parent or (sys.platform == "win32" and os.getpid() != parent):
        threading.Thread(target=watch, daemon=True).start()


def _in_worker(
    parent: int | None, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, list[str]]:
    """Return the function's result and its warnings."""
    if parent is not None:
        _end_with(parent)
    with one_blas_thread(), collected() as texts:
        return function(*arguments), texts


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Unwind as after Ctrl-C, which saves and ends the workers. A program's own handler is left alone."""

    def leave(number: int, _: Any) -> None:
        raise SystemExit(128 + number)

    is_main_thread = threading.current_thread() is threading.main_thread()
    ours = is_main_thread and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _cached_functions_by_value() -> Iterator[None]:
    """Let a function under ``functools.cache`` travel to workers, which cannot import the main script."""

    def reduce(cached: Any) -> Any:
        if cached.__module__ != "__main__" and "<locals>" not in cached.__qualname__:
            return cached.__qualname__
        return _cached, (cached.__wrapped__, cached.cache_parameters())

    copyreg.pickle(kind := type(_end_with), reduce)
    try:
        yield
    finally:
        copyreg.dispatch_table.pop(kind, None)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


def run_tasks(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    *,
    jobs: int,
    enter: Callable[[Any], None],
    save: Callable[[], None],
    ordered: bool = False,
    alone: bool = False,
    lost: Callable[[tuple[Any, ...], str], Any] | None = None,
) -> None:
    """Hand each ``function(*task)`` to ``enter``. Call ``save`` now and then, and however the run ends.

    ``alone`` says that there is too little work to start local workers for. ``lost(task, reason)`` stands in
    for the result of a task that kills its worker on a cluster. The workers' warnings are given here, each
    once.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    def results() -> Generator[tuple[Any, list[str]]]:
        if lost is not None and jobs != 1 and (client := cluster.active_client()) is not None:
            one_task = partial(_in_worker, None, function)
            yield from cluster.run_on(client, one_task, tasks, lambda task, why: (lost(task, why), []))
        else:
            # The backend "multiprocessing" hands back nothing until the end, so its relative stands in.
            backend = None if get_active_backend()[0].supports_return_generator else "loky"
            order = "generator" if ordered else "generator_unordered"
            parallel = Parallel(1 if alone else jobs, backend, return_as=order, max_nbytes=None)
            try:
                yield from parallel(delayed(_in_worker)(os.getpid(), function, task) for task in tasks)
            except PicklingError as error:
                raise TypeError(
                    "A scheme or the source holds something that cannot be sent to a worker, such as an open "
                    "file or a lock. Create that inside the function, or pass jobs=1."
                ) from error

    due, warned = 0.0, dict[str, None]()
    try:
        with _exit_on_sigterm(), _cached_functions_by_value(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks.*", module="joblib")  # about work cut short
            with closing(results()) as finished:
                for result, texts in finished:
                    enter(result)
                    warned |= dict.fromkeys(texts)
                    if (now := time.monotonic()) > due:
                        due = now + _SAVE_SECONDS
                        with suppress(PermissionError):  # a reader holds the file: the next save catches up
                            save()
                        due = max(due, now + 20 * (time.monotonic() - now))
    finally:
        if due:
            save()
    for text in list(warned)[:_SHOWN]:
        warn(text)
    if len(warned) > _SHOWN:
        warn(f"The realizations gave {len(warned) - _SHOWN} more warnings. Solve single ones to see them.")
