"""Bands, the near field and hexagonal networks."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import LINKS, assert_same_channels, network, normal
from scipy.optimize import brentq

import toolbox as tb

C = 299_792_458
SIGHT = {"stations": [(-20, 30, 12)], "surfaces": [(0, 0, 10)], "rician_factor": 1e30, "direct_exponent": 12}


def test_one_subcarrier_is_the_narrowband_problem():
    c = tb.draw_channels(tb.two_cell(20), 3)
    assert_same_channels(
        tb.draw_channels(tb.two_cell(20, bandwidth=1e7, n_subcarriers=1), 3).subcarriers, [c]
    )
    for options in ({}, {"objective": "max_min"}):
        wide, narrow = tb.solve(tb.Wideband([c]), **options), tb.solve(c, **options)
        assert wide.value == pytest.approx(narrow.value, rel=1e-9) and wide.precoders.shape == (1, 2, 2, 4, 2)


@pytest.mark.parametrize(("N", "noise"), [(4, 0.3), (16, 0.01), (64, 0.1), (300, 0.02), (300, 1e-5)])
def test_one_antenna_pair_at_fixed_phases_is_water_filling(N, noise):
    rng = np.random.default_rng(N)
    h, g, hr = normal(rng, 3, 1, 1, 1, 1, 1), normal(rng, 1, 2, 1), normal(rng, 4, 1, 1, 1, 2) / 2
    band = tb.Wideband.from_taps(h, g, hr, noise, n_subcarriers=N)
    s = tb.solve(band, irs=[1, 1j], power=2)
    taps = np.append(h, 0) + hr[:, 0, 0, 0] @ (g.ravel() * [1, 1j])
    floor = noise / abs(np.exp(-2j * np.pi * np.outer(range(N), range(4)) / N) @ taps) ** 2
    level = brentq(lambda x: (x - floor).clip(0).sum() - 2, 0, 1e3)
    np.testing.assert_allclose(abs(s.precoders.ravel()) ** 2, (level - floor).clip(0), atol=2e-4)
    assert (
        abs(tb.optimality_report(band, s).upper_bound)
        >= s.wsr
        == pytest.approx(np.log2(level / floor).clip(0).mean(), 1e-5)
    )


@pytest.mark.parametrize("surface", [tb.Surface(), tb.Surface(phase_bits=2), tb.ActiveSurface(1e-3)], ids=str)
def test_more_subcarriers_on_one_band_give_the_same_rate(surface):
    scenario = tb.two_cell(
        6, n_users=1, n_tx=2, n_rx=1, bandwidth=2e6, noise_power=1e-14, delay_profile=[(0, 0), (2e-7, -3)]
    )
    few, many = (
        tb.solve(tb.draw_channels(replace(scenario, n_subcarriers=N)), surface=surface) for N in (16, 128)
    )
    assert many.wsr == pytest.approx(few.wsr, rel=0.02)


def test_the_paths_keep_the_delay_that_their_lengths_give():
    scenario = tb.Scenario(
        **SIGHT,
        users=[[(15, 40, 2)]],
        n_tx=1,
        n_rx=1,
        n_elements=1,
        bandwidth=1e6,
        noise_power=1e-14,
        n_subcarriers=4,
    )
    band = tb.draw_channels(scenario)
    station, surface, user = np.array([(-20, 30, 12), (0, 0, 10), (15, 40, 2)])
    lengths = np.linalg.norm([user - station, surface - station, user - surface], axis=1)
    turns = [np.angle(getattr(band[3], link) / getattr(band[2], link)).item() for link in LINKS]
    assert turns == pytest.approx(-2 * np.pi * 0.25e6 * lengths / C)
    assert band.noise_power == scenario.noise_power / 4


def test_a_delay_profile_gives_its_taps_their_power():
    scenario = tb.two_cell(
        1, n_tx=40, n_rx=40, bandwidth=1e7, n_subcarriers=8, delay_profile=[(0, 0), (3e-7, -6)]
    )
    distance = np.linalg.norm(tb.user_positions(scenario)[0, 0] - (0, 0, 30))
    H = np.array([c.direct[0, 0, 0] for c in tb.draw_channels(scenario).subcarriers])
    H *= np.exp(2j * np.pi * np.arange(8) * 1.25e6 * distance / C)[:, None, None]
    power = np.mean(abs(np.fft.ifft(H, axis=0)) ** 2, axis=(1, 2)) / (1e-3 * distance**-3.75)
    assert power == pytest.approx([0.8, 0, 0, 0.2, 0, 0, 0, 0], rel=0.1, abs=1e-9)


def near(user, **changes):
    fields = SIGHT | {
        "users": [[user]],
        "surface_shape": (3, 4),
        "carrier_frequency": 3e9,
        "n_tx": 1,
        "n_rx": 2,
    }
    return tb.draw_channels(tb.Scenario(**fields | changes))


def test_the_near_field_is_a_plain_sum_over_elements():
    user, wavelength = np.array([0.3, 0.5, 9.8]), C / 3e9
    c, phi = near(user, element_pattern="cosine"), np.exp(1j * np.arange(12))
    for i in range(2):
        total = 0
        for row, column in np.ndindex(3, 4):
            element = np.array([1.5 - column, 0, row - 1]) * wavelength / 2 + (0, 0, 10)
            path = phi[4 * row + column]
            for end in (np.array([-20, 30, 12]), user + np.array([0, i - 0.5, 0]) * wavelength / 2):
                d, height = np.linalg.norm(end - element), 0.5 if end[1] < 1 else 30
                path *= np.sqrt(1e-3 * d**-2.2 * height / d) * np.exp(-2j * np.pi * d / wavelength)
            total += path
        assert (tb.rates.effective_channel(c, phi) - c.direct)[0, 0, 0, i, 0] == pytest.approx(
            total, rel=1e-9
        )


def test_far_away_the_near_field_is_the_plane_wave():
    errors = []
    for distance in (1, 100, 10_000):
        user = distance * np.array([0.6, 0.7, -0.2]) + (0, 0, 10)
        ratio = near(user).irs_user / near(user, carrier_frequency=None).irs_user
        errors.append(abs(ratio / np.exp(1j * np.angle(ratio.mean())) - 1).max())
    assert errors[0] > 0.1 and errors[1] < errors[0] / 50 and errors[2] < errors[1] / 50


@pytest.mark.parametrize("carrier", [3e9, None])
def test_only_the_near_field_focuses_in_distance(carrier):
    def paths(x, y):
        c = near((x, y, 10), surface_shape=(2, 64), n_rx=1, carrier_frequency=carrier)
        return c.irs_user.ravel() * c.bs_irs.ravel()

    phi = paths(0, 4).conj() / abs(paths(0, 4))
    farther, aside = (abs(z @ phi) / abs(z).sum() for z in (paths(0, 12), paths(1, 4)))
    assert aside < 0.3 and (farther < 0.5 if carrier else farther > 0.999)


def test_a_terminal_behind_gets_nothing_under_the_cosine_pattern():
    assert not near((1, -5, 2), element_pattern="cosine", rician_factor=1).irs_user.any()
    behind, before = (abs(near((1, y, 2), element_pattern="two_sided", n_rx=1).irs_user) for y in (-5, 5))
    np.testing.assert_allclose(behind, before)


@pytest.mark.parametrize("n_cells", [3, 7, 19])
@pytest.mark.parametrize("region", ["hexagon", "edge"])
def test_hexagonal_cells(n_cells, region):
    scenario = tb.hexagonal(n_cells, 300, 6, 2, n_users=300, user_region=region)
    sites, surfaces = (np.array(x) @ [1, 1j] for x in (scenario.stations, scenario.surfaces))
    assert np.sort(abs(sites - sites[:, None]))[:, 1:3] == pytest.approx(300)
    users = tb.user_positions(scenario) @ [1, 1j, 0]
    assert np.all(abs(users[..., None] - sites).argmin(axis=-1) == np.arange(n_cells)[:, None])
    reach = ((users - sites[:, None])[..., None] * np.exp(1j * np.pi / 3 * np.arange(6))).real.max(
        axis=-1
    ) / 150
    assert reach.min() > 0.9 if region == "edge" else np.mean(reach < 0.5) == pytest.approx(0.25, abs=0.05)
    inward = sites.repeat(2) - surfaces
    assert abs(inward) == pytest.approx(147) and inward / 147 == pytest.approx(
        np.exp(1j * np.array(scenario.surface_azimuth))
    )


def test_sweeps_over_hexagonal_networks_and_bands():
    quiet = {"draws": 1, "progress": False, "jobs": 1}
    result = tb.sweep(tb.hexagonal, {"n_cells": [3, 7], "n_elements": [2, 4]}, effort=0.3, **quiet)
    assert (~np.isnan(result.rates)).sum(axis=(3, 4)).ravel().tolist() == [6, 6, 14, 14]
    result = tb.sweep(tb.two_cell(4, bandwidth=1e7), {"n_subcarriers": [1, 3]}, **quiet)
    assert result.wsr[0, 0] == pytest.approx(tb.sweep(tb.two_cell(4), **quiet).wsr[0, 0])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: tb.two_cell(carrier_frequency=3e9), "without surface_shape"),
        (lambda: tb.two_cell(n_subcarriers=8), "without bandwidth"),
        (lambda: tb.two_cell(bandwidth=1e7, delay_profile=[0, 1e-7]), "pairs"),
        (lambda: tb.hexagonal(5), "3, 7 or 19"),
        (lambda: tb.Wideband([network(), network(M=2)]), "equal sizes"),
        (
            lambda: tb.user_rates(tb.Wideband([network()] * 2), np.ones((2, 2, 3, 1)), np.ones(5)),
            "subcarrier, cell",
        ),
    ],
)
def test_a_mistake_is_explained(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("changes", [{"bandwidth": 20}, {"bandwidth": 2e7, "delay_profile": [(50, 0)]}])
def test_a_missing_prefix_draws_a_warning(changes):
    with pytest.warns(tb.ToolboxWarning, match="is taken as"):
        tb.two_cell(noise_power=1e-13, **changes)
