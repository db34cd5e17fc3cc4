"""Inputs on which a wrong number could come without a word, or a raw MemoryError after a long wait."""

import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import network, problem

import toolbox as tb

UNEQUAL = tb.draw_channels(tb.two_cell(8, n_users=[2, 1]))


def test_a_function_that_singles_out_a_cell_is_not_flattened():
    def penalised(R, power):
        return anp.sum(R) - 2 * anp.sum(anp.maximum(R[0] - 4, 0))

    s = tb.solve(UNEQUAL, objective=penalised, max_iter=60, effort=0.3)
    assert s.value == pytest.approx(penalised(s.rates, s.power))


def test_a_function_may_ask_for_the_real_users():
    def fair(rates, power, present):
        return anp.mean(anp.log(rates[present]))

    s = tb.solve(UNEQUAL, objective=fair, effort=0.3)
    assert np.exp(s.value) == pytest.approx(tb.solve(UNEQUAL, objective="proportional_fair").value, rel=0.03)


def test_a_start_is_found_inside_the_domain_or_its_lack_is_told():
    c = tb.draw_channels(tb.two_cell(8))
    assert tb.solve(c, objective=lambda rates, power: anp.sum(anp.log(rates - 1))).value > 5.9
    with pytest.warns(tb.ToolboxWarning, match="no design was found at which the objective is defined"):
        s = tb.solve(c, objective=lambda rates, power: anp.sum(anp.log(rates - 100)), effort=0.1, max_iter=20)
    assert not s.converged


def test_one_stream_is_measured_against_the_best_single_stream():
    c = network(L=1, K=1, Nr=3, noise=0.01)
    assert abs(tb.optimality_report(c, tb.solve(c, n_streams=1)).exact_gap) < 1e-5


def test_on_off_elements_are_realized_as_asked():
    assert tb.Surface(states=[0, 1]).realize([1, 1, 0, 1]).tolist() == [1, 1, 0, 1]


@pytest.mark.parametrize(
    ("source", "vary"),
    [
        (tb.two_cell(4), {"surface_azimuth": [0, 1]}),
        (tb.two_cell(4, users=[[(100, 0)], [(500, 0)]]), {"n_users": [1, 3]}),
    ],
)
def test_a_sweep_over_a_field_without_effect_says_so(source, vary):
    with pytest.warns(tb.ToolboxWarning, match=next(iter(vary))):
        tb.sweep(source, vary, draws=1, jobs=1, progress=False)


def test_a_star_surface_that_could_emit_more_than_it_receives_says_so():
    with pytest.warns(tb.ToolboxWarning, match="coupled_phases=True"):
        tb.StarSurface(True, stations_behind=[True, False])
    tb.StarSurface(True, stations_behind=[True, False], coupled_phases=True)


def test_a_wrong_precoder_step_is_named():
    p = problem()

    def conjugated(*arguments):
        F, multipliers = tb.precoding.optimal_precoders(*arguments)
        return F.conj(), multipliers

    start = tb.solve(p.c, power=p.power, weights=p.weights)
    steps = {"precoder_step": conjugated, "phase_step": None}
    with pytest.warns(tb.ToolboxWarning, match="precoder step lowered"):
        tb.bcd.block_coordinate_descent(
            p.c, start.precoders, start.phi, weights=p.weights, power=p.power, **steps
        )


WIDE, ONE_GROUP = network(L=1, K=1, Nr=1, Nt=1, M=20_000), tb.ConnectedSurface(20_000)


@pytest.mark.parametrize(
    "call",
    [
        lambda: tb.solve(WIDE, surface=ONE_GROUP),
        lambda: tb.solve(WIDE, surface=ONE_GROUP, irs="random"),
        lambda: tb.user_rates(WIDE, np.ones((1, 1, 1, 1)), np.ones(20_000), surface=ONE_GROUP),
        lambda: tb.solve([network(0, M=2000), network(1, M=2000)] * 20_000),
        lambda: tb.draw_around(network(M=2000), 0.1, 40_000),
        lambda: tb.Wideband.from_taps(
            *(getattr(network(), link)[None] for link in ("direct", "bs_irs", "irs_user")),
            noise_power=1,
            n_subcarriers=50_000_000,
        ),
    ],
)
def test_what_is_too_large_is_refused_before_the_memory_is_taken(call):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="IRS_TOOLBOX_MAX"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
