"""Checks of the search that need no reference, since two statements of one problem must agree.

Each takes a problem of ``stress_problems.py`` with its default solution, and returns a pair of qualities of
which the first should not be below the second. It returns None where it does not apply.
"""

from dataclasses import replace
from typing import Any

import autograd.numpy as anp
import numpy as np
from stress_problems import Problem, quality

import toolbox as tb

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


def related_start(problem: Problem, default: tb.Solution) -> Pair:
    """A start from the max-min design finds nothing much better than the default does."""
    start = solved(problem, objective="max_min")
    return quality(default), quality(solved(problem, start=start, rng=1))


IDENTITIES = larger_budget, looser_minimum_rate, finer_phases, table_of_states, own_function, related_start
