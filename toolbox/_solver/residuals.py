"""How far a design is from a stationary point."""

from __future__ import annotations

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Channels
from ..gradients import wsr_gradient
from ..network_mimo import joint_channels, joint_precoders
from .objective_parts import TINY
from .problem import Problem


def as_groups(channels: Channels, F: ComplexArray) -> tuple[Channels, ComplexArray]:
    """Channels and precoders for the equation modules: with network MIMO, those of one cell."""
    return (channels, F) if F.shape[-2] == channels.n_tx else (joint_channels(channels), joint_precoders(F))


def _by_station(X: ComplexArray, n_stations: int) -> ComplexArray:
    return X.swapaxes(1, 2).reshape(n_stations, -1)


class _Gradients:
    """Of any weighted sum of one design's rates: in each station's precoders, and along the surface's set."""

    def __init__(self, problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> None:
        self._problem, self._phi = problem, phi
        self._channels, self._F = as_groups(problem.channels.first, precoders)
        self.precoders = _by_station(self._F, problem.n_stations)

    def __call__(self, weights: RealArray) -> tuple[ComplexArray, RealArray]:
        grad_F, grad_phi = wsr_gradient(
            self._channels, self._F, self._phi, weights.reshape(self._F.shape[:2])
        )
        along = self._problem.surface.tangent(self._phi, grad_phi) if self._phi.any() else np.zeros(1)
        return _by_station(grad_F, len(self.precoders)), along


def _with_multipliers(
    problem: Problem,
    gradients: _Gradients,
    rates: RealArray,
    power: RealArray,
    weights: RealArray,
    price: RealArray,
    with_surface: bool,
) -> tuple[RealArray, float]:
    """Add the multipliers of the floors and of the weakest users that fit the KKT conditions best.

    Returns the weights of the Lagrangian's WSR, and what the multipliers of slack constraints add to the
    residual.
    """
    from scipy.optimize import nnls

    objective, f, length = problem.objective, gradients.precoders, np.sqrt(power)[:, None]
    floors, omega = objective.floors.ravel(), objective.weights.ravel()
    weakest = np.flatnonzero(omega > 0) if objective.balances else np.empty(0, int)
    users = np.append(weakest, np.flatnonzero(floors))
    due = np.append(
        omega[weakest] * np.min(rates[weakest] / omega[weakest], initial=np.inf), floors[floors > 0]
    )

    def column(of_stations: ComplexArray, along: RealArray) -> RealArray:
        return np.concatenate([(of_stations * length).ravel().view(float), along * with_surface])

    of_stations, along = gradients(weights)
    columns = [column(*gradients(np.eye(len(rates))[u])) for u in users]
    columns += [column(-2 * f * (np.arange(len(f)) == l)[:, None], 0 * along) for l in range(len(f))]
    slack = abs(np.append(rates[users] - due, problem.budgets - power))
    shares = np.zeros(len(slack))
    shares[: len(weakest)] = 1e4 * rates[weakest]  # the weakest users' shares of the merit add up to 1
    A = np.vstack([np.transpose(columns), np.diag(slack), shares])
    b = np.concatenate(
        [-column(of_stations + 2 * price[:, None] * f, along), 0 * slack, [1e4 * objective.balances]]
    )
    size = np.linalg.norm(A, axis=0) + 1e-300
    multipliers = (nnls(A / size, b, maxiter=100 * len(size))[0] / size)[: len(users)]
    return weights + np.bincount(users, multipliers, len(rates)), float(multipliers @ slack[: len(users)])


def kkt_residuals(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> tuple[float, float]:
    """Of the precoders (in √W) and of the surface, as ``OptimalityReport`` defines them."""
    objective, budgets, gradients = problem.objective, problem.budgets, _Gradients(problem, precoders, phi)
    rates, power = (
        problem.channels.rates(precoders, phi, problem.surface).ravel(),
        problem.channels.power(precoders),
    )
    slope = objective.slope(rates[:, None], power[:, None])
    weights = np.broadcast_to(slope.in_rates, (len(rates), 1))[:, 0] * (not objective.balances)
    price, slackness = np.broadcast_to(slope.in_power, (len(power), 1))[:, 0], 0.0
    if not np.isfinite(np.append(weights, price)).all():
        return np.nan, np.nan
    joint = weights
    if objective.constrained:  # the precoders get their own multipliers, since the phases may be fixed
        joint, _ = _with_multipliers(problem, gradients, rates, power, weights, price, True)
        weights, slackness = _with_multipliers(problem, gradients, rates, power, weights, price, False)
    size = max(float(abs(weights) @ (rates + TINY)), float(abs(price) @ power)) or 1.0

    f, g, along = gradients.precoders, gradients(weights)[0], gradients(joint)[1]
    g, length = g + 2 * price[:, None] * f, np.sqrt(budgets if objective.is_wsr else power)
    multiplier = ((f.conj() * g).real.sum(axis=1) / np.where(power > 0, power, 1)).clip(0)  # of the budget
    of_stations = np.linalg.norm(g - multiplier[:, None] * f, axis=1) * length + multiplier * abs(
        budgets - power
    )
    if not objective.is_wsr:  # a budget may be far away, and then has no multiplier
        of_stations = np.minimum(of_stations, np.linalg.norm(g, axis=1) * length)
    of_surface = float(abs(along).sum()) if len(along) else np.nan
    return float(of_stations.sum() + slackness) / size, of_surface / size
