"""What the search, the report and a sweep may ask of an objective."""

from __future__ import annotations

import numpy as np

from .. import objectives
from .._base import RealArray


class SumRate:
    """The paper's objective. Rates are (L, K) in bit/s/Hz, and powers (L,) in W."""

    def __init__(self, weights: RealArray) -> None:
        self.weights = weights

    def value(self, rates: RealArray, power: RealArray) -> float:
        """As ``Solution`` shows it."""
        return objectives.sum_rate(rates, self.weights)

    def derivatives(self, rates: RealArray, power: RealArray) -> tuple[RealArray, RealArray]:
        """In the rates, where they are the weights of a WSR, and in the powers."""
        return self.weights, np.zeros_like(power)
