"""Every kernel against its equation function."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import merit_and_gradient, problems
from helpers import problem as sized_problem
from hypothesis import assume, given
from hypothesis import strategies as st

import toolbox as tb
from toolbox._kernels import bcd as kernel
from toolbox._problem import Design, SearchLimits
from toolbox._search.optimizer import Optimizer, SingleOptimizer
from toolbox._search.pruning import pruned
from toolbox._solver import DEFAULTS, bcd_methods, check_options

ONCE = SearchLimits(tol=0, max_iter=1, effort=1, threads=1)


def normalised(p, joint, samples=None, surface=None):
    options = {"power": p.power, "weights": p.weights, "n_streams": p.d, "network_mimo": joint}
    problem = check_options(
        samples or p.c, **DEFAULTS | options | {"surface": surface or tb.Surface()}
    ).problem
    return problem, problem.random_precoders(p.rng)


def wsr(problem, F, phi):
    return problem.value(Design(F, phi)) / problem.weight_scale


def steps(problem, F, phi, count, slack=0.03, max_inner=1):
    """The work space after each iteration, and the iterate that it began from."""
    flat = [X[0] for X in problem.flat[:3]]
    work = kernel.bcd_work(*flat, problem.weights.ravel(), problem.flat_precoders(F), phi, problem.n_stations)
    history = np.empty(1)
    kernel.iterate(*work, history, np.empty(len(history)), -1.0, len(phi), False, 0.0, slack, max_inner)
    for _ in range(count):
        H = tb.rates.effective_channel(problem.normalised[0], phi)
        U, W = tb.wmmse.decoders_and_weights(H, F, 1.0)
        kernel.iterate(*work, history, np.empty(len(history)), 0.0, len(phi), False, 0.0, slack, max_inner)
        before, F, phi = phi, problem.shaped_precoders(work[0].F).copy(), kernel.unpack(work[0].phi, len(phi))
        yield work, history[0], H, U, W, F, before, phi


@given(problems(40), st.booleans())
def test_each_part_of_an_iteration_equals_its_equation(p, joint):
    problem, F = normalised(p, joint)
    for (work, precoder, phase), nats, H, U, W, new_F, phi, new_phi in steps(problem, F, p.phi, 6):
        weights, budgets = problem.weights, np.ones(problem.n_stations)
        A, b = tb.precoding.quadratic_term(H, U, W, weights), tb.precoding.linear_term(H, U, W, weights)
        np.testing.assert_allclose(np.tril(precoder.A), np.tril(A[-1]), atol=1e-9 * abs(A).max())
        np.testing.assert_allclose(precoder.b, problem.flat_precoders(b)[-1], atol=1e-9 * abs(b).max())
        step = tb.network_mimo.network_precoders if problem.network_mimo else tb.precoding.optimal_precoders
        ours, best = (
            tb.precoding.precoder_objective(A, b, X).sum()
            for X in (new_F, step(H, U, W, weights, budgets)[0])
        )
        assert ours == pytest.approx(best, rel=1e-9)

        xi, v = tb.phase_problem.phase_quadratic(problem.normalised[0], new_F, U, W, weights)
        scale, top = abs(xi).max() + abs(v).max(), tb.phase_problem.top_eigenvalue(xi)
        np.testing.assert_allclose(kernel.unpack(phase.v, len(v)), v.conj(), atol=1e-9 * scale)
        np.testing.assert_allclose(kernel.unpack(phase.xi_phi, len(v)), xi @ new_phi, atol=1e-9 * scale)
        assert top * (1 - 1e-10) <= work.bound[0] <= 1.2 * top  # a true bound, also when it is warm
        np.testing.assert_allclose(new_phi, tb.mm.mm_update(xi, v, phi, work.bound[0]), atol=1e-7)
        assert nats / np.log(2) == pytest.approx(wsr(problem, new_F, new_phi), rel=1e-10)


@given(problems(40), st.booleans(), st.sampled_from(["mm", "ccm"]))
def test_with_an_exact_eigenvalue_the_compiled_loop_follows_the_readable_one(p, joint, method):
    problem, F = normalised(p, joint)
    groups, users, antennas, streams = problem.precoder_shape
    assume(groups * users * streams >= antennas)  # else A is singular, and the best F need not be unique
    ours = bcd_methods.compiled(problem, Design(F, p.phi), method, 1e-9, 3, slack=1e-11)
    phase_step = tb.Steps(phase={"mm": tb.mm.mm_phases, "ccm": tb.ccm.ccm_phases}[method])
    theirs = bcd_methods.readable(problem, Design(F, p.phi), phase_step, True, 1e-9, 3, p.rng)
    np.testing.assert_allclose(ours.history, theirs.history, rtol=1e-5)


@pytest.mark.parametrize("kind", [Optimizer, SingleOptimizer])
@given(
    problems(),
    st.booleans(),
    st.sampled_from([1, 0.2]),
    st.integers(1, 3),
    st.sampled_from([np.float64, np.float32]),
)
def test_the_search_kernel_has_the_equations_value_and_gradient(kind, p, joint, lowest, n_samples, dtype):
    surface = tb.Surface(min_amplitude=lowest)
    problem, _ = normalised(p, joint, tb.draw_around(p.c, 0.1, n_samples), surface)
    optimizer, tol = kind(problem, dtype, ONCE), 1e-9 if dtype == np.float64 else 2e-4
    x = optimizer.random(1, p.rng)[0]
    F, phi = optimizer.unpack(x)
    assert optimizer.run(x[None], 1).merit[0] / np.log(2) == pytest.approx(wsr(problem, F, phi), rel=tol)

    grad_F, grad_phi = tb.gradients.mean_wsr_gradient(problem.normalised, F, phi, problem.weights)
    gradient = merit_and_gradient(optimizer, x)[1] / np.log(2)
    size = tol * (1 + abs(grad_F).max())
    expected = tb.gradients.angle_gradient(grad_phi, x[optimizer.parameters], surface)
    np.testing.assert_allclose(gradient[optimizer.parameters], expected, atol=10 * size)
    for direction in p.rng.standard_normal((3, optimizer.size)) * (
        np.arange(optimizer.size) < optimizer.slacks.stop
    ):
        change = (optimizer.unpack(x + 1e-6 * direction).F - optimizer.unpack(x - 1e-6 * direction).F) / 2e-6
        assert gradient @ direction == pytest.approx(np.vdot(grad_F, change).real, abs=1e-7 + 30 * size)


@pytest.mark.parametrize("kind", [Optimizer, SingleOptimizer])
@pytest.mark.parametrize("M", [63, 64, 65, 512, 513, 1100])
def test_the_search_kernel_joins_its_blocks_of_elements(kind, M):
    p = sized_problem(M=M)
    problem, _ = normalised(p, False, tb.draw_around(p.c, 0.1, 2))
    optimizer = kind(problem, np.float64, ONCE)
    x = optimizer.random(1, p.rng)[0]
    F, phi = optimizer.unpack(x)
    _, grad_phi = tb.gradients.mean_wsr_gradient(problem.normalised, F, phi, problem.weights)
    expected = tb.gradients.angle_gradient(grad_phi, x[optimizer.parameters], tb.Surface())
    np.testing.assert_allclose(
        merit_and_gradient(optimizer, x)[1][optimizer.parameters] / np.log(2), expected, atol=1e-9
    )


@pytest.mark.parametrize("sizes", [(3, 12, 2, 20), (2, 8, 4, 32)], ids=["many streams", "few streams"])
def test_the_products_in_blas_equal_the_kernels(sizes, monkeypatch):
    p = sized_problem(0, *sizes, M=21)
    p.c = replace(p.c, noise_power=30)
    problem, _ = normalised(p, False)
    x, found = Optimizer(problem, np.float64, ONCE).random(1, p.rng), []
    for uses_blas in (True, False):
        single = SingleOptimizer(problem, np.float64, ONCE)
        assert single.load(x).uses_blas == uses_blas
        found.append(single.run(x, 8, reduction_db=3))
        monkeypatch.setattr("toolbox._search.batch.suits_blas", lambda problem: False)
    np.testing.assert_allclose(found[0].x, found[1].x, atol=1e-8)
    assert found[0].merit == pytest.approx(found[1].merit, rel=1e-10)


@pytest.mark.parametrize("surface", [tb.Surface(), tb.StarSurface([[False, True], [True, False]])])
def test_a_packed_design_takes_the_steps_of_one_in_a_lane(surface):
    p = sized_problem(M=21)
    options = {"objective": "proportional_fair", "surface": surface}
    problem = check_options(p.c, **DEFAULTS | options).problem
    plain, single = (kind(problem, np.float64, ONCE) for kind in (Optimizer, SingleOptimizer))
    x = plain.random(1, p.rng)
    iterations = 5  # until then, their memories hold the same steps
    expected, found = (optimizer.run(x, iterations).x for optimizer in (plain, single))
    assert abs(expected - x).max() > 0.1
    np.testing.assert_allclose(found, expected, atol=1e-2)


def test_the_kernel_follows_the_curve_through_a_table_of_states():
    p = sized_problem(M=9)
    table = tb.Surface(0.8, states=tb.Surface(min_amplitude=0.2, phase_bits=5).alphabet())
    optimizer = Optimizer(normalised(p, False, surface=table)[0], np.float64, ONCE)
    x, step = optimizer.random(1, p.rng)[0], 1e-6 * p.rng.standard_normal(optimizer.size)
    ahead, here, behind = (wsr(optimizer.problem, *optimizer.unpack(x + n * step)) for n in (1, 0, -1))
    nats, gradient = merit_and_gradient(optimizer, x)
    assert nats / np.log(2) == pytest.approx(here, rel=1e-9)
    assert gradient @ step / np.log(2) == pytest.approx((ahead - behind) / 2, rel=1e-5)


def test_pruning_keeps_each_users_own_surface():
    places = [(0, 0), (2000, 0), (0, 2000)]
    scenario = tb.Scenario(
        stations=places, users=np.add(places, 100), surfaces=np.add(places, 110), n_elements=880, n_tx=6
    )
    c = tb.draw_channels(scenario)
    kept = pruned(check_options(c, **DEFAULTS).problem).irs_user[0] != 0
    np.testing.assert_array_equal(kept, np.kron(np.eye(3), np.ones((4, 880))))
    s = tb.solve(c, max_iter=1, effort=0.2)  # whose value is that of all paths
    assert s.history[-1] == pytest.approx(tb.weighted_sum_rate(c, s.precoders, s.phi))
