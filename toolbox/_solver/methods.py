"""What each method can do, as one table. Every refusal of a method follows from it."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base import checks, limits, name_of
from .._problem import Problem
from ..bcd import Steps

CONE_OBJECTIVES = ("min_power", "max_min")  # for which method="cvx" is the alternation of Wu and Zhang

# What a problem may ask of a method beyond the paper's problem, in the order in which a refusal names it.
OWN_MODEL = "a user's objective of the design, constraints or channel"
ACTIVE = "a surface with a budget of its own"
STATES = "discrete states"
ELEMENTS = "elements that are not the paper's, each of which still reflects by itself"
COUPLING = "any other kind of surface"
SAMPLES = "a list of channels"
CHANNELS = "wideband or cascaded channels"
EFFORT = "effort"
MIN_RATES = "minimum rates"
LEAST_POWER = "least power"
CONE = "least power or max-min for single-antenna users"
OBJECTIVE = "another objective"
START = "start"

_ALL = frozenset(
    {
        OWN_MODEL,
        ACTIVE,
        STATES,
        ELEMENTS,
        COUPLING,
        SAMPLES,
        CHANNELS,
        EFFORT,
        MIN_RATES,
        LEAST_POWER,
        CONE,
        OBJECTIVE,
        START,
    }
)
_OF_A_LINEAR_PRECODER = frozenset({STATES, ELEMENTS, COUPLING, CHANNELS, EFFORT, OBJECTIVE})


class Method(NamedTuple):
    """A row of the table."""

    family: str  # "gradient", "bcd" or "linear"
    honours: frozenset[str]
    is_compiled: bool = False

    @property
    def max_iter(self) -> int:
        """Return the default limit on the iterations. That of Algorithm 4 is the paper's."""
        return 5000 if self.family == "gradient" else 200


METHODS = {
    "search": Method("gradient", _ALL - {OWN_MODEL}, is_compiled=True),
    "ascent": Method("gradient", _ALL - {STATES}),
    "mm": Method("bcd", frozenset({START}), is_compiled=True),
    "ccm": Method("bcd", frozenset({START}), is_compiled=True),
    "cvx": Method("bcd", frozenset({START, CONE})),
    "mrt": Method("linear", _OF_A_LINEAR_PRECODER),
    "zf": Method("linear", _OF_A_LINEAR_PRECODER | {LEAST_POWER}),
    "rzf": Method("linear", _OF_A_LINEAR_PRECODER),
}
_WITH_THE_PAPERS_PHASE_STEP = Method("bcd", frozenset({START}))
_WITH_AN_OWN_PHASE_STEP = Method("bcd", frozenset({START, STATES, ELEMENTS}))


def method_of(method: str | Steps) -> Method:
    """Return the row of a checked method."""
    if isinstance(method, str):
        return METHODS[method]
    is_the_papers = method.phase is None or str(getattr(method.phase, "__module__", "")).startswith(
        "toolbox."
    )
    return _WITH_THE_PAPERS_PHASE_STEP if is_the_papers else _WITH_AN_OWN_PHASE_STEP


def method_name(method: str | Steps) -> str:
    """Return the name of a checked method. Steps that are only a phase step have that step's name."""
    if isinstance(method, Steps) and method.phase is not None and method == Steps(phase=method.phase):
        return name_of(method.phase)
    return str(method)


def _demands(
    problem: Problem, designs_phases: bool, effort: float, has_start: bool
) -> list[tuple[set[str], str]]:
    """Return all that a problem asks: what a method must honour at least one of, and the words for it."""
    traits, objective, demands = problem.surface.traits, problem.objective, []
    if problem.model:
        demands.append(({OWN_MODEL}, problem.model.feature()))
    if len(problem.surface.supply.budgets):
        demands.append(({ACTIVE}, traits.beyond_the_paper))
    elif designs_phases and problem.has_states:
        demands.append(({STATES}, f"{traits.beyond_the_paper}, a surface with discrete states"))
    elif designs_phases and traits.beyond_the_paper:
        demands.append(
            (
                {ELEMENTS if traits.is_diagonal and len(problem.surface.shape) == 1 else COUPLING},
                traits.beyond_the_paper,
            )
        )
    if beyond := problem.channels.beyond_the_paper(designs_phases):
        demands.append(({SAMPLES if problem.channels.n_samples > 1 else CHANNELS}, beyond))
    if effort != 1:
        demands.append(({EFFORT}, "effort"))
    if beyond := objective.beyond_the_paper():
        ways = {LEAST_POWER if objective.sets_power else MIN_RATES if objective.has_min_rates else OBJECTIVE}
        if objective.record() in CONE_OBJECTIVES:
            several = problem.channels.first.n_rx > 1
            ways |= set() if several else {CONE}
            beyond += " for users with several antennas" if several else ""
        demands.append((ways, beyond))
    if has_start:
        demands.append(({START}, "start"))
    return demands


def checked_method(
    method: Any, problem: Problem, designs_phases: bool, effort: float, has_start: bool
) -> str | Steps:
    """Return the method that will run, or refuse one that does not exist or cannot solve this problem."""
    if callable(method):
        method = Steps(phase=method)
    if not isinstance(method, Steps) and not (isinstance(method, str) and method in METHODS):
        raise ValueError(
            f"method is {method!r:.60}. {checks.suggestion(method, METHODS)} A phase step (xi, v, phi) -> "
            "phi also serves, and so does tb.Steps(precoder=..., phase=...)."
        )
    name = method_name(method)
    if method == "search" and (problem.model or (designs_phases and problem.compiled is None)):
        method = "ascent"  # which needs no compiled form
    for ways, words in _demands(problem, designs_phases, effort, has_start):
        if ways & method_of(method).honours:
            continue
        if START in ways:
            remedy = "Pass irs=start.phi to keep its phases."
        elif STATES in ways and problem.model:
            words += f", together with {problem.model.feature()}"
            remedy = "Solve for continuous phases, and then again with irs=surface.realize(solution.phi)."
        else:
            remedy = "Fix phi with irs=." if name == "search" else "Use method='search'."
        raise ValueError(f"method={name!r} cannot honour {words}. {remedy}")
    if method_of(method).is_compiled:
        limits.check_compiler()
    return method
