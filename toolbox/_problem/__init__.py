"""The problem as every method sees it: channels, a surface and an objective, on a normalised scale.

Read ``problem`` first. ``downlink`` evaluates a design by the equations, ``objective_parts`` and
``lagrangian`` make one smooth merit of its rates and powers, and ``rows`` writes it as a vector.
"""

from .downlink import Downlink, user_rates, weighted_sum_rate
from .feasibility import judge
from .lagrangian import MARGIN, Lagrangian
from .objective_names import OBJECTIVES, objective_part, recorded_objective
from .objective_parts import TINY, Logarithms, MaxMin, Objective, ProportionalFair, Terms
from .problem import FEASIBLE, Design, Outcome, Problem, Score, SearchLimits
from .progress import Progress, best_outcome
from .reduction import Reduction
from .rows import Rows
from .samples import Samples, channel_part

__all__ = [
    "FEASIBLE",
    "MARGIN",
    "OBJECTIVES",
    "TINY",
    "Design",
    "Downlink",
    "Lagrangian",
    "Logarithms",
    "MaxMin",
    "Objective",
    "Outcome",
    "Problem",
    "Progress",
    "ProportionalFair",
    "Reduction",
    "Rows",
    "Samples",
    "Score",
    "SearchLimits",
    "Terms",
    "best_outcome",
    "channel_part",
    "judge",
    "objective_part",
    "recorded_objective",
    "user_rates",
    "weighted_sum_rate",
]
