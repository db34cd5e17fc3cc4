"""Channels around an estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .. import fading
from .._base import Seed, checks, limits, plausible
from .._model import LINKS, Channels, Wideband, changed, check_channels, links_of, narrowbands
from .positions import root_of, stream


def draw_around(estimate: Channels | Wideband, error: float, draws: int = 200, rng: Seed = 0) -> list[Any]:
    """Channels that could be the true ones, given an estimate and its normalised error.

    H = Ĥ + Δ,  Δ with independent Gaussian entries and E‖Δ‖² = error · ‖Ĥ‖²

    This holds for each matrix H[n,l,k], G[n] and Hr[l,k] by itself, or for each C[n,l,k] of cascaded
    channels, and on each subcarrier. Padding stays zero.

    Parameters
    ----------
    error : the normalised mean squared error, linear: 0.01 is 1%, or -20 dB.
    draws : how many samples. A design that is fitted to a few dozen fits them, not the error.
    """
    check_channels(estimate)
    error, draws = checks.number("error", error, 0), checks.count("draws", draws)
    plausible.check("error", error)
    size = sum(H.nbytes + 200 for c in narrowbands(estimate) for H in links_of(c).values())
    limits.check_data(f"{draws} realizations", draws * size)
    generator = stream(root_of(rng))

    @cache
    def spread(c: Channels, link: str) -> Any:
        """Return the error's amplitude in each entry, which is 0 in the padding."""
        X = getattr(c, link)
        axes = {i for i, axis in enumerate(LINKS[link]) if axis in ("rx", "tx", "element")}  # of one matrix
        real = math.prod(X.any(axis=tuple(axes - {axis}), keepdims=True) for axis in axes)
        energy, count = (np.sum(x, axis=tuple(axes), keepdims=True) for x in (abs(X) ** 2, real))
        return np.sqrt(error * (energy / np.maximum(count, 1))) * real

    def sample(c: Channels) -> Channels:
        links: dict[str, Any] = {
            link: X + spread(c, link) * fading.rayleigh_fading(X.shape, generator)
            for link, X in links_of(c).items()
        }
        return replace(c, **links)

    return [changed(estimate, sample) for _ in range(draws)]
