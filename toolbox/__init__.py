"""Precoders and IRS phases for multicell MIMO downlinks, after Pan et al. (2020).

>>> import toolbox as tb
>>> channels = tb.draw_channels(tb.two_cell(), rng=0)
>>> tb.solve(channels).rates.shape
(2, 2)

``cvx_baseline`` and ``manopt_baseline`` load their libraries, so import them by name.
"""

from . import (
    bcd,
    bounds,
    ccm,
    fading,
    gaps,
    gradients,
    mm,
    network_mimo,
    phase_problem,
    plots,
    precoding,
    rates,
    wmmse,
)
from ._channel_files import load_channels, save_channels
from ._channels import Channels, stack_surfaces
from ._drawing import draw_around, draw_channels, user_positions
from ._report import OptimalityReport, optimality_report
from ._scenarios import Scenario, four_cell, two_cell
from ._solution import Solution
from ._solution_files import load_solutions, save_solutions
from ._solve import solve
from ._summary import mean_interval
from ._surface import Surface
from ._sweep import sweep
from ._sweep_result import SweepResult, load_sweep
from ._version import __version__
from ._warm_up import warm_up
from .rates import user_rates, weighted_sum_rate

__all__ = [
    "Channels",
    "OptimalityReport",
    "Scenario",
    "Solution",
    "Surface",
    "SweepResult",
    "__version__",
    "bcd",
    "bounds",
    "ccm",
    "draw_around",
    "draw_channels",
    "fading",
    "four_cell",
    "gaps",
    "gradients",
    "load_channels",
    "load_solutions",
    "load_sweep",
    "mean_interval",
    "mm",
    "network_mimo",
    "optimality_report",
    "phase_problem",
    "plots",
    "precoding",
    "rates",
    "save_channels",
    "save_solutions",
    "solve",
    "stack_surfaces",
    "sweep",
    "two_cell",
    "user_positions",
    "user_rates",
    "warm_up",
    "weighted_sum_rate",
    "wmmse",
]
