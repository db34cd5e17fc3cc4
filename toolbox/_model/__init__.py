"""The things that a problem is made of: channels, scenarios, surfaces, and the solution.

They check themselves when they are made, and optimise nothing.
"""

from .active import ActiveSurface
from .channels import Channels, links_of, stack_surfaces, to_coefficients
from .connected import ConnectedSurface
from .drawing import Propagation, draw_channels
from .estimates import draw_around
from .fitting import check_channels, check_draws, check_precoders
from .flat import Flat, flatten
from .hardware import (
    CIRCLE,
    Amplifiers,
    Blocks,
    Hardware,
    Site,
    SurfacePart,
    check_surface,
    recorded_surface,
    surface_kinds,
    surface_part,
    surface_record,
)
from .places import in_space, user_positions
from .presets import four_cell, hexagonal, two_cell
from .scenarios import FIELDS, Scenario
from .shapes import AXES, LINKS, check_shapes
from .solution import Solution, objective_label
from .star import StarSurface
from .surface import HARDWARE_FIELDS, HARDWARE_HINTS, Surface
from .wideband import Draw, Wideband, changed, check_alike, narrowbands, precoder_sets

__all__ = [
    "AXES",
    "CIRCLE",
    "FIELDS",
    "HARDWARE_FIELDS",
    "HARDWARE_HINTS",
    "LINKS",
    "ActiveSurface",
    "Amplifiers",
    "Blocks",
    "Channels",
    "ConnectedSurface",
    "Draw",
    "Flat",
    "Hardware",
    "Propagation",
    "Scenario",
    "Site",
    "Solution",
    "StarSurface",
    "Surface",
    "SurfacePart",
    "Wideband",
    "changed",
    "check_alike",
    "check_channels",
    "check_draws",
    "check_precoders",
    "check_shapes",
    "check_surface",
    "draw_around",
    "draw_channels",
    "flatten",
    "four_cell",
    "hexagonal",
    "in_space",
    "links_of",
    "narrowbands",
    "objective_label",
    "precoder_sets",
    "recorded_surface",
    "stack_surfaces",
    "surface_kinds",
    "surface_part",
    "surface_record",
    "to_coefficients",
    "two_cell",
    "user_positions",
]
