"""Majorisation-minimisation for the phases, Eqs. (42)-(46) and Algorithm 2."""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, RealArray
from .phase_problem import phase_objective, top_eigenvalue

_MAX_ITER = 1000


def mm_surrogate(
    xi: ComplexArray, v: ComplexArray, phi: ComplexArray, anchor: ComplexArray, lambda_max: float
) -> float:
    """An upper bound on f that touches it at ``anchor``, Eqs. (42)-(44).

    g = λ_max ‖phi‖² - 2 Re(phiᴴ X anchor) + anchorᴴ X anchor + 2 Re(phiᴴ v*),  X = λ_max I - Ξ

    Parameters
    ----------
    xi : (M, M), the matrix Ξ of problem (41).
    v, phi, anchor : (M,), its vector v, the reflection coefficients, and those at which the bound is tight.
    """
    pull = lambda_max * anchor - xi @ anchor
    y = lambda_max * np.vdot(phi, phi) - 2 * np.vdot(phi, pull) + np.vdot(anchor, pull)
    return float((y + 2 * np.vdot(phi, v.conj())).real)


def mm_update(xi: ComplexArray, v: ComplexArray, phi: ComplexArray, lambda_max: float) -> ComplexArray:
    """Minimise the surrogate that touches f at ``phi``, Eqs. (45)-(46).

    phi⁺ = exp(j arg q),  q = (λ_max I - Ξ) phi - v*

    Parameters
    ----------
    xi : (M, M), the matrix Ξ of problem (41).
    v, phi : (M,), its vector v, and the reflection coefficients.
    lambda_max : the top eigenvalue of ``xi``, or any bound above it.
    """
    q = lambda_max * phi - xi @ phi - v.conj()
    return np.exp(1j * np.angle(q))


def mm_iterate(
    xi: ComplexArray, v: ComplexArray, phi: ComplexArray, *, tol: float = 1e-6, max_iter: int = _MAX_ITER
) -> tuple[ComplexArray, RealArray]:
    """Algorithm 2: update until f changes by at most tol · |f|.

    The paper divides by f, which is usually negative and would stop the loop at once.

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.

    Returns the phases (M,) and the history of f, from the start on.
    """
    lambda_max = top_eigenvalue(xi)
    history = [phase_objective(xi, v, phi)]
    for _ in range(max_iter):
        phi = mm_update(xi, v, phi, lambda_max)
        history.append(phase_objective(xi, v, phi))
        if abs(history[-1] - history[-2]) <= tol * abs(history[-1]):
            break
    return phi, np.array(history)


def mm_phases(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> ComplexArray:
    """Algorithm 2 as a phase step, for ``solve(method=mm_phases)``.

    Parameters
    ----------
    xi : (M, M), Ξ of problem (41).
    v : (M,), its linear term.
    phi : (M,), of modulus 1.
    """
    return mm_iterate(xi, v, phi)[0]
