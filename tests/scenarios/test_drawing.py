import numpy as np
import pytest
from helpers import LINKS, network

import toolbox as tb


def test_one_seed_keeps_users_and_direct_links_when_the_surface_changes():
    first = tb.draw_channels(tb.two_cell(10), 3)
    for other in (
        tb.two_cell(80, x_irs=50, irs_exponent=3),
        tb.two_cell(surfaces=[]),
        tb.two_cell(surface_shape=(2, 3)),
    ):
        np.testing.assert_array_equal(tb.draw_channels(other, 3).direct, first.direct)
    assert not np.allclose(tb.draw_channels(tb.two_cell(10), 4).direct, first.direct, atol=0)


def test_mean_gains_follow_the_three_dimensional_distances():
    scenario = tb.Scenario(stations=[(0, 0)], users=[[(40, 0)]], surfaces=[(30, 10)], n_elements=8)
    draws = [tb.draw_channels(scenario, i) for i in range(500)]
    squared = {"direct": 40**2 + 28.5**2, "bs_irs": 30**2 + 10**2 + 20**2, "irs_user": 10**2 + 10**2 + 8.5**2}
    for link, exponent in zip(LINKS, (3.75, 2.2, 2.2), strict=True):
        gain = np.mean([abs(getattr(c, link)) ** 2 for c in draws])
        assert gain / (1e-3 * squared[link] ** (-exponent / 2)) == pytest.approx(1, rel=0.05)
    assert 10 * np.log10(draws[0].noise_power) + 30 == pytest.approx(-104)


def test_users_are_uniform_over_their_discs():
    users = tb.user_positions(tb.two_cell(n_users=4000))
    radius = np.linalg.norm(users[..., :2] - np.array([[[280, 0]], [[320, 0]]]), axis=-1)
    assert radius.max() <= 20
    assert np.mean(radius < 10) == pytest.approx(0.25, abs=0.02)


def test_surfaces_of_different_sizes_are_stacked():
    both = tb.draw_channels(tb.four_cell([3, 5], surfaces=[(300, 0), (300, 600)]))
    assert both.irs_user.shape == (4, 3, 2, 8)
    np.testing.assert_array_equal(both.bs_irs[:, :3], tb.draw_channels(tb.four_cell(3)).bs_irs)


def test_a_planar_surface_acts_as_a_mirror_at_equal_phases():
    def gain(user):
        scenario = tb.Scenario(
            stations=[(-50, 50, 10)],
            users=[[user]],
            surfaces=[(0, 0, 10)],
            surface_shape=(4, 8),
            n_tx=1,
            n_rx=1,
            rician_factor=1e12,
        )
        c = tb.draw_channels(scenario)
        terms = c.irs_user.ravel() * c.bs_irs.ravel()
        return abs(terms.sum()) / abs(terms).sum()

    assert gain((30, 30, 10)) == pytest.approx(1, abs=1e-6)
    assert gain((0, 30, 10)) < 0.2


def test_samples_have_the_normalised_error_that_was_asked_for():
    c = network()
    samples = tb.draw_around(c, 0.1, 2000)
    for link in LINKS:
        error = np.mean([abs(getattr(s, link) - getattr(c, link)) ** 2 for s in samples], axis=(0, -2, -1))
        np.testing.assert_allclose(error / np.mean(abs(getattr(c, link)) ** 2, axis=(-2, -1)), 0.1, rtol=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n_element": 3}, "Did you mean 'n_elements'"),
        ({"n_elements": 2.5}, "whole number"),
        ({"n_elements": [1, 2]}, "one for each"),
        ({"users": [(1, 2)] * 3}, "3 cells but stations has 2"),
        ({"surface_shape": (2, 2), "n_elements": 5}, "follows from the shape"),
        ({"noise_power": -104}, "in W"),
        ({"surfaces": [(0, 0, 30)]}, "same point"),
        ({"n_elements": 10**9}, "IRS_TOOLBOX_MAX_DATA_GB"),
    ],
)
def test_a_bad_scenario_is_explained(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        tb.draw_channels(tb.two_cell(**changes))
