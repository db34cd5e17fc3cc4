"""In a large network, most surfaces are too far from a user to matter. The races leave those paths out."""

from __future__ import annotations

import numpy as np

from .._model import Flat
from .problem import Problem

_WEAK = 0.15  # the share of a receiver's amplitude that a whole surface of such elements could add
_WORTH_IT = 0.7  # the share of the paths that may be left, at most
_STRETCH = 8  # neighbouring elements that are judged together


def pruned(problem: Problem) -> Flat | None:
    """The channels with zeros in ``irs_user`` where it is weak, or None if that saves little."""
    (direct, irs_user, bs_irs, cascaded), surface = problem.flat, problem.surface
    (N, R, M), Nr = irs_user.shape, problem.channels.first.n_rx
    if cascaded is not None or surface.curve is None or not M or 4 * Nr >= R:
        return None
    power = (abs(irs_user) ** 2).reshape(N, -1, Nr, M).mean(axis=(0, 2)) * (abs(bs_irs) ** 2).sum(
        axis=2
    ).mean(axis=0)
    amplitude, firsts = np.sqrt(power), np.arange(0, M, _STRETCH)
    total, lengths = amplitude.sum(axis=1), np.diff(firsts, append=M)
    of_note = total**2 / (power.sum(axis=1) + 1e-300)  # how many elements make up that total
    heard = total + np.sqrt((abs(direct) ** 2).sum(axis=2).reshape(N, -1, Nr).mean(axis=(0, 2)))
    strong = np.add.reduceat(amplitude, firsts, axis=1) / lengths * of_note[:, None] > _WEAK * heard[:, None]
    strong |= ~strong.any(axis=0)  # what matters to no one yet must still be steered
    if strong.mean() > _WORTH_IT:
        return None
    return Flat(direct, irs_user * strong.repeat(lengths, axis=1).repeat(Nr, axis=0), bs_irs)
