"""A new kind of surface needs only the narrow seam."""

import ast
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import ROOT, loop_rates, network

import toolbox as tb
from toolbox._hardware import Hardware, SurfacePart


@dataclass(frozen=True)
class TiledSurface(Hardware):
    """Neighbouring elements share one phase."""

    tile: int = 2

    def _part(self, site):
        return Tiles(self, site)


class Tiles(SurfacePart):
    """Each parameter is the angle of one tile."""

    def unfold(self, x):
        phi = np.exp(1j * x).repeat(self.surface.tile)
        return phi, lambda grad_phi: self.by_tile(phi.conj() * grad_phi).imag

    def parameters(self, phi):
        return np.angle(self.by_tile(phi))

    def nearest(self, phi):
        return self.unfold(self.parameters(phi))[0]

    def by_tile(self, of_elements):
        return of_elements.reshape(-1, self.surface.tile).sum(axis=1)


@pytest.mark.parametrize("method", ["ascent", "search"])
def test_the_toy_reaches_its_closed_form(method):
    c = network(L=1, K=1, Nr=1, Nt=1, M=6)
    amplitude = (
        abs(c.direct.item()) + abs((c.irs_user.ravel() * c.bs_irs.ravel()).reshape(3, 2).sum(axis=1)).sum()
    )
    s = tb.solve(c, surface=TiledSurface(), method=method)
    assert s.wsr == pytest.approx(np.log2(1 + amplitude**2 / c.noise_power), rel=1e-5)


def test_the_toy_works_in_the_report_a_sweep_and_a_file(tmp_path):
    c, options = network(Nr=1, M=4), {"surface": TiledSurface(), "effort": 0.1}
    tb.save_solutions(tmp_path / "s.mat", tb.solve(c, min_rate=0.3, **options))
    (s,) = tb.load_solutions(tmp_path / "s.mat")
    np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), s.rates, atol=1e-9)
    report = tb.optimality_report(c, s)  # under the stored surface
    assert report.feasible and max(report.precoder_residual, report.phase_residual) < 0.02
    assert not tb.optimality_report(c, tb.solve(c), surface=TiledSurface()).feasible

    schemes = {"tiles": options, "random tiles": options | {"irs": "random"}}
    tb.sweep([c], None, schemes, jobs=1, progress=False, out=tmp_path / "sweep.npz")
    result = tb.load_sweep(tmp_path / "sweep.npz")
    assert result["tiles"] > result["random tiles"] > 0


def test_nothing_outside_the_folder_asks_for_the_kind():
    for path in set(ROOT.glob("toolbox/**/*.py")) - set(ROOT.glob("toolbox/_hardware/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                assert "Surface" not in ast.unparse(node.args[1]), path
