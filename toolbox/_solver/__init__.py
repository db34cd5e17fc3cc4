"""From the call of ``solve`` to its ``Solution``, and the report on any design.

Read ``entry`` first, and then ``options`` and ``methods``. The files named after methods connect them to
``entry``. ``report`` measures a design, with the help of ``exact``.
"""

from .compiling import load_method, warm_up
from .entry import CONSTRAINT_MISSED, DEFAULTS, NONE_FOUND, NOT_CONVERGED, check_call, random_start, solve
from .methods import METHODS, method_of
from .options import IRS_MODES, check_options, check_problem, design_of
from .report import OptimalityReport, optimality_report
from .statistical import statistical_phases
