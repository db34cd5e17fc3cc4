"""In a large network, most surfaces are too far from a user to matter. The attempts omit those paths.

Without this, 19 cells take a third longer.
"""

from __future__ import annotations

import numpy as np

from .._model import Flat
from .._problem import Problem
from .tuning import TUNING

_STRETCH = 8  # neighbouring elements that are judged together


def pruned(problem: Problem) -> Flat | None:
    """Return the channels with zeros in ``irs_user`` where it is weak, or None if that saves little."""
    flat, Nr = problem.flat, problem.channels.first.n_rx
    N, _, M = flat.irs_user.shape
    if not (flat.is_product and problem.has_angles and M) or flat.direct[0].size * M < TUNING.large_network:
        return None

    # The amplitude that each element gives each user, and all that the user could hear.
    to_users = (abs(flat.irs_user) ** 2).reshape(N, -1, Nr, M).mean(axis=(0, 2))
    amplitude = np.sqrt(to_users * (abs(flat.bs_irs) ** 2).sum(axis=2).mean(axis=0))
    direct = np.sqrt((abs(flat.direct) ** 2).sum(axis=2).reshape(N, -1, Nr).mean(axis=(0, 2)))
    reflected = amplitude.sum(axis=1, keepdims=True)
    elements_that_count = reflected**2 / ((amplitude**2).sum(axis=1, keepdims=True) + 1e-300)

    firsts = np.arange(0, M, _STRETCH)
    lengths = np.diff(firsts, append=M)
    of_stretches = np.add.reduceat(amplitude, firsts, axis=1) / lengths
    strong = of_stretches * elements_that_count > TUNING.weak_path * (reflected + direct[:, None])
    strong |= ~strong.any(axis=0)  # what matters to no one yet must still be steered
    if strong.mean() > TUNING.most_paths_left or not TUNING.uses("pruning"):
        return None
    return flat._replace(irs_user=flat.irs_user * strong.repeat(lengths, axis=1).repeat(Nr, axis=0))
