"""What every registered objective and surface must keep. A new part is tested here once it is imported."""

import dataclasses

import numpy as np
import pytest
from helpers import network, normal

import toolbox as tb
from toolbox._hardware import Site, surface_kinds, surface_part
from toolbox._problem import Objective, Slope, Terms, objective_part
from toolbox._problem.objective_parts import MinPower, SumRate

# Values for the arguments that have no default. Add those of a new part.
ARGUMENTS = {
    "static_power": 1.0,
    "amplifier_efficiency": 0.5,
    "group_size": 2,
    "users_behind": [[True, False], [False, True]],
    "power": 5.0,
}
CHANNELS = network(M=4)
TERMS = Terms(np.array([[1, 2], [0.5, 1]]), np.full((2, 2), 0.1), np.ones((2, 2), bool))
STEP = 1e-6


def objective_of(name):
    kind = Objective.KINDS[name]
    return kind.configured(**{flag: ARGUMENTS[flag] for flag in kind.flags})


def surface_of(name):
    kind = surface_kinds()[name]
    return kind(
        **{f.name: ARGUMENTS[f.name] for f in dataclasses.fields(kind) if f.default is dataclasses.MISSING}
    )


def check_objective(part):
    """The slope is the merit's derivative, and the merit orders designs as the signed value does."""
    rng = np.random.default_rng(0)
    rates, power = rng.uniform(1, 5, (4, 20)), rng.uniform(0.1, 1, (2, 20))
    merit, in_rates, in_power = part.slope(rates, power)
    of_rates, of_power = STEP * rng.standard_normal(rates.shape), STEP * rng.standard_normal(power.shape)
    ahead, behind = (part.slope(rates + sign * of_rates, power + sign * of_power).merit for sign in (1, -1))
    along_rates = in_rates * of_rates if part.is_minimum else np.sum(in_rates * of_rates, axis=0)
    promised = along_rates + np.sum(in_power * of_power, axis=0)
    np.testing.assert_allclose(promised, (ahead - behind) / 2, atol=1e-5 * STEP, err_msg="slope")

    merits = merit.min(axis=0) if part.is_minimum else merit
    values = np.array([part.value(part.spread(R), P) for R, P in zip(rates.T, power.T, strict=True)])
    np.testing.assert_array_equal(merits.argsort(), (part.sign * values).argsort(), err_msg="sign")
    np.testing.assert_allclose(part.value_at(merits), values, rtol=1e-9, err_msg="value_at")


def check_surface(part):
    """Any parameters give a phi that the hardware can take, and the gradients are the slopes."""
    rng = np.random.default_rng(0)
    x = part.parameters(start := part.random(rng))
    np.testing.assert_allclose(part.unfold(x)[0], start, atol=1e-7, err_msg="parameters")
    x = x + 0.3 * rng.standard_normal(len(x))
    phi, pull_back = part.unfold(x)
    np.testing.assert_allclose(part.nearest(phi), phi, atol=1e-7, err_msg="feasibility")

    grad_H, step = normal(rng, *CHANNELS.direct.shape), STEP * rng.standard_normal(len(x))
    ahead, behind = (part.effective_channel(CHANNELS, part.unfold(x + sign * step)[0]) for sign in (1, -1))
    promised = pull_back(part.gradient(CHANNELS, grad_H)) @ step
    np.testing.assert_allclose(
        promised, np.vdot(grad_H, ahead - behind).real / 2, rtol=1e-5, err_msg="gradient"
    )


def check_round_trip(path, **options):
    """The solution improves on its start, and the report finds it again from a file alone."""
    tb.save_solutions(path, solution := tb.solve(CHANNELS, effort=0.3, **options))
    report = tb.optimality_report(CHANNELS, *tb.load_solutions(path))
    assert solution.converged and solution.value != solution.history[0]
    assert (
        report.feasible and report.value == pytest.approx(solution.value) and report.precoder_residual < 0.1
    )


@pytest.mark.parametrize("name", Objective.KINDS)
def test_an_objective_keeps_the_contract(name, tmp_path):
    check_objective(objective_part(objective_of(name), TERMS, np.ones(2)))
    check_round_trip(tmp_path / "s.mat", objective=objective_of(name), min_rate=0.1)


@pytest.mark.parametrize("name", surface_kinds())
def test_a_surface_keeps_the_contract(name, tmp_path):
    check_surface(surface_part(surface_of(name), Site.at_unit_power([CHANNELS])))
    check_round_trip(tmp_path / "s.mat", surface=surface_of(name))


class LacksItsSign(MinPower):
    sign = 1


class HasAWrongSlope(SumRate):
    def slope(self, rates, power):
        merit, in_rates, in_power = super().slope(rates, power)
        return Slope(merit, -in_rates, in_power)


@pytest.mark.parametrize(("kind", "fault"), [(LacksItsSign, "sign"), (HasAWrongSlope, "slope")])
def test_a_planted_fault_in_an_objective_is_seen(kind, fault):
    with pytest.raises(AssertionError, match=fault):
        check_objective(kind(TERMS))


@pytest.mark.parametrize(
    ("method", "wrong", "fault"),
    [
        ("gradient", lambda channels, grad_H: np.ones(4, complex), "gradient"),
        ("nearest", np.conj, "feasibility"),
    ],
)
def test_a_planted_fault_in_a_surface_is_seen(method, wrong, fault):
    part = surface_part(tb.Surface(), Site.at_unit_power([CHANNELS]))
    setattr(part, method, wrong)
    with pytest.raises(AssertionError, match=fault):
        check_surface(part)
