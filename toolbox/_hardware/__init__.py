"""The kinds of surface. No code outside this folder asks which kind it has.

Read ``part`` first: it says what a surface is. ``compiled`` has the extra that a kind may offer for speed,
and ``hardware`` the base of the classes that users pass. Each other file is one kind.
"""

from .active import ActiveSurface
from .compiled import CIRCLE, Amplifiers, CompiledForm, Curve
from .connected import ConnectedSurface
from .elements import HARDWARE_FIELDS, HARDWARE_HINTS, Surface
from .hardware import (
    Hardware,
    check_surface,
    elementwise_fields,
    recorded_surface,
    surface_kinds,
    surface_part,
    surface_record,
)
from .part import Site, SurfacePart, distance_from, moved
from .star import StarSurface
