"""Warnings about what may be a slip, but may also be meant."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from .public import Public

_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class ToolboxWarning(UserWarning, metaclass=Public):
    """The class of every warning that the toolbox gives."""


def _is_ours(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in ("toolbox", "dataclasses", "contextlib")


def warn(text: str) -> None:
    """Point at the line that called the toolbox."""
    if (texts := _COLLECTED.get()) is not None:
        texts.append(text)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and _is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ToolboxWarning, stacklevel=level)


def is_collecting() -> bool:
    """Return whether this code runs inside ``collected``, where nothing should be shown."""
    return _COLLECTED.get() is not None


@contextmanager
def collected() -> Iterator[list[str]]:
    """Keep the warnings in a list instead, as a worker must that has no terminal."""
    texts: list[str] = []
    token = _COLLECTED.set(texts)
    try:
        yield texts
    finally:
        _COLLECTED.reset(token)
