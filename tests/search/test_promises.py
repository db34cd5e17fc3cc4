"""An objective of the user's is solved, or the user is told."""

import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import LossyInDecibels, network

import toolbox as tb


def least_rate(rates, power):
    return anp.min(rates)


def test_a_minimum_is_solved_as_well_as_max_min():
    c = tb.draw_channels(tb.two_cell(), 0)
    assert tb.solve(c, objective=least_rate).value >= tb.solve(c, objective="max_min").value * 0.998


@pytest.mark.parametrize("method", ["search", "ascent"])
def test_a_stall_at_a_kink_is_not_convergence(method):
    """The best design has the rates in the ratios of these shares, which no smooth step keeps."""
    c, shares = tb.draw_channels(tb.two_cell(10), 0), np.array([[1, 2], [3, 0.5]])
    best = tb.solve(c, objective="max_min", weights=shares).value
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        s = tb.solve(c, objective=lambda rates, power: anp.min(rates / shares), method=method, effort=0.05)
    is_told = not s.converged and "kink" in s.message and "kink" in str(caught[0].message)
    assert is_told or (s.value > 0.99 * best and not caught)


@pytest.mark.parametrize("method", ["search", "ascent"])
def test_a_gradient_of_nan_does_not_end_the_solve(method):
    def above_two(rates, power):
        return anp.sum(anp.sqrt(anp.maximum(rates - 2, 0)))

    c = tb.draw_channels(tb.two_cell(10), 0)
    assert tb.solve(c, objective=above_two, method=method, effort=0.2).value > 4.5


def test_weights_beside_an_own_objective_draw_a_warning():
    with pytest.warns(tb.ToolboxWarning, match="weights do not enter"):
        tb.solve(
            network(), objective=lambda rates, power: anp.sum(rates), weights=[[1, 2], [3, 4]], effort=0.1
        )


def test_no_warning_filter_is_touched_while_the_function_runs():
    """Python's filters are shared by all threads, so that a change from two of them may never be undone."""
    before, seen = list(warnings.filters), []

    def objective(rates, power):
        seen.append(warnings.filters[0])
        return anp.sum(anp.log(rates))

    tb.solve(network(), objective=objective, effort=0.1, max_iter=5, threads=2)
    assert seen and all(first[0] != "ignore" or first[2] is not Warning for first in seen)
    assert set(before) <= set(warnings.filters)


@pytest.mark.parametrize("method", ["search", "ascent"])
def test_an_override_of_reflection_is_what_is_optimised(method):
    c, surface = network(0, 1, 1, 1, 1, 3), LossyInDecibels()
    states = surface.reflection(np.linspace(0, 2 * np.pi, 2000))
    paths, best = c.irs_user.ravel() * c.bs_irs.ravel(), 0
    for direction in np.exp(1j * np.linspace(0, 2 * np.pi, 2000)):  # each element then chooses by itself
        best = max(
            best,
            ((direction * paths[:, None] * states).real.max(axis=1)).sum()
            + (direction * c.direct.item()).real,
        )
    s = tb.solve(c, surface=surface, method=method, effort=0.3)
    assert s.wsr == pytest.approx(np.log2(1 + best**2 / c.noise_power), rel=1e-4)
    assert tb.optimality_report(c, s).feasible


def test_algorithm_4_refuses_an_override_of_reflection():
    with pytest.raises(ValueError, match=r"cannot honour LossyInDecibels\.reflection"):
        tb.solve(network(), surface=LossyInDecibels(), method="mm")


@pytest.mark.parametrize("method", ["ascent", "zf", "mrt"])
def test_every_method_refuses_an_absurd_snr(method):
    with pytest.raises(ValueError, match="round-off hides the noise"):
        tb.solve(network(Nr=1, noise=1e-18), method=method, max_iter=2)


@pytest.mark.parametrize("seed", [0, 6, 11, 13])
def test_more_effort_never_makes_the_ascent_worse(seed, monkeypatch):
    monkeypatch.setattr(tb.ascent, "_FREE_TRIALS", (4, 2))  # so short that the best trial need not end best
    c = network(seed, 3, 2, 1, 2, 2, noise=0.01)
    less, more = (tb.solve(c, method="ascent", effort=effort, max_iter=60).wsr for effort in (1.25, 2))
    assert more >= less


def test_an_absurd_effort_is_refused_and_a_long_solve_shows_progress(monkeypatch, capsys):
    with pytest.raises(ValueError, match="effort=10"):
        tb.solve(network(), effort=1e9)
    tb.solve(network(), effort=2)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("toolbox._solver.progress_bar._QUIET_SECONDS", 0)
    tb.solve(network(), effort=2)
    assert "/2" in capsys.readouterr().err
    tb.solve(network())
    shown = capsys.readouterr().err
    assert "Solving" in shown and "0/1" not in shown
