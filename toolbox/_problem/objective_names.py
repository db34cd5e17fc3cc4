"""From what a user passes, or a file records, to an objective."""

from __future__ import annotations

from typing import Any

from .. import objectives
from .._base import RealArray, checks
from .objective_parts import EnergyEfficiency, MaxMin, MinPower, Objective, ProportionalFair, SumRate, Terms
from .own_objective import OwnFunction

_NAMED: dict[str, Any] = {kind.name: kind for kind in (SumRate, ProportionalFair, MaxMin, MinPower)}
OBJECTIVES = tuple(_NAMED)


def objective_part(objective: Any, terms: Terms, budgets: RealArray) -> Objective:
    """Return the part for whatever ``solve`` takes as its objective."""
    for name, kind in _NAMED.items():
        if objective is kind.formula or (isinstance(objective, str) and objective == name):
            return kind(terms)
    if isinstance(objective, objectives._EnergyEfficiency):
        return EnergyEfficiency(objective, terms)
    if callable(objective) and objective is not objectives.energy_efficiency:
        return OwnFunction(objective, terms, budgets)
    raise ValueError(
        f"objective is {objective!r:.60}. {checks.suggestion(objective, OBJECTIVES)} A function (rates, "
        "power) -> number also serves, such as tb.objectives.energy_efficiency(static_power=1, "
        "amplifier_efficiency=0.4)."
    )


def recorded_objective(record: Any) -> Any:
    """Return what ``Objective.record`` stands for, or None for a function, which is never stored."""
    if isinstance(record, str):
        return record
    if record["name"] == "function":
        return None
    return objectives.energy_efficiency(record["static_power"], record["amplifier_efficiency"])
