"""The set-ups of four other papers, for ``published_results.py``. Lengths are in m."""

import numpy as np

import toolbox as tb

ONE_ANTENNA = {"n_tx": 1, "n_rx": 1}
JIANG_POWER, JIANG_PILOT_POWER = "20 dBm", "30 dBm"  # 105 and 115 dB above the noise


def wu_zhang_2019(n_elements: int) -> tb.Scenario:
    """A user 2 m from a surface that is in pure line of sight of the base station."""
    return tb.Scenario(
        stations=[(0, 0, 0)],
        surfaces=[(51, 0, 0)],
        users=[[(50, 2, 0)]],
        n_elements=n_elements,
        n_tx=4,
        n_rx=1,
        direct_exponent=3.5,
        irs_exponent={"bs_irs": 2.0, "irs_user": 2.8},
        rician_factor={"bs_irs": np.inf, "irs_user": 0},
        noise_power="-80 dBm",
    )


def wu_zhang_2020(n_elements: int) -> tb.Scenario:
    """One antenna pair with Rayleigh hops, and no direct link."""
    return tb.Scenario(
        stations=[(0, 0, 0)],
        surfaces=[(50, 0, 0)],
        users=[[(50, 2, 0)]],
        n_elements=n_elements,
        direct_exponent=np.inf,
        rician_factor=0,
        noise_power="-80 dBm",
        **ONE_ANTENNA,
    )


def bjornson_2020(n_elements: int) -> tb.Scenario:
    """Single antennas without fading. The source and the elements have 5 dBi, and the user has none."""
    return tb.Scenario(
        stations=[(0, 0, 0)],
        surfaces=[(80, 0, 0)],
        users=[[(80, 10, 0)]],
        n_elements=n_elements,
        direct_exponent=3.67,
        irs_exponent=2.2,
        reference_loss_db={"direct": -35.11 + 5, "bs_irs": -37.54 + 10, "irs_user": -37.54 + 5},
        rician_factor={"direct": np.inf, "bs_irs": np.inf, "irs_user": np.inf},
        noise_power="-94 dBm",
        **ONE_ANTENNA,
    )


def jiang_2021(rng: int, fading: int = 0) -> tb.Channels:
    """Three users below a surface of 10 × 10 in the y-z plane, and a base station with 8 antennas along x.

    ``rng`` decides where the users stand, and ``fading`` gives other scattered parts at those places.
    """
    places, scattering = np.random.default_rng([rng, 0]), np.random.default_rng([rng, 1, fading])
    station = np.array([100.0, -100.0, 0.0])
    users = np.column_stack([places.uniform(5, 35, 3), places.uniform(-35, 35, 3), np.full(3, -20.0)])

    def hop(sight: np.ndarray, distance: np.ndarray) -> np.ndarray:
        faded = tb.fading.rician_fading(sight, tb.fading.rayleigh_fading(sight.shape, scattering), 10)
        return 10 ** (tb.fading.path_loss_db(distance, 2.2, -30) / 20) * faded

    at_station = np.exp(1j * np.pi * np.arange(8) * station[0] / np.linalg.norm(station))
    at_surface = tb.fading.planar_steering_vector((10, 10), station)
    bs_irs = hop(np.outer(at_surface, at_station.conj()), np.linalg.norm(station))
    irs_user = hop(tb.fading.planar_steering_vector((10, 10), users), np.linalg.norm(users, axis=1)[:, None])
    gain_db = tb.fading.path_loss_db(np.linalg.norm(users - station, axis=1), 3.67, -32.6)
    direct = 10 ** (gain_db[:, None] / 20) * tb.fading.rayleigh_fading((3, 8), scattering)
    return tb.Channels(direct[None, None, :, None], bs_irs[None], irs_user[None, :, None], "-85 dBm")
