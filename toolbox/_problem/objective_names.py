"""From what a user passes, or a file records, to an objective."""

from __future__ import annotations

from typing import Any

from .. import objectives
from .._base import RealArray, checks
from .objective_parts import EnergyEfficiency, Objective, Terms
from .own_model import OF_ONE_CHANNEL, DesignObjective, design_function
from .own_objective import OwnFunction


def objective_part(objective: Any, terms: Terms, budgets: RealArray, in_own_model: bool = False) -> Objective:
    """Return the part for whatever ``solve`` takes as its objective.

    A function of the rates and powers alone suits the compiled search, unless it is part of an own model.
    """
    by_name = {name: kind for name, kind in Objective.KINDS.items() if not kind.flags}
    for name, kind in by_name.items():
        if objective is getattr(kind, "formula", name) or (isinstance(objective, str) and objective == name):
            return kind(terms)
    if isinstance(objective, objectives._EnergyEfficiency):
        return EnergyEfficiency(objective, terms)
    if callable(objective) and objective is not objectives.energy_efficiency:
        function = design_function(objective, "objective")
        if in_own_model or function.names & OF_ONE_CHANNEL:
            return DesignObjective(function, terms)
        return OwnFunction(function, terms, budgets)
    raise ValueError(
        f"objective is {objective!r:.60}. {checks.suggestion(objective, by_name)} A function of your own "
        "also serves, and so does tb.objectives.energy_efficiency(static_power=1, "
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
