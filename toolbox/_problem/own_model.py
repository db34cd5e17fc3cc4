"""What a user has changed in the model: the objective, further constraints, the effective channel."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, UserFunction, name_of, warn
from .._model import Channels
from ..network_mimo import joint_channels
from .constraints import Constraint
from .downlink import Downlink
from .objective_parts import Objective, Slope, Terms
from .traced import Traced

# What a function of a design may name.
DESIGN_NAMES = "rates", "power", "present", "H", "F", "phi", "channels"
OF_ONE_CHANNEL = frozenset({"H", "F", "phi", "channels"})  # those beyond the rates and the powers
# An objective counts as 0 below this share of its size at a random design.
_SMALLEST_SIZE = 1e-9


def design_function(function: Any, role: str, offered: Collection[str] = DESIGN_NAMES) -> UserFunction:
    """Return a function of a design. Under other names, it takes the rates and the powers by position."""
    return UserFunction(function, role, offered, ("rates", "power"))


def design_values(
    downlink: Downlink, seen: Mapping[str, Any], F: ComplexArray, phi: ComplexArray, names: Collection[str]
) -> dict[str, Any]:
    """Return what a user's function sees of a design. Rates and channels are computed only if they are named.

    ``seen`` has ``present`` and ``channels``. On a wideband channel, H and F begin with an axis of
    subcarriers.
    """
    is_wideband = F.ndim == 5
    grouped = downlink.grouped(F)
    values = {
        **seen,
        "F": grouped if is_wideband else grouped[0],
        "phi": phi,
        "power": downlink.station_power(F),
    }
    if "rates" in names:
        values["rates"] = downlink.rates(F, phi)
    if "H" in names:
        H = [downlink.effective_channel(channels, phi) for channels in downlink.members]
        values["H"] = np.array(H) if is_wideband else H[0]
    return values


def saved_power(power: Any) -> Any:
    """Return what least power maximises, where only a user's constraints keep the power above 0."""
    return -power.sum()


class DesignObjective(Objective):
    """The place of an objective that ``OwnModel`` holds. Its own merit is 0."""

    may_have_kinks = True

    def __init__(self, function: UserFunction, terms: Terms) -> None:
        super().__init__(terms)
        self.function = function
        self.name = function.name
        if not np.isin(self.weights, (0, 1)).all():
            warn(
                f"weights do not enter objective={self.name}. They count only in the reported wsr. Apply "
                "them inside your function."
            )

    def record(self) -> Any:
        return {"name": "function", "function": self.name}

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        return Slope(np.zeros(rates.shape[1]), np.zeros(rates.shape), 0.0)


class Limit:
    """A constraint as c ≥ 0, where c is the room that is left, as a share of the limit."""

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint
        self.function = Traced(design_function(constraint.function, "constraint"))
        self.limit = np.array(constraint.limit)
        self.sign = -1 if constraint.relation == "<=" else 1
        self.scale = abs(self.limit)

    def check(self, probes: list[dict[str, Any]]) -> None:
        """Refuse a function that does not fit its limit. A limit of 0 takes the function's size as scale."""

        def fits(shape: tuple[int, ...]) -> bool:
            pairs = zip(reversed(shape), reversed(self.limit.shape), strict=False)
            is_broadcast = self.limit.ndim <= len(shape) and all(
                theirs in (1, ours) for ours, theirs in pairs
            )
            return 0 not in shape and (is_broadcast or self.limit.size == 1)

        self.function.check(
            probes, fits, f"real numbers to which the limit's shape {self.limit.shape} broadcasts"
        )
        if not self.scale.all():
            sizes = [np.mean(abs(self.function.value(values))) for values in probes]
            self.scale = np.where(self.scale > 0, self.scale, next((x for x in sizes if 0 < x < np.inf), 1.0))

    def room(self, value: RealArray) -> RealArray:
        """Return c. A value that is not defined has none."""
        room = self.sign * (value - self.limit) / self.scale
        return np.where(np.isnan(room), -np.inf, room)


class OwnModel:
    """The user's functions, of which any may be missing."""

    def __init__(
        self,
        objective: UserFunction | None,
        constraints: list[Constraint],
        effective_channel: Any,
        downlink: Downlink,
        present: Any,
    ) -> None:
        self.objective = Traced(objective) if objective else None
        self.limits = [Limit(constraint) for constraint in constraints]
        self.channel_name = "" if effective_channel is None else name_of(effective_channel)
        self.functions = [*filter(None, [self.objective]), *(limit.function for limit in self.limits)]
        self.names = frozenset(name for traced in self.functions for name in traced.function.names)
        channels: Channels = downlink.members[0]
        self.seen = {
            "present": present,
            "channels": joint_channels(channels) if downlink.network_mimo else channels,
        }
        self.least_size = 0.0

    def feature(self) -> str:
        """Return the first option of ``solve`` that made this model, for a refusal."""
        if self.channel_name:
            return f"effective_channel={self.channel_name}"
        return "constraints" if self.limits else f"objective={self.functions[0].function.name}"

    def record(self) -> dict[str, Any]:
        """Return the names of the functions beside the objective, as ``Solution.options`` holds them."""
        names = {
            "constraints": [repr(limit.constraint) for limit in self.limits],
            "effective_channel": self.channel_name,
        }
        return {option: name for option, name in names.items() if name}

    def values(self, downlink: Downlink, F: ComplexArray, phi: ComplexArray) -> dict[str, Any]:
        """Return what the functions see of a design, whose precoders are in √W."""
        return design_values(downlink, self.seen, F, phi, self.names)

    def check(self, probes: list[dict[str, Any]]) -> None:
        """Try the functions at these designs, of which the first is at full power."""
        for limit in self.limits:
            limit.check(probes)
        if self.objective:
            self.objective.check(probes, lambda shape: np.prod(shape) == 1, "one real number")
            sizes = [self.size(values) for values in probes]
            self.least_size = _SMALLEST_SIZE * next((size for size in sizes if size > 0), 1.0)

    def size(self, values: dict[str, Any]) -> float:
        """Return the objective's scale at a design: its value, or its change with the precoders' scale."""
        if self.objective is None:
            return 1.0
        value, pull_back = self.objective.with_pull_back(values)
        slopes = pull_back(1.0)
        changes = [
            np.vdot(slopes[name], values[name]).real for name in slopes.keys() & {"F", "rates", "power"}
        ]
        size = max(abs(value.item()), abs(sum(sorted(changes))))
        return max(size, self.least_size) if np.isfinite(size) else self.least_size / _SMALLEST_SIZE

    def excess(self, values: dict[str, Any]) -> float:
        """Return the most by which a constraint is missed, as a share of its limit."""
        return max([0.0, *(-limit.room(limit.function.value(values)).min() for limit in self.limits)])

    def listing(self, values: dict[str, Any], tolerance: float) -> list[dict[str, Any]]:
        """Return each constraint's value beside its limit, as ``Solution.constraints`` holds them."""
        entries = []
        for limit in self.limits:
            value = limit.function.value(values)
            entries.append(
                {
                    "name": limit.function.function.name,
                    "value": value.tolist(),
                    "relation": limit.constraint.relation,
                    "limit": limit.constraint.limit,
                    "met": bool(limit.room(value).min() >= -tolerance),
                }
            )
        return entries
