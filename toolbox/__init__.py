"""Precoders and IRS phases for multicell MIMO downlinks, after Pan et al. (2020).

>>> import toolbox as tb
>>> channels = tb.draw_channels(tb.two_cell(), rng=0)
>>> tb.solve(channels).rates.shape
(2, 2)

``cvx_baseline`` and ``manopt_baseline`` load their libraries, so import them by name.
"""

import sys as _sys

from . import (
    _names,
    ascent,
    baselines,
    bcd,
    bounds,
    ccm,
    coverage,
    estimation,
    fading,
    gaps,
    gradients,
    mm,
    network_mimo,
    objectives,
    phase_problem,
    plots,
    precoding,
    rates,
    surfaces,
    wmmse,
)
from ._base import ToolboxWarning, __version__, mean_interval, save_table
from ._command import parse_channel_arguments
from ._examples import run_example
from ._files import load_channels, load_solutions, save_channels, save_solutions
from ._hardware import ActiveSurface, ConnectedSurface, StarSurface, Surface
from ._model import Channels, Solution, Wideband, stack_surfaces
from ._problem import at_least, at_most, user_rates, weighted_sum_rate
from ._scenarios import Scenario, draw_around, draw_channels, four_cell, hexagonal, two_cell, user_positions
from ._solver import OptimalityReport, optimality_report, random_start, solve, statistical_phases, warm_up
from ._sweeps import SweepResult, load_sweep, sweep
from .bcd import Steps
from .estimation import estimate_channels

__all__ = [
    "ActiveSurface",
    "Channels",
    "ConnectedSurface",
    "OptimalityReport",
    "Scenario",
    "Solution",
    "StarSurface",
    "Steps",
    "Surface",
    "SweepResult",
    "ToolboxWarning",
    "Wideband",
    "__version__",
    "ascent",
    "at_least",
    "at_most",
    "baselines",
    "bcd",
    "bounds",
    "ccm",
    "coverage",
    "draw_around",
    "draw_channels",
    "estimate_channels",
    "estimation",
    "fading",
    "four_cell",
    "gaps",
    "gradients",
    "hexagonal",
    "load_channels",
    "load_solutions",
    "load_sweep",
    "mean_interval",
    "mm",
    "network_mimo",
    "objectives",
    "optimality_report",
    "parse_channel_arguments",
    "phase_problem",
    "plots",
    "precoding",
    "random_start",
    "rates",
    "run_example",
    "save_channels",
    "save_solutions",
    "save_table",
    "solve",
    "stack_surfaces",
    "statistical_phases",
    "surfaces",
    "sweep",
    "two_cell",
    "user_positions",
    "user_rates",
    "warm_up",
    "weighted_sum_rate",
    "wmmse",
]

_names.publish(_sys.modules[__name__])
