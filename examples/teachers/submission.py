"""Grades one submission, in the process that mark.py starts for it."""

import ast
import json
import sys
import tokenize
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "exercises"))
import course
from course.grading import NOT_ATTEMPTED, PASSED, grade
from course.tasks import TASKS

__all__ = ["PASSED", "TASKS", "source_of"]


def source_of(path: Path) -> str:
    """A script's text, or a notebook's code cells without their magics."""
    if path.suffix.lower() != ".ipynb":
        with tokenize.open(path) as file:
            return file.read()
    cells = ["".join(c["source"]) for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
    return "\n".join(line for line in "\n".join(cells).splitlines() if not line.startswith(("%", "!")))


def definitions(path: Path) -> tuple[dict[str, Any], str]:
    """Run the file up to its last task, and the definitions after that, but not the experiment."""
    names: dict[str, Any] = {"__name__": "submission", "__file__": str(path)}
    try:
        body = ast.parse(source_of(path), path.name).body
    except (SyntaxError, ValueError) as error:
        return names, f"{type(error).__name__}: {error}"
    last, note = max((i for i, s in enumerate(body) if getattr(s, "name", "") in TASKS), default=-1), ""
    for i, statement in enumerate(body):
        if i <= last or isinstance(statement, ast.FunctionDef | ast.Import | ast.ImportFrom):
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
