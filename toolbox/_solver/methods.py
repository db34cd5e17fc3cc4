"""The choice between the compiled search and its twin in NumPy."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._problem import Design, Outcome, Problem, SearchLimits
from ..ascent import _ascend


def climbing_method(
    method: str, problem: Problem
) -> Callable[[Problem, Design, SearchLimits, np.random.Generator], Outcome]:
    """Return the search, unless the ascent is asked for or the surface offers no compiled form."""
    if method == "ascent" or problem.compiled is None:
        return _ascend
    from .._search import search

    return search
