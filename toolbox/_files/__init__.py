"""Reading and writing: a lazy reader for each format, layout strings, and the toolbox's own files.

Nothing that a file holds is unpickled or evaluated.
"""

from . import formats, layouts
from .channel_files import LayoutError, doubt_about_units, load_channels, read_channels, save_channels, snr_db
from .solution_files import load_solutions, read_designs, save_solutions, unfinished_run, write_solutions
from .variables import Variable, listing, reading, texts

__all__ = [
    "LayoutError",
    "Variable",
    "doubt_about_units",
    "formats",
    "layouts",
    "listing",
    "load_channels",
    "load_solutions",
    "read_channels",
    "read_designs",
    "reading",
    "save_channels",
    "save_solutions",
    "snr_db",
    "texts",
    "unfinished_run",
    "write_solutions",
]
