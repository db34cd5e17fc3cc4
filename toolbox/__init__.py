"""Precoders and IRS phases for multicell MIMO downlinks, after Pan et al. (2020).

>>> import toolbox as tb
>>> channels = tb.draw_channels(tb.two_cell(), rng=0)
>>> tb.solve(channels).rates.shape
(2, 2)
"""

from . import bcd, ccm, fading, gradients, mm, network_mimo, phase_problem, precoding, rates, wmmse
from ._channel_files import load_channels, save_channels
from ._solution_files import load_solutions, save_solutions
from ._channels import Channels, stack_surfaces
from ._drawing import draw_around, draw_channels, user_positions
from ._scenarios import Scenario, four_cell, two_cell
from ._solution import Solution
from ._solve import solve
from ._surface import Surface
from ._version import __version__
from .rates import user_rates, weighted_sum_rate
