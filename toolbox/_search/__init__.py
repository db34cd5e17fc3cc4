"""The default method. ``toolbox/ascent.py`` is its idea in plain NumPy, and the place to start reading.

``search`` has the plan: ``races`` among many starts, ``discrete`` for a surface with few states, and the
``polish`` of the winner. All three move designs through a ``climber``, which runs each ``batch`` of them in
the kernels; ``stages`` joins the surface to those. ``lone``, ``large_product`` and ``pruning`` only save
time. Importing this folder loads Numba.
"""

from .search import search

__all__ = ["search"]
