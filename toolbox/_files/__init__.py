"""Reading and writing: a lazy reader for each format, layout strings, and the toolbox's own files.

Nothing that a file holds is unpickled or evaluated.
"""

from . import formats, layouts
from .channel_files import (
    LayoutError,
    load_channels,
    read_sources,
    save_channels,
    snr_db,
    warning_about_units,
)
from .design_files import read_phis, read_precoders
from .proposals import Proposal, propose
from .references import find
from .solution_files import load_solutions, save_solutions, unfinished_run, write_solutions
from .sources import counting_order, each_source, paths_of
from .variables import Unclear, Variable, listing, reading, texts

__all__ = [
    "LayoutError",
    "Proposal",
    "Unclear",
    "Variable",
    "counting_order",
    "each_source",
    "find",
    "formats",
    "layouts",
    "listing",
    "load_channels",
    "load_solutions",
    "paths_of",
    "propose",
    "read_phis",
    "read_precoders",
    "read_sources",
    "reading",
    "save_channels",
    "save_solutions",
    "snr_db",
    "texts",
    "unfinished_run",
    "warning_about_units",
    "write_solutions",
]
