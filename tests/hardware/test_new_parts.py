"""A new surface or objective takes one new file, and one line elsewhere."""

import ast
import shutil

from helpers import ROOT
from running import python

USE = """
import numpy as np, toolbox as tb
from toolbox._command import main
from toolbox._hardware import TiledSurface

random = np.random.default_rng(0)
direct, g, h = (tb.fading.rayleigh_fading(shape, random) for shape in [(1,) * 5, (1, 6, 1), (1, 1, 1, 6)])
c = tb.Channels(direct, g, h, 1.0)
best = np.log2(1 + (abs(direct.item()) + abs((h.ravel() * g.ravel()).reshape(2, 3).sum(axis=1)).sum()) ** 2)
options = {"surface": TiledSurface(tile=3), "objective": "root_sum"}

s = tb.solve(c, **options)
assert np.isclose(s.value, np.sqrt(best)) and s.options["method"] == "ascent"
assert tb.solve(c, objective="root_sum").options["method"] == "search"
assert not tb.optimality_report(c, tb.solve(c), surface=TiledSurface()).feasible

tb.sweep([c], None, {"tiles": options}, jobs=1, progress=False, out="sweep.npz")
assert np.isclose(tb.load_sweep("sweep.npz")["tiles"], best)

tb.save_channels("c.mat", c)
assert main("solve c.mat --surface tiled --tile 3 --objective root_sum --out s.mat".split()) == 0
(stored,) = tb.load_solutions("s.mat")
report = tb.optimality_report(c, stored)  # under the stored surface and objective
assert np.isclose(stored.value, np.sqrt(best)) and report.feasible and report.phase_residual < 0.02
print(stored)
"""


def test_a_new_surface_and_a_new_objective_work_everywhere(tmp_path):
    package = shutil.copytree(ROOT / "toolbox", tmp_path / "toolbox")
    for folder, module, name in [("_hardware", "tiled", "TiledSurface"), ("_problem", "root_sum", "RootSum")]:
        shutil.copy(ROOT / f"tests/parts/{module}.py", package / folder)
        with open(package / folder / "__init__.py", "a", encoding="utf-8") as file:
            print(f"from .{module} import {name}", file=file)
    assert "Sum of root rates" in python("-c", USE, cwd=tmp_path).stdout


def test_no_code_outside_the_folder_knows_a_kind_other_than_the_papers():
    kinds = {"ActiveSurface", "ConnectedSurface", "StarSurface"}
    for path in set(ROOT.glob("toolbox/_*/*.py")) - set(ROOT.glob("toolbox/_hardware/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            said = {getattr(node, field, None) for field in ("id", "attr", "name")}
            assert not kinds & said, path
            if isinstance(node, ast.Call | ast.Compare):
                text = ast.unparse(node)
                assert not (text.startswith(("isinstance(", "type(")) and "Surface" in text), path
