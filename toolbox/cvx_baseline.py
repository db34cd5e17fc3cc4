"""Baselines in CVXPY: problem (14) as a cone program, and the relaxation of (41).

For single-antenna users it also has the usual baselines for least power and max-min rates, after Q. Wu and
R. Zhang, "Intelligent Reflecting Surface Enhanced Wireless Network via Joint Active and Passive Beamforming"
(2019). These take channels at a noise power of 1, and the joint channel with L budgets for network MIMO.

All are written in real numbers and scaled to order 1, since CVXPY can take a small complex constant
for a purely imaginary one. The solver is named, so that an installed commercial one is not chosen.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from ._base import ComplexArray, RealArray, herm, own_channel, side_by_side
from ._model import Channels
from .bcd import PrecoderStep
from .bounds import _random_phases
from .rates import effective_channel

_LARGE_SDP = 12  # elements, above which SCS is the quicker solver


def _real(X: ComplexArray) -> RealArray:
    """The real matrix that acts on [Re; Im] as X acts on a complex vector."""
    return np.block([[X.real, -X.imag], [X.imag, X.real]])


def _complex(Y: RealArray) -> ComplexArray:
    """The Hermitian matrix behind the dual variable of a cone over ``_real`` matrices."""
    n = len(Y) // 2
    return Y[:n, :n] + Y[n:, n:] + 1j * (Y[n:, :n] - Y[:n, n:])


def _solve(problem: Any, solver: str, inaccurate: bool = False, **settings: Any) -> None:
    """Clarabel now and then stalls just short of its tolerance; shorter steps get it there.

    With ``inaccurate``, the last attempt may stay there.
    """
    attempts = [{"max_step_fraction": share} for share in (0.95, 0.7, 0.5)] if solver == cp.CLARABEL else [{}]
    reason = "Check that the SNR is plausible."
    for attempt in attempts:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                problem.solve(solver=solver, warm_start=False, **settings, **attempt)  # scale each anew
            status = problem.status
        except cp.SolverError as error:
            status, reason = cp.SOLVER_ERROR, f"CVXPY says: {error}"
        if status == cp.OPTIMAL:
            return
    if inaccurate and status == cp.OPTIMAL_INACCURATE:
        return
    raise RuntimeError(
        f"{solver} ended with status {status!r}, not 'optimal'. {reason} "
        "The closed form and the dual bound need no solver."
    )


class _LeastSquares:
    """min ‖X F - T‖² with ‖rows of base station i‖ ≤ 1, compiled once for its sizes."""

    def __init__(self, rows: int, n: int, streams: int, n_budgets: int) -> None:
        self.F = cp.Variable((2 * n, streams))
        self.X, self.T = cp.Parameter((2 * rows, 2 * n)), cp.Parameter((2 * rows, streams))
        self.pull = cp.Parameter(self.F.shape)
        station = np.tile(np.arange(n) * n_budgets // n, 2)
        self.budgets = [cp.norm(self.F[station == i], "fro") <= 1 for i in range(n_budgets)]
        cost = cp.sum_squares(self.X @ self.F - self.T) - 2 * cp.sum(cp.multiply(self.pull, self.F))
        self.problem = cp.Problem(cp.Minimize(cost), self.budgets)

    def __call__(self, X: ComplexArray, T: ComplexArray) -> tuple[ComplexArray, RealArray]:
        x, t = _real(X), np.vstack([T.real, T.imag])
        size = float(np.linalg.norm(x.T @ t))
        if size == 0:
            return np.zeros((X.shape[1], T.shape[1]), complex), np.zeros(len(self.budgets))
        # At a low SNR the constant ‖T‖² would swamp the rest, so the square is multiplied out.
        weak, scale = size < 1, size if size < 1 else np.sqrt(size)
        self.X.value = x / np.sqrt(scale)
        self.T.value, self.pull.value = t * (not weak) / np.sqrt(scale), x.T @ t * weak / scale
        _solve(self.problem, cp.CLARABEL)
        re, im = np.split(self.F.value, 2)
        stations = (re + 1j * im).reshape(len(self.budgets), -1)
        stations /= np.maximum(np.linalg.norm(stations, axis=1, keepdims=True), 1)
        return stations.reshape(re.shape), scale * np.array([float(c.dual_value) for c in self.budgets]) / 2


def socp_step() -> PrecoderStep:
    """A precoder step (H, U, W, weights, power) -> (F, λ) that solves problem (14) with Clarabel.

    It starts from the MSE (9), not from A. With ω W = Rᴴ R for each user, base station l minimises this sum:

    Σ_{n,m} ‖R Uᴴ H̄[l,n,m] [F[l,1], ..., F[l,K]] - R [0, ..., I, ..., 0]‖²

    where I stands only at a user's own streams. Pass the joint channel and L budgets for network MIMO.
    The step compiles each size once, so keep it for repeated solves.
    """
    compiled: dict[tuple[int, ...], _LeastSquares] = {}

    def step(
        H: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray, power: RealArray
    ) -> tuple[ComplexArray, RealArray]:
        (L, _, K, _, n), d = H.shape, W.shape[-1]
        sizes, top = (L * K * d, n, K * d, len(power) // L), weights.max() or 1.0
        if sizes not in compiled:
            compiled[sizes] = _LeastSquares(*sizes)
        R = np.sqrt(weights / top)[..., None, None] * herm(np.linalg.cholesky(W))
        targets = np.split(block_diag(*R.reshape(-1, d, d)), L, axis=1)
        precoders, multipliers = [], []
        for l, P in enumerate(power.reshape(L, -1)):
            amplitude = np.repeat(np.sqrt(P), n // len(P))
            F, dual = compiled[sizes]((R @ herm(U) @ H[l]).reshape(-1, n) * amplitude, targets[l])
            precoders.append((amplitude[:, None] * F).reshape(n, K, d).swapaxes(0, 1))
            multipliers.append(np.divide(top * dual, P, out=np.full(len(P), np.inf), where=P > 0))
        return np.array(precoders), np.concatenate(multipliers)

    return step


def semidefinite_relaxation(R: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """Minimise Tr(R X) over X ⪰ 0 with a unit diagonal, through its dual: max Σ μ with R - diag(μ) ⪰ 0.

    Parameters
    ----------
    R : (M + 1, M + 1), from ``bounds.homogeneous_form``.

    Returns μ (M + 1,), for ``bounds.dual_bound``, and X.
    """
    n, scale = len(R), float(np.linalg.norm(R, 2)) / 100 or 1.0
    d = np.append(np.ones(n - 1), np.sqrt(2 / n))  # the last multiplier balances all others: even them out
    mu = cp.Variable(n)
    cone = _real((R + herm(R)) * np.outer(d, d) / (2 * scale)) - cp.diag(cp.hstack([mu, mu])) >> 0
    problem = cp.Problem(cp.Maximize(mu @ d**-2), [cone])
    if n - 1 > _LARGE_SDP:
        _solve(problem, cp.SCS, eps=1e-5)
    else:
        _solve(problem, cp.CLARABEL, tol_gap_abs=1e-7, tol_gap_rel=1e-7, tol_feas=1e-7)
    return scale * mu.value / d**2, _complex(cone.dual_value) * np.outer(d, d)


def _sinr_cones(H: ComplexArray, X: Any, inverse_root_sinr: Any, noise: Any, served: Any) -> list[Any]:
    """Return SINR ≥ γ for each served user. X[l] stacks the real and imaginary parts of a cell's precoders.

    The phase of a precoder is free, so its useful signal may be taken as real. The constraint is then a cone:

    ‖[h F of all other users, noise]‖ ≤ Re(h f) / √γ
    """
    (L, _, K, _, _), cones = H.shape, []
    for u in np.flatnonzero(served):
        heard = cp.hstack([_real(H[n, u // K, u % K]) @ X[n] for n in range(L)])  # (2, L·K)
        others = cp.vec(heard @ np.diag(1.0 * (np.arange(L * K) != u)), order="F")
        cones.append(cp.norm(cp.hstack([others, noise])) <= inverse_root_sinr[u] * heard[0, u])
    return cones


def _precoder_variables(H: ComplexArray, n_stations: int) -> tuple[list[Any], list[Any]]:
    """One real variable for each cell, and the amplitude √p of each base station."""
    L, _, K, _, n = H.shape
    X = [cp.Variable((2 * n, K)) for _ in range(L)]
    station = np.tile(np.arange(n) * (n_stations // L) // n, 2)
    return X, [cp.norm(cell[station == i], "fro") for cell in X for i in range(n_stations // L)]


def _precoder_values(X: list[Any]) -> ComplexArray:
    re, im = np.split(np.array([cell.value.T for cell in X]), 2, axis=-1)
    return (re + 1j * im)[..., None]


def _inverse_root_sinr(rates: RealArray) -> RealArray:
    """1 / √γ with γ = 2^R - 1, and 0 for a user that is due nothing."""
    return np.where(rates > 0, np.expm1(np.maximum(rates, 1e-30) * np.log(2)) ** -0.5, 0).ravel()


def noise_margin(
    H: ComplexArray, power: RealArray, served: Any
) -> Callable[[RealArray], tuple[float, ComplexArray]]:
    """A function from rates (L, K) to the largest noise amplitude t at which they can be had, and its F.

    The rates are feasible if t ≥ 1. Unlike that question, this program always has a solution.

    Parameters
    ----------
    H : (L, L, K, 1, Nt), the effective channel.
    power : each base station's budget.
    served : (L, K), true for the users that will be given a rate above 0.
    """
    amplitude = np.repeat(np.sqrt(power), H.shape[0] * H.shape[-1] // len(power)).reshape(len(H), 1, -1)
    scaled = H * amplitude[:, None, None]
    scale = float(abs(scaled).max()) or 1.0
    (X, amplitudes) = _precoder_variables(H, len(power))
    t = cp.Variable(1)
    targets = cp.Parameter(np.size(served))
    cones = _sinr_cones(scaled / scale, X, targets, t, served)
    problem = cp.Problem(cp.Maximize(t), [a <= 1 for a in amplitudes] + cones)

    def margin(rates: RealArray) -> tuple[float, ComplexArray]:
        targets.value = _inverse_root_sinr(rates)
        _solve(problem, cp.CLARABEL, inaccurate=True)
        return scale * float(t.value[0]), _precoder_values(X) * amplitude[..., None]

    return margin


def least_power(H: ComplexArray, min_rate: RealArray, power: RealArray) -> ComplexArray | None:
    """The precoders (L, K, Nt, 1) of least total power that meet the minimum rates, or else None.

    minimise Σ ‖F‖²  subject to  SINR ≥ 2^min_rate - 1  and the budgets

    Parameters
    ----------
    H : (L, L, K, 1, Nt), the effective channel.
    min_rate, power : (L, K) in bit/s/Hz, and each base station's budget.
    """
    t, F = noise_margin(H, power, min_rate > 0)(min_rate)
    if t < 1:
        return None
    scale = float(np.linalg.norm(F)) / t  # F / t meets the minimum rates, so the optimum is of this size
    X, amplitudes = _precoder_variables(H, len(power))
    budgets = [a <= min(np.sqrt(P) / scale, 2) for a, P in zip(amplitudes, power, strict=True)]
    cones = _sinr_cones(H * scale, X, _inverse_root_sinr(min_rate * (1 + 1e-7)), np.ones(1), min_rate > 0)
    problem = cp.Problem(cp.Minimize(cp.norm(cp.vstack(X), "fro")), budgets + cones)
    _solve(problem, cp.CLARABEL, inaccurate=True)
    return scale * _precoder_values(X)


def max_min_rate(
    H: ComplexArray,
    weights: RealArray,
    power: RealArray,
    min_rate: RealArray | float = 0.0,
    tol: float = 1e-6,
) -> tuple[float, ComplexArray] | None:
    """The highest min R / ω in bit/s/Hz and its precoders, by bisection, or None if it is infeasible.

    Parameters
    ----------
    H : (L, L, K, 1, Nt), the effective channel.
    weights, power : (L, K), and each base station's budget.
    tol : the bracket's width, relative.
    """
    margin = noise_margin(H, power, (weights > 0) | (min_rate > 0))
    alone = np.log2(1 + power.sum() * (abs(own_channel(H)) ** 2).sum(axis=(-2, -1)))
    low, high = 0.0, float(np.min(alone[weights > 0] / weights[weights > 0]))
    required, best = np.multiply(min_rate, 1 + 1e-7), None
    for _ in range(60):
        middle = (low + high) / 2
        t, F = margin(np.maximum(middle * weights, required))
        low, high, best = (middle, high, F) if t >= 1 else (low, middle, best)
        if high - low <= tol * high:
            break
    return None if best is None else (low, best)


def relaxed_phases(
    channels: Channels, F: ComplexArray, rates: RealArray, rng: np.random.Generator, samples: int = 1000
) -> ComplexArray:
    """Phases that leave these rates the most room at fixed precoders, by a semidefinite relaxation.

    With x = [phi; 1], user u hears stream j at |a[u,j]ᵀ x|². So its minimum rate is xᴴ Q[u] x ≥ γ[u], with:

    Q[u] = a[u,u]* a[u,u]ᵀ - γ[u] Σ_{j ≠ u} a[u,j]* a[u,j]ᵀ

    The relaxation maximises the sum of the slacks Tr(Q[u] X) - γ[u] ≥ 0 over X ⪰ 0 with a unit diagonal; its
    dual is what is solved. Of ``samples`` draws from CN(0, X), the one with the highest least SINR / γ is
    taken.
    """
    (L, K), M = rates.shape, channels.n_elements
    reflected = channels.irs_user.reshape(L * K, 1, M) * side_by_side(channels.bs_irs @ side_by_side(F)).T
    direct = np.einsum("nlkt,njt->lknj", channels.direct[..., 0, :], F[..., 0]).reshape(L * K, L * K, 1)
    served = np.flatnonzero(rates > 0)
    a = np.concatenate([reflected, direct], axis=-1)[served]
    gamma = np.expm1(rates.ravel()[served] * np.log(2))
    own = served[:, None] == np.arange(L * K)
    Q = herm(a) @ (np.where(own, 1, -gamma[:, None])[..., None] * a)
    scale = float(np.linalg.norm(Q.sum(axis=0), 2)) / 100 or 1.0

    mu, y = cp.Variable(M + 1), cp.Variable(len(served))
    cone = cp.diag(cp.hstack([mu, mu])) - sum(y[u] * _real(Q[u] / scale) for u in range(len(served))) >> 0
    # The present phases meet the minimum rates exactly, so the targets are eased to leave an interior.
    needed = 0.999 * gamma / scale
    problem = cp.Problem(cp.Minimize(cp.sum(mu) - y @ needed), [cone, y >= 1])
    try:
        _solve(problem, cp.SCS, inaccurate=True, eps=1e-4, max_iters=2500)
    except RuntimeError:  # SCS is the quicker, but now and then loses its way
        _solve(problem, cp.CLARABEL, inaccurate=True)

    x = _random_phases(_complex(cone.dual_value), rng, samples)
    heard = abs(a @ x) ** 2
    sinr = heard[own] / (heard.sum(axis=1) - heard[own] + 1)
    return x[:-1, (sinr / gamma[:, None]).min(axis=0).argmax()]


def alternation(
    channels: Channels,
    phi: ComplexArray,
    precoder_step: Callable[[ComplexArray], tuple[ComplexArray, RealArray]],
    rng: np.random.Generator,
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Wu and Zhang's alternation, which yields F and phi after each precoder step for as long as it is asked.

    ``precoder_step`` maps the effective channel to F and the rates (L, K) that the phase step must keep.
    """
    while True:
        F, rates = precoder_step(effective_channel(channels, phi))
        yield F, phi
        if not len(phi) or not rates.any():
            return
        phi = relaxed_phases(channels, F, rates, rng)
