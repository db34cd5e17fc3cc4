"""Each link's own propagation, against its formula over many realizations."""

import numpy as np
import pytest
from helpers import LINKS, network

import toolbox as tb

PLACES = {"stations": [(0, 0, 0)], "surfaces": [(30, -40, 0)], "users": [[(30, 0, 0)]], "n_rx": 1}
DISTANCES = {"direct": 30, "bs_irs": 50, "irs_user": 40}


def fadings(count, **fields):
    draws = [tb.draw_channels(tb.Scenario(**PLACES | fields), 3, fading=i) for i in range(count)]
    return {link: np.array([getattr(c, link) for c in draws]) for link in LINKS}


@pytest.mark.parametrize("shape", [{"n_elements": 6}, {"surface_shape": (2, 3)}], ids=["linear", "planar"])
def test_each_link_has_its_own_gain_and_rician_factor(shape):
    exponents = {"direct": 3.2, "bs_irs": 2.0, "irs_user": 2.8}
    gains, factors = (
        {"direct": -35, "bs_irs": -25, "irs_user": -28},
        {"direct": 2, "bs_irs": 8, "irs_user": 0.5},
    )
    hops = {link: exponents[link] for link in LINKS[1:]}
    drawn = fadings(
        1000, direct_exponent=3.2, irs_exponent=hops, reference_loss_db=gains, rician_factor=factors, **shape
    )
    for link, X in drawn.items():
        gain_db = gains[link] - 10 * exponents[link] * np.log10(DISTANCES[link])
        assert 10 * np.log10(np.mean(abs(X) ** 2)) == pytest.approx(gain_db, abs=0.2)
        assert np.mean(abs(X.mean(axis=0)) ** 2) / X.var(axis=0).mean() == pytest.approx(
            factors[link], rel=0.1
        )


def test_a_link_that_a_dict_leaves_out_is_the_papers():
    changed = tb.draw_channels(tb.two_cell(4, irs_exponent={"bs_irs": 2}, rician_factor={"bs_irs": np.inf}))
    paper = tb.draw_channels(tb.two_cell(4))
    np.testing.assert_array_equal(changed.direct, paper.direct)
    np.testing.assert_array_equal(changed.irs_user, paper.irs_user)
    assert np.linalg.matrix_rank(changed.bs_irs[0]) == 1


def test_pure_line_of_sight_and_a_blocked_link():
    drawn = fadings(2, rician_factor=np.inf, direct_exponent=np.inf)
    np.testing.assert_array_equal(*drawn["bs_irs"])
    assert not drawn["direct"].any()
    assert tb.fading.rician_fading(np.array([1j]), np.array([5.0]), np.inf) == 1j


def test_a_missing_link_is_zero_or_empty():
    c = network()
    assert not tb.Channels(None, c.bs_irs, c.irs_user, 1).direct.any()
    assert tb.solve(tb.Channels(c.direct, noise_power=0.3)).wsr == pytest.approx(tb.solve(c, irs="off").wsr)


def test_free_space_is_friis():
    fields = {"reference_loss_db": "free_space", "carrier_frequency": 28e9, "irs_exponent": 2}
    X = fadings(1, rician_factor=np.inf, surface_shape=(1, 1), **fields)["bs_irs"]
    np.testing.assert_allclose(abs(X), 299_792_458 / 28e9 / (4 * np.pi * 50), rtol=1e-3)


@pytest.mark.parametrize("spacing", [0.125, 0.5])
def test_correlated_fading_follows_the_sinc(spacing):
    drawn = fadings(
        1500, surface_shape=(2, 3), element_spacing=spacing, correlated_fading=True, rician_factor=0
    )
    places = spacing * np.array(list(np.ndindex(2, 3)))
    expected = np.sinc(2 * np.linalg.norm(places[:, None] - places, axis=2))
    for X in (drawn["irs_user"].reshape(-1, 6), np.moveaxis(drawn["bs_irs"], 2, -1).reshape(-1, 6)):
        np.testing.assert_allclose(X.T @ X.conj() / np.sum(abs(X) ** 2) * 6, expected, atol=0.08)


def test_the_spacing_sets_the_phase_between_neighbours():
    facing = {
        "surface_shape": (1, 2),
        "surface_azimuth": 0,
        "rician_factor": np.inf,
    }  # the user is along its row
    first, second = fadings(1, element_spacing=0.2, **facing)["irs_user"].ravel()
    assert abs(np.angle(second / first)) == pytest.approx(2 * np.pi * 0.2)


def test_a_noise_density_is_taken_over_the_band():
    band = tb.draw_channels(tb.two_cell(2, bandwidth=4e8, noise_power="-174 dBm/Hz", n_subcarriers=4))
    assert sum(c.noise_power for c in band.subcarriers) == pytest.approx(10**-20.4 * 4e8)


@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"bandwidth": 400e6}, "dBm/Hz"),
        ({"carrier_frequency": 28e9, "surface_shape": (2, 2)}, "free_space"),
        ({"noise_power": "-174 dBm"}, "/Hz"),
        ({"surface_shape": (100, 100), "surfaces": [(1, 1, 30)]}, "reference_loss_db"),
    ],
)
def test_defaults_that_contradict_the_physics_name_their_remedy(fields, remedy):
    with pytest.warns(tb.ToolboxWarning, match=remedy):
        tb.draw_channels(tb.two_cell(**fields))
