"""Imports point only downward."""

import ast
import graphlib

from helpers import ROOT

LAYERS = [  # from the bottom up, as in docs/contributing.md
    "_version _arrays _checks _limits",
    "_channels _scenarios _drawing _surface fading",
    "rates wmmse precoding network_mimo phase_problem mm ccm gradients bounds",
    "_kernels",
    "bcd _problem _bcd_methods _climber _search _discrete cvx_baseline manopt_baseline",
    "_solution _options _solve _warm_up",
    "gaps _report",
    "_atomic _csv _variables _mat5 _mat73 _octave_text _formats _layout _channel_files _solution_files",
    "_summary plots _fingerprint _sweep_plan _sweep_result _sweep _flags _cli __init__ __main__",
]
HEIGHT = {module: height for height, layer in enumerate(LAYERS) for module in layer.split()}


def imports(path):
    """The sibling modules that a file imports, at the top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            assert node.level == 1, f"{path} reaches out of its package"
            yield from [node.module.split(".")[0]] if node.module else (name.name for name in node.names)


def graph(folder):
    return {path.stem: set(imports(path)) for path in (ROOT / folder).glob("*.py")}


def test_every_module_has_a_layer():
    assert set(HEIGHT) == {*graph("toolbox"), "_kernels"}


def test_no_import_points_upward():
    upward = [(a, b) for a, used in graph("toolbox").items() for b in used if HEIGHT[b] > HEIGHT[a]]
    assert upward == []


def test_no_import_closes_a_cycle():
    for folder in ("toolbox", "toolbox/_kernels"):
        assert set(graphlib.TopologicalSorter(graph(folder)).static_order()) >= set(graph(folder))
