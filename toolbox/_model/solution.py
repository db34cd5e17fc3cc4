"""The result of ``solve``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A design and how it was found. The fields are the same for every method.

    Attributes
    ----------
    precoders : (L, K, Nt, d) in √W; network MIMO (L, K, L·Nt, d), station by station.
    phi : (M,), the reflection coefficients as applied, amplitude included; zeros with no IRS.
    theta : (M,), their phases in [0, 2π).
    rates : (L, K) in bit/s/Hz.
    wsr : the weighted sum of ``rates``.
    history : (n_iter + 1,), the WSR from the start on. It never falls.
    n_iter, converged, message : how the method stopped.
    seconds : wall time, with compilation if this call was the first.
    options : what ``solve`` was asked for, as plain values.
    """

    precoders: ComplexArray
    phi: ComplexArray
    theta: RealArray
    rates: RealArray
    wsr: float
    history: RealArray
    n_iter: int
    converged: bool
    message: str
    seconds: float
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = [f"WSR {self.wsr:.2f} bit/s/Hz", "cell  user  rate (bit/s/Hz)"]
        lines += [f"{l + 1:4}  {k + 1:4}  {rate:15.2f}" for (l, k), rate in np.ndenumerate(self.rates)]
        return "\n".join([*lines, f"{self.message} ({self.n_iter} iterations, {self.seconds:.3g} s)"])

    def __repr__(self) -> str:
        return f"Solution(wsr={self.wsr:.4f} bit/s/Hz, n_iter={self.n_iter}, converged={self.converged})"
