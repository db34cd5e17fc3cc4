"""Running many tasks in worker processes, while what is finished gets saved."""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from typing import Any

from .._base import collected, warn

_SAVE_SECONDS = 1.0  # between saves, or 20 times what a save takes if that is longer
_SHOWN = 5  # different warnings of the workers


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _end_with(parent: int) -> None:
    """A worker whose parent was killed would otherwise go on for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _in_worker(
    parent: int, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, list[str]]:
    """BLAS takes one core, and so rounds the same way in every worker."""
    _end_with(parent)
    with _thread_pools().limit(limits=1), collected() as doubts:
        return function(*arguments), doubts


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Unwind as after Ctrl-C, which saves and ends the workers. A program's own handler is left alone."""

    def leave(number: int, _: Any) -> None:
        raise SystemExit(128 + number)

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def run_tasks(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    *,
    jobs: int,
    enter: Callable[[Any], None],
    save: Callable[[], None],
    ordered: bool = False,
) -> None:
    """Hand each ``function(*task)`` to ``enter``. Call ``save`` now and then, and however the run ends.

    The workers' warnings are given here, each once.
    """
    from joblib import Parallel, delayed

    parallel = Parallel(jobs, return_as="generator" if ordered else "generator_unordered", max_nbytes=None)
    calls = (delayed(_in_worker)(os.getpid(), function, task) for task in tasks)
    due, doubts = 0.0, dict[str, None]()
    try:
        with _exit_on_sigterm(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks.*", module="joblib")  # about work cut short
            with closing(parallel(calls)) as finished:
                for result, texts in finished:
                    enter(result)
                    doubts |= dict.fromkeys(texts)
                    if (now := time.monotonic()) > due:
                        due = now + _SAVE_SECONDS
                        with suppress(PermissionError):  # a reader holds the file: the next save catches up
                            save()
                        due = max(due, now + 20 * (time.monotonic() - now))
    finally:
        if due:
            save()
    for text in list(doubts)[:_SHOWN]:
        warn(text)
    if len(doubts) > _SHOWN:
        warn(f"The draws gave {len(doubts) - _SHOWN} more warnings. Solve single draws to see them.")
