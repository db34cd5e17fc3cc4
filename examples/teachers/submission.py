"""Grades one submission, in the process that mark.py starts for it."""

import ast
import json
import re
import sys
import tokenize
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "exercises"))
from course.grading import BORROWED, NOT_ATTEMPTED, PASSED, grade
from course.running import EndlessLoop, time_limit
from course.slips import earlier_cause
from course.tasks import TASKS

__all__ = ["BORROWED", "PASSED", "TASKS", "cells_of"]

_MAGIC = re.compile(r"^( *)(?:%{1,2}[A-Za-z].*|[!?].*|[\w.*]+\?\??[ \t]*)$", re.MULTILINE)
_STATEMENT = re.compile(r"^(?=(?:def|class|import|from) |\w+ *=[^=]|(?:check|hint)\()", re.MULTILINE)


def cells_of(path: Path) -> list[str]:
    """Return the cells of a script, or the code cells of a notebook in the order in which they last ran."""
    if path.suffix.lower() != ".ipynb":
        with tokenize.open(path) as file:
            return re.split(r"^(?=# %%)", file.read(), flags=re.MULTILINE)
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    cells.sort(key=lambda cell: cell.get("execution_count") or sys.maxsize)
    return ["".join(cell["source"]) for cell in cells]


def _statements(cell: str, errors: list[str]) -> list[ast.stmt]:
    """Return all that parses. Magics are no code, and a syntax error costs only its own statement."""
    without_magics = _MAGIC.sub(r"\1pass", cell)
    for text in (cell, without_magics):
        try:
            return ast.parse(text).body
        except (SyntaxError, ValueError):
            continue
    body = []
    for text in _STATEMENT.split(without_magics):
        try:
            body += ast.parse(text).body
        except (SyntaxError, ValueError) as error:
            errors.append(
                f"SyntaxError: {getattr(error, 'msg', error)}, in {text.strip().splitlines()[0]:.60}"
            )
    return body


def _names(statement: ast.AST, kind: type) -> set[str]:
    """Return the names that it reads or sets. A definition sets its own name alone."""
    if kind is ast.Store and isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    return {
        node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, kind)
    }


def _reads(statement: ast.stmt) -> set[str]:
    """Return the global names that it reads."""
    own = {node.arg for node in ast.walk(statement) if isinstance(node, ast.arg)}
    if isinstance(statement, ast.FunctionDef):
        own = own.union(*(_names(inner, ast.Store) for inner in statement.body))
    return _names(statement, ast.Load) - own


def _is_fallback(statement: ast.stmt, earlier: list[ast.stmt]) -> bool:
    """Return whether it is an untouched function, or a part of the experiment.

    Neither may replace an answer.
    """
    if isinstance(statement, ast.FunctionDef):
        return ast.unparse(statement.body[-1]) == "raise NotImplementedError" and len(statement.body) <= 2
    return any("working" in _reads(other) for other in [*earlier, statement])


def _needed(cells: list[list[ast.stmt]]) -> list[ast.stmt]:
    """Return the imports, the tasks, and whatever those use, wherever they stand."""
    body = [statement for cell in cells for statement in cell]
    fallbacks = {s for cell in cells for i, s in enumerate(cell) if _is_fallback(s, cell[:i])}
    imports = [s for s in body if any(isinstance(n, ast.Import | ast.ImportFrom) for n in ast.walk(s))]
    imports = [s for s in imports if isinstance(s, ast.Import | ast.ImportFrom | ast.Try)]
    chosen, waiting, seen = set[ast.stmt](), set(TASKS), set[str]()
    while waiting:
        seen.add(name := waiting.pop())
        setting = [s for s in body if name in _names(s, ast.Store)]
        setting = [s for s in setting if s not in fallbacks] or setting[:1]
        chosen.update(setting)
        waiting = waiting.union(*map(_reads, setting)) - seen
    return imports + [s for s in body if s in chosen]


def definitions(path: Path) -> tuple[dict[str, Any], str]:
    """Return what the file defines, and its errors."""
    names: dict[str, Any] = {"__name__": "submission", "__file__": str(path)}
    errors: list[str] = []
    waiting = _needed([_statements(cell, errors) for cell in cells_of(path)])
    while waiting:
        too_early: dict[ast.stmt, str] = {}  # they use a name that a later cell may set
        for statement in waiting:
            try:
                with time_limit(names):
                    exec(compile(ast.Module([statement], []), path.name, "exec"), names)
            except NameError as error:
                too_early[statement] = f"NameError: {error}"
            except (Exception, EndlessLoop, SystemExit) as error:
                errors.append(f"{type(error).__name__}: {error!s:.200}")
        if len(too_early) == len(waiting):
            errors += too_early.values()
            break
        waiting = list(too_early)
    return names, "; ".join(errors[:3])


def _status(name: str, names: dict[str, Any], note: str, seed: int) -> str:
    if name not in names:
        return "syntax error" if re.search(rf"def {name}\b", note) else NOT_ATTEMPTED
    verdict = grade(TASKS[name], names[name], seed)
    if isinstance(verdict.got, EndlessLoop):
        return "endless loop"
    if verdict.fault:
        reasons = {
            "changes": "it changes an argument",
            "shape": "it has another shape",
            "autograd": "autograd cannot follow it",
        }
        return f"{verdict.status}, only since {reasons[verdict.fault]}"
    if verdict.status != PASSED and earlier_cause(TASKS[name], names[name]).startswith(
        "This function is right"
    ):
        return f"{verdict.status}, only through an earlier function"
    return verdict.status


def main(path: Path, report: Path, seed: int) -> None:
    """Add to the report each task that it does not hold yet."""
    done = {json.loads(line)[0] for line in report.read_text("utf-8").splitlines()}
    names, note = definitions(path)
    with report.open("a", buffering=1, encoding="utf-8") as file:
        print(json.dumps(["note", note]), file=file)
        for name in TASKS:
            if name not in done:
                print(json.dumps([name, "crashed or timed out"]), file=file)  # unless the next line follows
                print(json.dumps([name, _status(name, names, note, seed)]), file=file)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
