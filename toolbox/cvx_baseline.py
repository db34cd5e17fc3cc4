"""What CVXPY makes of the two subproblems: problem (14) as a cone program, and the relaxation of (41).

Both are written in real numbers and scaled to order 1, since CVXPY can take a small complex constant
for a purely imaginary one. The solver is named, so that an installed commercial one is not chosen.
"""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from ._base import ComplexArray, RealArray, herm
from .bcd import PrecoderStep

_LARGE_SDP = 12  # elements, above which SCS is the quicker solver


def _real(X: ComplexArray) -> RealArray:
    """The real matrix that acts on [Re; Im] as X acts on a complex vector."""
    return np.block([[X.real, -X.imag], [X.imag, X.real]])


def _solve(problem: Any, solver: str, **settings: Any) -> None:
    """Clarabel now and then stalls just short of its tolerance; shorter steps get it there."""
    attempts = [{"max_step_fraction": share} for share in (0.95, 0.7, 0.5)] if solver == cp.CLARABEL else [{}]
    for attempt in attempts:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                problem.solve(solver=solver, warm_start=False, **settings, **attempt)  # scale each anew
            status = problem.status
        except cp.SolverError:
            status = cp.SOLVER_ERROR
        if status == cp.OPTIMAL:
            return
    raise RuntimeError(
        f"{solver} ended with status {status!r}, not 'optimal'. Check that the SNR is plausible; "
        "the closed form and the dual bound need no solver."
    )


class _LeastSquares:
    """min ‖X F - T‖² with ‖rows of station i‖ ≤ 1, compiled once for its sizes."""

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

    It starts from the MSE (9), not from A. With ω W = Rᴴ R for each user, station l minimises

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
    Y = cone.dual_value
    return scale * mu.value / d**2, (Y[:n, :n] + Y[n:, n:] + 1j * (Y[n:, :n] - Y[:n, n:])) * np.outer(d, d)
