"""The hand-derived steps beside general solvers. Each function returns numbers; ``validation/`` judges them.

Shapes: H (L, L, K, Nr, Nt), F (L, K, Nt, d), U (L, K, Nr, d), W (L, K, d, d), xi (M, M), v and phi (M,).
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import bounds, network_mimo, phase_problem, precoding
from ._base import ComplexArray, RealArray, trace
from ._model import Channels
from .bcd import PrecoderStep
from .phase_problem import phase_objective
from .rates import effective_channel
from .wmmse import mse_matrix


def _relative(difference: Any, size: Any) -> float:
    return float(np.linalg.norm(difference) / (np.linalg.norm(size) or 1.0))


def _weighted_mse(
    H: ComplexArray, F: ComplexArray, U: ComplexArray, W: ComplexArray, weights: RealArray
) -> float:
    """Σ ω Tr(W E) from Eq. (9), less its value at F = 0: the objective of (14) and (31)."""
    return float(np.sum(weights * trace(W @ (mse_matrix(H, F, U, 0.0) - np.eye(W.shape[-1])))))


class PrecoderGap(NamedTuple):
    """Relative differences between the closed form and the SOCP."""

    objective: float
    precoders: float  #: the difference over the base stations whose optimum is unique
    multiplier: float  #: λ against CVXPY's dual variable, in units of ‖b‖ / √P, the bound (25)
    power_excess: float  #: by how much the closed form exceeds its budget
    n_active: int  #: the number of budgets with λ > 0
    seconds: float
    socp_seconds: float


def precoder_gap(
    H: ComplexArray,
    U: ComplexArray,
    W: ComplexArray,
    weights: RealArray,
    power: RealArray,
    socp: PrecoderStep | None = None,
) -> PrecoderGap:
    """Solve problem (14) both ways. The joint channel with L budgets gives network MIMO.

    Pass one ``cvx_baseline.socp_step()`` as ``socp`` to compile it only once.
    """
    from .cvx_baseline import socp_step

    closed_form = network_mimo.network_precoders if len(power) > len(H) else precoding.optimal_precoders
    began = time.perf_counter()
    F, multiplier = closed_form(H, U, W, weights, power)
    between = time.perf_counter()
    F_socp, dual = (socp or socp_step())(H, U, W, weights, power)
    ended = time.perf_counter()

    ours, theirs = (_weighted_mse(H, X, U, W, weights) for X in (F, F_socp))
    on, Nt = power > 0, F.shape[0] * F.shape[2] // len(power)
    penalty = np.repeat(np.where(on, multiplier, 0), Nt).reshape(len(H), -1, 1) * np.eye(F.shape[2])
    curvature = np.linalg.eigvalsh(precoding.quadratic_term(H, U, W, weights) + penalty)
    unique = curvature[:, 0] > 1e-6 * curvature[:, -1]
    b = precoding.linear_term(H, U, W, weights)
    used = (abs(F.swapaxes(1, 2).reshape(len(power), -1)) ** 2).sum(axis=1)
    return PrecoderGap(
        objective=_relative(ours - theirs, theirs),
        precoders=_relative((F - F_socp)[unique], F_socp[unique]),
        multiplier=_relative((multiplier[on] - dual[on]) * np.sqrt(power[on]), b),
        power_excess=float(((used - power) / np.where(on, power, 1)).max(initial=0)),
        n_active=int(np.sum(multiplier[on] > 0)),
        seconds=between - began,
        socp_seconds=ended - between,
    )


def phase_model_error(
    channels: Channels,
    F: ComplexArray,
    U: ComplexArray,
    W: ComplexArray,
    weights: RealArray,
    rng: np.random.Generator,
) -> float:
    """How far f - Σ ω Tr(W E) is from a constant over random phases, against the spread of the latter."""
    xi, v = phase_problem.phase_quadratic(channels, F, U, W, weights)
    phases = np.exp(2j * np.pi * rng.random((8, channels.n_elements)))
    mse = np.array([_weighted_mse(effective_channel(channels, phi), F, U, W, weights) for phi in phases])
    difference = mse - [phase_objective(xi, v, phi) for phi in phases]
    return _relative(np.ptp(difference), np.ptp(mse) + 1e-5 * abs(mse).max())


def phase_scale(xi: ComplexArray, v: ComplexArray) -> float:
    """Tr Ξ + 2 ‖v‖₁: the size of f's two terms. Unlike |f|, it cannot vanish by chance."""
    return float(trace(xi) + 2 * abs(v).sum()) or 1.0


def riemannian_gradient_norm(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> float:
    """The norm of f's gradient along the circles, over ``phase_scale``."""
    return float(np.linalg.norm(2 * (phi.conj() * (xi @ phi + v.conj())).imag)) / phase_scale(xi, v)


def riemannian_curvatures(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> RealArray:
    """The eigenvalues of f's Hessian in the angles, in rising order, over ``phase_scale``.

    Hessian = 2 Re(diag(phi*) Ξ diag(phi)) - 2 diag(Re(phi* ⊙ (Ξ phi + v*)))
    """
    outward = (phi.conj() * (xi @ phi + v.conj())).real
    hessian = 2 * (phi.conj()[:, None] * xi * phi).real - 2 * np.diag(outward)
    return np.linalg.eigvalsh(hessian) / phase_scale(xi, v)


def local_gap(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> float:
    """How much Pymanopt lowers f from ``phi``, relative to |f|: the better of its two optimisers."""
    from .manopt_baseline import manopt_phases

    optimizers = "trust_regions", "conjugate_gradient"
    ends = [manopt_phases(xi, v, phi, optimizer=name, tol=1e-9) for name in optimizers]
    f = phase_objective(xi, v, phi)
    return _relative(f - min(f, *(phase_objective(xi, v, end) for end in ends)), f)


class GlobalGap(NamedTuple):
    """Values of f. The global minimum lies above both bounds, and below the other two."""

    objective: float
    dual_bound: float
    relaxation_bound: float
    randomized: float


def global_gap(xi: ComplexArray, v: ComplexArray, phi: ComplexArray, rng: np.random.Generator) -> GlobalGap:
    """Bracket the global minimum of (41). Both bounds hold whatever the solver's accuracy was."""
    from .cvx_baseline import semidefinite_relaxation

    R = bounds.homogeneous_form(xi, v)
    mu, X = semidefinite_relaxation(R)
    return GlobalGap(
        objective=phase_objective(xi, v, phi),
        dual_bound=bounds.dual_bound(R, bounds.stationary_multipliers(R, phi)),
        relaxation_bound=bounds.dual_bound(R, mu),
        randomized=phase_objective(xi, v, bounds.gaussian_randomization(R, X, rng)),
    )


class GradientGap(NamedTuple):
    """A gradient's relative errors, and what is left of the cost after its first-order model."""

    autograd: float
    finite_difference: float
    slope: float  #: log remainder against log step, which is 2 if the gradient is right, and else 1
    steps: RealArray
    remainders: RealArray


def gradient_gap(cost: Callable[[Any], Any], gradient: Any, x: Any, rng: np.random.Generator) -> GradientGap:
    """Check a gradient ∂/∂Re x + j ∂/∂Im x at x, of a cost that is written in ``autograd.numpy``."""
    from autograd import grad

    reference = np.conj(grad(cost)(x))  # autograd returns the conjugate
    noise = rng.standard_normal((2, *x.shape))
    direction = noise[0] + 1j * noise[1] if np.iscomplexobj(x) else noise[0]
    direction /= np.linalg.norm(direction)
    direction += reference / (np.linalg.norm(reference) or 1.0)  # so that the slope along it is not small
    direction *= np.sqrt(np.mean(abs(x) ** 2)) or 1.0
    derivative = np.vdot(gradient, direction).real

    def along(step: float) -> float:
        return float(cost(x + step * direction))

    here, h, steps = along(0), 1e-4, np.logspace(-6, -1, 16)
    central = (8 * (along(h) - along(-h)) - along(2 * h) + along(-2 * h)) / (12 * h)
    remainders = np.array([abs(along(step) - here - step * derivative) for step in steps])
    clear = np.flatnonzero(remainders > 1e-11 * abs(here))[:6]  # the shortest steps above round-off
    slopes = np.diff(np.log(remainders[clear])) / np.diff(np.log(steps[clear]))
    return GradientGap(
        autograd=_relative(gradient - reference, reference),
        finite_difference=_relative(derivative - central, central),
        slope=float(np.median(slopes)) if len(slopes) else np.inf,
        steps=steps,
        remainders=remainders,
    )
