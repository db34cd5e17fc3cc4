"""The progress bar of a solve that takes long."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base import is_collecting
from .._problem import SearchLimits

_QUIET_SECONDS = 20  # after which a solve shows its progress. A first call compiles for less than this


class _Bar:
    """It counts the repetitions of the search. Where there is only one, it shows the time alone."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.done = 0
        self.due = time.monotonic() + _QUIET_SECONDS
        self.shown: Any = None

    def tick(self) -> None:
        if self.shown is not None:
            self.shown.update(self.done - self.shown.n)
        elif time.monotonic() > self.due:
            from tqdm.auto import tqdm

            layout = {"total": self.total} if self.total > 1 else {"bar_format": "{desc}: {elapsed}"}
            self.shown = tqdm(initial=self.done, desc="Solving", miniters=0, leave=False, **layout)

    def count(self) -> None:
        self.done += 1


@contextmanager
def with_progress_bar(limits: SearchLimits) -> Iterator[SearchLimits]:
    """Yield limits that report to a bar. Inside a sweep, which has its own bar, they stay as they are."""
    if is_collecting():
        yield limits
        return
    bar = _Bar(math.ceil(limits.effort))
    try:
        yield limits._replace(tick=bar.tick, count_repetition=bar.count)
    finally:
        if bar.shown is not None:
            bar.shown.close()
