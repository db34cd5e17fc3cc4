"""Mark a folder of labs (.py or .ipynb, in subfolders too) into a CSV.

Beside marks.csv it writes marks_totals.csv, with each student's total, and the folder marks_answers, with a
page of the written answers to each question. Each function is marked on its own, and each file runs in a
process of its own with a time limit. This is NO SANDBOX: a submission can do whatever you can. Use a
throwaway account or a container.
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

import written
from submission import BORROWED, PASSED, TASKS, cells_of

import toolbox as tb

_LAB = re.compile(r"lab[ _-]?0?(1[0-2]|[1-9])(?!\d)", re.IGNORECASE)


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
    """One for each lab whose functions the file defines, or else that its name gives."""
    try:
        source = "\n".join(cells_of(path))
    except (OSError, ValueError, SyntaxError, KeyError, TypeError) as error:
        return [[name, "", 0, "", "", f"unreadable: {error}"]]
    defined = re.findall(r"\bdef\s+(\w+)|^(\w+)\s*=\s*lambda\b", source, re.MULTILINE)
    labs = {TASKS[found].lab for found in map("".join, defined) if found in TASKS}
    if not (labs := labs or {int(number) for number in _LAB.findall(path.name)}):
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


def student_of(name: str) -> str:
    """Return whose file this is: the name of its first folder, or else its own, without the lab's."""
    topics = "|".join(lab.stem.partition("_")[2] for lab in written.LABS.glob("lab*.py"))
    for part in Path(name).with_suffix("").parts:
        if rest := re.sub(rf"(?:{_LAB.pattern})(?:_(?:{topics}))?", "", part, flags=re.IGNORECASE).strip(
            " _-."
        ):
            return rest
    return "(no name)"


def totals(table: list[list[Any]]) -> list[list[Any]]:
    """Return each student's marks for each lab, and in all. Of two files for one lab, the better counts."""
    best: dict[str, dict[int, int]] = {}
    for name, lab, passed, *_ in table:
        marks = best.setdefault(student_of(name), {})
        if lab:
            marks[lab] = max(marks.get(lab, 0), passed)
    labs = sorted({lab for marks in best.values() for lab in marks})
    most = sum(task.lab in labs for task in TASKS.values())
    rows = [
        [student, sum(marks.values()), most, *(marks.get(lab, "") for lab in labs), 1]
        for student, marks in sorted(best.items())
    ]
    return [["student", "total", "out_of", *(f"lab_{lab}" for lab in labs), "format_version"], *rows]


def write_answers(files: dict[str, Path], folder: Path) -> None:
    """Write a page for each question that any file has a cell for. Each page appears whole or not at all."""
    collected: dict[written.Question, list[tuple[str, str]]] = {}
    for name, path in files.items():
        with contextlib.suppress(OSError, ValueError, SyntaxError, KeyError, TypeError):  # its row says so
            for question, text in written.answers_in(path).items():
                collected.setdefault(question, []).append((name, text))
    folder.mkdir(exist_ok=True)
    for question, wording in written.questions().items():
        path = folder / f"lab{question[0]:02}_question{question[1]}.html"
        if question not in collected:
            path.unlink(missing_ok=True)  # of an earlier run
            continue
        draft = path.with_suffix(".part")
        draft.write_text(written.page(question, wording, collected[question]), "utf-8", "backslashreplace")
        draft.replace(path)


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
        of_totals = args.out.with_stem(f"{args.out.stem}_totals")
        of_answers = args.out.with_name(f"{args.out.stem}_answers")
        for output in (
            path for path in (args.out, of_totals, of_answers) if path.exists() and not args.force
        ):
            raise ValueError(f"{output} exists. Choose another --out, or pass --force to replace it.")
        table: list[list[Any]] = [["file", "lab", "passed", "tasks", "detail", "note", "format_version"]]
        for path in files:
            for row in rows(path, path.relative_to(args.folder).as_posix(), args.timeout, args.seed):
                print(f"{row[0]!r}: {row[2]} passed. {row[5]}", flush=True)
                table.append([*row, 1])
        tb.save_table(args.out, table, for_excel=True)
        tb.save_table(of_totals, totals(table[1:]), for_excel=True)
        write_answers({path.relative_to(args.folder).as_posix(): path for path in files}, of_answers)
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"Saved {args.out}, {of_totals} and {of_answers}")


if __name__ == "__main__":
    main()
