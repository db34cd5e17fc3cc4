"""Channels as plain matrices, over all receive antennas r and all transmit antennas t."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray


class Flat(NamedTuple):
    """N samples. With ``cascaded``, the two hops are only its nearest product, which serves for estimates."""

    direct: ComplexArray  # (N, R, T)
    irs_user: ComplexArray  # (N, R, M)
    bs_irs: ComplexArray  # (N, M, T)
    cascaded: ComplexArray | None = None  # (N, R, T, M)

    @property
    def is_product(self) -> bool:
        """Return whether the two hops are exact."""
        return self.cascaded is None

    @property
    def n_coefficients(self) -> int:
        """Return M, the number of coefficients that act on these channels."""
        return self.bs_irs.shape[1]

    def cascade(self) -> ComplexArray:
        """Return the path through each element, (N, R, T, M)."""
        if self.cascaded is not None:
            return self.cascaded
        return self.irs_user[:, :, None] * self.bs_irs.swapaxes(1, 2)[:, None]

    @staticmethod
    def stacked(parts: list[Flat]) -> Flat:
        """Return the samples of all parts, one part after another."""
        if len(parts) == 1:
            return parts[0]
        direct, irs_user, bs_irs = (np.concatenate([part[i] for part in parts]) for i in range(3))
        if all(part.is_product for part in parts):
            return Flat(direct, irs_user, bs_irs)
        return Flat(direct, irs_user, bs_irs, np.concatenate([part.cascade() for part in parts]))

    def of_receivers(self, kept: Any) -> Flat:
        """Return the channels to the receive antennas that the mask (R,) keeps."""
        if kept.all():
            return self
        cascaded = None if self.cascaded is None else self.cascaded[:, kept]
        return Flat(self.direct[:, kept], self.irs_user[:, kept], self.bs_irs, cascaded)

    def with_mirror_images(self, of_rows: Any, of_columns: Any) -> Flat:
        """Return channels with a second set of elements, whose paths have these signs (R, 1) and (T,)."""
        irs_user = np.concatenate([self.irs_user, self.irs_user * of_rows], axis=2)
        bs_irs = np.concatenate([self.bs_irs, self.bs_irs * of_columns], axis=1)
        if self.cascaded is None:
            return Flat(self.direct, irs_user, bs_irs)
        mirrored = self.cascaded * (of_rows * of_columns)[..., None]
        return Flat(self.direct, irs_user, bs_irs, np.concatenate([self.cascaded, mirrored], axis=3))

    def balanced(self, gain: float = 1.0, group_size: int = 1) -> Flat:
        """Return channels whose reflected paths have this gain, and whose two hops are of one size.

        Only the product of the hops matters, and single precision holds neither a huge nor a tiny one.
        """
        into = abs(self.bs_irs).max(axis=(0, 2))
        out = abs(self.irs_user).max(axis=(0, 1))
        if group_size > 1:
            into, out = (x.reshape(-1, group_size).max(axis=1).repeat(group_size) for x in (into, out))
        size = np.sqrt(gain * into * out)
        irs_user = self.irs_user * (size / np.where(size, out, 1))
        bs_irs = self.bs_irs * (size / np.where(size, into, 1))[:, None]
        return Flat(self.direct, irs_user, bs_irs, None if self.cascaded is None else gain * self.cascaded)
