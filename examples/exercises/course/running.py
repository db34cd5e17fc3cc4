"""Running a student's code, so that an endless loop is stopped and an error can be traced to its line."""

import inspect
import itertools
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SECONDS = 3.0  # a right answer takes milliseconds
_STEPS = 30_000  # of the interpreter that must have run too, so that a slow library is not taken for a loop


class EndlessLoop(BaseException):
    """It is no Exception, so that a student's ``except Exception`` does not swallow it."""


@contextmanager
def time_limit(names: dict[str, Any], seconds: float = SECONDS) -> Iterator[None]:
    """Raise EndlessLoop in the code whose global variables are ``names``, once it has run for too long."""
    steps, end, previous = itertools.count(), time.monotonic() + seconds, sys.gettrace()

    def watch(frame: Any, event: str, argument: Any) -> Any:
        if frame.f_globals is not names:
            return None
        frame.f_trace_opcodes = True  # a loop within one line never begins a new line
        if next(steps) > _STEPS and time.monotonic() > end:
            raise EndlessLoop(f"it was stopped after {seconds:g} s")
        return watch

    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(previous)


def names_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the global variables of the file or notebook that defines the function."""
    return getattr(function, "__globals__", {})


def failing_line(error: BaseException, function: Callable[..., Any]) -> str:
    """Return the number and text of the student's last line before the error, or "" if there is none."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    places = zip(frames, traceback.extract_tb(error.__traceback__), strict=True)
    own = [place for frame, place in places if frame.f_globals is names_of(function)]
    return f"line {own[-1].lineno}, in {own[-1].name}: {own[-1].line}" if own else ""


def called_by(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the student's other functions that this one uses, directly or through one another."""
    names, found = names_of(function), dict[str, Any]()
    waiting = [function.__code__] if inspect.isfunction(function) else []
    while waiting:
        code = waiting.pop()
        waiting += filter(inspect.iscode, code.co_consts)  # those of comprehensions and inner functions
        for name in code.co_names:
            other = names.get(name)
            is_new = other is not function and name not in found
            if is_new and inspect.isfunction(other) and other.__globals__ is names:
                found[name] = other
                waiting.append(other.__code__)
    return found
