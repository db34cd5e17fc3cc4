import itertools

import numpy as np
import pytest
from helpers import loop_rates, network, problems
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb

LOSSY = tb.Surface(min_amplitude=0.2, steepness=1.6, phase_offset=0.43 * np.pi)
TABLES = [[1j], [0, 1], [-1, 0, 1], [0.9, 0.5j, -0.7 + 0.1j], [1, 1, -1]]


def test_the_amplitude_model_at_known_angles():
    theta = 0.43 * np.pi + np.array([-np.pi / 2, 0, np.pi / 2])
    np.testing.assert_allclose(LOSSY.reflection(theta), [0.2, 0.2 + 0.8 * 0.5**1.6, 1] * np.exp(1j * theta))


@given(
    problems(),
    st.sampled_from([{"phase_bits": b} for b in (1, 2, 3)] + [{"states": t} for t in TABLES]),
    st.booleans(),
)
def test_every_coefficient_is_on_the_grid_and_a_start_is_kept(p, hardware, joint):
    surface = tb.Surface(amplitude=0.8, **hardware)
    options = {
        "surface": surface,
        "power": p.power,
        "weights": p.weights,
        "network_mimo": joint,
        "n_streams": p.d,
    }
    s = tb.solve(p.c, **options)
    assert np.isin(s.phi, surface.alphabet()).all()
    assert s.history[-1] == pytest.approx(np.sum(p.weights * loop_rates(p.c, s.precoders, s.phi)))
    assert np.all(np.diff(s.history) >= 0)
    assert tb.solve(p.c, start=s, rng=1, effort=0.1, **options).wsr >= s.wsr * (1 - 1e-12)
    assert np.isin(tb.solve(p.c, irs="random", **options).phi, surface.alphabet()).all()


def test_one_bit_is_near_trying_every_pattern():
    ours = best = 0
    for seed in range(3):
        c = tb.draw_channels(tb.two_cell(5), seed)
        ours += tb.solve(c, surface=tb.Surface(phase_bits=1)).wsr
        best += max(tb.solve(c, irs=phi).wsr for phi in itertools.product([1, -1], repeat=5))
    assert ours > 0.99 * best


def test_a_lossy_link_reaches_the_best_of_a_grid():
    c = network(3, 1, 1, 1, 1, 2)
    a, b = np.multiply.outer(
        c.bs_irs.ravel() * c.irs_user.ravel(), LOSSY.reflection(np.linspace(0, 2 * np.pi, 1000))
    )
    best = np.log2(1 + abs(c.direct.item() + a[:, None] + b).max() ** 2 / c.noise_power)
    assert tb.solve(c, surface=LOSSY).wsr == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("surface", [LOSSY, tb.Surface(phase_bits=1)])
def test_knowing_the_hardware_beats_ignoring_it(surface):
    c = tb.draw_channels(tb.two_cell())
    aware = tb.solve(c, surface=surface)
    np.testing.assert_allclose(aware.phi, surface.reflection(aware.theta), atol=1e-12)
    assert aware.wsr > tb.solve(c, irs=surface.realize(tb.solve(c).phi)).wsr


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"amplitude": 1.2}, "from 0 to 1"),
        ({"phase_bits": 0}, "at least 1"),
        ({"states": [3]}, "passive"),
        ({"states": [1], "phase_bits": 1}, "leave out"),
    ],
)
def test_impossible_hardware_is_explained(fields, words):
    with pytest.raises(ValueError, match=words):
        tb.Surface(**fields)
