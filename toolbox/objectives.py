"""What a design can be chosen for: functions of the users' rates and the stations' powers."""

from __future__ import annotations

import numpy as np

from ._base import RealArray


def sum_rate(rates: RealArray, weights: RealArray) -> float:
    """The paper's objective (6), in bit/s/Hz.

    Σ ω R,  both (L, K)
    """
    return float(np.sum(weights * rates))
