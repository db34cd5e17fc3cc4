"""Gradient descent on the complex circle manifold, Eqs. (47)-(53) and Algorithm 3.

Shapes: xi (M, M); v, phi and every direction (M,).
"""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray
from .phase_problem import phase_objective, top_eigenvalue

_MAX_ITER = 10000
_BETA_MARGIN = 0.999  # Theorem 1 asks for β strictly below its bound


def shifted_objective(xi: ComplexArray, v: ComplexArray, phi: ComplexArray, alpha: float) -> float:
    """f plus a term that is the constant αM on the manifold (48), Eq. (47).

    f̄ = phiᴴ (Ξ + α I) phi + 2 Re(phiᴴ v*)

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.
    """
    return phase_objective(xi, v, phi) + alpha * float(np.vdot(phi, phi).real)


def descent_direction(xi: ComplexArray, v: ComplexArray, phi: ComplexArray, alpha: float) -> ComplexArray:
    """Minus the Euclidean gradient of f̄, Eq. (49).

    η = -2 (Ξ + α I) phi - 2 v*

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.
    """
    return -2 * (xi @ phi + alpha * phi + v.conj())


def tangent_projection(eta: ComplexArray, phi: ComplexArray) -> ComplexArray:
    """The part of η along the circles at ``phi``, Eq. (50).

    P(η) = η - Re(η* ⊙ phi) ⊙ phi

    Parameters
    ----------
    eta : (M,), any direction.
    phi : (M,), of modulus 1.
    """
    return eta - (eta.conj() * phi).real * phi


def tangent_step(phi: ComplexArray, direction: ComplexArray, beta: float) -> ComplexArray:
    """A step in the tangent space, Eq. (51).

    phī = phi + β P(η)

    Parameters
    ----------
    phi : (M,), of modulus 1.
    direction : (M,), in the tangent space.
    """
    return phi + beta * direction


def retraction(phi_bar: ComplexArray) -> ComplexArray:
    """Back onto the manifold, Eq. (52).

    phi⁺ = phī / |phī|

    Parameters
    ----------
    phi_bar : (M,), off the circles.
    """
    return phi_bar / abs(phi_bar)


def step_parameters(lambda_max: float, v: ComplexArray) -> tuple[float, float]:
    """α and β with which f never rises: Theorem 1, Eq. (53).

    α = M λ_max / 8 + ‖v‖,  β just below 1 / (λ_max + α)

    Parameters
    ----------
    v : (M,), its linear term.
    """
    alpha = len(v) / 8 * lambda_max + float(np.linalg.norm(v))
    return alpha, _BETA_MARGIN / (lambda_max + alpha) if alpha > 0 else 0.0


def ccm_iterate(
    xi: ComplexArray, v: ComplexArray, phi: ComplexArray, *, tol: float = 1e-6, max_iter: int = _MAX_ITER
) -> tuple[ComplexArray, RealArray]:
    """Algorithm 3: step until f changes by at most 2 β λ_max · tol · |f|.

    The printed rule tests f̄, whose constant αM stops it after one step. This one tests f, and scales
    the tolerance by the length of this step against MM's, so that both stop at the same gradient.

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.

    Returns the phases (M,) and the history of f, from the start on.
    """
    lambda_max = top_eigenvalue(xi)
    alpha, beta = step_parameters(lambda_max, v)
    history = [phase_objective(xi, v, phi)]
    for _ in range(max_iter):
        eta = descent_direction(xi, v, phi, alpha)
        phi = retraction(tangent_step(phi, tangent_projection(eta, phi), beta))
        history.append(phase_objective(xi, v, phi))
        if abs(history[-1] - history[-2]) <= 2 * beta * lambda_max * tol * abs(history[-1]):
            break
    return phi, np.array(history)


def ccm_phases(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> ComplexArray:
    """Algorithm 3 as a phase step, for ``solve(method=ccm_phases)``.

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.
    """
    return ccm_iterate(xi, v, phi)[0]
