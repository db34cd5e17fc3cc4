"""From the call of ``solve`` to its ``Solution``, and the report on any design.

Read ``entry`` first, and then ``options``.
"""

from .compiling import load_method, warm_up
from .entry import DEFAULTS, NONE_FOUND, NOT_CONVERGED, check_call, solve
from .options import COMPILED, IRS_MODES, METHODS, check_options, check_problem, design_of
from .report import OptimalityReport, optimality_report
from .statistical import statistical_phases

__all__ = [
    "COMPILED",
    "DEFAULTS",
    "IRS_MODES",
    "METHODS",
    "NONE_FOUND",
    "NOT_CONVERGED",
    "OptimalityReport",
    "check_call",
    "check_options",
    "check_problem",
    "design_of",
    "load_method",
    "optimality_report",
    "solve",
    "statistical_phases",
    "warm_up",
]
