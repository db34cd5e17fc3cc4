"""From the call of ``solve`` to its ``Solution``, and the report on any design.

Read ``entry`` first, then ``options``, ``problem``, ``search`` and ``climber``.
"""

from .channel_parts import channel_part
from .compiling import load_method, warm_up
from .entry import DEFAULTS, solve
from .options import FEASIBLE, IRS_MODES, METHODS, check_options, design_of
from .report import OptimalityReport, optimality_report

__all__ = [
    "DEFAULTS",
    "FEASIBLE",
    "IRS_MODES",
    "METHODS",
    "OptimalityReport",
    "channel_part",
    "check_options",
    "design_of",
    "load_method",
    "optimality_report",
    "solve",
    "warm_up",
]
