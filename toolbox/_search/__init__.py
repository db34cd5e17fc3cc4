"""The default method: multistart L-BFGS with a continuation in the SNR. Importing this folder loads Numba.

Read ``toolbox/ascent.py`` first, which is the idea in plain NumPy, and then ``schedule``, which is the
algorithm. Its last steps are in ``refinement`` and, for a surface with few states, in ``discrete`` and
``beam_search``. ``starts`` and ``related`` say where it sets out from, ``difficulty`` measures the problem,
and ``tuning`` has every tuned number. Designs move through an ``optimizer``, which runs each ``batch`` of
them in the kernels. ``stages`` joins the surface to those kernels, and ``pruning`` saves time in large
networks.
"""

from .schedule import search
