"""The one check of a design's constraints, for a start, a solution, the report and a sweep."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base import ComplexArray, RealArray
from .._hardware import distance_from
from .._model import constraint_text, serves_jointly
from ..objectives import shortfall
from .problem import FEASIBLE, Problem


class Verdict(NamedTuple):
    """``broken`` has a phrase for each option of ``solve`` whose constraint the design breaks."""

    rates: RealArray
    power: RealArray  # of each base station, and then of each surface that has a budget
    modulus_error: float
    broken: dict[str, str]


def judge(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> Verdict:
    """Return the verdict on precoders in √W. A phi of zeros stands for no IRS, and is always allowed."""
    broken, budgets = {}, problem.surface.supply.budgets
    rates, used = problem.evaluate(precoders, phi)
    power, surfaces = used[: problem.n_stations], used[problem.n_stations :]
    for l in (power > problem.budgets * (1 + FEASIBLE)).nonzero()[0][:1]:
        budget = problem.budgets[l]
        broken["power"] = f"uses {power[l]:.7g} W at base station {l + 1}, above its budget of {budget:g} W"
    if (error := distance_from(problem.surface, phi)) > FEASIBLE:
        broken["surface"] = f"has a phi that lies {error:.3g} from what the surface can take"
    for a in (surfaces > budgets * (1 + FEASIBLE)).nonzero()[0][:1]:
        broken["surface"] = f"uses {surfaces[a]:.7g} W at surface {a + 1}, above its {budgets[a]:g} W"
    if serves_jointly(problem.channels.first, precoders) and not problem.network_mimo:
        broken["network_mimo"] = "lets all base stations serve every user"
    if (streams := precoders.any(axis=-2).sum(axis=-1).max()) > problem.n_streams:
        broken["n_streams"] = f"sends a user {streams} streams, more than {problem.n_streams}"
    if missed := missed_min_rate(problem, rates):
        broken["min_rate"] = missed
    if missed := missed_constraint(problem.constraints_at(precoders, phi)):
        broken["constraints"] = missed
    return Verdict(rates, used, error, broken)


def missed_min_rate(problem: Problem, rates: RealArray) -> str:
    """Return a phrase if these rates miss a minimum rate, and else ""."""
    missing = shortfall(rates, problem.objective.min_rates)
    return f"leaves a user {missing:.3g} bit/s/Hz below its minimum rate" if missing > FEASIBLE else ""


def missed_constraint(constraints: list[dict[str, Any]]) -> str:
    """Return a phrase if one of the user's constraints is not met, and else ""."""
    return next((f"has {constraint_text(entry)}" for entry in constraints if not entry["met"]), "")
