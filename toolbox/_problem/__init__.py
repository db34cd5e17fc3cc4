"""The problem as every method sees it: channels, a surface and an objective, on a normalised scale.

Read ``problem`` first. ``downlink`` evaluates a design by the equations, ``objective_parts`` and
``lagrangian`` make one smooth merit of its rates and powers, and ``rows`` writes it as a vector. The files
named ``own_`` hold a user's functions, and ``traced`` differentiates them.
"""

from .constraints import Constraint, at_least, at_most, checked_constraints
from .downlink import Downlink, user_rates, weighted_sum_rate
from .feasibility import judge, missed_constraint, missed_min_rate
from .lagrangian import MARGIN, Lagrangian
from .objective_names import objective_part, recorded_objective
from .objective_parts import TINY, Logarithms, Objective, Slope, Terms
from .own_channel import CHANNEL_NAMES, OwnChannel
from .own_merit import OwnMerit
from .own_model import (
    DESIGN_NAMES,
    OF_ONE_CHANNEL,
    DesignObjective,
    OwnModel,
    design_function,
    design_values,
    saved_power,
)
from .problem import FEASIBLE, WINDOW, Design, Outcome, Problem, Score, SearchLimits, Stop
from .progress import Progress, best_outcome, best_repetition
from .reduction import Reduction
from .residuals import kkt_residual, kkt_residuals, stall_limit, unless_stalled
from .rows import Rows
from .samples import Samples, channel_part
