"""Reading and writing: a lazy reader for each format, layout strings, and the toolbox's own files.

Read ``channel_files`` first. It opens a file through ``formats``, which gives each array as one of
``variables``. Then ``layouts`` orders the axes as the user names them, and ``links`` joins the arrays into
channel realizations. ``proposals`` guesses layouts for ``irs-toolbox inspect``, and ``solution_files``
stores results. Nothing that a file holds is unpickled or evaluated.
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
