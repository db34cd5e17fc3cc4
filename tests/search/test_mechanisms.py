"""Each mechanism of the search is worth having, and the problems that they are for are solved."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import network, normal
from hypothesis import given
from hypothesis import strategies as st
from stress_parts.problems import draw_problem, quality

import toolbox as tb
from toolbox._search import beam_search, pruning
from toolbox._search.starts import RandomRows
from toolbox._search.tuning import MECHANISMS, without
from toolbox._solver import DEFAULTS, check_options

# Problems of stress.py on which a mechanism matters, and the least share of their mean value that it gains.
GAINS = {
    "attempts": ([(34, "nulling"), (50, "nulling"), (22, "general")], 0.03),
    "screening": ([(87, "general"), (48, "general"), (22, "general")], 0.01),
    "continuation": ([(32, "nulling"), (34, "nulling"), (5, "general")], 0.03),
    "related_objective": ([(23, "general")], 0.05),
    "barrier_start": ([(75, "nulling"), (86, "nulling")], 0.1),
    "silenced_start": ([(6, "idle"), (7, "idle")], 0.02),
    "later_dives": ([(94, "general"), (77, "idle")], 0.01),
    "beam_search": ([(48, "nulling"), (36, "nulling"), (23, "nulling")], 0.04),
}


def test_every_mechanism_has_a_test():
    assert {*GAINS, "uneven_starts", "pruning", "detour", "resuming"} == set(MECHANISMS)


@pytest.mark.filterwarnings("ignore::toolbox.ToolboxWarning")
@pytest.mark.parametrize("mechanism", GAINS)
def test_a_mechanism_gains_rate(mechanism):
    cases, gain = GAINS[mechanism]
    problems = [draw_problem(*case) for case in cases]
    with without(mechanism):
        lacking = np.array([quality(tb.solve(p.channels, **p.options)) for p in problems])
    assert np.mean(lacking / [quality(tb.solve(p.channels, **p.options)) for p in problems]) < 1 - gain


def test_uneven_starts_begin_with_streams_that_are_nearly_off():
    def spread():
        rows = RandomRows(check_options(network(Nt=4), **DEFAULTS).problem)
        starts = rows.random(16, np.random.default_rng(0), uneven=True)
        powers = np.array([(abs(rows.unflatten(x)) ** 2).sum(axis=2).ravel() for x in starts])
        return np.max(powers.max(axis=1) / powers.min(axis=1))

    assert spread() > 1000
    with without("uneven_starts"):
        assert spread() < 2


def test_pruning_leaves_out_the_far_surfaces_of_a_large_network():
    problem = check_options(tb.draw_channels(tb.hexagonal(19, n_elements=64)), **DEFAULTS).problem
    assert np.mean(pruning.pruned(problem).irs_user == 0) > 0.3
    with without("pruning"):
        assert pruning.pruned(problem) is None


def test_detours_bring_a_thousand_elements_to_rest():
    c = tb.draw_channels(tb.two_cell(1000), 5)
    assert tb.solve(c, max_iter=2500).converged
    with without("detour"):
        assert not tb.solve(c, max_iter=2500).converged


def test_a_run_that_rests_far_from_a_stationary_point_resumes():
    c, options = tb.draw_channels(tb.two_cell(n_rx=1), 0), {"weights": [[0, 0], [1, 1]], "max_iter": 5000}
    with without("silenced_start"):
        resumed = tb.solve(c, **options)
        with without("resuming"):
            stalled = tb.solve(c, **options)
    assert not stalled.converged and "KKT residual" in stalled.message
    assert resumed.converged and tb.optimality_report(c, resumed).precoder_residual < 0.1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cause", ["weight 0", "50 dB weaker"])
def test_an_idle_base_station_costs_no_rate(cause, seed):
    c, weights = tb.draw_channels(tb.two_cell(n_rx=1), seed), [[0, 0], [1, 1]]
    if cause != "weight 0":
        gains = np.array([10**-2.5, 1])[:, None, None, None]
        c, weights = replace(c, direct=gains * c.direct, irs_user=gains * c.irs_user), 1
    assert tb.solve(c, weights=weights).wsr > 0.99 * tb.solve(c, weights=weights, power=[0, 1]).wsr


def test_an_active_surface_keeps_its_streams_as_its_budget_rises():
    c = tb.draw_channels(tb.two_cell(16), 2)
    lower, higher = (tb.solve(c, surface=tb.ActiveSurface(power)).wsr for power in ("15 dBm", "20 dBm"))
    assert higher > lower > 88


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_beam_that_holds_every_pattern_finds_the_best(seed, M):
    rng, states = np.random.default_rng(seed), np.array([1, 0.5j, -0.8, -1j])
    A, b, g = normal(rng, 3, M), normal(rng, 3), normal(rng, M)

    def loss(z):
        return np.linalg.norm(A @ z + b) ** 2 - 2 * np.vdot(g, z).real

    (best,) = beam_search.best_patterns(beam_search.PhaseModel(A, b, g), states, 1)
    assert loss(best) == pytest.approx(min(map(loss, itertools.product(states, repeat=M))))
