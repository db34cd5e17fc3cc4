"""Files of every format version still open, whole. The samples in stored/ are never rewritten."""

import pickle
import shutil
from dataclasses import dataclass, replace

import numpy as np
import pytest
import v1_schemes
import v2_schemes
import v3_schemes
import v4_schemes
from helpers import ROOT, loop_rates
from running import python

import toolbox as tb
from toolbox._files.formats import FORMAT_VERSION
from toolbox._sweeps.fingerprint import plain

STORED = ROOT / "tests/stored"


def test_every_version_has_its_samples():
    assert {path.name.split("_")[0] for path in STORED.glob("v*")} == {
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


def test_pickles_of_version_1():
    old = pickle.loads((STORED / "v1_objects.pickle").read_bytes())
    for things in old, pickle.loads(pickle.dumps(old)):
        c, s = things["channels"], things["solution"]
        assert things["scenario"] == tb.two_cell(surface_shape=(2, 2))
        assert things["surface"] == tb.Surface(states=[1, -0.5j])
        assert things["functions"][:2] == [tb.two_cell, tb.solve]
        np.testing.assert_allclose(tb.draw_channels(things["scenario"], 3).irs_user, c.irs_user, rtol=1e-12)
        np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), s.rates, atol=1e-9)
        assert tb.optimality_report(c, s).wsr == pytest.approx(things["report"].wsr)
        assert tb.solve(c, surface=things["surface"], start=s, power=[1, 0.5]).wsr >= s.wsr * (1 - 1e-12)
        for name in ("solution", "report", "sweep"):
            assert "WSR" in str(things[name]) and str(replace(things[name])) == str(things[name])


def test_the_command_that_version_1_installed_still_runs():
    assert "irs-toolbox" in python("-c", "from toolbox._cli import main; main(['--version'])").stdout


@pytest.mark.parametrize("name", ["v1_unfinished.npz", "v1_unfinished.mat", "v1_unfinished_function.npz"])
def test_a_half_finished_sweep_of_version_1_resumes(name, tmp_path):
    schemes = {"own": v1_schemes.own} if "function" in name else v1_schemes.SCHEMES
    before = tb.load_sweep(out := shutil.copy(STORED / name, tmp_path))
    assert np.isnan(before.wsr[..., 2:]).all()
    after = v1_schemes.run(out, schemes)
    np.testing.assert_array_equal(after.seconds[..., :2], before.seconds[..., :2])  # not done again
    np.testing.assert_allclose(after.wsr, v1_schemes.run(None, schemes).wsr, rtol=0.01)
    np.testing.assert_array_equal(tb.load_sweep(out).wsr, after.wsr)


def test_a_new_field_at_its_default_is_no_change_of_settings():
    @dataclass(frozen=True)
    class Later(tb.Surface):
        novelty: int = 0

    assert plain(Later()) == plain(tb.Surface()) != plain(Later(novelty=1))


@pytest.mark.parametrize("ending", ["mat", "npz"])
@pytest.mark.parametrize("name", ["active_band", "star_cascade"])
def test_channels_and_solutions_of_version_2(name, ending):
    (c,), (s,) = (
        load(STORED / f"v2_{name}_{what}.{ending}")
        for load, what in ((tb.load_channels, "channels"), (tb.load_solutions, "solutions"))
    )
    report = tb.optimality_report(c, s)  # under the stored objective and surface
    assert report.feasible == s.feasible and report.value == pytest.approx(s.value) and s.value != s.wsr
    assert [*report.power_used, *report.surface_power] == pytest.approx([*s.power, *s.surface_power])
    assert c.present.tolist() == s.present.tolist() == [[True, True], [True, False]] and c.surface_sizes == (
        2,
        2,
    )


def test_pickles_of_version_2():
    things = pickle.loads((STORED / "v2_objects.pickle").read_bytes())
    assert things["scenario"] == v2_schemes.SCENARIO and "least weighted rate" in str(things["sweep"])
    assert [str(surface) for surface in things["surfaces"]] == [
        "ActiveSurface(power=0.01)",
        "StarSurface(users_behind=<4>)",
        "ConnectedSurface(group_size=2)",
    ]
    assert tb.optimality_report(things["channels"], things["solution"]).value == pytest.approx(
        things["report"].value
    )
    assert things["objective"] == tb.objectives.energy_efficiency(1, 0.4)


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_a_half_finished_sweep_of_version_2_resumes(ending, tmp_path):
    before = tb.load_sweep(out := shutil.copy(STORED / f"v2_unfinished.{ending}", tmp_path))
    assert np.isnan(before.wsr[..., 2:]).all()
    after = v2_schemes.run(out)
    np.testing.assert_array_equal(after.seconds[..., :2], before.seconds[..., :2])
    np.testing.assert_allclose(after.value, v2_schemes.run(None).value, rtol=0.03)


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_a_half_finished_sweep_of_version_3_resumes_without_a_warning(ending, tmp_path):
    before = tb.load_sweep(out := shutil.copy(STORED / f"v3_unfinished.{ending}", tmp_path))
    assert np.isnan(before.wsr[..., 2:]).all() and np.all(before.surface_power[..., :2] > 0)
    after = v3_schemes.run(out)
    np.testing.assert_array_equal(after.seconds[..., :2], before.seconds[..., :2])
    assert np.isfinite(after.surface_power).all()


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_a_half_finished_sweep_of_version_4_resumes_with_its_measures(ending, tmp_path):
    before = tb.load_sweep(out := shutil.copy(STORED / f"v4_unfinished.{ending}", tmp_path))
    assert np.isnan(before.measures["Leakage (W)"][..., 2:]).all()
    after = v4_schemes.run(out)
    np.testing.assert_array_equal(after.seconds[..., :2], before.seconds[..., :2])
    np.testing.assert_allclose(
        after.measures["Leakage (W)"], v4_schemes.run(None).measures["Leakage (W)"], rtol=1e-6
    )


@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_a_solution_of_version_4_keeps_its_times_and_constraints(ending):
    (s,) = tb.load_solutions(STORED / f"v4_solutions.{ending}")
    assert len(s.times) == len(s.history) and 0 < s.times[-1] <= s.seconds
    assert [(entry["name"], entry["limit"], entry["met"]) for entry in s.constraints] == [
        ("leakage", 1e-13, True)
    ]


def test_a_solution_of_an_earlier_version_has_no_times():
    assert [s.times for s in tb.load_solutions(STORED / "v1_solutions.mat")] == [None, None]
