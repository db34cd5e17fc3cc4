"""How far a design is from a stationary point."""

from __future__ import annotations

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Channels
from ..gradients import wsr_gradient
from ..network_mimo import joint_channels, joint_precoders
from .problem import Problem


def as_groups(channels: Channels, F: ComplexArray) -> tuple[Channels, ComplexArray]:
    """Channels and precoders for the equation modules: with network MIMO, those of one cell."""
    return (channels, F) if F.shape[-2] == channels.n_tx else (joint_channels(channels), joint_precoders(F))


def _precoder_residual(gradient: ComplexArray, F: ComplexArray, power: RealArray) -> float:
    """Stationarity and complementary slackness at the multipliers that fit best."""

    def by_station(X: ComplexArray) -> ComplexArray:
        return X.swapaxes(1, 2).reshape(len(power), -1)

    g, f = by_station(gradient), by_station(F)
    used = (abs(f) ** 2).sum(axis=1)
    multiplier = ((f.conj() * g).real.sum(axis=1) / np.where(used > 0, used, 1)).clip(0)
    stationarity = np.linalg.norm(g - multiplier[:, None] * f, axis=1) * np.sqrt(power)
    return float(np.sum(stationarity + multiplier * abs(power - used)))


def kkt_residuals(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> tuple[float, float]:
    """Of the precoders (in √W) and of the surface, as ``OptimalityReport`` defines them."""
    rates, power = problem.channels.rates(precoders, phi, problem.surface), problem.channels.power(precoders)
    size, (weights, _) = (
        problem.objective.value(rates, power) or 1,
        problem.objective.derivatives(rates, power),
    )
    channels, F = as_groups(problem.channels.first, precoders)
    grad_F, grad_phi = wsr_gradient(channels, F, phi, weights.reshape(F.shape[:2]))
    of_surface = problem.surface.residual(phi, grad_phi) if phi.any() else 0.0
    return _precoder_residual(grad_F, F, problem.budgets) / size, of_surface / size
