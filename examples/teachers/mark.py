"""Mark a folder of labs (.py or .ipynb, in subfolders too) into a CSV.

Each function is marked on its own, and each file runs in a process of its own with a time limit.
 This is NO SANDBOX: a submission can do whatever you can. Use a throwaway account or a container.
"""

import argparse
import contextlib
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from submission import BORROWED, PASSED, TASKS, cells_of

import toolbox as tb


def run_once(path: Path, report: Path, seconds: float, seed: int) -> str:
    """Let one process add to the report. Return how it ended, or "" if it ended well."""
    command = [
        sys.executable,
        Path(__file__).resolve().with_name("submission.py"),
        path.resolve(),
        report,
        str(seed),
    ]
    silent: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    environment = os.environ | {"MPLBACKEND": "agg"}
    with subprocess.Popen(
        command, cwd=report.parent, env=environment, start_new_session=True, **silent
    ) as process:
        try:
            code = process.wait(seconds)
            return f"crashed with status {code}" if code else ""
        except subprocess.TimeoutExpired:
            return f"timed out after {seconds:g} s"
        finally:
            process.kill()
            with contextlib.suppress(
                AttributeError, OSError
            ):  # and whatever it has started, except on Windows
                os.killpg(process.pid, signal.SIGKILL)


def run(path: Path, seconds: float, seed: int) -> tuple[dict[str, str], str]:
    """Return the status of each task, and a note. After a task that ends its process, another goes on."""
    status, endings = dict[str, str](), []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        report = Path(folder, "report.jsonl")
        report.touch()
        while True:
            known = len(status)
            endings.append(run_once(path, report, seconds, seed))
            for line in report.read_text("utf-8", "replace").splitlines():
                with contextlib.suppress(ValueError, TypeError):
                    status |= dict([json.loads(line)])
            if len(status) == known or status.keys() >= TASKS.keys():
                break
    return status, "; ".join(filter(None, [status.pop("note", ""), *dict.fromkeys(endings)]))


def rows(path: Path, name: str, seconds: float, seed: int) -> list[list[Any]]:
    """One for each lab whose functions the file defines, or that its name gives."""
    try:
        source = "\n".join(cells_of(path))
    except (OSError, ValueError, SyntaxError, KeyError, TypeError) as error:
        return [[name, "", 0, "", "", f"unreadable: {error}"]]
    labs = {TASKS[found].lab for found in re.findall(r"\bdef\s+(\w+)", source) if found in TASKS}
    named = {int(digit) for digit in re.findall(r"lab[ _-]?0?(1[01]|[1-9])(?!\d)", path.name.lower())}
    if not (labs := (labs & named) or labs or named):
        return [[name, "", 0, "", "", "holds no function of the course"]]
    status, note = run(path, seconds, seed)
    found = []
    for lab in sorted(labs):
        results = {task: status.get(task, "not reached") for task in TASKS if TASKS[task].lab == lab}
        detail = "; ".join(f"{task}: {result}" for task, result in results.items())
        borrowed = [task for task, result in results.items() if result == BORROWED]
        remark = note
        if borrowed:
            remark = f"BORROWED from the course or the toolbox: {', '.join(borrowed)}; {note}".removesuffix(
                "; "
            )
        found.append([name, lab, list(results.values()).count(PASSED), len(results), detail, remark])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("marks.csv"), help="default marks.csv")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for each file; default 30")
    parser.add_argument("--seed", type=int, default=1, help="of the inputs; students see those of 0")
    args = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console lacks the letters of many names
        sys.stdout.reconfigure(errors="backslashreplace")
    files = sorted(
        path
        for path in args.folder.rglob("*")
        if path.suffix.lower() in (".py", ".ipynb")
        and not {"course", ".ipynb_checkpoints", ".venv", "__MACOSX"}
        & set(path.relative_to(args.folder).parts)
    )
    try:
        if not files:
            raise ValueError(f"{args.folder} holds no .py or .ipynb file. Name the folder of submissions.")
        if not args.timeout > 0 or args.seed < 0:
            raise ValueError("Pass a positive --timeout, and a --seed from 0 up.")
        args.out = Path(args.out).expanduser()
        if args.out.suffix.lower() != ".csv" or args.out.is_dir() or not os.access(args.out.parent, os.W_OK):
            raise ValueError(f"{args.out} cannot be written. Name a .csv file in a folder that exists.")
        if args.out.exists() and not args.force:
            raise ValueError(f"{args.out} exists. Choose another --out, or pass --force to replace it.")
        table: list[list[Any]] = [["file", "lab", "passed", "tasks", "detail", "note", "format_version"]]
        for path in files:
            for row in rows(path, path.relative_to(args.folder).as_posix(), args.timeout, args.seed):
                print(f"{row[0]!r}: {row[2]} passed. {row[5]}", flush=True)
                table.append([*row, 1])
        tb.save_table(args.out, table)
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"Saved {args.out}")


if __name__ == "__main__":
    main()
