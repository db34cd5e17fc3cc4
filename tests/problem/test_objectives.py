import csv
import math

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import loop_rates, network, used_power
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import toolbox as tb
from toolbox import cvx_baseline
from toolbox._command import main

EFFICIENCY = tb.objectives.energy_efficiency(static_power=1, amplifier_efficiency=0.4)
BY_HAND = {
    "sum_rate": lambda R, P, w: (w * R).sum(),
    "proportional_fair": lambda R, P, w: np.prod(R**w) ** (1 / w.sum()),
    "max_min": lambda R, P, w: min(r / x for r, x in zip(R.flat, w.flat, strict=True) if x),
    "min_power": lambda R, P, w: P.sum(),
    EFFICIENCY: lambda R, P, w: (w * R).sum() / (P.sum() / 0.4 + 1),
}


@pytest.mark.parametrize("objective", BY_HAND, ids=str)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(1, 2), st.booleans())
def test_a_design_has_its_value_keeps_its_floors_and_is_stationary(objective, seed, L, Nr, network_mimo):
    c, weights = network(seed, L, 2, Nr, 4), np.random.default_rng(seed).uniform(0.5, 2, (L, 2))
    weights[0, 0] *= seed % 2
    s = tb.solve(c, objective=objective, weights=weights, min_rate=0.7, network_mimo=network_mimo)
    rates, power = loop_rates(c, s.precoders, s.phi), used_power(c, s.precoders)
    assert s.feasible and rates.min() >= 0.7 - 1e-6 and power.max() <= 1 + 1e-9
    assert s.value == pytest.approx(BY_HAND[objective](rates, power, weights)) == s.history[-1]
    assert s.wsr == pytest.approx((weights * rates).sum()) and s.power == pytest.approx(power)
    report = tb.optimality_report(c, s)
    assert report.feasible and report.value == pytest.approx(s.value)
    assert max(report.precoder_residual, report.phase_residual) < 0.02
    elsewhere = tb.optimality_report(c, (s.precoders, s.phi[::-1]), objective=objective, min_rate=0.01)
    assert elsewhere.precoder_residual + elsewhere.phase_residual > 0.05


def test_each_objective_wins_by_its_own_measure():
    c, w = tb.draw_channels(tb.four_cell(10)), np.ones((4, 3))
    designs = {o: tb.solve(c, objective=o) for o in BY_HAND if o != "min_power"}
    for objective, own in designs.items():
        assert own.value >= max(BY_HAND[objective](s.rates, s.power, w) for s in designs.values()) - 1e-9


def test_efficiency_of_one_link_is_the_optimum_over_its_power():
    c = network(1, 1, 1, 1, 1, noise=0.01)
    gain = (abs(c.direct).sum() + abs(c.bs_irs.ravel() * c.irs_user.ravel()).sum()) ** 2 / 0.01
    best = minimize_scalar(lambda p: -np.log2(1 + gain * p) / (p / 0.4 + 1), bounds=(0, 1))
    assert tb.solve(c, objective=EFFICIENCY).value == pytest.approx(-best.fun, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{"objective": "max_min"}, {"objective": "min_power", "min_rate": 1}])
def test_at_fixed_phases_the_search_meets_the_cone_programs(seed, options):
    c = network(seed, Nr=1, Nt=4, noise=0.03)
    ours, cone = (tb.solve(c, irs="random", power=[1, 2], method=m, **options) for m in ("search", "cvx"))
    assert ours.value == pytest.approx(cone.value, rel=1e-3)
    report = tb.optimality_report(c, ours)
    assert abs(report.exact_gap) < 1e-3 and report.precoder_residual < 0.01


def test_least_power_of_one_user_is_the_matched_filter():
    H = network(0, 1, 1, 1).direct
    F = cvx_baseline.least_power(H, np.full((1, 1), 2.0), np.array([10.0]))
    assert np.sum(abs(F) ** 2) == pytest.approx(3 / np.sum(abs(H) ** 2), rel=1e-5)
    assert cvx_baseline.least_power(H, np.full((1, 1), 20.0), np.array([10.0])) is None


def test_the_alternation_gains_on_its_first_phases_and_the_search_on_it():
    c, options = network(0, 1, 2, 1, noise=0.03), {"objective": "min_power", "min_rate": 2}
    fixed, moved = (
        tb.solve(c, method="cvx", irs=irs, max_iter=4, **options) for irs in ("random", "optimize")
    )
    assert moved.feasible and tb.solve(c, **options).value <= moved.value < 0.9 * fixed.value


def test_a_users_function_matches_the_built_in_one():
    own = tb.solve(network(), objective=lambda rates, power: anp.sum(anp.log(rates)))
    assert math.exp(own.value / 4) == pytest.approx(
        tb.solve(network(), objective="proportional_fair").value, 0.01
    )
    with pytest.warns(tb.ToolboxWarning, match="pass objective="):
        tb.optimality_report(network(), own)


@pytest.mark.parametrize(
    "function",
    [lambda R, P: math.log(R.sum()), lambda R, P: np.log(R).sum(), lambda R, P: R],
)
def test_a_function_that_autograd_cannot_follow_is_told_what_to_change(function):
    try:
        value = tb.solve(network(), objective=function).value
    except TypeError as error:
        assert "import autograd.numpy as np" in str(error)
    else:  # newer versions of autograd follow NumPy's own ufuncs
        assert math.exp(value / 4) == pytest.approx(
            tb.solve(network(), objective="proportional_fair").value, 0.01
        )


@pytest.mark.parametrize("objective", ["sum_rate", "min_power"])
def test_floors_out_of_reach_give_the_nearest_design(objective):
    with pytest.warns(tb.ToolboxWarning, match="none was found"):
        s = tb.solve(network(), objective=objective, min_rate=30)
    assert not s.feasible and not tb.optimality_report(network(), s).feasible
    assert s.rates.min() == pytest.approx(tb.solve(network(), objective="max_min").value, rel=0.03)


def test_a_sweep_shows_and_stores_which_draws_were_infeasible(tmp_path):
    draws = [network(0, noise=0.1), network(1, noise=0.1), network(2, noise=30)]
    with pytest.warns(tb.ToolboxWarning, match="none was found"):
        result = tb.sweep(draws, {"min_rate": [0.01, 2]}, objective="min_power", jobs=1, progress=False)
    assert result.feasible.tolist() == [[[True] * 3, [True, True, False]]]
    assert "total power in W" in str(result) and f"{result.value[0, 1, :2].mean():.4g}" in str(result)
    assert "(67% feasible)" in result.table("least_rate")
    ax = result.plot(show="power")
    assert ax.get_ylabel() == "Total power (W)" and "67%" in [text.get_text() for text in ax.texts]
    for name in ("r.mat", "r.npz", "r.csv"):
        result.save(tmp_path / name)
    assert str(tb.load_sweep(tmp_path / "r.mat")) == str(tb.load_sweep(tmp_path / "r.npz")) == str(result)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["value"]) for row in rows] == result.value.ravel().tolist()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--objective min-power --min-rate 1,1,2,0",
            {"objective": "min_power", "min_rate": [[1, 1], [2, 0]]},
        ),
        (
            "--objective energy_efficiency --static-power 30dBm --amplifier-efficiency 0.4",
            {"objective": EFFICIENCY},
        ),
    ],
)
def test_the_command_line_and_its_files(flags, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tb.save_channels("c.mat", network())
    assert (
        main(["solve", "c.mat", "--out", "r.mat", *flags.split()]) == main(["check", "c.mat", "r.mat"]) == 0
    )
    (stored,), expected = tb.load_solutions("r.mat"), tb.solve(network(), **options)
    assert (stored.value, stored.feasible, list(stored.power)) == (expected.value, True, list(expected.power))
