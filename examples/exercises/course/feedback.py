"""What a student sees."""

import functools
import sys
import textwrap
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import toolbox as tb

from .by_hand import small_failure
from .grading import BORROWED, NOT_ATTEMPTED, PASSED, Task, Verdict, grade
from .running import failing_line, names_of
from .slips import diagnose, earlier_cause, why_nothing_came
from .tasks import TASKS

_IN_ASCII = {"ᴴ": "^H", "⁻¹": "^-1", "⊙": ".*", "√": "sqrt ", "Σ": "sum", "·": "*", "×": "x", "²": "^2"}


def _say(*lines: str, sep: str = " ") -> None:
    """Print. An output that lacks the symbols, as on Windows, gets them spelt out."""
    text = sep.join(lines)
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        for symbol, spelling in _IN_ASCII.items():
            text = text.replace(symbol, spelling)
        text = "".join(letter if letter.isascii() else _name_of(letter) for letter in text)
    print(text)


def _name_of(letter: str) -> str:
    """Such as "lambda" for λ, and "Xi" for Ξ."""
    name = unicodedata.name(letter, "?").split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


def _task(function: Callable[..., Any]) -> tuple[str, Task]:
    """Return the task that a function answers. A lambda goes by the name that it was given."""
    name = getattr(function, "__name__", repr(function))
    if name not in TASKS:
        name = next((task for task in TASKS if names_of(function).get(task) is function), name)
    if name not in TASKS:
        raise ValueError(
            f"No task is called {name:.60}. Keep the function's name, and pass it without brackets."
        )
    return name, TASKS[name]


def _shown(label: str, value: Any) -> str:
    if isinstance(value, BaseException):
        text = f"{type(value).__name__}: {value}"
    else:
        with np.printoptions(precision=4, suppress=True, linewidth=100, threshold=60):
            shape = f"shape {value.shape}\n" if isinstance(value, np.ndarray) and value.ndim else ""
            text = shape + str(getattr(value, "__name__", value))
    return f"  {label}: {textwrap.indent(text, '      ').lstrip()}"


def _explain(name: str, task: Task, function: Callable[..., Any], verdict: Verdict) -> None:
    """Say why an answer is wrong: by the student's own line, by its cause, and by an example."""
    has_raised = isinstance(verdict.got, BaseException)
    if has_raised:
        _say(f"  {type(verdict.got).__name__}: {verdict.got}")
        if line := failing_line(verdict.got, function):
            _say(f"  It stopped at {line}")
    advice = diagnose(task, function, verdict)
    _say(textwrap.indent(advice or f"The checker cannot tell the cause. For help, call hint({name}).", "  "))
    if (has_raised and advice) or verdict.fault:
        return
    small = small_failure(task, function)
    _say("  Work this input by hand, and compare each step:" if small else "  It fails on this input:")
    shown = small or verdict
    values = (shown.inputs or {}) | {"yours": shown.got, "expected": shown.expected}
    _say(*(_shown(label, value) for label, value in values.items()), sep="\n")


def check(function: Callable[..., Any]) -> None:
    """Try the function on several random inputs, and say how it did."""
    name, task = _task(function)
    verdict = grade(task, function)
    _say(f"{name}: {verdict.status}")
    if verdict.status == PASSED:
        return
    if earlier := earlier_cause(task, function):
        _say(f"  {earlier}")
    elif verdict.status == NOT_ATTEMPTED:
        untouched = f"It returns nothing yet. Write its body and a line with return, or call hint({name})."
        _say(f"  {why_nothing_came(function) or untouched}")
    elif verdict.status == BORROWED:
        _say("  It calls the toolbox's or the checker's own version. Write the formula yourself.")
    else:
        _explain(name, task, function, verdict)


def hint(function: Callable[..., Any], stage: int = 1) -> None:
    """Each stage gives away more."""
    name, task = _task(function)
    stage = min(max(stage, 1), len(task.hints))
    more = f" For more, call hint({name}, {stage + 1})." if stage < len(task.hints) else ""
    _say(f"Hint {stage} of {len(task.hints)}: {task.hints[stage - 1]}{more}")


def _plain(answer: Any) -> Any:
    """Return a right answer as the experiments expect it: a list or an np.matrix would multiply otherwise."""
    if isinstance(answer, tuple | list):
        parts = tuple(map(_plain, answer))
        return parts if isinstance(answer, tuple) or len(set(map(np.shape, parts))) > 1 else np.array(parts)
    if isinstance(answer, complex) and abs(answer.imag) <= 1e-9 * abs(answer):
        return answer.real
    return np.asarray(answer) if isinstance(answer, np.matrix) else answer


def working(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function if it passes, and else the toolbox's, so that the experiment can run."""
    name, task = _task(function)
    if grade(task, function).status == PASSED:
        return functools.wraps(function)(lambda *inputs, **named: _plain(function(*inputs, **named)))
    _say(f"The experiment borrows the toolbox's {name} until yours passes.")
    return task.reference


def finish(*functions: Callable[..., Any]) -> None:
    """Say what is still to do, save the plot, and show it where there is a display."""
    tasks = dict(map(_task, functions))
    status = {name: grade(task, f).status for (name, task), f in zip(tasks.items(), functions, strict=True)}
    left = [f"{name} ({text})" for name, text in status.items() if text != PASSED]
    _say(f"Still to do: {', '.join(left)}." if left else "All functions pass. Go on to the questions.")
    import matplotlib.pyplot as plt  # here, since marking needs no figure and would wait for it

    if plt.get_fignums():
        if left:
            plt.gcf().suptitle("A preview: some of the functions are not yet your own", color="tab:red")
        path = Path("results", f"lab{next(iter(tasks.values())).lab}.png")
        path.parent.mkdir(exist_ok=True)
        tb.plots.save_figure(plt.gca(), path)
        _say(f"Saved {path}")
        if plt.get_backend().lower() != "agg":
            plt.show()
