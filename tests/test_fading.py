import numpy as np
import pytest

from toolbox import fading


def test_path_loss_is_a_power_ratio():
    assert 10 ** (fading.path_loss_db(250, 3.75) / 10) == pytest.approx(1e-3 * 250**-3.75)


def test_the_cascade_is_weakest_halfway():
    distance = np.arange(10, 291)
    gain = fading.cascaded_path_loss_db(distance, 300, 2.2)
    assert distance[gain.argmin()] == 150
    assert 10 ** (gain.min() / 10) == pytest.approx(1e-6 * 150**-4.4)


def test_steering_vector_at_thirty_degrees_turns_a_quarter_each_element():
    np.testing.assert_allclose(fading.steering_vector(4, np.pi / 6), [1, 1j, -1, -1j], atol=1e-12)


@pytest.mark.parametrize(("azimuth", "tilt"), [(0, 0), (1.1, 0), (2.0, -0.4)])
def test_planar_phases_follow_the_true_distances(azimuth, tilt):
    from scipy.spatial.transform import Rotation

    far = 1e7 * np.array([0.3, -0.8, 0.5])
    places = Rotation.from_euler("yz", [-tilt, azimuth]).apply(
        [(0, c / 2, r / 2) for r in range(2) for c in range(3)]
    )
    distance = np.linalg.norm(far - places, axis=1)  # in wavelengths
    expected = np.exp(-2j * np.pi * (distance - distance[0]))
    np.testing.assert_allclose(fading.planar_steering_vector((2, 3), far, azimuth, tilt), expected, atol=1e-5)


def test_rician_fading_has_unit_power_and_the_given_factor():
    h = fading.rician_fading(
        np.ones(200_000), fading.rayleigh_fading((200_000,), np.random.default_rng(0)), 3
    )
    assert np.mean(abs(h) ** 2) == pytest.approx(1, rel=0.01)
    assert abs(h.mean()) ** 2 / h.var() == pytest.approx(3, rel=0.02)
