"""Channels and the solution. They check themselves when they are made, and optimise nothing.

Read ``channels`` and ``solution`` first. ``paths`` and ``flat`` give the channels in the forms that solvers
use.
"""

from .channels import Channels, links_of, reached, stack_surfaces, up_to_the_last
from .fitting import check_channels, check_draws, check_phi, check_precoders, serves_jointly
from .flat import Flat
from .paths import flatten, paths_of
from .shapes import AXES, LINKS, NOUNS, check_shapes
from .solution import OBJECTIVE_LABELS, Solution, constraint_text, objective_label, own_functions
from .wideband import Draw, Wideband, changed, check_alike, narrowbands, precoder_sets
