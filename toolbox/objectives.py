"""What a design can be chosen for: functions of the users' rates and the base stations' powers.

``rates`` and ``weights`` are (L, K), the former in bit/s/Hz, and ``power`` is (L,) in W. A user of weight 0
does not count. ``solve`` takes the first four by name, as in ``objective="max_min"``.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import RealArray, checks, units


def sum_rate(rates: RealArray, power: RealArray, weights: ArrayLike = 1.0) -> float:
    """The paper's objective (6), in bit/s/Hz.

    Σ ω R
    """
    return float(np.multiply(weights, rates).sum())


def _counted(rates: RealArray, weights: ArrayLike) -> tuple[RealArray, RealArray]:
    R, w = np.broadcast_arrays(rates, weights)
    return R[w > 0], w[w > 0]


def proportional_fair(rates: RealArray, power: RealArray, weights: ArrayLike = 1.0) -> float:
    """The geometric mean of the rates, in bit/s/Hz.

    exp(Σ ω log R / Σ ω)

    >>> round(proportional_fair(np.array([[2.0, 8.0]]), np.ones(1)), 6)
    4.0
    """
    R, w = _counted(rates, weights)
    return float(np.exp(np.sum(w * np.log(R)) / np.sum(w))) if np.all(R > 0) else 0.0


def max_min(rates: RealArray, power: RealArray, weights: ArrayLike = 1.0) -> float:
    """The rate of the weakest user, in bit/s/Hz. One of twice the weight is due twice the rate.

    min R / ω
    """
    R, w = _counted(rates, weights)
    return float(np.min(R / w))


def min_power(rates: RealArray, power: RealArray, weights: ArrayLike = 1.0) -> float:
    """The total transmit power in W, which is minimised under the minimum rates of ``min_rate``.

    Σ P
    """
    return float(np.sum(power))


@dataclass(frozen=True, repr=False)
class _EnergyEfficiency:
    static_power: float
    amplifier_efficiency: float

    def __call__(self, rates: RealArray, power: RealArray, weights: ArrayLike = 1.0) -> float:
        consumed = np.sum(power) / self.amplifier_efficiency + self.static_power
        return float(sum_rate(rates, power, weights) / consumed)

    def __reduce__(self) -> tuple[Any, ...]:
        """It pickles under its public name."""
        return energy_efficiency, (self.static_power, self.amplifier_efficiency)

    def __repr__(self) -> str:
        return f"energy_efficiency({self.static_power:g} W, {self.amplifier_efficiency:g})"


@checks.explains_keywords()
def energy_efficiency(static_power: float | str, amplifier_efficiency: float = 1.0) -> _EnergyEfficiency:
    """An objective for ``solve``: the rate that a watt buys, in bit/s/Hz/W.

    Σ ω R / (Σ P / amplifier_efficiency + static_power)

    Parameters
    ----------
    static_power : what the whole network draws when it is silent, in W or as text such as "30 dBm".
    amplifier_efficiency : the share of the amplifiers' power that is radiated, in (0, 1].

    >>> energy_efficiency(static_power=1, amplifier_efficiency=0.5)(np.array([[3.0, 3.0]]), np.ones(1))
    2.0
    """
    checks.number("amplifier_efficiency", amplifier_efficiency, 0, 1)
    efficiency = checks.positive("amplifier_efficiency", amplifier_efficiency)
    watts = checks.positive("static_power", units.in_watts("static_power", static_power), " in W")
    return _EnergyEfficiency(watts, efficiency)


def shortfall(rates: RealArray, min_rate: ArrayLike) -> float:
    """The most by which a user misses its minimum rate, in bit/s/Hz.

    max(0, max(min_rate - R))
    """
    return float(np.subtract(min_rate, rates).max(initial=0))
