"""A surface whose elements are connected in groups, so that Φ is block-diagonal."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import surfaces
from .._base import ComplexArray, RealArray, as_complex, as_real, checks, herm, limits
from .._model import Channels, Flat, flatten
from ..fading import rayleigh_fading
from .compiled import CompiledForm, NoElements
from .hardware import Hardware, option
from .part import PullBack, Site, SurfacePart

_WORK_COPIES = 8  # arrays of phi's size that a QR or an SVD of the blocks holds at once
# Any irrational number does here. It keeps two eigenvalues of Re Θ + _MIX Im Θ from meeting by symmetry.
_MIX = 3**-0.5


@checks.explains_keywords()
@dataclass(frozen=True)
class ConnectedSurface(Hardware):
    """A lossless beyond-diagonal surface. Its phi is (M / g, g, g): the diagonal blocks of Φ, each unitary.

    Parameters
    ----------
    group_size : g, the elements that are connected with each other. It must divide each surface's size. By
        default each surface is fully connected, whatever its size.
    reciprocal : whether the blocks are symmetric too, as they are without circulators.
    """

    group_size: int | None = option("elements that are connected with each other; by default all", None)
    reciprocal: bool = option("whether its blocks are symmetric, as by default", True)

    def __post_init__(self) -> None:
        self._settle(
            group_size=None if self.group_size is None else checks.count("group_size", self.group_size),
            reciprocal=checks.flag("reciprocal", self.reciprocal),
        )

    def _part(self, site: Site) -> SurfacePart:
        return _Groups(self, site)


def _gram_schmidt_gradient(X: ComplexArray, U: ComplexArray, grad_U: ComplexArray) -> ComplexArray:
    """Return the gradient in X = C U, where U is unitary and C lower triangular, from the gradient in U.

    ∇X = C⁻ᴴ A U,  with A the upper triangle of ∇U Uᴴ - U ∇Uᴴ, whose diagonal is halved
    """
    turn = grad_U @ herm(U) - U @ herm(grad_U)
    A = np.triu(turn) - turn * np.eye(X.shape[-1]) / 2
    return np.linalg.solve(U @ herm(X), A @ U)


def _symmetric_root(theta: ComplexArray) -> ComplexArray:
    """Return a unitary U with Uᵀ U = Θ, for symmetric unitary blocks Θ.

    The real and the imaginary part of such a block commute, so one real basis V makes it diagonal.
    """
    V = np.linalg.eigh(theta.real + _MIX * theta.imag)[1]
    eigenvalues = np.einsum("gij,gij->gj", V, theta @ V)
    return np.exp(0.5j * np.angle(eigenvalues))[..., None] * V.swapaxes(1, 2)


def _best_amplitude(group_size: int, c: Channels) -> float:
    """Return the highest |H̄| that groups of this size can give one antenna pair."""
    return surfaces.connected_optimum(c.direct.item(), c.bs_irs, c.irs_user, group_size)


class _Groups(SurfacePart):
    """The antennas see only what a block does in the span of the two hops, which has q dimensions at most.

    Φ = Q* blockdiag(Θ, I) Qᴴ,  where the first q columns of the unitary Q hold that span

    The parameters are the entries of matrices X (q, q), of which ``surfaces.unitary_blocks`` makes Θ.
    """

    def __init__(self, surface: ConnectedSurface, site: Site) -> None:
        super().__init__(surface, site)
        site.require_hops(surface)
        if surface.group_size is None and len(set(site.surface_sizes)) > 1:
            raise ValueError(
                f"ConnectedSurface() needs surfaces of one size, but they have {site.surface_sizes} "
                "elements. Pass a group_size that divides all."
            )
        g = surface.group_size or max(site.surface_sizes, default=1)
        if any(size % g for size in site.surface_sizes):
            raise ValueError(
                f"group_size is {g}, but no group may span two surfaces or be left short. Pass a divisor of "
                f"{' and '.join(map(str, site.surface_sizes))}."
            )
        self.shape = (site.n_elements // g, g, g)
        self._check_memory(copies=1)
        B, L, K, Nr, Nt = site.samples[0].direct.shape
        self.span = min(g, len(site.samples) * (L * K * Nr + B * Nt))  # q
        self.traits = self.traits._replace(best_amplitude=partial(_best_amplitude, g))

    def _check_memory(self, copies: int = _WORK_COPIES) -> None:
        groups, g, _ = self.shape
        limits.check_work(f"Groups of {g} elements", copies * 16 * groups * g * g)

    @cached_property
    def basis(self) -> ComplexArray:
        """Return Q (groups, g, g), with the strongest directions of the hops first."""
        self._check_memory()
        groups, g, _ = self.shape
        flat, hops = flatten(list(self.site.samples), np.ones(len(self.site.power))), []
        for by_element in (flat.bs_irs.swapaxes(0, 1), flat.irs_user.transpose(2, 0, 1)):
            hop = by_element.reshape(groups, g, by_element.shape[1] * by_element.shape[2])
            hops.append(hop / (np.linalg.norm(hop, axis=(1, 2), keepdims=True) + 1e-300))
        both = np.concatenate(hops, axis=2)
        return np.linalg.svd(both, full_matrices=both.shape[2] < g)[0]

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        (groups, g, _), q, Q = self.shape, self.span, self.basis
        X = as_complex(x).reshape(groups, q, q)
        U = surfaces.unitary_blocks(X, reciprocal=False)
        inner = np.tile(np.eye(g, dtype=complex), (groups, 1, 1))
        inner[:, :q, :q] = U.swapaxes(1, 2) @ U if self.surface.reciprocal else U

        def pull_back(grad_phi: ComplexArray) -> RealArray:
            grad_U = grad_theta = Q[..., :q].swapaxes(1, 2) @ grad_phi @ Q[..., :q]
            if self.surface.reciprocal:
                grad_U = U.conj() @ (grad_theta + grad_theta.swapaxes(1, 2))
            return as_real(_gram_schmidt_gradient(X, U, grad_U).ravel())

        return Q.conj() @ inner @ herm(Q), pull_back

    def parameters(self, phi: ComplexArray) -> RealArray:
        Q = self.basis[..., : self.span]
        theta = surfaces.nearest_blocks(Q.swapaxes(1, 2) @ phi @ Q, self.surface.reciprocal)
        return as_real(np.ravel(_symmetric_root(theta) if self.surface.reciprocal else theta))

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        self._check_memory()
        return surfaces.nearest_blocks(phi, self.surface.reciprocal)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        self._check_memory()
        return surfaces.unitary_blocks(rayleigh_fading(self.shape, rng), self.surface.reciprocal)

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        """The steps are Φ exp(jA) with A Hermitian. An eigenvalue of A stands for an element's angle."""
        if self.surface.reciprocal:
            grad_phi = (grad_phi + grad_phi.swapaxes(1, 2)) / 2
        turn = herm(phi) @ grad_phi
        return as_real(np.ravel((turn - herm(turn)) / 2)) / np.sqrt(self.span)

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        second_hop = surfaces.connected_hop(channels.irs_user, phi)
        return channels.direct + second_hop @ channels.bs_irs[:, None, None]

    def gradient(self, channels: Channels, grad_H: ComplexArray) -> ComplexArray:
        groups, g, _ = self.shape
        n_receivers = grad_H[0, ..., 0].size
        grad_hop = (grad_H @ herm(channels.bs_irs)[:, None, None]).sum(axis=0)  # in Hr Φ
        Hr = channels.irs_user.reshape(n_receivers, groups, g).swapaxes(0, 1)
        return herm(Hr) @ grad_hop.reshape(n_receivers, groups, g).swapaxes(0, 1)

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """It also takes Φ itself, and the phi of smaller groups or of single elements."""
        array, M = checks.complex_array(name, phi), self.site.n_elements
        if array.shape == self.shape:
            return array
        if array.size == M and array.squeeze().ndim < 2:
            array = array.reshape(M, 1, 1)
        elif array.ndim == 2:
            array = array[None]
        if array.ndim == 3 and array.shape[1] == array.shape[2] and array[..., 0].size == M:
            block, row, column = np.nonzero(array)
            group_of_row, i = np.divmod(block * array.shape[1] + row, self.shape[1])
            group_of_column, j = np.divmod(block * array.shape[1] + column, self.shape[1])
            if np.array_equal(group_of_row, group_of_column):
                blocks = np.zeros(self.shape, complex)
                blocks[group_of_row, i, j] = array[block, row, column]
                return blocks
        raise ValueError(
            f"{name} has shape {np.shape(phi)}. Expected {self.shape}, the diagonal blocks of Φ; or smaller "
            "blocks, or all of Φ, with nothing outside these."
        )

    def compiled(self) -> CompiledForm:
        return _CompiledGroups(self) if self.site.n_elements else NoElements()


class _CompiledGroups(CompiledForm):
    """The coefficients are the blocks Θ, and the basis Q goes into the two hops."""

    def __init__(self, part: _Groups) -> None:
        self._part = part
        self.block_size, self.is_symmetric = part.span, part.surface.reciprocal
        self.size = 2 * part.shape[0] * part.span**2

    def prepared(self, flat: Flat) -> Flat:
        N, R, T = flat.direct.shape
        (groups, g, _), q = self._part.shape, self.block_size
        Q = self._part.basis[..., :q]
        irs_user = (flat.irs_user.reshape(N, R, groups, g).swapaxes(1, 2) @ Q.conj()).swapaxes(1, 2)
        bs_irs = herm(Q) @ flat.bs_irs.reshape(N, groups, g, T)
        in_span = Flat(flat.direct, irs_user.reshape(N, R, groups * q), bs_irs.reshape(N, groups * q, T))
        return in_span.balanced(group_size=q)

    def starts(self, count: int, rng: np.random.Generator) -> RealArray:
        return rng.standard_normal((count, self.size))

    def curvature(self, of_elements: RealArray) -> RealArray:
        """An entry of X turns its column's element toward all others of the group, and twice if Θ = Uᵀ U."""
        q, n_designs = self.block_size, of_elements.shape[1]
        own = of_elements.reshape(-1, 1, q, n_designs)
        mixed = np.sqrt(own * own.mean(axis=2, keepdims=True)) * (2 if self.is_symmetric else 1)
        return mixed.repeat(q, axis=1).reshape(-1, n_designs).repeat(2, axis=0)
