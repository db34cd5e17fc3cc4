"""Write the folder that students get: the labs as notebooks, the checker, two pages and the toolbox's wheel.

It holds nothing from examples/teachers.
"""

import argparse
import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PAGES = ("model.md", "matlab.md")
NO_CACHES = shutil.ignore_patterns("__pycache__")
HELP = "\n\nFor help, see [the model](model.md) and [Coming from MATLAB](matlab.md)."
README = """# Intelligent reflecting surfaces, in twelve labs

You need Python 3.11, 3.12, 3.13 or 3.14. If yours is newer, write `python3.14` or `py -3.14` below, or use
conda's Python: `conda create -n irs -c conda-forge python=3.14 pip`.

Open a terminal in this folder, and type two commands. The first installs all
that the labs use, and needs the internet. The second opens the first lab, and is all that you type next time.

On Linux or macOS:

```sh
python3 -m venv .venv && .venv/bin/pip install "./{wheel}[notebooks]"
.venv/bin/jupyter lab {first}
```

On Windows, in PowerShell:

```powershell
py -m venv .venv; .venv\\Scripts\\pip install ".\\{wheel}[notebooks]"
.venv\\Scripts\\jupyter lab {first}
```

## Working a lab

1. Run the cells from the top, each with Shift+Enter.
2. Replace each `raise NotImplementedError` with your code. The `check` below it says whether that is right.
3. If you are stuck, call `hint(name)` with the function's name, and then `hint(name, 2)`.
4. Run the experiment, which draws a figure with your functions. Answer each question under "Your answer".
5. Save the notebook, and hand it in. Keep the names of the functions.

Keep the notebooks beside the folders `course`, which is the checker, and `figures`. Each lab links to two
pages that you can read offline:
[the model](model.md) has the mathematics, and [Coming from MATLAB](matlab.md) the language.
"""


def notebook(script: str) -> dict[str, Any]:
    """Return the notebook of a script whose cells begin with # %%."""
    cells: list[dict[str, Any]] = []
    for kind, text in re.findall(r"^# %%(.*?)\n(.*?)(?=^# %%|\Z)", script, re.MULTILINE | re.DOTALL):
        cell: dict[str, Any] = {"id": f"cell-{len(cells)}", "metadata": {}}
        if "[markdown]" in kind:
            text = re.sub(r"^# ?", "", text, flags=re.MULTILINE).strip()
            cell |= {"cell_type": "markdown", "source": text if cells else text + HELP}
        else:
            cell |= {"cell_type": "code", "source": text.strip(), "outputs": [], "execution_count": None}
        cells.append(cell)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def copy_page(name: str, folder: Path) -> None:
    """Copy a page with its figures, but without the parts that point to what students do not have."""

    def local(link: re.Match[str]) -> str:
        is_figure, text, target = link.groups()
        if is_figure:
            (folder / target).parent.mkdir(exist_ok=True)
            shutil.copy(ROOT / "docs" / target, folder / target)
        return link[0] if is_figure or target.startswith((*PAGES, "#", "https:")) else text

    page = (ROOT / "docs" / name).read_text("utf-8")
    page = re.sub(r"<!-- manual only -->.*?<!-- end -->", "", page, flags=re.DOTALL)
    page = re.sub(r"```math\n(.*?)```", r"$$\n\1$$", page, flags=re.DOTALL)  # as JupyterLab typesets it
    (folder / name).write_text(re.sub(r"(!?)\[([^\]\[]+)\]\(([\w./#:-]+)\)", local, page), "utf-8")


def build_wheel(folder: Path) -> str:
    """Build the wheel from a copy of the package alone, and return its name."""
    with tempfile.TemporaryDirectory() as source:
        shutil.copytree(ROOT / "toolbox", Path(source, "toolbox"), ignore=NO_CACHES)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", str(folder), source]
        installed = importlib.metadata.distributions(name="setuptools")
        if any(int(found.version.split(".")[0]) >= 77 for found in installed):
            command.append("--no-build-isolation")  # which needs no network
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise OSError(f"pip could not build the wheel. Check the network, and try again.\n{done.stderr}")
    return next(folder.glob("*.whl")).name


def write_handout(folder: Path) -> None:
    """Fill an empty folder."""
    for lab in (ROOT / "examples/exercises").glob("lab*.py"):
        number, _, topic = lab.stem.removeprefix("lab").partition("_")
        text = json.dumps(notebook(lab.read_text("utf-8")), indent=1)
        (folder / f"lab{int(number):02}_{topic}.ipynb").write_text(text + "\n", "utf-8")
    shutil.copytree(ROOT / "examples/exercises/course", folder / "course", ignore=NO_CACHES)
    shutil.copytree(ROOT / "examples/exercises/figures", folder / "figures")
    for page in PAGES:
        copy_page(page, folder)
    first = min(folder.glob("*.ipynb")).name
    (folder / "README.md").write_text(README.format(wheel=build_wheel(folder), first=first), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    folder = parser.parse_args().folder.expanduser().resolve()
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise OSError(f"{folder} is not an empty folder, and may hold somebody's work. Name a new one.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        # A draft, so that a failure leaves nothing. One from tempfile would be its owner's alone, and on
        # Windows the files would keep those rights.
        draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}")
        draft.mkdir()
        try:
            write_handout(draft)
            folder.mkdir(exist_ok=True)
            for path in draft.iterdir():
                shutil.move(path, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        sys.exit(f"error: {error}")
    print("The handout is written. Its README.md tells students how to start.")


if __name__ == "__main__":
    main()
