"""What the checker expects: the toolbox's equations, fitted to the labs' simpler arguments."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

import toolbox as tb

Array = Any


def link_gain(direct: complex, g: Array, h: Array, phi: Array) -> float:
    channels = tb.Channels(np.reshape(direct, (1,) * 5), g.reshape(1, -1, 1), h.reshape(1, 1, 1, -1), 1.0)
    return abs(tb.rates.effective_channel(channels, phi).item()) ** 2


def cophase_with_direct(direct: complex, g: Array, h: Array) -> Array:
    """One MM update of f = -2 Re(direct* Σ h g phi)."""
    return tb.mm.mm_update(np.zeros((len(g),) * 2, complex), -np.conj(direct) * g * h, g, 0.0)


def interference_plus_noise(H: Array, F: Array, noise_power: float) -> Array:
    """The first user of a network in which it is sent nothing."""
    heard = np.broadcast_to(np.vstack([H[:1], H])[:, None, None], (len(H) + 1, len(H) + 1, 1, *H.shape[1:]))
    return tb.rates.interference_covariance(heard, np.vstack([0 * F[:1], F])[:, None], noise_power)[0, 0]


def _whitened(H: Array, J: Array) -> Array:
    return np.linalg.solve(np.linalg.cholesky(J), H)[None, None, None]


def user_rate(H: Array, F: Array, J: Array) -> float:
    return tb.rates.rate(_whitened(H, J), F[None, None], 1.0).item() / np.log(2)


def mmse_matrix(H: Array, F: Array, J: Array) -> Array:
    return np.linalg.inv(decoder_and_weight(H @ F, J)[1])


def precoder(A: Array, b: Array, multiplier: float) -> Array:
    eigen = tb.precoding.eigen_decomposition(A[None])
    return tb.precoding.precoder_at(*eigen, b[None, None], np.array([multiplier]))[0, 0]


def phase_gradient(xi: Array, v: Array, phi: Array) -> Array:
    return -tb.ccm.descent_direction(xi, v, phi, 0.0)


def ccm_step(xi: Array, v: Array, phi: Array, beta: float) -> Array:
    direction = tb.ccm.tangent_projection(tb.ccm.descent_direction(xi, v, phi, 0.0), phi)
    return tb.ccm.retraction(tb.ccm.tangent_step(phi, direction, beta))


def decoder_and_weight(Y: Array, J: Array) -> tuple[Array, Array]:
    U, W = tb.wmmse.decoders_and_weights(_whitened(Y, J), np.eye(Y.shape[1], dtype=complex)[None, None], 1.0)
    return np.linalg.solve(np.linalg.cholesky(J).conj().T, U[0, 0]), W[0, 0]


def phase_step(xi: Array, v: Array, phi: Array) -> Array:
    return tb.mm.mm_iterate(xi, v, phi, tol=0, max_iter=10)[0]


def bcd_round(
    channels: tb.Channels, F: Array, phi: Array, receivers: Callable[..., Any], phase_step: Callable[..., Any]
) -> tuple[Array, Array]:
    steps = {"precoder_step": tb.precoding.optimal_precoders, "phase_step": phase_step}
    ones = {"weights": np.ones(F.shape[:2]), "power": np.ones(len(F))}
    return tb.bcd.block_coordinate_descent(channels, F, phi, max_iter=1, **steps, **ones)[:2]


def reflected_gain_db(place: Array, stations: Array, users: Array, exponent: float) -> Array:
    return sum(
        tb.fading.path_loss_db(np.linalg.norm(ends - place, axis=1), exponent) for ends in (stations, users)
    )


def scenario_with(places: list[tuple[float, float]], total: int) -> tb.Scenario:
    return dataclasses.replace(tb.four_cell(), surfaces=places, n_elements=round(total / len(places)))


def paired_gain(with_irs: Array, without: Array) -> tuple[float, float]:
    import scipy.stats  # here, since it takes half a second and only this task needs it

    test = scipy.stats.ttest_rel(with_irs, without)
    middle = np.mean(test.confidence_interval())
    return middle, scipy.stats.norm.isf(0.025) * middle / test.statistic


def jain_index(rates: Array) -> float:
    return 1 / (1 + np.var(rates) / np.mean(rates) ** 2)


def geometric_mean(rates: Array) -> float:
    return tb.objectives.proportional_fair(rates, np.ones(1))


def fair_weights(rates: Array, alpha: float) -> Array:
    return np.exp(-alpha * np.log(rates)) / np.exp(-alpha * np.log(rates)).sum()


def sinr(H: Array, F: Array, noise_power: float) -> Array:
    return np.expm1(tb.rates.rate(H[None, None, :, None], F.T[None, :, :, None], noise_power)[0])


def least_power(H: Array, target: float, noise_power: float) -> float:
    """By the duality of uplink and downlink, whose powers are a fixed point. It needs no solver."""
    q = np.zeros(len(H))
    for _ in range(300):
        covariance = np.eye(H.shape[1]) + (H.conj().T * q) @ H
        own = np.einsum("kt,tk->k", H, np.linalg.solve(covariance, H.conj().T)).real
        q = target * (1 - q * own) / own
    return noise_power * q.sum()


def estimate(y: Array, patterns: Array) -> Array:
    return tb.estimation.least_squares(y, tb.estimation.pattern_matrix(patterns))


def mean_squared_error(patterns: Array, noise_power: float) -> float:
    return tb.estimation.least_squares_error(tb.estimation.pattern_matrix(patterns), noise_power).mean()


def net_rate(snr: float, n_pilots: int, block: int) -> float:
    return (block - n_pilots) * np.log1p(snr) / (block * np.log(2))


def leakage(H: Array, F: Array) -> Any:
    import autograd.numpy as anp  # since the experiment may differentiate this version

    return anp.abs(anp.einsum("t,t", H[0, 0, 1, 0], F[0, 0, :, 0])) ** 2


def interference_cap(leakage: Callable[..., Any], limit_dbm: float) -> Any:
    return tb.at_most(leakage, f"{limit_dbm} dBm")


def capped_rate(h: Array, g: Array, power: float, cap: float) -> float:
    """In closed form: the cap bounds w's part along g, and the rest of the power is orthogonal to g."""
    along = abs(np.vdot(g, h)) / np.linalg.norm(g)
    across = np.sqrt(max(np.linalg.norm(h) ** 2 - along**2, 0))
    share = min(np.sqrt(power) * along / np.linalg.norm(h), np.sqrt(cap) / np.linalg.norm(g))
    return np.log1p((share * along + np.sqrt(max(power - share**2, 0)) * across) ** 2) / np.log(2)
