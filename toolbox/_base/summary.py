"""What tables and plots show of a Monte-Carlo run: means with intervals, and labels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import RealArray


def mean_interval(samples: ArrayLike) -> tuple[RealArray, RealArray]:
    """The mean over the last axis, and the half-width of its 95% interval by Student's t. NaN is left out.

    >>> [round(float(x), 2) for x in mean_interval([1, 2, 3])]
    [2.0, 2.48]
    """
    from scipy.special import stdtrit

    values = np.asarray(samples, float)
    n = np.sum(~np.isnan(values), axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=-1) / n
        variance = np.nansum((values - mean[..., None]) ** 2, axis=-1) / (n - 1)
        return mean, stdtrit(n - 1, 0.975) * np.sqrt(variance / n)


def label(value: Any) -> str:
    """Return a varied value as short text."""
    return f"{value:g}" if isinstance(value, float) else str(value)
