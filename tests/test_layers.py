"""The layout of docs/contributing.md: imports point only downward, and scripts use public names."""

import ast
import graphlib
import inspect
import pickle

import pytest
from helpers import ROOT

import toolbox as tb

LAYERS = [  # from the bottom up
    "_base",
    "fading objectives surfaces",
    "_model",
    "rates wmmse precoding network_mimo phase_problem mm ccm bcd gradients bounds baselines",
    "cvx_baseline manopt_baseline gaps",
    "_scenarios",
    "_hardware",
    "_problem",
    "ascent estimation coverage plots",
    "_kernels",
    "_search",
    "_solver",
    "_files",
    "_sweeps",
    "_command",
    "paper_figures",
    "_examples _names __init__ __main__",
]
HEIGHT = {module: height for height, layer in enumerate(LAYERS) for module in layer.split()}
PACKAGE = ROOT / "toolbox"
FOLDERS = sorted(path.parent for path in PACKAGE.glob("*/__init__.py"))


def imports(path, level):
    """What a file imports from so many levels up, at the top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == level:
            yield from [node.module] if node.module else (name.name for name in node.names)


def graph(folder):
    return {path.stem: set(imports(path, 1)) for path in folder.glob("*.py")}


TOP = graph(PACKAGE) | {
    f.name: {name for path in f.glob("*.py") for name in imports(path, 2)} for f in FOLDERS
}


def test_no_import_points_upward_or_past_what_a_folder_offers():
    assert [(a, b) for a, used in TOP.items() for b in used if "." in b or HEIGHT[b] > HEIGHT[a]] == []


@pytest.mark.parametrize("edges", [TOP, *map(graph, FOLDERS)])
def test_no_import_closes_a_cycle(edges):
    assert set(graphlib.TopologicalSorter(edges).static_order()) >= set(edges)


def test_only_two_private_files_lie_among_the_public_modules():
    assert {path.name for path in PACKAGE.glob("_[!_]*.py")} == {"_examples.py", "_names.py"}


def test_no_script_imports_a_private_name():
    """The one exception is stress.py, whose flag --without reaches into the search."""
    scripts = {*ROOT.glob("examples/**/*.py"), *ROOT.glob("validation/**/*.py")}
    for path in scripts - {ROOT / "validation/stress.py"}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute):
                text = ast.unparse(node)
                assert not (("toolbox" in text or "tb." in text) and ("._" in text or " _" in text)), path


@pytest.mark.parametrize("name", [name for name in tb.__all__ if callable(getattr(tb, name))])
def test_help_and_pickles_show_public_names(name):
    offered = getattr(tb, name)
    assert offered is tb.ToolboxWarning or len(str(inspect.signature(offered))) < 1000
    assert b"toolbox._" not in pickle.dumps(offered)
