"""What a student sees."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import toolbox as tb

from .grading import BORROWED, NOT_ATTEMPTED, PASSED, Task, grade
from .slips import diagnose
from .tasks import TASKS


def _task(function: Callable[..., Any]) -> tuple[str, Task]:
    name = getattr(function, "__name__", repr(function))
    if name not in TASKS:
        raise ValueError(
            f"No task is called {name:.60}. Keep the function's name, and pass it without brackets."
        )
    return name, TASKS[name]


def _shown(label: str, value: Any) -> str:
    if isinstance(value, Exception):
        text = f"{type(value).__name__}: {value}"
    else:
        with np.printoptions(precision=4, linewidth=100, threshold=60):
            shape = f"shape {value.shape}\n" if isinstance(value, np.ndarray) and value.ndim else ""
            text = shape + str(getattr(value, "__name__", value))
    return f"  {label}: {textwrap.indent(text, '      ').lstrip()}"


def check(function: Callable[..., Any]) -> None:
    """Try the function on several random inputs, and say how it did."""
    name, task = _task(function)
    verdict = grade(task, function)
    print(f"{name}: {verdict.status}")
    if verdict.status == NOT_ATTEMPTED:
        print(f"  It returns nothing yet. Write its body, or call hint({name}).")
    elif verdict.status == BORROWED:
        print("  It calls the very function that it is checked against. Write the formula yourself.")
    elif verdict.inputs is not None:
        values = verdict.inputs | {"yours": verdict.got, "expected": verdict.expected}
        print(*(_shown(label, value) for label, value in values.items()), sep="\n")
        print(f"  {diagnose(task, function, verdict) or f'For help, call hint({name}).'}")


def hint(function: Callable[..., Any], stage: int = 1) -> None:
    """Each stage gives away more."""
    name, task = _task(function)
    stage = min(max(stage, 1), len(task.hints))
    more = f" For more, call hint({name}, {stage + 1})." if stage < len(task.hints) else ""
    print(f"Hint {stage} of {len(task.hints)}: {task.hints[stage - 1]}{more}")


def working(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function if it passes, and else the toolbox's, so that the experiment can run."""
    name, task = _task(function)
    if grade(task, function).status == PASSED:
        return function
    print(f"The experiment borrows the toolbox's {name} until yours passes.")
    return task.reference


def finish(*functions: Callable[..., Any]) -> None:
    """Say what is still to do, save the plot, and show it where there is a display."""
    tasks = dict(map(_task, functions))
    status = {name: grade(task, f).status for (name, task), f in zip(tasks.items(), functions, strict=True)}
    left = [f"{name} ({text})" for name, text in status.items() if text != PASSED]
    print(f"Still to do: {', '.join(left)}." if left else "All functions pass. Go on to the questions.")
    if plt.get_fignums():
        path = Path("results", f"lab{next(iter(tasks.values())).lab}.png")
        path.parent.mkdir(exist_ok=True)
        tb.plots.save_figure(plt.gca(), path)
        print(f"Saved {path}")
        if plt.get_backend().lower() != "agg":
            plt.show()
