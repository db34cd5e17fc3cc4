"""Files of every format version still open, whole. The samples in stored/ are never rewritten."""

import numpy as np
import pytest
from helpers import ROOT, loop_rates

import toolbox as tb
from toolbox._formats import FORMAT_VERSION

STORED = ROOT / "tests/stored"


def test_every_version_has_its_samples():
    assert {path.name.split("_")[0] for path in STORED.iterdir()} == {
        f"v{n + 1}" for n in range(FORMAT_VERSION)
    }


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_channels_and_solutions_of_version_1(ending):
    draws = tb.load_channels(STORED / f"v1_channels.{ending}")
    solutions = tb.load_solutions(STORED / f"v1_solutions.{ending}")
    assert [s.wsr for s in solutions] == [10.384035919276068, 14.736199307685657]
    for c, s in zip(draws, solutions, strict=True):
        np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), s.rates, atol=1e-9)
        np.testing.assert_allclose(np.exp(1j * s.theta), s.phi, atol=1e-12)
        assert len(s.history) == s.n_iter + 1 and s.converged and s.message.startswith("converged")
        assert s.options["surface"]["phase_bits"] == 2
        report = tb.optimality_report(c, s)  # under the stored options
        assert report.feasible and report.wsr == pytest.approx(s.wsr) and list(report.power) == [1, 0.5]


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_a_sweep_of_version_1(ending):
    result = tb.load_sweep(STORED / f"v1_sweep.{ending}")
    assert result.schemes == ["BCD-MM", "No-IRS"] and result.points == [{"power": 0.1}, {"power": 1}]
    np.testing.assert_allclose(result.mean, [[5.093108029, 10.741568073], [3.971246209, 8.597870738]])
    np.testing.assert_allclose(result.rates.sum(axis=(3, 4)), result.wsr)
    assert result.seeds.shape == (2,) and result.failures == [] and "numpy" in result.versions[0]
