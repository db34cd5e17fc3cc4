"""What every folder needs: array types, checks of arguments, size limits, safe writing and intervals.

It knows nothing of channels or solvers.
"""

from . import calling, checks, limits, plausible, styles, units
from .arrays import (
    ComplexArray,
    RealArray,
    Seed,
    as_complex,
    as_real,
    as_tuples,
    herm,
    numpy_for,
    own_channel,
    side_by_side,
    trace,
)
from .atomic import PathLike, check_output, locked, replacing
from .bfgs import Bfgs
from .calling import UserFunction, name_of
from .printing import write_figure
from .public import Public, hide_private_arguments
from .summary import label, mean_interval
from .tables import Table, escape_unprintable_output, save_table
from .threads import one_blas_thread
from .version import __version__
from .warning import ToolboxWarning, collected, is_collecting, warn
