"""From what a user passes, or a file records, to an objective."""

from __future__ import annotations

from typing import Any

from .. import objectives
from .._base import RealArray, checks
from .objective_parts import EnergyEfficiency, Objective, Terms
from .own_objective import OwnFunction


def objective_part(objective: Any, terms: Terms, budgets: RealArray) -> Objective:
    """Return the part for whatever ``solve`` takes as its objective."""
    by_name = {name: kind for name, kind in Objective.KINDS.items() if not kind.flags}
    for name, kind in by_name.items():
        if objective is getattr(kind, "formula", name) or (isinstance(objective, str) and objective == name):
            return kind(terms)
    if isinstance(objective, objectives._EnergyEfficiency):
        return EnergyEfficiency(objective, terms)
    if callable(objective) and objective is not objectives.energy_efficiency:
        return OwnFunction(objective, terms, budgets)
    raise ValueError(
        f"objective is {objective!r:.60}. {checks.suggestion(objective, by_name)} A function (rates, "
        "power) -> number also serves, such as tb.objectives.energy_efficiency(static_power=1, "
        "amplifier_efficiency=0.4)."
    )


def recorded_objective(record: Any) -> Any:
    """Return what ``Objective.record`` stands for, or None for a function, which is never stored."""
    if isinstance(record, str):
        return record
    if record["name"] == "function":
        return None
    kind = Objective.KINDS[record["name"]]
    return kind.configured(**{name: record[name] for name in kind.flags})
