"""Problems unlike the paper's, on which a search can fail without a word."""

from dataclasses import replace

import global_optimum
import numpy as np
import pytest
import stress
from helpers import network

import toolbox as tb
from toolbox._problem import Problem

ONE_BEAM = tb.Scenario(
    stations=[(0, 0)],
    users=[(50, 2)],
    user_radius=2,
    surfaces=[(51, 0)],
    n_rx=1,
    n_elements=256,
    noise_power="-80 dBm",
)
ACTIVE = tb.ActiveSurface("10 dBm")


@pytest.mark.parametrize("seed", [105, 107])
def test_least_power_finds_the_best_pattern_of_five_elements(seed):
    """On these two, the elements that a dive releases all return to their states.

    CVXPY tries every pattern.
    """
    c = tb.draw_channels(tb.two_cell(), seed)
    case = global_optimum.least_power_over_all_1_bit_patterns(c, np.random.default_rng(seed))
    assert tb.solve(case.channels, **case.options).value == pytest.approx(case.optimum, rel=1e-3)


@pytest.mark.slow
def test_a_slice_of_the_stress_test():
    findings = [stress.examine(seed, ascent=False, effort=2) for seed in range(8)]
    assert all(f.is_sound and f.qualities["long run"] >= f.qualities["default"] for f in findings)
    shortfalls = np.array([f.shortfall for f in findings])
    assert shortfalls.max() < 0.1 and np.mean(shortfalls < 0.03) > 0.9


@pytest.mark.parametrize("objective", ["min_power", tb.objectives.energy_efficiency(0.01, 0.4)], ids=str)
def test_users_in_one_beam_do_not_get_the_whole_budget(objective):
    for seed in range(10):
        s = tb.solve(tb.draw_channels(ONE_BEAM, seed), objective=objective, min_rate=3.46)
        assert s.feasible and s.power.sum() < 0.05


def test_least_power_is_that_of_the_cone_program_at_its_phases():
    c = tb.draw_channels(ONE_BEAM, 1)
    assert abs(tb.optimality_report(c, tb.solve(c, objective="min_power", min_rate=3.46)).exact_gap) < 1e-3


def test_more_effort_never_does_worse():
    c, options = tb.draw_channels(tb.two_cell(200)), {"objective": "min_power", "min_rate": 10, "power": 10}
    less, more = (tb.solve(c, effort=effort, **options).value for effort in (1, 3))
    assert more <= less < 0.65


@pytest.mark.parametrize("seed", range(5))
def test_discrete_phases_under_a_loose_cap_get_just_the_power_that_they_need(seed):
    c = network(seed, 1, 1, 1, 1, 16, noise=1e-3)
    s = tb.solve(c, objective="min_power", min_rate=4, power=1e4, surface=tb.Surface(phase_bits=2))
    gain = abs(tb.rates.effective_channel(c, s.phi).item()) ** 2
    assert s.value == pytest.approx(15 * c.noise_power / gain, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The solver did not converge")
def test_an_active_surface_gains_from_more_power_and_does_not_waste_it():
    c = tb.draw_channels(tb.two_cell(20))
    low, high = (tb.solve(c, surface=ACTIVE, power=power).wsr for power in ("40 dBm", "50 dBm"))
    assert high > max(low, 108)
    c = tb.draw_channels(tb.two_cell(20), 1)
    assert tb.solve(c, surface=ACTIVE, objective="min_power", min_rate=12, rng=1).value < 0.04


def test_an_unconverged_search_warns_and_a_sweep_marks_it(monkeypatch):
    monkeypatch.setattr("toolbox._problem.residuals.kkt_residuals", lambda *_: (0.6, 0.6))
    with pytest.warns(tb.ToolboxWarning, match="did not converge"):
        s = tb.solve(network(), objective="max_min")
    assert not s.converged and "KKT residual of 0.6" in s.message
    with pytest.warns(tb.ToolboxWarning, match="did not converge"):
        result = tb.sweep([network()], {"power": [1, 2]}, objective="max_min", jobs=1, progress=False)
    assert "converge" in str(result)
    ax = result.plot()
    assert any("converge" in text.get_text() for text in [*ax.texts, *ax.get_legend().get_texts()])


def test_a_limit_of_the_users_is_named_and_draws_no_warning():
    s = tb.solve(network(), max_iter=3)
    assert (s.converged, s.n_iter, s.message) == (False, 3, "stopped at max_iter=3")


def test_max_iter_is_blamed_only_where_it_was_reached():
    for seed in range(10):
        s = tb.solve(tb.draw_channels(ONE_BEAM, seed), objective="min_power", min_rate=3.46)
        assert ("max_iter" in s.message) == (s.n_iter >= 5000)


def test_floors_out_of_reach_are_not_blamed_on_max_iter():
    with pytest.warns(tb.ToolboxWarning, match="No design meets"):
        s = tb.solve(network(), min_rate=20)
    assert s.n_iter < 5000 and "max_iter" not in s.message


def test_the_history_is_what_the_solver_had():
    """A run that is cut short ends on the value that the whole run shows at that iteration."""
    c = tb.draw_channels(tb.two_cell(20))
    whole = tb.solve(c)
    for n in (3, 8, 15):
        assert tb.solve(c, max_iter=n).wsr == pytest.approx(whole.history[n], rel=1e-7)
    history = tb.solve(c, surface=ACTIVE).history
    assert np.all(np.diff(history) >= 0)


def test_the_history_is_not_forced_upward(monkeypatch):
    monkeypatch.setattr(
        Problem, "weight_scale", 1.01
    )  # so that the kernel's values disagree with the equations
    monkeypatch.setattr(Problem, "weights", np.ones((2, 2)))
    assert np.diff(tb.solve(network()).history).min() < 0


@pytest.mark.parametrize("options", [{}, {"method": "mm"}, {"network_mimo": True}, {"objective": "max_min"}])
def test_antennas_that_add_no_direction_change_nothing(options):
    """Forty antennas whose channels span only three dimensions are three antennas in another basis."""
    few = network(Nr=1, M=2)
    Q = np.linalg.qr(np.random.default_rng(1).standard_normal((40, 3)) + 0j)[0].T
    many = replace(few, direct=few.direct @ Q, bs_irs=few.bs_irs @ Q)
    start = tb.solve(few, **options)
    precoders = (Q.T @ start.precoders.reshape(2, 2, -1, 3, 1)).reshape(2, 2, -1, 1)
    s = tb.solve(many, start=(precoders, start.phi), **options)
    assert s.history[0] == pytest.approx(start.value) and s.value == pytest.approx(start.value, rel=0.02)
    assert tb.optimality_report(many, s).feasible


@pytest.mark.parametrize("M", [0, 70])
def test_with_spare_antennas_the_answer_is_stationary(M):
    c = network(Nt=48, M=M)
    s = tb.solve(c, tol=1e-9)
    report = tb.optimality_report(c, s)
    assert max(report.precoder_residual, report.phase_residual) < 2e-3
    assert s.wsr >= tb.solve(c, method="mm").wsr
