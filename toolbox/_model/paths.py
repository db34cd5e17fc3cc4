"""The paths by way of the surface, which channels hold either as two hops or as their cascade.

``paths_of`` tells the two forms apart. Other code asks what it returns, and need not know which one it has.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base import ComplexArray, RealArray, herm, side_by_side
from .channels import Channels
from .flat import Flat

_RANK_ONE = 1e-7  # what is left of a slice of rank 1 that was stored in single precision


@dataclass
class TwoHops:
    """The hop from each base station to the surface, and the hop from there to each user."""

    bs_irs: ComplexArray
    irs_user: ComplexArray

    has_hops = True  # whether each hop is known by itself

    def gradient(self, grad_H: ComplexArray) -> ComplexArray:
        """Return the gradient (M,) in the diagonal of Φ, from the gradient in the effective channel."""
        at_elements = grad_H @ herm(self.bs_irs)[:, None, None]
        return (self.irs_user.conj() * at_elements).sum(axis=(0, 1, 2, 3))

    def joint(self) -> TwoHops:
        """Return the paths of the network as one cell."""
        L, K, Nr, M = self.irs_user.shape
        return TwoHops(side_by_side(self.bs_irs)[None], self.irs_user.reshape(1, L * K, Nr, M))

    def cascade(self) -> ComplexArray:
        """Return the path through each element, (L, L, K, Nr, Nt, M)."""
        return self.irs_user[:, :, :, None] * self.bs_irs.swapaxes(1, 2)[:, None, None, None]

    def of_link(self, n: int, l: int, k: int) -> ComplexArray:
        """Return the part (Nr, Nt, M) of ``cascade`` that leads from base station n to user k of cell l."""
        return self.irs_user[l, k, :, None] * self.bs_irs[n].T

    def mean_gain(self) -> float:
        """Return the mean power gain of an antenna pair by way of the surface, at random phases."""
        onward, into = abs(self.irs_user) ** 2, abs(self.bs_irs) ** 2
        return float(onward.mean(axis=(0, 1, 2)) @ into.mean(axis=(0, 2)))

    def own_norm(self, diagonal: bool) -> RealArray:
        """Return a bound (L, K) on the norm of each user's own reflected channel, if ‖Φ‖ ≤ 1.

        A diagonal Φ allows a tighter one, in which the two hops of each element are evened out first.
        """
        hops = [self.irs_user, herm(self.bs_irs)[:, None]]
        if diagonal:
            lengths = [np.linalg.norm(hop, axis=-2, keepdims=True) for hop in hops]
            even = np.sqrt(lengths[0] * lengths[1])
            hops = [hop * even / np.where(even > 0, n, 1) for hop, n in zip(hops, lengths, strict=True)]
        out, into = (np.linalg.eigvalsh(hop @ herm(hop))[..., -1].clip(0) for hop in hops)
        return np.sqrt(out * into)

    def flat(self, direct: ComplexArray, heard: RealArray, sent: RealArray) -> Flat:
        """Return one sample as matrices, with the rows scaled by ``heard`` and the columns by ``sent``."""
        (R, T), M = direct.shape, self.bs_irs.shape[1]
        irs_user = self.irs_user.reshape(R, M) * heard
        bs_irs = self.bs_irs.swapaxes(0, 1).reshape(M, T) * sent
        return Flat(direct[None], irs_user[None], bs_irs[None])


@dataclass
class Cascade:
    """The whole path through each element. It has the methods of ``TwoHops``."""

    cascaded: ComplexArray

    has_hops = False

    def gradient(self, grad_H: ComplexArray) -> ComplexArray:
        return np.tensordot(grad_H.conj(), self.cascaded, 5).conj()

    def joint(self) -> Cascade:
        B, L, K, Nr, Nt, M = self.cascaded.shape
        return Cascade(np.moveaxis(self.cascaded, 0, 3).reshape(1, 1, L * K, Nr, B * Nt, M))

    def cascade(self) -> ComplexArray:
        return self.cascaded

    def of_link(self, n: int, l: int, k: int) -> ComplexArray:
        return self.cascaded[n, l, k]

    def mean_gain(self) -> float:
        return float((abs(self.cascaded) ** 2).sum(axis=-1).mean())

    def own_norm(self, diagonal: bool) -> RealArray:
        own = np.einsum("llkrtm->lkrtm", self.cascaded)
        return np.linalg.norm(own, axis=(2, 3)).sum(axis=-1)

    def flat(self, direct: ComplexArray, heard: RealArray, sent: RealArray) -> Flat:
        """The two hops are the product that is nearest to each element's slice, at the size of that slice.

        One step of the power method finds them, from the slice's largest row. If the product is exact, the
        cascade is dropped, since two hops are quicker to compute with.
        """
        paths = np.moveaxis(self.cascaded, 0, 3).reshape(*direct.shape, self.cascaded.shape[-1])
        paths = paths * (heard * sent)[..., None]
        row_energy = (abs(paths) ** 2).sum(axis=1)
        largest_row = np.take_along_axis(paths, row_energy.argmax(axis=0)[None, None], axis=0)
        G = largest_row / np.sqrt(np.maximum(row_energy.max(axis=0), 1e-300))
        Hr = (paths * G.conj()).sum(axis=1)
        energy = row_energy.sum(axis=0)
        left_over = (abs(paths - Hr[:, None] * G) ** 2).sum(axis=(0, 1))
        Hr *= np.sqrt(energy / np.maximum(energy - left_over, 1e-300))
        is_product = np.all(left_over <= _RANK_ONE**2 * energy)
        return Flat(direct[None], Hr[None], G.swapaxes(1, 2), None if is_product else paths[None])


def paths_of(channels: Channels) -> TwoHops | Cascade:
    """Return the paths by way of the surface, in the form that these channels hold."""
    if channels.cascaded is None:
        return TwoHops(channels.bs_irs, channels.irs_user)
    return Cascade(channels.cascaded)


def flatten(samples: list[Channels], power: RealArray) -> Flat:
    """Return the samples as matrices, at a noise power of 1 and in units of each base station's ``power``."""
    B, L, K, Nr, Nt = samples[0].direct.shape
    sent, each = np.sqrt(power).repeat(Nt), []
    for c in samples:
        heard = np.full((L, K), c.noise_power).repeat(Nr)[:, None] ** -0.5
        direct = c.direct.transpose(1, 2, 3, 0, 4).reshape(L * K * Nr, B * Nt) * heard * sent
        each.append(paths_of(c).flat(direct, heard, sent))
    return Flat.stacked(each)
