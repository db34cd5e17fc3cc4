"""The constraints that a user states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks, name_of, units


@dataclass(frozen=True, repr=False)
class Constraint:
    """What ``at_most`` and ``at_least`` return."""

    function: Callable[..., Any]
    relation: str  # "<=" or ">="
    limit: Any

    def __reduce__(self) -> tuple[Any, ...]:
        """It pickles under its public name."""
        return at_most if self.relation == "<=" else at_least, (self.function, self.limit)

    def __repr__(self) -> str:
        limits = ", ".join(f"{x:.6g}" for x in np.ravel(self.limit))
        limits = f"[{limits}]" if np.ndim(self.limit) else limits
        return f"{name_of(self.function)} {self.relation} {limits}"


def _constraint(function: Any, relation: str, limit: Any) -> Constraint:
    if not callable(function):
        raise TypeError(
            f"The constraint is on {function!r:.60}. Pass the function itself and then its limit, as in "
            "tb.at_most(leakage, '-100 dBm')."
        )
    return Constraint(function, relation, checks.real_array("limit", units.in_watts("limit", limit)).tolist())


def at_most(function: Callable[..., Any], limit: Any) -> Constraint:
    """A constraint for ``solve``: function ≤ limit.

    Parameters
    ----------
    function : written with ``autograd.numpy``. It may name ``rates``, ``power``, ``present``, ``H``, ``F``,
        ``phi`` and ``channels``, and returns a number or an array.
    limit : a number, an array that broadcasts to the function's shape, or a power as text such as "-100 dBm".
        The constraint counts as met within 1e-6 of its limit. A limit of 0 takes that share of the function's
        size at a random design.

    >>> import toolbox as tb
    >>> tb.at_most(lambda power: power, "20 dBm")
    <lambda> <= 0.1
    """
    return _constraint(function, "<=", limit)


def at_least(function: Callable[..., Any], limit: Any) -> Constraint:
    """A constraint for ``solve``: function ≥ limit. The arguments are those of ``at_most``."""
    return _constraint(function, ">=", limit)


def checked_constraints(given: Any) -> list[Constraint]:
    """Return the constraints of ``solve`` as a list. One may stand alone."""
    listed = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for item in listed:
        if not isinstance(item, Constraint):
            raise TypeError(
                f"constraints holds {item!r:.60}. Pass a list of tb.at_most(function, limit) and "
                "tb.at_least(function, limit)."
            )
    return listed
