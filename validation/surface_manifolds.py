"""Connected, STAR and active surfaces as Pymanopt sees them. It shares no code with the solver."""

from collections.abc import Callable
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
import pymanopt
from pymanopt import manifolds
from scipy.linalg import sqrtm

import toolbox as tb


class Unitary(manifolds.UnitaryGroup):
    """That of Pymanopt 2.2.1 projects onto skew-symmetric matrices, not skew-Hermitian ones, and so hardly
    moves.
    """

    def projection(self, point: Any, vector: Any) -> Any:
        return self.to_tangent_space(point, np.conj(transposed(point)) @ vector)

    def inner_product(self, point: Any, a: Any, b: Any) -> float:
        return float(np.vdot(a, b).real)


class Chart(NamedTuple):
    """A manifold, the point on it of a design (F, phi), and phi from a point and F."""

    manifold: Any
    point: Callable[[Any, Any], Any]
    phi: Callable[[Any, Any], Any]


def kinds(c: tb.Channels) -> dict[str, Any]:
    """One of each, for these channels."""
    behind = np.arange(c.n_cells * c.n_users).reshape(c.n_cells, -1) % 2
    g = max(n for n in range(1, 6) if all(size % n == 0 for size in c.surface_sizes or [c.n_elements]))
    return {
        "connected": tb.ConnectedSurface(g),
        "connected, not reciprocal": tb.ConnectedSurface(g, reciprocal=False),
        "STAR": tb.StarSurface(behind),
        "STAR, coupled": tb.StarSurface(behind, coupled_phases=True),
        "active": tb.ActiveSurface(0.01, noise_power=np.max(c.noise_power)),
    }


def transposed(X: Any) -> Any:
    return anp.swapaxes(X, -1, -2)


def gram(X: Any) -> Any:
    return anp.matmul(X, anp.conj(transposed(X)))


def sum_rate(c: tb.Channels, surface: Any, F: Any, phi: Any) -> Any:
    """In bit/s/Hz, for autograd."""
    (L, _, K, Nr, Nt), noise = c.direct.shape, np.multiply.outer(c.noise_power, np.eye(c.n_rx))
    if isinstance(surface, tb.ConnectedSurface):
        groups = np.swapaxes(c.irs_user.reshape(L * K * Nr, *phi.shape[:2]), 0, 1)
        hop = anp.reshape(anp.swapaxes(anp.matmul(groups, phi), 0, 1), c.irs_user.shape)
    elif isinstance(surface, tb.StarSurface):  # with all base stations in front
        behind = np.reshape(surface.users_behind, (L, K, 1, 1))
        hop = c.irs_user * ((1 - behind) * phi[0] + behind * phi[1])
    else:
        hop = c.irs_user * phi
        noise = noise + surface.noise_power * gram(hop)
    H = c.direct + anp.reshape(anp.matmul(anp.reshape(hop, (1, L * K * Nr, -1)), c.bs_irs), c.direct.shape)
    total = (
        anp.sum(gram(anp.matmul(H, anp.reshape(anp.swapaxes(F, 1, 2), (L, 1, 1, Nt, -1)))), axis=0) + noise
    )
    own = gram(anp.matmul(H[np.arange(L), np.arange(L)], F))
    return anp.sum(anp.real(anp.linalg.slogdet(total)[1] - anp.linalg.slogdet(total - own)[1])) / np.log(2)


def chart(c: tb.Channels, surface: Any) -> Chart:
    """Unitary matrices; a sphere or two circles for each element; or the sphere of the amplifiers' budget."""
    M = c.n_elements
    if isinstance(surface, tb.ConnectedSurface):
        g, reciprocal = surface.group_size, surface.reciprocal
        shape = (M // g, g, g)
        return Chart(
            Unitary(g, k=M // g),
            lambda F, phi: np.array([sqrtm(block) if reciprocal else block for block in phi]).reshape(
                shape[g == M :]
            ),
            lambda U, F: anp.reshape(anp.matmul(transposed(U), U) if reciprocal else U, shape),
        )
    if isinstance(surface, tb.StarSurface) and surface.coupled_phases:
        mix = np.array([[1, 1], [1, -1]])
        return Chart(
            manifolds.ComplexCircle(2 * M),
            lambda F, phi: (mix @ phi).ravel(),
            lambda z, F: anp.dot(mix / 2, anp.reshape(z, (2, M))),
        )
    if isinstance(surface, tb.StarSurface):
        return Chart(
            manifolds.Oblique(4, M),
            lambda F, phi: np.vstack([phi.real, phi.imag]),
            lambda X, F: X[:2] + 1j * X[2:],
        )

    def full_gain(F: Any) -> Any:
        incident = anp.matmul(c.bs_irs[:, None], F)
        return anp.sqrt(
            surface.power
            / (anp.sum(anp.real(incident * anp.conj(incident)), axis=(0, 1, 3)) + surface.noise_power)
        )

    def point(F: Any, phi: Any) -> Any:
        w = phi / full_gain(F)
        return np.array([w.real, w.imag]) / np.linalg.norm(w)

    return Chart(manifolds.Sphere(2, M), point, lambda w, F: (w[0] + 1j * w[1]) * full_gain(F))


def climb(c: tb.Channels, surface: Any, F: Any, phi: Any, *, joint: bool, max_iter: int) -> float:
    """The sum rate that conjugate gradients reach: over the surface, or also over precoders of these
    powers.
    """
    of_surface, sizes = chart(c, surface), np.sqrt(tb.rates.transmit_power(F))
    spheres = [manifolds.Sphere(2 * F[0].size) for _ in F]
    manifold = manifolds.Product([of_surface.manifold, *spheres]) if joint else of_surface.manifold

    @pymanopt.function.autograd(manifold)
    def cost(*points: Any) -> Any:
        precoders, (point, *stations) = F, points
        if joint:
            parts = anp.reshape(anp.stack(stations) * sizes[:, None], (*F.shape, 2))
            precoders = parts[..., 0] + 1j * parts[..., 1]
        return -sum_rate(c, surface, precoders, of_surface.phi(point, precoders))

    start = of_surface.point(F, phi)
    if joint:
        start = [start, *(f.ravel().view(float) / size for f, size in zip(F, sizes, strict=True))]
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0, max_iterations=max_iter)
    with np.errstate(divide="ignore", invalid="ignore"):
        return -float(optimizer.run(pymanopt.Problem(manifold, cost), initial_point=start).cost)
