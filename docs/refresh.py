"""Run the manual's snippets and the gallery's scripts, and write what they print into the pages.

python docs/refresh.py                      every page, in a few minutes
python docs/refresh.py docs/solving.md      only these

The figures that they draw are renewed too. tests/test_manual.py checks that the snippets' outputs still hold.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
# A snippet that needs no other software, and the output that stands beneath it.
SNIPPET = re.compile(r"(?<!-->\n)^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
END = "--- end of a snippet ---"
SHRINK = 4  # from the 600 dpi of save_figure to 150


def program(page: str) -> str:
    """Return the page's snippets as one script, which prints END after each."""
    return "".join(f"{code}\nprint({END!r})\n" for code, _ in SNIPPET.findall(page))


def _run(script: Path, folder: str) -> str:
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, script]
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, encoding="utf-8", check=True
    )
    return done.stdout


def _keep_figures(page: str, folder: str) -> None:
    for name in re.findall(r"figures/(\w+\.png)", page):
        if not (drawn := next(Path(folder).rglob(name), None)):  # another page's script draws it
            continue
        with Image.open(drawn) as image:
            image.convert("RGB").reduce(SHRINK).save(ROOT / "docs/figures" / name, optimize=True)


def refreshed(path: Path, folder: str) -> str:
    """Return the page with its present outputs."""
    page = path.read_text("utf-8")
    if path.parent.name == "gallery":
        output = _run(ROOT / f"examples/{path.stem}.py", folder).rstrip()
        _keep_figures(page, folder)
        return re.sub(r"```text\n.*?```", lambda _: f"```text\n{output}\n```", page, flags=re.S)
    if "print(" not in "".join(code for code, _ in SNIPPET.findall(page)):
        return page
    Path(folder, "page.py").write_text(program(page), "utf-8")
    outputs = iter(_run(Path("page.py"), folder).split(END + "\n"))
    _keep_figures(page, folder)

    def with_output(snippet: re.Match[str]) -> str:
        output = next(outputs).rstrip()
        return f"```python\n{snippet[1]}```\n" + (f"\n```text\n{output}\n```\n" if output else "")

    return SNIPPET.sub(with_output, page)


if __name__ == "__main__":
    for path in [*map(Path, sys.argv[1:])] or [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "page.md")
            draft.write_text(refreshed(path, folder), "utf-8")
            shutil.move(draft, path)
