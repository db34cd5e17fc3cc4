"""Running a student's code, so that an endless loop is stopped and an error can be traced to its line."""

import inspect
import itertools
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SECONDS = 3.0  # of the processor's time. A right answer takes milliseconds
_STEPS = 30_000  # of the interpreter that must have run too, so that a slow library is not taken for a loop
_IN_A_LIBRARY = 1.0  # further seconds for a library's own code, which may first have to import CVXPY
_WAITING = 10.0  # further seconds on the clock for code that waits, which leaves room for a busy machine


class EndlessLoop(BaseException):
    """It is no Exception, so that a student's ``except Exception`` does not swallow it."""


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Raise EndlessLoop after so many seconds on the clock. Windows has no such signal, nor has a thread."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: Any) -> None:
        raise EndlessLoop(f"it was stopped after {seconds:.0f} s")

    handler = signal.signal(signal.SIGALRM, ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds, 0.1)  # again and again, if a bare except takes it
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)


@contextmanager
def time_limit(names: dict[str, Any], seconds: float = SECONDS) -> Iterator[None]:
    """Raise EndlessLoop in whatever runs for too long. ``names`` are the student's global variables."""
    steps, calls = itertools.count(), itertools.count()
    end, previous = time.process_time() + seconds, sys.gettrace()

    def watch(frame: Any, event: str, argument: Any) -> Any:
        is_own = frame.f_globals is names
        if is_own:
            frame.f_trace_opcodes = True  # a loop within one line never begins a new line
            is_late = next(steps) > _STEPS and time.process_time() > end
        else:
            is_late = (
                next(calls) > _STEPS
                and time.process_time() > end + _IN_A_LIBRARY
                and not _is_importing(frame)
            )
        if is_late:
            raise EndlessLoop(f"it was stopped after {seconds:g} s")
        return watch if is_own else None

    with _alarm(seconds + _WAITING):
        sys.settrace(watch)
        try:
            yield
        finally:
            sys.settrace(previous)


def _is_importing(frame: Any) -> bool:
    """An import ends by itself, and one that is broken off leaves a library that cannot be used."""
    return any("importlib" in outer.f_code.co_filename for outer, _ in traceback.walk_stack(frame))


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
