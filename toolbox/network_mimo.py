"""Network MIMO, Eqs. (55)-(58): all base stations serve every user, each within its own budget.

The network is one cell of L·K users and L·Nt antennas, so every other equation applies to
``joint_channels``. Only the precoder step differs: Eq. (58) couples L multipliers.
"""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray, side_by_side
from ._model import Channels, paths_of
from .precoding import linear_term, quadratic_term


def joint_channels(channels: Channels) -> Channels:
    """The network as one cell, which turns Eqs. (3)-(5) into Eqs. (55)-(57).

    H[l,k] = [H[1,l,k], ..., H[L,l,k]],  G = [G[1], ..., G[L]]

    Returns channels with direct (1, 1, L·K, Nr, L·Nt).
    """
    B, L, K, Nr, Nt = channels.direct.shape
    return Channels(
        direct=np.moveaxis(channels.direct, 0, 3).reshape(1, 1, L * K, Nr, B * Nt),
        **vars(paths_of(channels).joint()),
        noise_power=np.reshape(channels.noise_power, (1, -1)),
        present=channels.present.reshape(1, -1),
        surface_sizes=channels.surface_sizes,
    )


def joint_precoders(F: ComplexArray) -> ComplexArray:
    """The precoders that go with ``joint_channels``: (L, K, L·Nt, d) to (1, L·K, L·Nt, d).

    Parameters
    ----------
    F : (L, K, L·Nt, d), the precoders.
    """
    return F.reshape(1, -1, *F.shape[2:])


def station_power(F: ComplexArray, n_stations: int) -> RealArray:
    """Each base station's power, the left side of Eq. (58).

    p[i] = Σ_l Σ_k ‖F[i,l,k]‖²,  F[i,l,k] the rows of base station i

    Parameters
    ----------
    F : (..., L·Nt, d), the precoders.

    Returns (L,).
    """
    rows = (abs(F) ** 2).sum(axis=-1).reshape(-1, F.shape[-2]).sum(axis=0)
    return rows.reshape(n_stations, -1).sum(axis=1)


def network_precoders(
    H: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray, power: RealArray
) -> tuple[ComplexArray, RealArray]:
    """The precoder step on ``joint_channels``, under the L budgets of Eq. (58).

    Parameters
    ----------
    H : (1, 1, L·K, Nr, L·Nt), the joint effective channel.
    U : (1, L·K, Nr, d), the decoders.
    W : (1, L·K, d, d), the auxiliary matrices.
    weights : (1, L·K), the users' weights.
    power : (L,), the budgets in W.

    Returns F (1, L·K, L·Nt, d) and λ (L,).
    """
    F, multiplier = solve_dual(quadratic_term(H, U, W, weights)[0], linear_term(H, U, W, weights)[0], power)
    return F[None], multiplier


def solve_dual(
    A: ComplexArray, b: ComplexArray, power: RealArray, tol: float = 1e-10
) -> tuple[ComplexArray, RealArray]:
    """Solve problem (14) under the budgets of Eq. (58), through its L-dimensional dual.

    F(λ) = (A + diag(λ) ⊗ I)⁻¹ b,  maximise g(λ) = -Re Tr(bᴴ F(λ)) - λᵀP over λ ≥ 0

    g is concave, with gradient p(λ) - P. Projected Newton steps maximise it.

    Parameters
    ----------
    A : (L·Nt, L·Nt), from ``precoding.quadratic_term`` on the joint channel.
    b : (L·K, L·Nt, d), from ``precoding.linear_term``.
    power : (L,), the budgets in W.
    tol : the relative tolerance on each active budget.

    Returns F (L·K, L·Nt, d) and λ (L,).
    """
    on = power > 0
    F, multiplier = np.zeros_like(b), np.where(on, 0.0, np.inf)
    rows = np.repeat(on, len(A) // len(power))
    if b[:, rows].any():
        X, multiplier[on] = _newton(A[rows][:, rows], side_by_side(b[:, rows]), power[on], tol)
        F[:, rows] = X.reshape(len(X), len(b), -1).swapaxes(0, 1)
    return F, multiplier


def _newton(A: ComplexArray, b: ComplexArray, P: RealArray, tol: float) -> tuple[ComplexArray, RealArray]:
    L, Nt = len(P), len(A) // len(P)
    floor = 1e-14 * np.trace(A).real  # stands for λ = 0, and keeps a singular A invertible

    def minimiser(lam: RealArray) -> tuple[ComplexArray, ComplexArray]:
        K = A + np.diag(np.repeat(lam, Nt))
        return K, np.linalg.solve(K, b)

    def overlap(X: ComplexArray, Y: ComplexArray) -> RealArray:
        return (X.conj() * Y).real.reshape(L, -1).sum(axis=1)

    lam = np.full(L, max(np.linalg.norm(b) / np.sqrt(P.sum()), floor))  # Eq. (25)
    K, F = minimiser(lam)
    for _ in range(200):
        p = overlap(F, F)
        if np.all((abs(p - P) <= tol * P) | ((lam <= floor) & (p < P))):
            break
        curvature = 2 * (np.linalg.inv(K) * (F.conj() @ F.T)).real.reshape(L, Nt, L, Nt).sum(axis=(1, 3))
        step = _newton_step(curvature, p, P, lam - floor)
        for t in 0.5 ** np.arange(40):
            trial = np.maximum(lam + t * step, np.maximum(floor, lam / 1000))
            K_trial, F_trial = minimiser(trial)
            if (trial - lam) @ (overlap(F, F_trial) - P) > 0:  # g(trial) - g(λ), free of cancellation
                lam, K, F = trial, K_trial, F_trial
                break
        else:
            break
    excess = np.maximum(overlap(F, F) / P, 1)
    return F / np.repeat(np.sqrt(excess), Nt)[:, None], np.where(lam > floor, lam, 0.0)


def _newton_step(curvature: RealArray, p: RealArray, P: RealArray, room: RealArray) -> RealArray:
    """Multipliers that would cross zero by themselves go there; the others take a joint step."""
    free = (p > P) | (P - p < curvature.diagonal() * room)
    step = -room
    # Newton on 1/√p, which is nearly linear in λ; on p itself where that would not raise g.
    for residual in (2 * p * (np.sqrt(p / P) - 1), p - P):
        step[free] = np.linalg.solve(curvature[free][:, free], residual[free])
        if step[free] @ (p - P)[free] > 0:
            break
    return step
