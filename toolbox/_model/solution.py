"""The result of ``solve``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import ComplexArray, Public, RealArray, Table

# The name and the unit of each objective's value. An objective enters its own when it is defined.
OBJECTIVE_LABELS: dict[str, tuple[str, str]] = {}
_MOST_SHOWN = 6  # entries of a constraint's array, which fit on a line


def objective_label(record: Any) -> tuple[str, str]:
    """Return the name and the unit of the value of an objective, as ``Solution.options`` records it."""
    name = record if isinstance(record, str) else record.get("function", record["name"])
    is_function = not isinstance(record, str) and "function" in record
    plain = f"Objective {name}", ""
    return plain if is_function else OBJECTIVE_LABELS.get(name, plain)


def _numbers(values: Any) -> str:
    """Return a number, or the first few of an array."""
    shown = [f"{x:.6g}" for x in np.ravel(values)[:_MOST_SHOWN]] + ["..."] * (np.size(values) > _MOST_SHOWN)
    return f"[{', '.join(shown)}]" if np.ndim(values) else shown[0]


def constraint_text(entry: dict[str, Any]) -> str:
    """Return an entry of ``Solution.constraints`` as its value beside its limit."""
    side = "at most" if entry["relation"] == "<=" else "at least"
    return f"{entry['name']} = {_numbers(entry['value'])}, which must be {side} {_numbers(entry['limit'])}"


def own_functions(options: dict[str, Any]) -> dict[str, str]:
    """Return the options of ``solve`` that held a user's model, each with the names of its functions."""
    objective = options.get("objective")
    names = {
        "objective": objective.get("function") if isinstance(objective, dict) else None,
        "constraints": ", ".join(options.get("constraints", [])),
        "effective_channel": options.get("effective_channel"),
    }
    return {option: name for option, name in names.items() if name}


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
    feasible : whether the minimum rates of ``min_rate`` and the ``constraints`` hold, to 1e-6.
    power : (L,), what each base station uses, in W.
    surface_power : what each active surface uses, in W; empty for passive ones.
    present : (L, K), true for the real users.
    times : (n_iter + 1,), the seconds since the call at which each entry of ``history`` was reached, as
        measured. None if it was stored by a release that did not measure them.
    dropped_steps : how many steps of Algorithm 4 the safeguard did not take.
    constraints : for each of your own, a dict of its "name", "value", "relation", "limit" and whether it is
        "met".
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
    times: RealArray | None = None
    dropped_steps: int = 0
    constraints: list[dict[str, Any]] = field(default_factory=list)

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
        notes = [constraint_text(entry) + ("" if entry["met"] else ": NOT MET") for entry in self.constraints]
        if (functions := own_functions(self.options)) and self.options.get("method") != "search":
            listed = "; ".join(f"{option}={name}" for option, name in functions.items())
            notes.append(f"needs your functions to be checked or solved again: {listed}")
        return Table(rows, ["cell", "user", "rate (bit/s/Hz)"], title, [*notes, ending])

    def __str__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def __repr__(self) -> str:
        return f"Solution(wsr={self.wsr:.4f} bit/s/Hz, n_iter={self.n_iter}, converged={self.converged})"
