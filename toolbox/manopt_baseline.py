"""Baselines in Pymanopt for the phase problem and the whole problem, with autograd's derivatives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import autograd.numpy as anp
import numpy as np
import pymanopt
from pymanopt.manifolds import ComplexCircle, Product, Sphere
from pymanopt.optimizers import ConjugateGradient, TrustRegions

from ._base import ComplexArray, RealArray, checks
from ._model import Channels

_OPTIMIZERS = {"conjugate_gradient": ConjugateGradient, "trust_regions": TrustRegions}


def _minimize(manifold: Any, cost: Callable[..., Any], start: Any, optimizer: str, **stopping: Any) -> Any:
    checks.choice("optimizer", optimizer, _OPTIMIZERS)
    problem = pymanopt.Problem(manifold, pymanopt.function.autograd(manifold)(cost))
    if manifold.norm(start, problem.riemannian_gradient(start)) < stopping["min_gradient_norm"]:
        return start  # Pymanopt would divide by the gradient's norm
    with np.errstate(divide="ignore", invalid="ignore"):
        return _OPTIMIZERS[optimizer](verbosity=0, **stopping).run(problem, initial_point=start).point


def manopt_phases(
    xi: ComplexArray,
    v: ComplexArray,
    phi: ComplexArray,
    *,
    optimizer: str = "conjugate_gradient",
    tol: float = 1e-5,
) -> ComplexArray:
    """Problem (41) on Pymanopt's ``ComplexCircle``, from ``phi``. It serves as a phase step.

    Parameters
    ----------
    xi : (M, M), the matrix Ξ of problem (41).
    v, phi : (M,), its vector v, and the reflection coefficients.
    optimizer : "conjugate_gradient" or "trust_regions". The first is quicker, but can stall from a warm
        start: the second then takes over.
    tol : the tolerance on the Riemannian gradient's norm, once f is scaled to order 1.
    """
    scale = float(np.linalg.norm(xi) + np.linalg.norm(v)) or 1.0  # Pymanopt's stopping rules are absolute
    A, b = xi / scale, v / scale

    def cost(x: Any) -> Any:
        return anp.real(anp.dot(anp.conj(x), anp.dot(A, x)) + 2 * anp.dot(x, b))

    end = _minimize(ComplexCircle(len(phi)), cost, phi, optimizer, min_gradient_norm=tol)
    if optimizer == "conjugate_gradient" and not cost(end) < cost(phi):
        return manopt_phases(xi, v, phi, optimizer="trust_regions", tol=tol)
    return end


def autograd_wsr(channels: Channels, F: Any, phi: Any, weights: RealArray) -> Any:
    """The objective of (6) in bit/s/Hz, in a form that autograd can differentiate.

    It shares no code with ``rates``, and uses ``slogdet`` since autograd's complex Cholesky is wrong.

    Parameters
    ----------
    F, phi : the precoders (L, K, Nt, d), and the reflection coefficients (M,).
    weights : (L, K), the users' weights.
    """

    def gram(X: Any) -> Any:
        return anp.matmul(X, anp.conj(anp.swapaxes(X, -1, -2)))

    L, _, K, Nr, Nt = channels.direct.shape
    reflected = anp.matmul(anp.reshape(channels.irs_user * phi, (1, L * K * Nr, -1)), channels.bs_irs)
    noise_amplitude = np.sqrt(channels.noise_power)[..., None, None]
    H = (channels.direct + anp.reshape(reflected, (L, L, K, Nr, Nt))) / noise_amplitude
    streams = anp.reshape(anp.swapaxes(F, 1, 2), (L, 1, 1, Nt, -1))
    total = anp.sum(gram(anp.matmul(H, streams)), axis=0) + np.eye(Nr)
    own = gram(anp.matmul(H[np.arange(L), np.arange(L)], F))
    rates = anp.real(anp.linalg.slogdet(total)[1] - anp.linalg.slogdet(total - own)[1])
    return anp.sum(weights * rates) / np.log(2)


def manopt_joint(
    channels: Channels,
    F: ComplexArray,
    phi: ComplexArray,
    *,
    weights: RealArray,
    power: RealArray,
    max_iter: int = 1000,
) -> tuple[ComplexArray, ComplexArray]:
    """Problem (6) by conjugate gradients: every base station on its full-power sphere, the phases on circles.

    Parameters
    ----------
    F, phi : the start, (L, K, Nt, d) and (M,).
    weights, power : the users' weights (L, K), and the budgets (L,) in W.
    """

    def precoders(points: Any) -> Any:
        parts = anp.reshape(anp.stack(points) * np.sqrt(power)[:, None], (*F.shape, 2))
        return parts[..., 0] + 1j * parts[..., 1]

    def cost(*points: Any) -> Any:
        return -autograd_wsr(channels, precoders(points[:-1]), points[-1], weights)

    manifold = Product([*(Sphere(2 * station.size) for station in F), ComplexCircle(len(phi))])
    start = [*(station.ravel().view(float) / np.linalg.norm(station) for station in F), phi]
    stopping = {"min_gradient_norm": 1e-6, "max_iterations": max_iter}
    end = _minimize(manifold, cost, start, "conjugate_gradient", **stopping)
    return precoders(end[:-1]), end[-1]
