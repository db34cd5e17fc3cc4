"""Users' own objectives, constraints and channels are solved, or the user is told why not."""

import math
import pickle

import autograd
import autograd.numpy as anp
import numpy as np
import own_models
import pytest
from change_the_model import at_second_user, own_elements
from helpers import kinds_of_network, loop_rates, network, normal, problems
from hypothesis import given

import toolbox as tb

ONE_CELL = network(L=1, Nr=1, M=3)
QUICK = {"effort": 0.3}


def wsr(H, F, channels):
    return anp.sum(tb.rates.rate(H, F, channels.noise_power)) / np.log(2)


@pytest.mark.parametrize("name", own_models.OPTIMA)
def test_each_example_meets_its_known_optimum_in_physical_units(name):
    assert own_models.gap_at_fixed_phases(name, 0) < 1e-4


@given(problems(6))
def test_autograd_follows_the_equations(p):
    def value(design):
        H = tb.rates.effective_channel(p.c, design[1])
        return anp.sum(p.weights * tb.rates.rate(H, design[0], p.c.noise_power)) / np.log(2)

    for ours, theirs in zip(
        autograd.grad(value)((p.F, p.phi)), tb.gradients.wsr_gradient(p.c, p.F, p.phi, p.weights), strict=True
    ):
        np.testing.assert_allclose(ours.conj(), theirs, atol=1e-8)
    np.testing.assert_allclose(
        autograd.grad(lambda F: anp.sum(tb.rates.transmit_power(F)))(p.F).conj(), 2 * p.F
    )


@pytest.mark.parametrize("scale", [1e-11, 1, 1e9])
def test_the_unit_of_an_objective_does_not_matter(scale):
    s = tb.solve(ONE_CELL, objective=lambda H, F: scale * at_second_user(H, F), irs="off", **QUICK)
    assert s.converged and s.value == pytest.approx(
        scale * np.linalg.norm(ONE_CELL.direct[0, 0, 1]) ** 2, rel=1e-6
    )


def test_least_power_far_below_the_budget_is_that_of_the_cone_program():
    options = {"irs": "off", "power": 1e5}
    own = tb.solve(
        ONE_CELL,
        objective=lambda power: -anp.sum(power),
        constraints=[tb.at_least(lambda rates: rates, 1)],
        **options,
    )
    best = tb.solve(ONE_CELL, objective="min_power", min_rate=1, method="cvx", irs="off", power=100)
    assert own.feasible and -own.value == pytest.approx(best.value, rel=1e-3)


def test_a_kink_is_solved_as_well_as_max_min():
    s = tb.solve(
        ONE_CELL,
        objective=lambda H, F, channels: anp.min(tb.rates.rate(H, F, channels.noise_power)),
        irs="off",
    )
    assert s.value / np.log(2) == pytest.approx(
        tb.solve(ONE_CELL, objective="max_min", irs="off").value, rel=1e-3
    )


def test_a_limit_of_zero_and_an_array_of_limits():
    of_antennas = tb.at_most(lambda F: anp.sum(anp.abs(F[0]) ** 2, axis=(0, 2)), [0.1, 0.2, 0.9])
    s = tb.solve(
        ONE_CELL,
        constraints=[of_antennas, tb.at_least(lambda rates: rates[0, 1] - 2 * rates[0, 0], 0)],
        **QUICK,
    )
    assert s.feasible and s.converged and s.rates[0, 1] >= 2 * s.rates[0, 0] - 1e-5
    assert np.all((abs(s.precoders[0]) ** 2).sum(axis=(0, 2)) <= np.array([0.1, 0.2, 0.9]) * (1 + 1e-6))


@pytest.mark.parametrize(
    "options",
    [
        {"surface": tb.ConnectedSurface(2)},
        {"surface": tb.StarSurface([[True, False], [False, True]])},
        {"surface": tb.ActiveSurface(5, 0.1)},
        {"network_mimo": True},
        {"objective": "max_min"},
        {"objective": "min_power", "min_rate": 0.5},
        {"effective_channel": own_elements, "min_rate": 0.3},
    ],
    ids=" ".join,
)
def test_a_constraint_combines_and_the_report_finds_the_design_stationary(options):
    c, cap = network(Nr=1, M=4), [tb.at_most(at_second_user, 0.3)]
    s = tb.solve(c, constraints=cap, effort=0.1, **options)
    report = tb.optimality_report(c, s, constraints=cap, effective_channel=options.get("effective_channel"))
    assert s.converged and report.feasible and report.constraints[0]["value"] <= 0.3 * (1 + 1e-6)
    assert max(report.precoder_residual, report.phase_residual) < 0.02


def test_the_rates_are_those_of_the_users_channel_and_its_report_has_no_bound():
    s = tb.solve(ONE_CELL, effective_channel=own_elements, **QUICK)
    seen = tb.Channels(own_elements(ONE_CELL, s.phi), noise_power=ONE_CELL.noise_power)
    np.testing.assert_allclose(s.rates, loop_rates(seen, s.precoders, np.empty(0)), atol=1e-9)
    report = tb.optimality_report(ONE_CELL, s, effective_channel=own_elements)
    assert np.isnan([report.upper_bound, report.phase_gap, report.optimum]).all()
    turned = tb.optimality_report(ONE_CELL, (s.precoders, 1j * s.phi), effective_channel=own_elements)
    assert turned.phase_residual > 10 * report.phase_residual


def test_a_users_wsr_reaches_the_searchs():
    c = network(Nr=1, M=4)
    assert tb.solve(c, objective=wsr, effort=0.5).value > 0.99 * tb.solve(c).wsr


def test_a_constraint_out_of_reach_gives_the_nearest_design():
    with pytest.warns(tb.ToolboxWarning, match="No design meets the constraints"):
        s = tb.solve(ONE_CELL, constraints=[tb.at_least(at_second_user, 1000)], irs="off", **QUICK)
    assert not s.feasible and "which must be at least 1000: NOT MET" in str(s)
    assert s.constraints[0]["value"] == pytest.approx(np.linalg.norm(ONE_CELL.direct[0, 0, 1]) ** 2, rel=1e-3)


def lost(F):
    return anp.sum(anp.abs(F) ** 2) + np.sum(abs(autograd.tracer.getval(F)))


def assigning(F):
    power = np.zeros(1)
    power[0] = anp.sum(anp.abs(F) ** 2)
    return power[0]


@pytest.mark.parametrize("role", ["objective", "constraint"])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda F: math.log(anp.sum(anp.abs(F))), "autograd cannot follow the .* <lambda>.*autograd.numpy"),
        (assigning, "autograd cannot follow the .* assigning"),
        (lost, "lost: its gradient in F is not the function's slope"),
        (lambda F: anp.log(-anp.sum(anp.abs(F))), "NaN or infinity"),
        (lambda F: anp.sum(F), "complex number.*anp.real"),
        (lambda F: None, "returned None"),
        (lambda H, gain: gain, "gain gets no value. It may name rates, power, present, H, F, phi, channels"),
        (lambda H: H[5], r"failed \(IndexError.*H \(1, 1, 2, 1, 3\)"),
    ],
)
def test_a_faulty_function_is_named_with_the_remedy(function, words, role):
    options = {"objective": function} if role == "objective" else {"constraints": [tb.at_most(function, 1)]}
    with pytest.raises((TypeError, ValueError), match=words):
        tb.solve(ONE_CELL, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": lambda F: anp.abs(F)}, "Return one real number"),
        ({"constraints": [tb.at_most(lambda rates: rates, [1, 2, 3])]}, r"limit's shape \(3,\)"),
        ({"constraints": [at_second_user]}, "tb.at_most"),
        ({"effective_channel": lambda channels, phi: channels.direct[0]}, "shape of channels.direct"),
        ({"objective": wsr, "method": "mm"}, "'mm' cannot honour objective=wsr"),
        ({"effective_channel": own_elements, "method": "zf"}, "cannot honour effective_channel=own_elements"),
        (
            {"objective": wsr, "surface": tb.Surface(phase_bits=1)},
            "discrete states, together with objective=wsr",
        ),
    ],
)
def test_what_does_not_fit_is_refused_by_name(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        tb.solve(ONE_CELL, **options)


def test_several_channels_take_functions_of_the_rates_alone():
    for channels in kinds_of_network()["wideband"], tb.draw_around(network(), 0.1, 2):
        with pytest.raises(ValueError, match="objective=wsr does not go with"):
            tb.solve(channels, objective=wsr)
        s = tb.solve(
            channels, constraints=[tb.at_most(lambda rates: rates[0, 0], 0.5)], effort=0.1, max_iter=150
        )
        assert s.rates[0, 0] <= 0.5 * (1 + 1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda r, p: anp.sum(anp.log(r)) - anp.sum(p),
        lambda rates, p=None: anp.sum(anp.log(rates)) - anp.sum(p),
        lambda *both: anp.sum(anp.log(both[0])) - anp.sum(both[1]),
        lambda R, P, F=1.0: anp.sum(anp.log(R)) - F * anp.sum(P),
        lambda R, P, present: anp.sum(anp.log(R[present])) - anp.sum(P),
        lambda power, *, rates: anp.sum(anp.log(rates)) - anp.sum(power),
    ],
)
def test_each_form_of_an_objective_of_the_rates_gives_the_same(function):
    by_name = tb.solve(
        ONE_CELL, objective=lambda rates, power: anp.sum(anp.log(rates)) - anp.sum(power), **QUICK
    )
    s = tb.solve(ONE_CELL, objective=function, **QUICK)
    assert s.options["method"] == "search" and s.value == pytest.approx(by_name.value)


def test_a_stored_solution_says_which_functions_it_needs(tmp_path):
    cap = pickle.loads(pickle.dumps(tb.at_most(at_second_user, 0.1)))
    s = tb.solve(ONE_CELL, constraints=[cap], effective_channel=own_elements, effort=0.1)
    tb.save_solutions(tmp_path / "s.mat", s)
    for stored in *tb.load_solutions(tmp_path / "s.mat"), pickle.loads(pickle.dumps(s)):
        assert str(stored) == str(s) and "effective_channel=own_elements" in str(stored)
        with pytest.warns(tb.ToolboxWarning, match="pass constraints="):
            tb.optimality_report(ONE_CELL, stored, effective_channel=own_elements)


def test_a_sweep_varies_a_functions_own_parameter_on_workers_and_resumes(tmp_path):
    def share_of_antenna(F, antenna):
        return anp.sum(anp.abs(F[:, :, antenna]) ** 2)

    draws = [tb.Channels(normal(np.random.default_rng(i), 1, 1, 1, 1, 2), noise_power=1) for i in range(2)]
    options = {
        "constraints": [tb.at_most(share_of_antenna, 1e-8)],
        "out": tmp_path / "s.npz",
        "progress": False,
    }
    first, again = (tb.sweep(draws, {"antenna": [0, 1]}, jobs=jobs, effort=0.1, **options) for jobs in (2, 1))
    expected = [[np.log2(1 + abs(c.direct.ravel()[1 - antenna]) ** 2) for c in draws] for antenna in (0, 1)]
    np.testing.assert_allclose(first.wsr[0], expected, rtol=2e-3)
    np.testing.assert_array_equal(again.seconds, first.seconds)


def test_least_power_needs_no_min_rate_where_a_constraint_asks_for_power():
    options = {"objective": "min_power", "irs": "off", **QUICK}
    s = tb.solve(ONE_CELL, constraints=[tb.at_least(at_second_user, 0.01)], **options)
    assert s.converged and s.value == pytest.approx(
        0.01 / np.linalg.norm(ONE_CELL.direct[0, 0, 1]) ** 2, rel=1e-5
    )
    with pytest.raises(ValueError, match="needs a min_rate above 0"):
        tb.solve(ONE_CELL, **options)
