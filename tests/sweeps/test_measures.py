"""A sweep keeps what a paper will plot, and keeps its curves and columns apart."""

import csv

import numpy as np
import pytest
from helpers import network

import toolbox as tb

DRAWS = [network(i) for i in range(3)]


def run(vary=None, schemes=None, source=DRAWS, **options):
    return tb.sweep(source, vary, schemes, **{"jobs": 1, "progress": False} | options)


def bare_design(channels, generator):
    return tb.random_start(channels, rng=generator)


def first_rate(H, F, channels):
    return tb.rates.rate(H, F, channels.noise_power)[0, 0] / np.log(2)


def rows_of(result, path):
    result.save(path)
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("ending", [".mat", ".npz"])
def test_measures_are_kept_shown_saved_and_resumed(ending, tmp_path):
    measures = {"First (bit/s/Hz)": first_rate, "value": None, "Steps": lambda solution: solution.n_iter}
    with pytest.raises(TypeError, match="measures is"):
        run(measures=measures)
    del measures["value"]
    options = {"schemes": {"mm": {"method": "mm"}, "bare": bare_design}, "measures": measures}
    run(draws=2, out=tmp_path / f"s{ending}", **options)
    result = run(out=tmp_path / f"s{ending}", **options)
    for kept in result, tb.load_sweep(tmp_path / f"s{ending}"):
        np.testing.assert_allclose(kept.measures["First (bit/s/Hz)"], result.rates[..., 0, 0])
        np.testing.assert_array_equal(kept.measures["Steps"], result.n_iter)
    assert f"{result.rates[0, 0, :, 0, 0].mean():.4g}" in result.table("First (bit/s/Hz)")
    assert result.plot(show="Steps").get_ylabel() == "Steps"
    assert float(rows_of(result, tmp_path / "s.csv")[0]["Steps"]) == result.n_iter[0, 0, 0]


def test_a_bare_design_has_no_iterations_and_a_bare_number_is_no_wsr(tmp_path):
    result = run(
        {"power": [1, 2]},
        {"mm": {"method": "mm", "max_iter": 4}, "bare": lambda c, power: tb.random_start(c)},
    )
    for show in "n_iter", "converged":
        assert result.table(show).splitlines()[2].endswith("does not apply")
    assert "does not apply" not in result.table("seconds")
    assert [line.get_label() for line in result.plot(show="n_iter").lines] == ["mm (stopped at 4 iterations)"]
    assert "'mm' had not converged" in str(result) and "'bare' had" not in str(result)
    assert rows_of(result, tmp_path / "s.csv")[-1]["converged"] == ""
    numbers = run({"power": [1, 2]}, {"error": lambda c, power: 0.5})
    assert "WSR" not in str(numbers) + numbers.plot().get_ylabel()


def test_error_bars_span_the_interval():
    result = run({"power": [1, 2]}, {"zf": {"method": "rzf"}})
    (bars,) = result.plot(error_bars=True).collections
    np.testing.assert_allclose([np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()], result.interval[0])


def test_vary_reaches_a_steps_parameter_and_any_surfaces_field():
    def damped(xi, v, phi, share):
        return np.exp(1j * np.angle(share * tb.mm.mm_phases(xi, v, phi) + (1 - share) * phi))

    result = run(
        {"share": [0.0, 1.0]},
        {"own": {"method": tb.Steps(phase=damped)}, "mm": {"method": tb.mm.mm_phases}},
        max_iter=3,
    )
    np.testing.assert_allclose(result["own"][1], result["mm"][1])
    assert np.all(result["own"][0] < result["mm"][0])
    schemes = {"active": {"surface": tb.ActiveSurface(1, 0.1)}, "passive": {}}
    result = run({"surface.power": [2, 5]}, schemes, draws=1, effort=0.2)
    np.testing.assert_allclose(result.surface_power[:, :, 0], [[2, 5], [0, 0]], rtol=1e-3)
    with pytest.raises(TypeError, match="cannot set"):
        run({"surface.power": [1]})


def test_two_values_with_one_label_stay_two_curves():
    rules = [lambda c: np.ones(5), lambda c: -np.ones(5)]
    lines = run({"power": [1, 2], "irs": rules}, method="mrt").plot().lines
    assert [line.get_label() for line in lines] == ["Search, irs=<lambda> #1", "Search, irs=<lambda> #2"]


def test_a_varied_name_does_not_hide_a_column(tmp_path):
    (row, *_) = rows_of(run({"error": [0.5]}, {"own": lambda c, error: error}), tmp_path / "s.csv")
    assert (row["vary.error"], row["error"]) == ("0.5", "")


@pytest.mark.parametrize(
    "vary", [{"power": range(1, 10**10)}, dict.fromkeys(["power", "tol", "weights"], range(1, 61))]
)
def test_an_absurd_vary_is_refused_at_once(vary):
    with pytest.raises(ValueError, match=r"points of vary.*IRS_TOOLBOX_MAX_DATA_GB"):
        run(vary, source=tb.two_cell(), draws=1000)


def test_an_absurd_number_of_jobs_becomes_the_cores():
    with pytest.warns(tb.ToolboxWarning, match="jobs is 100000"):
        assert np.isfinite(run(jobs=100_000, draws=1, method="mrt").wsr).all()
