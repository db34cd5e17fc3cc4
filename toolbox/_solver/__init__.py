"""From the call of ``solve`` to its ``Solution``, and the report on any design.

Read ``entry`` first, then ``options``, ``problem``, ``search`` and ``climber``.
"""

from .compiling import load_method, warm_up
from .entry import DEFAULTS, NONE_FOUND, check_call, solve
from .feasibility import judge
from .objective_names import OBJECTIVES
from .options import IRS_MODES, METHODS, check_options, check_problem, design_of
from .problem import FEASIBLE, Problem
from .report import OptimalityReport, optimality_report

__all__ = [
    "DEFAULTS",
    "FEASIBLE",
    "IRS_MODES",
    "METHODS",
    "NONE_FOUND",
    "OBJECTIVES",
    "OptimalityReport",
    "Problem",
    "check_call",
    "check_options",
    "check_problem",
    "design_of",
    "judge",
    "load_method",
    "optimality_report",
    "solve",
    "warm_up",
]
