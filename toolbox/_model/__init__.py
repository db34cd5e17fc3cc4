"""The things that a problem is made of: channels, scenarios, surfaces, and the solution.

They check themselves when they are made, and optimise nothing.
"""

from .channels import (
    AXES,
    Channels,
    check_channels,
    check_draws,
    check_precoders,
    check_shapes,
    stack_surfaces,
)
from .drawing import draw_around, draw_channels, user_positions
from .hardware import Hardware, SurfacePart, check_surface, recorded_surface, surface_part, surface_record
from .scenarios import FIELDS, Scenario, four_cell, two_cell
from .solution import Solution, objective_label
from .surface import HARDWARE_FIELDS, HARDWARE_HINTS, Surface

__all__ = [
    "AXES",
    "FIELDS",
    "HARDWARE_FIELDS",
    "HARDWARE_HINTS",
    "Channels",
    "Hardware",
    "Scenario",
    "Solution",
    "Surface",
    "SurfacePart",
    "check_channels",
    "check_draws",
    "check_precoders",
    "check_shapes",
    "check_surface",
    "draw_around",
    "draw_channels",
    "four_cell",
    "objective_label",
    "recorded_surface",
    "stack_surfaces",
    "surface_part",
    "surface_record",
    "two_cell",
    "user_positions",
]
