"""The hot loops, in Numba. Each kernel names its readable *twin*, which is its specification.

Read ``lanes`` first: a *lane* is one position of the processor's vectors, and holds one design. Then read
``workspace``, which gives the shape of every array, and ``iteration``, which calls the other kernels of the
search in order. ``bcd``, ``precoder`` and ``phases`` are the paper's algorithm. ``jit`` and ``cache`` say how
all of them are compiled and stored.

All kernels take a normalised problem: the noise power is 1, and so is every budget. Their indices are flat:

- r counts all R receive antennas, t all T transmit antennas, and s all S streams, user by user.
- A *group* is a set of n antennas that send the same streams: one base station, or with network MIMO all.
  ``F[s]`` is stream s's precoder over the antennas of its group.

They allocate nothing: Python hands them their work space, and calls them in slices short enough for
Ctrl-C to be seen. Importing this folder loads Numba, so the solver does so only when it runs.
"""

from . import amplifiers, bcd, blocks, cache, iteration, jit, lanes
from .lbfgs import State, make_state
from .merit import BITS, LEAST_METRIC_WEIGHT, Merit, make_merit
from .metric import Metric, make_metric
from .paths import Paths, make_paths, no_paths
from .workspace import Model, Sizes, Work, make_model, make_work
