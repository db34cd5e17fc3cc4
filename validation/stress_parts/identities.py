"""Checks of the search that need no reference, since two statements of one problem must agree.

Each takes a problem of ``problems.py`` with its default solution, and returns a pair of qualities of
which the first should not be below the second. It returns None where it does not apply.
"""

from dataclasses import replace
from typing import Any

import autograd.numpy as anp
import numpy as np

import toolbox as tb
from stress_parts.problems import Problem, quality

Pair = tuple[float, float] | None


def solved(problem: Problem, **changes: Any) -> tb.Solution:
    """Return the default solution of the problem with these options changed."""
    return tb.solve(problem.channels, threads=1, **problem.options | changes)


def larger_budget(problem: Problem, default: tb.Solution) -> Pair:
    """Twice the power never gives a worse value."""
    return quality(solved(problem, power=2 * problem.options["power"])), quality(default)


def looser_minimum_rate(problem: Problem, default: tb.Solution) -> Pair:
    """A lower minimum rate never gives a worse value."""
    if "min_rate" not in problem.options:
        return None
    return quality(solved(problem, min_rate=0.9 * problem.options["min_rate"])), quality(default)


def finer_phases(problem: Problem, default: tb.Solution) -> Pair:
    """One more bit of phase never gives a worse value."""
    if not (bits := getattr(surface := problem.options["surface"], "phase_bits", None)):
        return None
    return quality(solved(problem, surface=replace(surface, phase_bits=bits + 1))), quality(default)


def table_of_states(problem: Problem, default: tb.Solution) -> Pair:
    """A table of states does as well as the formula that it was made from."""
    surface = problem.options["surface"]
    if not isinstance(surface, tb.Surface) or (surface.phase_bits is None and surface.min_amplitude == 1):
        return None
    formula = replace(surface, phase_bits=surface.phase_bits or 6)
    table = tb.Surface(states=formula.alphabet())
    return quality(solved(problem, surface=table)), quality(solved(problem, surface=formula))


def own_function(problem: Problem, default: tb.Solution) -> Pair:
    """An objective that is written as a function does as well as the built-in one."""
    weights = problem.options.get("weights", np.ones(default.rates.shape))
    functions = {
        "sum_rate": lambda rates, power: anp.sum(weights * rates),
        "max_min": lambda rates, power: anp.min(rates / weights),
        "proportional_fair": lambda rates, power: anp.exp(anp.sum(weights * anp.log(rates)) / weights.sum()),
    }
    if (function := functions.get(problem.options["objective"])) is None:
        return None
    return quality(solved(problem, objective=function, weights=1)), quality(default)


def _scored_as(problem: Problem, default: tb.Solution, other: tb.Solution) -> Pair:
    """Return the default's quality, and that of another design in the default's own problem."""
    judged_by = {name: x for name, x in problem.options.items() if name not in ("network_mimo", "n_streams")}
    report = tb.optimality_report(problem.channels, (other.precoders, other.phi), **judged_by)
    if not report.feasible:
        return None
    return quality(default), 1 / report.value if report.objective == "min_power" else report.value


def fair_design(problem: Problem, default: tb.Solution) -> Pair:
    """The design for proportional fairness does not beat the default on the default's objective."""
    return _scored_as(problem, default, solved(problem, objective="proportional_fair"))


def max_min_design(problem: Problem, default: tb.Solution) -> Pair:
    """Nor does the design for max-min."""
    return _scored_as(problem, default, solved(problem, objective="max_min"))


def lower_budget(problem: Problem, default: tb.Solution) -> Pair:
    """Nor does the design for a third of each budget."""
    changes = {"power": problem.options["power"] / 3}
    if isinstance(surface := problem.options["surface"], tb.ActiveSurface):
        changes = {"surface": replace(surface, power=surface.power / 3)}
    return _scored_as(problem, default, solved(problem, **changes))


def silenced_base_station(problem: Problem, default: tb.Solution) -> Pair:
    """Nor does the design in which the base station of the least weighted rates is silent."""
    if problem.channels.n_cells == 1:
        return None
    power = np.full(problem.channels.n_cells, problem.options["power"])
    power[np.argmin(np.sum(problem.options.get("weights", 1) * default.rates, axis=1))] = 0
    return _scored_as(problem, default, solved(problem, power=power))


IDENTITIES = (
    larger_budget,
    looser_minimum_rate,
    finer_phases,
    table_of_states,
    own_function,
    fair_design,
    max_min_design,
    lower_budget,
    silenced_base_station,
)
