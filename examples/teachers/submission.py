"""Grades one submission, in the process that mark.py starts for it."""

import ast
import json
import re
import sys
import tokenize
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "exercises"))
import course
from course.grading import BORROWED, NOT_ATTEMPTED, PASSED, grade
from course.tasks import TASKS

__all__ = ["BORROWED", "PASSED", "TASKS", "cells_of"]


def cells_of(path: Path) -> list[str]:
    """A notebook's code cells, or a script as one."""
    if path.suffix.lower() != ".ipynb":
        with tokenize.open(path) as file:
            return [file.read()]
    return ["".join(c["source"]) for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]


def statements(path: Path) -> tuple[list[ast.stmt], str]:
    """As in Jupyter, magics and questions are no code, and a cell that does not parse costs only itself."""
    body, note = list[ast.stmt](), ""
    for cell in cells_of(path):
        without_magics = re.sub(r"^( *)([%!?].*|[\w.*]+\?\??[ \t]*)$", r"\1pass", cell, flags=re.M)
        for text in (cell, without_magics):
            try:
                body += ast.parse(text, path.name).body
                break
            except (SyntaxError, ValueError) as error:
                problem = f"{type(error).__name__}: {error}"
        else:
            note = note or problem
    return body, note


def _names(statement: ast.stmt, kind: type) -> set[str]:
    """Those that it reads or sets. A definition sets its own name alone."""
    if kind is ast.Store and isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    return {
        node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, kind)
    }


def _reads(statement: ast.stmt) -> set[str]:
    own = {node.arg for node in ast.walk(statement) if isinstance(node, ast.arg)}
    if isinstance(statement, ast.FunctionDef):
        own = own.union(*(_names(inner, ast.Store) for inner in statement.body))
    return _names(statement, ast.Load) - own


def without_the_experiment(body: list[ast.stmt]) -> list[ast.stmt]:
    """All up to the last task and its check; and of the rest, imports and whatever the tasks still lack."""
    ends = [i for i, s in enumerate(body) if _names(s, ast.Store) & set(TASKS) or "check" in _reads(s)]
    first = body[: max(ends, default=-1) + 1]
    known = set().union(*(_names(s, ast.Store) for s in first))
    lacking, chosen = set().union(*map(_reads, first)) - known, list[ast.stmt]()
    while more := [s for s in body[len(first) :] if s not in chosen and _names(s, ast.Store) & lacking]:
        chosen.append(more[0])
        known |= _names(more[0], ast.Store)
        lacking = (lacking | _reads(more[0])) - known
    return first + [
        s for s in body[len(first) :] if s in chosen or isinstance(s, ast.Import | ast.ImportFrom)
    ]


def definitions(path: Path) -> tuple[dict[str, Any], str]:
    """What the file defines, and its first error."""
    names: dict[str, Any] = {"__name__": "submission", "__file__": str(path)}
    body, note = statements(path)
    for statement in without_the_experiment(body):
        try:
            exec(compile(ast.Module([statement], []), path.name, "exec"), names)
        except Exception as error:
            note = note or f"line {statement.lineno}: {type(error).__name__}: {error!s:.200}"
    return names, note


def main(path: Path, report: Path, seed: int) -> None:
    vars(course).update(check=lambda function: None)  # so that a task that hangs leaves the earlier marks
    names, note = definitions(path)
    with report.open("a", buffering=1) as file:
        print(json.dumps(["note", note]), file=file)
        for name, task in TASKS.items():
            status = grade(task, names[name], seed).status if name in names else NOT_ATTEMPTED
            print(json.dumps([name, status]), file=file)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
