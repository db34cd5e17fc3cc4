import numpy as np
import pytest
from helpers import network, problem

import toolbox as tb


def test_residuals_tell_a_random_design_from_an_optimised_one_at_any_scale():
    p = problem()
    small = tb.Channels(1e-6 * p.c.direct, 1e-6 * p.c.bs_irs, p.c.irs_user, 1e-9 * p.c.noise_power)
    random = tb.optimality_report(p.c, (p.F, p.phi), power=p.power, weights=p.weights)
    scaled = tb.optimality_report(small, (p.F * 1e3**0.5, p.phi), power=1e3 * p.power, weights=7 * p.weights)
    good = tb.optimality_report(p.c, tb.solve(p.c, power=p.power, weights=p.weights, tol=1e-12))
    for name in ("precoder_residual", "phase_residual"):
        assert getattr(scaled, name) == pytest.approx(getattr(random, name))
        assert getattr(good, name) < 1e-3 * getattr(random, name)
    assert good.phase_gap < 1e-6 < random.phase_gap
    assert "loose" in str(good)


def test_planted_violations_are_reported():
    c = network()
    s = tb.solve(c)
    assert not tb.optimality_report(c, (s.precoders * 1.01**0.5, s.phi)).feasible
    off = tb.optimality_report(c, (s.precoders, 0.99 * s.phi))
    assert not off.feasible
    assert off.modulus_error == pytest.approx(0.01)
    assert tb.optimality_report(c, s, power=2).precoder_residual > 0.01  # power is left unused
    assert tb.optimality_report(c, s, weights=[[1, 3], [2, 1]]).precoder_residual > 0.01


def test_a_solution_brings_its_own_hardware():
    c = network()
    for surface in (tb.Surface(states=[0.5, 0.9j]), tb.Surface(min_amplitude=0.3)):
        s = tb.solve(c, surface=surface)
        assert tb.optimality_report(c, s).feasible
        assert np.isnan(tb.optimality_report(c, s).phase_gap)
        assert not tb.optimality_report(c, s, surface=tb.Surface()).feasible


def test_the_optimum_of_a_wideband_link_is_the_mean_over_its_subcarriers():
    band = tb.Wideband([tb.Channels(np.full((1,) * 5, gain), noise_power=1.0) for gain in (1.0, 2.0)])
    level = (1 + 1 + 1 / 4) / 2  # water-filling of 1 W over the gains 1 and 4
    assert tb.optimality_report(band, tb.solve(band)).optimum == pytest.approx(np.log2(4 * level**2) / 2)


def test_an_active_surface_that_is_a_little_over_its_budget_is_not_feasible():
    c, surface = network(), tb.ActiveSurface(power=0.5)
    design = tb.solve(c, surface=surface, effort=0.1)
    used = design.surface_power.item()
    assert tb.optimality_report(c, design, surface=tb.ActiveSurface(power=1.01 * used)).feasible
    assert not tb.optimality_report(c, design, surface=tb.ActiveSurface(power=0.99 * used)).feasible
