"""The baselines agree with the closed forms, and a planted fault makes the matching script fail."""

import importlib
import sys
from dataclasses import replace

import common
import numpy as np
import phases_vs_pymanopt
import pytest
import surface_manifolds
from helpers import network, problem, problems, quadratic
from hypothesis import given

import toolbox as tb
from toolbox import cvx_baseline
from toolbox.manopt_baseline import autograd_wsr, manopt_joint, manopt_phases


@given(problems())
def test_the_socp_agrees_with_the_closed_form_at_physical_scale(p):
    gap = tb.gaps.precoder_gap(1e-6 * p.H, 1e6 * p.U, p.W, p.weights, p.power)
    assert gap.objective < 1e-6
    assert gap.multiplier < 1e-3


def test_a_status_other_than_optimal_is_an_error_that_names_it():
    import cvxpy as cp

    x = cp.Variable()
    with pytest.raises(RuntimeError, match="CLARABEL ended with status 'infeasible'"):
        cvx_baseline._solve(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]), cp.CLARABEL)


@pytest.mark.parametrize("optimizer", ["conjugate_gradient", "trust_regions"])
def test_pymanopt_moves_on_a_tiny_cost_and_survives_a_zero_one(optimizer):
    p = problem()
    xi, v = quadratic(p)
    assert (
        tb.gaps.riemannian_gradient_norm(
            xi, v, manopt_phases(1e-14 * xi, 1e-14 * v, p.phi, optimizer=optimizer)
        )
        < 1e-4
    )
    np.testing.assert_array_equal(manopt_phases(0 * xi, 0 * v, p.phi, optimizer=optimizer), p.phi)


def test_the_joint_baseline_climbs_within_the_budgets():
    p = problem()
    F, phi = manopt_joint(p.c, p.F, p.phi, weights=p.weights, power=p.power, max_iter=30)
    np.testing.assert_allclose(tb.rates.transmit_power(F), p.power)
    assert autograd_wsr(p.c, F, phi, p.weights) == pytest.approx(tb.weighted_sum_rate(p.c, F, phi, p.weights))
    assert autograd_wsr(p.c, F, phi, p.weights) > 2 * autograd_wsr(p.c, p.F, p.phi, p.weights)


def one_percent_more(real):
    def step(*arguments):
        F, multiplier = real(*arguments)
        return F * 1.01**0.5, multiplier

    return step


FAULTS = {
    "missing weight in A": (
        "precoder_vs_socp",
        tb.precoding,
        "quadratic_term",
        lambda real: lambda H, U, W, w: real(H, U, W, w * 0 + 1),
        "objective",
    ),
    "dropped conjugate in b": (
        "precoder_vs_socp",
        tb.precoding,
        "linear_term",
        lambda real: lambda H, *rest: real(H.conj(), *rest),
        "objective",
    ),
    "1% more power": (
        "precoder_vs_socp",
        tb.precoding,
        "optimal_precoders",
        one_percent_more,
        "power above the budget",
    ),
    "C for its transpose": (
        "phases_vs_pymanopt",
        tb.phase_problem,
        "xi_matrix",
        lambda real: lambda B, C: B * C,
        "f against the weighted MSE",
    ),
    "dropped conjugate in MM": (
        "phases_vs_pymanopt",
        tb.mm,
        "mm_update",
        lambda real: lambda xi, v, *rest: real(xi, v.conj(), *rest),
        "Pymanopt improves MM",
    ),
    "uncorrected bound": (
        "phase_global_gap",
        tb.bounds,
        "dual_bound",
        lambda real: lambda R, mu: real(R, mu) + 1e-6 * abs(mu).sum(),
        "a bound above a reached value",
    ),
    "dropped conjugate in CCM": (
        "gradients",
        tb.ccm,
        "descent_direction",
        lambda real: lambda xi, v, *rest: real(xi, v.conj(), *rest),
        "Taylor slope",
    ),
    "an optimum that is too low": (
        "global_optimum",
        tb.bounds,
        "water_filling",
        lambda real: lambda *arguments: 0.999 * real(*arguments),
        "a design above the optimum",
    ),
    "a solver that leaves power unused": (
        "global_optimum",
        tb,
        "solve",
        lambda real: lambda c, **options: real(c, power=0.9, **options),
        "gap where there is no",
    ),
    "amplifiers without noise": (
        "surfaces_vs_pymanopt",
        tb.surfaces,
        "amplifier_noise",
        lambda real: lambda Hr, phi, noise: real(Hr, phi, 0),
        "rates against autograd's",
    ),
    "a search that stops early": (
        "surfaces_vs_pymanopt",
        tb,
        "solve",
        lambda real: lambda c, **options: real(c, irs="random", **options),
        "Pymanopt improves STAR",
    ),
    "missing weight in a gradient": (
        "gradients",
        tb.gradients,
        "wsr_gradient",
        lambda real: lambda c, F, phi, w: real(c, F, phi, w * 0 + 1),
        "against autograd",
    ),
}


# A fault may also draw a warning, but without one there must be none.
@pytest.mark.parametrize(
    "planted", [False, pytest.param(True, marks=pytest.mark.filterwarnings("ignore::toolbox.ToolboxWarning"))]
)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails_its_check(fault, planted, monkeypatch, tmp_path, capsys):
    script, module, function, spoil, check = FAULTS[fault]
    tb.save_channels(tmp_path / "c.mat", tb.draw_channels(tb.two_cell(3)))
    if planted:
        monkeypatch.setattr(module, function, spoil(getattr(module, function)))
    monkeypatch.setattr(sys, "argv", [script, "--channels", str(tmp_path / "c.mat"), "--out", str(tmp_path)])
    with pytest.raises(SystemExit) as ended:
        common.run(common.parser("", draws=1), importlib.import_module(script).main)
    row = [line for line in capsys.readouterr().out.splitlines() if line.startswith(check)][-1]
    assert (ended.value.code, row.split()[-1]) == ((1, "FAILED") if planted else (0, "ok"))


def test_a_saddle_is_told_from_a_wrong_step(monkeypatch, capsys):
    xi, v, saddle = np.zeros((2, 2), complex), np.array([3, 1 + 0j]), np.exp(1j * np.array([np.pi, 1e-8]))
    np.testing.assert_allclose(tb.gaps.riemannian_curvatures(xi, v, saddle), [-0.25, 0.75])
    assert tb.gaps.local_gap(xi, v, saddle) > 0.9
    assert phases_vs_pymanopt.improvement("MM", xi, v, saddle) < 1e-6
    assert "on a saddle" in capsys.readouterr().out
    monkeypatch.setitem(phases_vs_pymanopt.METHODS, "MM", lambda *_: saddle)
    assert phases_vs_pymanopt.improvement("MM", xi, v, saddle) > 0.1


@pytest.mark.parametrize("name", surface_manifolds.kinds(network()))
def test_pymanopt_can_move_each_kind_of_surface(name):
    surface = surface_manifolds.kinds(c := network(M=6))[name]
    surface = replace(surface, power=5) if name == "active" else surface
    s = tb.solve(c, surface=surface, irs="random")
    assert surface_manifolds.climb(c, surface, s.precoders, s.phi, joint=False, max_iter=5) > 1.01 * s.wsr
