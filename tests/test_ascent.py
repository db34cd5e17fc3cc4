"""The search's readable twin: its gradient is the merit's, and the kernels compute the same."""

import inspect

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import LossyInDecibels, kinds_of_network, loop_rates, merit_and_gradient, network

import toolbox as tb
from toolbox import ascent
from toolbox._problem import Lagrangian, SearchLimits
from toolbox._search.optimizer import Optimizer, SingleOptimizer
from toolbox._search.starts import RandomRows
from toolbox._solver import DEFAULTS, check_options

OBJECTIVES = {
    "sum rate": {"weights": [[1, 2], [0.5, 1]]},
    "floors": {"min_rate": 1.0},
    "proportional fair": {"objective": "proportional_fair"},
    "max-min": {"objective": "max_min", "network_mimo": True},
    "least power": {"objective": "min_power", "min_rate": 0.5, "power": [2, 3]},
    "efficiency": {"objective": tb.objectives.energy_efficiency(1, 0.4), "min_rate": 0.2},
    "own": {"objective": lambda rates, power: anp.sum(anp.sqrt(rates)) - anp.sum(power)},
}
SURFACES = [
    tb.Surface(),
    tb.Surface(amplitude=0.9, min_amplitude=0.3),
    LossyInDecibels(),
    tb.ConnectedSurface(2),
    tb.ConnectedSurface(4, reciprocal=False),
    tb.StarSurface([[True, False], [False, True]]),
    tb.StarSurface([[True, False], [False, True]], [True, False], coupled_phases=True),
    tb.ActiveSurface(5, 0.1),
    tb.ActiveSurface(5, 0.1, max_gain=1.5),
]


def assert_the_twins_agree(channels, options):
    problem, rng = check_options(channels, **DEFAULTS | options).problem, np.random.default_rng(0)
    rows, lagrangian = RandomRows(problem), Lagrangian(problem)
    # On the surface's own set, where the kernel for blocks does not rescale its parameters.
    row = rows.pack(rows.unpack(rows.random(1, rng)[0]))
    x = row[: rows.size]
    merit, gradient = ascent._merit_and_gradient(rows, lagrangian, x)

    step = 1e-6 * rng.standard_normal(len(x))
    ahead, behind = (ascent._merit_and_gradient(rows, lagrangian, x + sign * step)[0] for sign in (1, -1))
    assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-5)

    for kind in (Optimizer, SingleOptimizer)[: 1 + problem.has_angles]:
        value, slope = merit_and_gradient(kind(problem, np.float64, SearchLimits(0, 1, 1, 1)), row)
        if problem.merit_is_wsr:  # the kernel has the WSR itself, in nats, where the twin takes its logarithm
            value, slope = np.log(value * problem.weight_scale / np.log(2)), slope / value
        assert value == pytest.approx(merit, abs=1e-8)
        np.testing.assert_allclose(slope, gradient, atol=1e-7 * abs(gradient).max())


@pytest.mark.parametrize("surface", SURFACES, ids=str)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_objective_on_each_surface(objective, surface):
    assert_the_twins_agree(network(M=4), OBJECTIVES[objective] | {"surface": surface})


@pytest.mark.parametrize("objective", ["sum rate", "least power"])
@pytest.mark.parametrize("name", [*kinds_of_network(), "samples"])
def test_each_kind_of_network(name, objective):
    channels = tb.draw_around(network(), 0.1, 3) if name == "samples" else kinds_of_network()[name]
    options = {key: value for key, value in OBJECTIVES[objective].items() if key != "weights"}
    assert_the_twins_agree(channels, options)


@pytest.mark.parametrize("objective", ["sum rate", "max-min", "least power"])
def test_it_comes_near_the_search(objective):
    c, options = network(Nr=1, M=3), OBJECTIVES[objective]
    ours = tb.solve(c, method="ascent", effort=0.5, tol=1e-5, **options)
    np.testing.assert_allclose(loop_rates(c, ours.precoders, ours.phi), ours.rates, atol=1e-9)
    assert ours.feasible and ours.value == pytest.approx(tb.solve(c, **options).value, rel=0.05)


def test_discrete_phases_are_refused():
    with pytest.raises(ValueError, match="ascent"):
        tb.solve(network(), method="ascent", surface=tb.Surface(phase_bits=1))


@pytest.mark.parametrize("name", [name for name in tb.__all__ if callable(getattr(tb, name))])
def test_a_student_can_see_the_source_and_no_private_argument(name):
    offered = getattr(tb, name)
    assert f" {name}" in inspect.getsource(offered)
    if offered is not tb.ToolboxWarning:
        assert not [parameter for parameter in inspect.signature(offered).parameters if parameter[0] == "_"]
