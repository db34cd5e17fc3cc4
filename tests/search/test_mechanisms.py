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

# A problem of stress.py on which a mechanism matters, and the least share of its value that it gains.
GAINS = {
    "attempts": ((50, "nulling"), 0.08),
    "screening": ((87, "general"), 0.02),
    "continuation": ((34, "nulling"), 0.1),
    "barrier_start": ((75, "nulling"), 0.15),
    "silenced_start": ((6, "idle"), 0.08),
    "later_dives": ((94, "general"), 0.02),
    "beam_search": ((23, "nulling"), 0.08),
}


def test_every_mechanism_has_a_test():
    assert {*GAINS, "related_objective", "uneven_starts", "pruning", "detour", "resuming"} == set(MECHANISMS)


def gains(mechanism, share, channels, options):
    """Whether it gains that share from any of some seeds. Which one depends on the processor's rounding."""
    for rng in range(16):
        with without(mechanism):
            lacking = quality(tb.solve(channels, rng=rng, **options))
        if lacking < (1 - share) * quality(tb.solve(channels, rng=rng, **options)):
            return True
    return False


@pytest.mark.filterwarnings("ignore::toolbox.ToolboxWarning")
@pytest.mark.parametrize("mechanism", GAINS)
def test_a_mechanism_gains_rate(mechanism):
    case, share = GAINS[mechanism]
    assert gains(mechanism, share, *draw_problem(*case)[:2])


@pytest.mark.filterwarnings("ignore::toolbox.ToolboxWarning")
def test_a_related_objective_saves_power():
    options = {"surface": tb.ActiveSurface("10 dBm"), "objective": "min_power", "min_rate": 12}
    assert gains("related_objective", 0.1, tb.draw_channels(tb.two_cell(20), 0), options)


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
