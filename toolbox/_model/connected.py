"""A surface whose elements are connected in groups, so that Φ is block-diagonal."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import surfaces
from .._base import ComplexArray, RealArray, checks, herm, limits
from ..fading import rayleigh_fading
from .channels import Channels
from .flat import Flat, balanced, flatten
from .hardware import Blocks, Hardware, Site, SurfacePart, option


@checks.explains_keywords()
@dataclass(frozen=True)
class ConnectedSurface(Hardware):
    """A lossless beyond-diagonal surface. Its phi is (M / g, g, g): the diagonal blocks of Φ, each unitary.

    Parameters
    ----------
    group_size : g, from 1 for the paper's surface to M for a fully connected one. It must divide each
        surface's size.
    reciprocal : whether the blocks are symmetric too, as they are without circulators.
    """

    group_size: int = option("elements that are connected with each other")
    reciprocal: bool = option("whether its blocks are symmetric, as by default", True)

    def __post_init__(self) -> None:
        self._settle(
            group_size=checks.count("group_size", self.group_size),
            reciprocal=checks.flag("reciprocal", self.reciprocal),
        )

    def _part(self, site: Site) -> SurfacePart:
        return _Groups(self, site)


class _Groups(SurfacePart):
    """The antennas see only what a block does in the span Q of the two hops, which has at most q dimensions.

    Φ = Q* blockdiag(Θ, I) Qᴴ,  with Θ (q, q) as the coefficients
    """

    def __init__(self, surface: ConnectedSurface, site: Site) -> None:
        super().__init__(surface, site)
        self.needs_hops(f"surface={surface}")
        g, (B, L, K, Nr, Nt) = surface.group_size, site.samples[0].direct.shape
        if any(size % g for size in self.sizes):
            sizes = " and ".join(map(str, self.sizes))
            raise ValueError(
                f"group_size is {g}, but no group may span two surfaces or be left short. Pass a divisor of "
                f"{sizes}."
            )
        self.shape, self._q = (self.n_elements // g, g, g), min(g, len(site.samples) * (L * K * Nr + B * Nt))
        self.blocks, self.size = Blocks(self._q, surface.reciprocal), 2 * self.shape[0] * self._q**2

    @cached_property
    def _basis(self) -> ComplexArray:
        """Q, with the strongest directions first."""
        groups, g, _ = self.shape
        limits.check_work(f"Groups of {g} elements", 6 * 16 * groups * g * g)
        flat = flatten(self.site.samples, np.ones(len(self.site.power)))
        hops = [
            X.reshape(groups, g, X.shape[1] * X.shape[2])
            for X in (flat.bs_irs.swapaxes(0, 1), flat.irs_user.transpose(2, 0, 1))
        ]
        both = np.concatenate(
            [X / (np.linalg.norm(X, axis=(1, 2), keepdims=True) + 1e-300) for X in hops], axis=2
        )
        return np.linalg.svd(both, full_matrices=both.shape[2] < g)[0]

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """Also Φ itself, and the phi of smaller groups or of single elements."""
        array, (groups, g, _), M = checks.complex_array(name, phi), self.shape, self.n_elements
        if array.shape == self.shape:
            return array
        if array.size == M and array.squeeze().ndim < 2:
            array = array.reshape(M, 1, 1)
        elif array.ndim == 2:
            array = array[None]
        if array.ndim == 3 and array.shape[1] == array.shape[2] and array[..., 0].size == M:
            block, row, column = np.nonzero(array)
            (group, i), (other, j) = (np.divmod(block * array.shape[1] + index, g) for index in (row, column))
            if np.array_equal(group, other):
                blocks = np.zeros((groups, g, g), complex)
                blocks[group, i, j] = array[block, row, column]
                return blocks
        raise ValueError(
            f"{name} has shape {np.shape(phi)}. Expected {self.shape}, the diagonal blocks of Φ; or smaller "
            "blocks, or all of Φ, with nothing outside these."
        )

    def as_diagonal(self, channels: Channels, phi: ComplexArray) -> tuple[Channels, ComplexArray]:
        return replace(channels, irs_user=surfaces.connected_hop(channels.irs_user, phi)), np.ones(
            self.n_elements, complex
        )

    def gradient(
        self, channels: Channels, phi: ComplexArray, grad_H: ComplexArray, grad_noise: ComplexArray
    ) -> ComplexArray:
        in_hop = (grad_H @ herm(channels.bs_irs)[:, None, None]).sum(axis=0)
        Hr, in_hop = (
            X.reshape(grad_H[0, ..., 0].size, *phi.shape[:2]).swapaxes(0, 1)
            for X in (channels.irs_user, in_hop)
        )
        return herm(Hr) @ in_hop

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return surfaces.nearest_blocks(phi, self.surface.reciprocal)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        return surfaces.unitary_blocks(rayleigh_fading(self.shape, rng), self.surface.reciprocal)

    def tangent(self, phi: ComplexArray, gradient: ComplexArray) -> RealArray:
        """The steps are Φ exp(jA) with A Hermitian. An eigenvalue of A stands for an element's angle."""
        turn = herm(phi) @ ((gradient + gradient.swapaxes(1, 2)) / 2 if self.surface.reciprocal else gradient)
        return np.ravel((turn - herm(turn)) / 2).view(float) / np.sqrt(self._q)

    def best_gain(self, channels: Channels) -> float:
        c = channels
        return float(
            surfaces.connected_optimum(c.direct.item(), c.bs_irs, c.irs_user, self.shape[1]) ** 2
            / c.noise_power
        )

    def prepared(self, flat: Flat) -> Flat:
        Q, (N, R, T), (groups, g, _) = self._basis[..., : self._q], flat.direct.shape, self.shape
        irs_user = (flat.irs_user.reshape(N, R, groups, g).swapaxes(1, 2) @ Q.conj()).swapaxes(1, 2)
        bs_irs, M = herm(Q) @ flat.bs_irs.reshape(N, groups, g, T), groups * self._q
        return balanced(
            Flat(flat.direct, irs_user.reshape(N, R, M), bs_irs.reshape(N, M, T)), group_size=self._q
        )

    def starts(self, angles: RealArray) -> RealArray:
        return np.cos(angles)

    def curvature(self, of_coefficients: RealArray) -> RealArray:
        """An entry of X turns its column's element toward all others of the group."""
        lead, q = of_coefficients.shape[:-1], self._q
        own = of_coefficients.reshape(*lead, -1, 1, q)
        mixed = np.sqrt(own * own.mean(axis=-1, keepdims=True)) * (2 if self.surface.reciprocal else 1)
        return mixed.repeat(q, axis=-2).reshape(*lead, -1).repeat(2, axis=-1)

    def coefficients(self, x: RealArray) -> ComplexArray:
        X = np.array(x, float).view(complex).reshape(*x.shape[:-1], self.shape[0], self._q, self._q)
        return surfaces.unitary_blocks(X, self.surface.reciprocal)

    def phi(self, coefficients: ComplexArray) -> ComplexArray:
        inner = np.zeros(self.shape, complex) + np.eye(self.shape[1])
        inner[:, : self._q, : self._q] = coefficients
        return self._basis.conj() @ inner @ herm(self._basis)

    def parameters(self, phi: ComplexArray) -> RealArray:
        Q = self._basis[..., : self._q]
        X = surfaces.nearest_blocks(Q.swapaxes(1, 2) @ phi @ Q, self.surface.reciprocal)
        if (
            self.surface.reciprocal
        ):  # its real and imaginary part commute, so one real basis makes it diagonal
            V = np.linalg.eigh(X.real + 0.577 * X.imag)[1]
            X = np.exp(0.5j * np.angle(np.einsum("gij,gij->gj", V, X @ V)))[..., None] * V.swapaxes(1, 2)
        return np.ravel(X).view(float)
