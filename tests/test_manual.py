"""The README and docs/ are true: their snippets run, their links lead somewhere, their tables are whole."""

import inspect
import itertools
import operator
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, kinds_of_network, normal
from running import python, script
from scipy.io import savemat
from writers import cells

import toolbox as tb

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GALLERY = sorted(ROOT.glob("docs/gallery/*.md"))
REFRESH = runpy.run_path(str(ROOT / "docs/refresh.py"))
NUMBER = re.compile(r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")
TIME = re.compile(r"\d[\d.e-]* m?s\b")
# What a snippet's numbers come from.
ITERATIVE = re.compile(r"solve|sweep|result|solution|design|statistical_phases")


def text(name):
    return (ROOT / name).read_text("utf-8")


def blocks(page, language):
    """Each fenced block, and whether it is marked as needing software that the tests do not install."""
    found = re.findall(rf"^(<!-- needs \w+ -->\n)?```{language}\n(.*?)^```", text(page), re.M | re.S)
    return [(code, bool(mark)) for mark, code in found]


@pytest.fixture
def folder(tmp_path):
    """With the files that the manual takes for the reader's, in the shapes that it gives for them."""
    rng = np.random.default_rng(0)

    def arrays(**shapes):
        return {
            name: 1e-6 ** (1 if name == next(iter(shapes)) else 0.5) * normal(rng, *shape)
            for name, shape in shapes.items()
        }

    savemat(tmp_path / "mine.mat", arrays(Hd=(3, 4, 5), G=(8, 4), Hr=(8, 3, 5)))
    savemat(tmp_path / "simris.mat", arrays(D=(2, 4, 5), H=(8, 4, 5), G=(2, 8, 5)))
    q = arrays(H=(3, 2, 4, 6, 5), G=(8, 4, 6, 5), Hr=(3, 2, 8, 6, 5))
    savemat(tmp_path / "quadriga.mat", q | {"H": cells(q["H"], 1), "Hr": cells(q["Hr"], 1)})
    np.savez(tmp_path / "sionna", **arrays(H=(3, 2, 1, 4, 1, 6), G=(1, 8, 1, 4, 1, 6), Hr=(3, 2, 1, 8, 1, 6)))
    np.savez(tmp_path / "deepmimo", **arrays(H=(3, 2, 4, 6), G=(1, 8, 4, 6), Hr=(3, 2, 8, 6)))
    channels = tb.draw_channels(tb.two_cell(6))
    design = tb.solve(channels)
    tb.save_channels(tmp_path / "standard.mat", channels)
    savemat(
        tmp_path / "elsewhere.mat", {"F": design.precoders.transpose(2, 3, 1, 0), "Phi": np.diag(design.phi)}
    )
    return tmp_path


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_snippets_run_and_print_what_stands_beneath_them(page, folder):
    for code, _ in blocks(page, "python"):
        compile(code, page.name, "exec")
    (folder / "page.py").write_text(REFRESH["program"](text(page)), "utf-8")
    done = script("page.py", cwd=folder)
    assert "Warning" not in done.stderr
    printed = done.stdout.split(REFRESH["END"])[:-1]
    for got, (code, shown) in zip(printed, REFRESH["SNIPPET"].findall(text(page)), strict=True):
        assert misfits(got, shown, is_iterative=bool(ITERATIVE.search(code))) == [], "Run docs/refresh.py."


def misfits(got, shown, is_iterative):
    """The numbers that are not as the manual shows them. Times may be anything."""
    got, shown = (TIME.sub("", output) for output in (got, shown))
    if NUMBER.sub("", got).split() != NUMBER.sub("", shown).split():
        return [(got, shown)]
    found = []
    for now, then in zip(NUMBER.finditer(got), NUMBER.finditer(shown), strict=True):
        a, b = (float(match[0].replace(",", "")) for match in (now, then))
        last_digit = 10.0 ** Decimal(then[0].replace(",", "")).as_tuple().exponent * ("." in then[0])
        before, after = shown[: then.start()].rpartition("\n")[2], shown[then.end() :]
        if not is_iterative:
            holds = abs(a - b) <= 1.01 * last_digit
        elif re.search("residual|gap", before) or re.match(r" (iterations|of \d+ results)", after):
            holds = b / 3 <= a <= 3 * b  # these depend on where exactly a solver came to rest
        else:  # another processor rounds otherwise, and may lead to a neighbouring optimum
            holds = abs(a - b) <= (0.25 if before.endswith("+/- ") else 0.03) * abs(b) + last_digit
        if not (holds or max(abs(a), abs(b)) < 1e-14):  # which is round-off
            found.append((now[0], then[0]))
    return found


def test_one_wrong_number_in_an_output_is_seen():
    shown = "WSR 30.10\n1  7.58 +/- 0.50\nconverged (100 iterations, 0.5 s)"
    assert misfits(shown.replace("0.5 s", "9 s").replace("30.10", "30.40"), shown, True) == []
    assert misfits(shown.replace("7.58", "7.98"), shown, True) == [("7.98", "7.58")]
    assert misfits(shown.replace("30.10", "30.40"), shown, False) == [("30.40", "30.10")]


def test_the_commands_run(folder):
    lines = [
        line
        for page in PAGES
        for code, _ in blocks(page, "sh")
        for line in code.replace("\\\n", "").splitlines()
    ]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("irs-toolbox ")]
    assert {command[0] for command in commands} == {"inspect", "solve", "check", "demo"}
    for command in commands:
        python("-m", "toolbox", *command, cwd=folder)


def test_ci_calls_the_readmes_test_command():
    (command,) = [code for code, _ in blocks("README.md", "sh") if "pytest" in code]
    assert text(".ci/run").endswith(command)
    assert blocks("docs/contributing.md", "sh")[1][0].partition(" && ")[2] in text(".ci/run")
    assert blocks("docs/contributing.md", "sh")[2][0] in text(".ci/run")


def test_another_python_is_told_the_way_out():
    code = f"import runpy, sys; sys.version_info = (3, 15, 0); runpy.run_path({str(ROOT / 'setup.py')!r})"
    (line,) = python("-c", code, status=1).stderr.splitlines()
    assert "3.11 to 3.14" in line and "conda" in line and '">=3.11,<3.15"' in text("pyproject.toml")


def test_the_workflow_runs_the_readmes_commands():
    commands = [code for language in ("sh", "powershell") for code, _ in blocks("README.md", language)]
    workflow = text(".github/workflows/readme.yml")
    assert len(commands) == 4 and all(re.sub("^py ", "python ", code) in workflow for code in commands)


@pytest.mark.parametrize(
    "page", [*PAGES, *GALLERY, *ROOT.glob("examples/**/*.md")], ids=lambda page: page.name
)
def test_links_and_named_scripts_exist(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for name in re.findall(r"\b(?:examples|validation|tests)/[\w/]+\.(?:py|m|md)\b", text(page)):
        assert (ROOT / name).exists()


def test_each_formula_of_the_model_links_to_a_function():
    links = re.findall(r"\[`(\w+)\.(\w+)`\]\(\.\./toolbox/(\w+)\.py\)", text("docs/model.md"))
    assert len(links) > 25
    for module, name, file in links:
        assert module == file and callable(getattr(getattr(tb, module), name))


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text("README.md")] == []


def test_the_table_of_options_is_whole():
    listed = re.findall(r"^\| `([a-z_]+)` \|", text("docs/solving.md").partition("\n## ")[0], re.M)
    assert sorted(listed) == sorted(list(inspect.signature(tb.solve).parameters)[1:])


def span(numbers):
    ends = [int(n) for n in re.findall(r"\d+", numbers)]
    return range(ends[0], ends[-1] + 1)


ROWS = re.findall(r"^\| ((?:Algorithm )?\d[\d-]*) \| .* \| (.*) \|$", text("docs/equations.md"), re.M)


def test_every_equation_and_algorithm_has_one_row():
    assert [n for number, _ in ROWS if number[0] != "A" for n in span(number)] == list(range(1, 66))
    assert [number for number, _ in ROWS if number[0] == "A"] == [f"Algorithm {n}" for n in range(1, 5)]


@pytest.mark.parametrize(("number", "entry"), ROWS, ids=[number for number, _ in ROWS])
def test_each_row_names_functions_that_cite_it(number, entry):
    docs = [operator.attrgetter(name)(tb).__doc__ for name in re.findall(r"`([\w.]+)`", entry)]
    assert docs or entry.startswith("a step of the derivation")
    for doc in docs:
        cited = {n for numbers in re.findall(r"\(\d+\)(?:-\(\d+\))?", doc) for n in span(numbers)}
        assert number in doc if number[0] == "A" else cited >= set(span(number))


def test_no_picture_is_left_over():
    shown = [name for page in PAGES[1:] + GALLERY for name in re.findall(r"[(/]figures/(.*?)\)", text(page))]
    assert sorted(set(shown)) == sorted(path.name for path in ROOT.glob("docs/figures/*"))


def test_the_gallery_has_every_example_and_the_site_every_page_and_module():
    scripts = [path.name for path in ROOT.glob("examples/*.py") if '== "__main__"' in text(path)]
    assert [
        name
        for name in scripts
        if f"examples/{name}" not in "".join(map(text, ["docs/gallery.md", *GALLERY]))
    ] == []
    assert [page.name for page in GALLERY if f"(gallery/{page.name})" not in text("docs/gallery.md")] == []
    assert [page.stem for page in PAGES[1:] if f"   {page.stem}\n" not in text("docs/index.rst")] == []
    modules = [path.stem for path in ROOT.glob("toolbox/[!_]*.py")]
    assert [
        name
        for name in {*modules, *tb.__all__} - {"__version__"}
        if f"toolbox.{name}\n" not in text("docs/reference.rst")
    ] == []
    assert f"version: {tb.__version__}\n" in text("CITATION.cff")


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_round_trip_from_matlab(tmp_path):
    (tmp_path / "trip.m").write_text(blocks("docs/matlab.md", "matlab")[0][0], "utf-8")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["octave", "--no-gui", "--norc", "trip.m"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=True
    )
    ours, theirs = map(float, done.stdout.split()[-2:])
    assert ours == pytest.approx(theirs, abs=1e-5)


NETWORKS = kinds_of_network()
FEATURES = {
    "Algorithm 4": {"method": "mm"},
    "the ascent": {"method": "ascent", "max_iter": 10},
    "a linear precoder": {"method": "rzf"},
    "effort": {"effort": 0.1},
    "a start": {"start": None},
    "another objective": {"objective": "proportional_fair"},
    "minimum rates": {"min_rate": 0.01},
    "weights": {"weights": 2},
    "network MIMO": {"network_mimo": True},
    "discrete phases": {"surface": tb.Surface(phase_bits=1)},
    "lossy elements": {"surface": tb.Surface(min_amplitude=0.3)},
    "a connected surface": {"surface": tb.ConnectedSurface(2)},
    "a STAR surface": {"surface": tb.StarSurface(True)},
    "an active surface": {"surface": tb.ActiveSurface(5, 0.1)},
    "a robust design": {"samples": 2},
    "a wideband channel": {"channels": NETWORKS["wideband"]},
    "cascaded channels": {"channels": NETWORKS["cascaded"]},
    **{name: {"channels": NETWORKS[name]} for name in ("unequal", "cell-free", "noise for each")},
    "an own model": {"constraints": [tb.at_most(lambda F: abs(F).sum(), 99)], "max_iter": 10},
}


@pytest.mark.parametrize("one", FEATURES)
def test_the_table_of_pairs_is_whole(one):
    table = text("docs/solving.md").partition("| --- | --- | --- |\n| Algorithm 4")
    refused = re.findall(
        r"^\| (.*?) \| (.*?) \| .* \|$", ("| Algorithm 4" + table[2]).partition("\n\n")[0], re.M
    )
    assert set(itertools.chain(*refused)) <= set(FEATURES)
    for other in list(FEATURES)[list(FEATURES).index(one) + 1 :]:
        if FEATURES[one].keys() & FEATURES[other].keys():
            continue
        options = FEATURES[one] | FEATURES[other]
        c = options.pop("channels", NETWORKS["plain"])
        c = tb.draw_around(c, 0.1, 2) if options.pop("samples", 0) else c
        if "start" in options:  # a feasible one, for all the other options
            options["start"] = tb.solve(c, **options | {"method": "search", "effort": 0.01, "irs": "random"})
        if options.get("method") == "ascent" or ("constraints" in options and "method" not in options):
            options["effort"] = 0.1
        if (one, other) in refused:
            with pytest.raises(ValueError, match=r"cannot honour|does not go with"):
                tb.solve(c, **options)
        else:
            s = tb.solve(c, **options)
            assert s.feasible and (s.value > s.history[0] or options.get("method") == "rzf")
