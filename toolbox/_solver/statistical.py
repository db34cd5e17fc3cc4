"""Phases that are set once for many realizations, while the precoders follow each realization."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._base import ComplexArray, checks
from .._hardware import HARDWARE_HINTS, check_surface
from .._model import Channels, Wideband, check_draws, narrowbands
from .entry import DEFAULTS, solve
from .methods import METHODS


def statistical_phases(samples: Sequence[Channels | Wideband], **options: Any) -> ComplexArray:
    """Return the phases with the best mean rate over the samples, each of which has its own precoders.

    This is the problem of a wideband channel, with a sample for each subcarrier. So the budgets and the
    minimum rates hold for the mean over the samples. Pass the result to ``solve`` as ``irs``, to fit the
    precoders to a new realization.

    Parameters
    ----------
    samples : realizations at the same positions. Fifty to a hundred are enough for the paper's two cells.
    options : any option of ``solve``, except ``irs`` and ``start``.

    >>> import toolbox as tb
    >>> scenario = tb.two_cell(surface_shape=(2, 5))
    >>> phi = tb.statistical_phases([tb.draw_channels(scenario, 0, fading=i) for i in range(1, 11)])
    >>> tb.solve(tb.draw_channels(scenario, 0), irs=phi).phi.shape
    (10,)
    """
    valid = [name for name in (*DEFAULTS, "rng") if name not in ("irs", "start")]
    checks.known_options("statistical_phases", options, valid, HARDWARE_HINTS)
    checks.choice(
        "method",
        options.get("method", "search"),
        [name for name, method in METHODS.items() if method.family != "bcd"],
    )
    draws = check_draws(samples)
    # Each of N subcarriers has 1 / N of the power, so each gets 1 / N of the noise.
    pool = [replace(c, noise_power=c.noise_power / len(draws)) for draw in draws for c in narrowbands(draw)]
    surface = check_surface(options.get("surface", DEFAULTS["surface"]))._with_noise_scaled(1 / len(draws))
    options["surface"] = surface
    return solve(Wideband(pool), **options).phi
