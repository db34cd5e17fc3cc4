"""Where everything stands, how the waves travel, and random realizations of the channels.

Read ``scenarios`` first, and then ``drawing``, which takes its geometry from ``positions`` and ``planar``.
"""

from .drawing import Propagation, draw_channels
from .estimates import draw_around
from .planar import SPEED_OF_LIGHT, element_positions, planar_steering_vector, propagation_phase, surface_axes
from .positions import frame_of, heights_over_surfaces, in_space, root_of, stream, user_positions
from .presets import four_cell, hexagonal, two_cell
from .scenarios import FIELDS, Scenario
