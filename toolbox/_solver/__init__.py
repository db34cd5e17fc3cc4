"""From the call of ``solve`` to its ``Solution``, and the report on any design.

Read ``entry`` first, and then ``options``. The files named after methods connect them to ``entry``.
``report`` measures a design, with the help of ``exact``.
"""

from .compiling import load_method, warm_up
from .entry import DEFAULTS, NONE_FOUND, NOT_CONVERGED, check_call, solve
from .options import IRS_MODES, METHODS, check_options, check_problem, design_of
from .report import OptimalityReport, optimality_report
from .statistical import statistical_phases
