"""The result of ``solve``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import ComplexArray, Public, RealArray, Table

# The name and the unit of each objective's value. An objective enters its own when it is defined.
OBJECTIVE_LABELS: dict[str, tuple[str, str]] = {}


def objective_label(record: Any) -> tuple[str, str]:
    """Return the name and the unit of the value of an objective, as ``Solution.options`` records it."""
    name = record if isinstance(record, str) else record.get("function", record["name"])
    is_function = not isinstance(record, str) and "function" in record
    plain = f"Objective {name}", ""
    return plain if is_function else OBJECTIVE_LABELS.get(name, plain)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(metaclass=Public):
    """A design and how it was found. The fields are the same for every method.

    Attributes
    ----------
    precoders : (L, K, Nt, d) in √W; network MIMO stacks all antennas, as (L, K, L·Nt, d). On a
        ``Wideband``, an axis of subcarriers comes first.
    phi : (M,), the reflection coefficients as applied, amplitude included; zeros with no IRS. Other kinds of
        surface have their own shape.
    theta : their phases in [0, 2π).
    rates : (L, K) in bit/s/Hz; 0 for an absent user.
    wsr : the weighted sum of ``rates``.
    history : (n_iter + 1,), the ``value`` of the design that the method held, from the start on. Once the
        minimum rates are met, it never gets worse.
    n_iter, converged, message : how the method stopped.
    seconds : wall time, with compilation if this call was the first.
    options : what ``solve`` was asked for, as plain values.
    value : the value of the objective, in its unit.
    feasible : whether the minimum rates of ``min_rate`` hold, to 1e-6.
    power : (L,), what each base station uses, in W.
    surface_power : what each active surface uses, in W; empty for passive ones.
    present : (L, K), true for the real users.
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
    value: float = None  # type: ignore[assignment]
    feasible: bool = True
    power: RealArray = None  # type: ignore[assignment]
    surface_power: RealArray = field(default_factory=lambda: np.empty(0))
    present: Any = None

    def __post_init__(self) -> None:
        """One that release 0.1.0 stored, or that a program for it builds, lacks the last fields."""
        if self.present is None:
            object.__setattr__(self, "present", np.ones(np.shape(self.rates), bool))
        if self.value is None:
            object.__setattr__(self, "value", self.wsr)
        if self.power is None and np.ndim(self.precoders) == 4:
            squares, L = np.abs(self.precoders) ** 2, len(self.precoders)
            by_station = squares.sum(axis=(0, 1)) if self.options.get("network_mimo") else squares
            object.__setattr__(self, "power", by_station.reshape(L, -1).sum(axis=1))

    def __setstate__(self, state: dict[str, Any]) -> None:
        Solution.__init__(self, **state)

    def _table(self) -> Table:
        title = [f"WSR {self.wsr:.2f} bit/s/Hz"]
        if (objective := self.options.get("objective", "sum_rate")) != "sum_rate":
            label, unit = objective_label(objective)
            title.insert(0, f"{label} {self.value:.4g} {unit}".rstrip())
        rows = [[str(l + 1), str(k + 1), f"{self.rates[l, k]:.2f}"] for l, k in np.argwhere(self.present)]
        ending = f"{self.message} ({self.n_iter} iterations, {self.seconds:.3g} s)"
        return Table(rows, ["cell", "user", "rate (bit/s/Hz)"], title, [ending])

    def __str__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def __repr__(self) -> str:
        return f"Solution(wsr={self.wsr:.4f} bit/s/Hz, n_iter={self.n_iter}, converged={self.converged})"
