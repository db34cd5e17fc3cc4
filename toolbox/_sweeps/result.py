"""The result of ``sweep``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import PathLike, Public, RealArray, hide_private_arguments, mean_interval
from . import showing, writing

_Show: TypeAlias = str | Callable[[RealArray, RealArray], float] | None


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(metaclass=Public):
    """Every realization of a sweep. Arrays start with the axes (scheme, point, draw).

    Attributes
    ----------
    schemes : the names of the schemes.
    points : for each point, the varied parameters and their values.
    seeds : (draws,). ``draw_channels(scenario, seed)`` and ``solve(..., rng=seed)`` repeat a realization.
    wsr : the WSR in bit/s/Hz; NaN where a realization failed, or gave only the value of another objective.
    rates : (scheme, point, draw, L, K), with NaN where there is no such user.
    seconds, n_iter, converged, value, feasible : as in ``Solution``.
    power : (scheme, point, draw, L), what each base station uses in W. NaN where release 0.1.0 did the work.
    failures : for each failed realization, its scheme, point, draw, seed, error and traceback.
    settings : what the sweep was asked for, as plain values.
    versions : the versions of the toolbox and its libraries. Resuming with other versions adds an entry.
    departures : for each design that breaks the default of an option which the sweep does not state, its
        scheme, point, draw, seed, that option and what it does. These designs are scored.
    surface_power : what all active surfaces use together, in W. NaN where an earlier release did the work.
    measures : for each name in the sweep's ``measures``, its values. NaN where a scheme returned no design.
    has_iterations : false where a scheme returned a bare design or number. There ``n_iter`` and ``converged``
        say nothing, and tables and plots leave them out.
    """

    schemes: list[str]
    points: list[dict[str, Any]]
    seeds: NDArray[np.int64]
    wsr: RealArray
    rates: RealArray
    seconds: RealArray
    n_iter: NDArray[np.int64]
    converged: NDArray[np.bool_]
    failures: list[dict[str, Any]]
    settings: dict[str, Any]
    versions: list[dict[str, str]]
    value: RealArray = None  # type: ignore[assignment]
    feasible: NDArray[np.bool_] = None  # type: ignore[assignment]
    power: RealArray = None  # type: ignore[assignment]
    departures: list[dict[str, Any]] = field(default_factory=list)
    surface_power: RealArray = None  # type: ignore[assignment]
    _sources: dict[str, list[str]] = field(default_factory=dict)  # the hashes of ``user_code``
    _objectives: list[list[Any]] = field(default_factory=list)  # the record of each scheme's at each point
    _labels: list[dict[str, str]] = field(default_factory=list)  # of the varied objects at each point
    measures: dict[str, RealArray] = field(default_factory=dict)
    has_iterations: NDArray[np.bool_] = None  # type: ignore[assignment]
    # By point: a realization, and its ``Done.channel_mark``.
    _channel_marks: dict[str, Any] = field(default_factory=dict)
    _notes: list[str] = field(default_factory=list)  # doubts about the means, which every table repeats

    def __post_init__(self) -> None:
        """A result of an earlier release lacks the last fields."""
        if self.surface_power is None:
            object.__setattr__(self, "surface_power", np.full(self.wsr.shape, np.nan))
        if self.has_iterations is None:
            object.__setattr__(self, "has_iterations", self.n_iter > 0)
        if self.value is None:
            object.__setattr__(self, "value", self.wsr.copy())
            object.__setattr__(self, "feasible", ~np.isnan(self.wsr))
            object.__setattr__(self, "power", np.full(self.rates.shape[:4], np.nan))

    def __setstate__(self, state: dict[str, Any]) -> None:
        SweepResult.__init__(
            self, **{name: x for name, x in state.items() if name not in ("_identities", "_marks")}
        )

    @property
    def mean(self) -> RealArray:
        """Return the mean WSR (scheme, point) over the realizations that have a feasible result."""
        return mean_interval(showing.samples(self, "wsr"))[0]

    @property
    def interval(self) -> RealArray:
        """Return the half-width (scheme, point) of the mean's 95% interval."""
        return mean_interval(showing.samples(self, "wsr"))[1]

    @property
    def feasible_share(self) -> RealArray:
        """Return the share (scheme, point) of the results that meet the minimum rates."""
        return mean_interval(showing.samples(self, "feasible"))[0]

    def __getitem__(self, scheme: str) -> RealArray:
        """Return one scheme's WSR, (point, draw)."""
        if scheme not in self.schemes:
            raise KeyError(f"There is no scheme {scheme!r}. Choose from {self.schemes}.")
        return self.wsr[self.schemes.index(scheme)]

    def __repr__(self) -> str:
        sizes = f"{len(self.points)} points, {len(self.seeds)} realizations"
        return f"SweepResult(schemes={self.schemes}, {sizes})"

    def __str__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return showing.table(self, None).html()

    def table(self, show: _Show = None) -> str:
        """Means with their intervals, over the feasible realizations, whose share is shown if not all.

        ``show`` is "wsr", "value", "least_rate", "power" (of all base stations and active surfaces),
        "power_dbm" (its mean in dBm) or "feasible"; "seconds", "n_iter" or "converged"; or the name of one of
        the sweep's measures. It may also be a function (rates, power) -> number, which gets one realization's
        rates (L, K) and base stations' powers (L,). By default it is the value if all schemes have one
        objective, and else the WSR.
        """
        return showing.table(self, show).text()

    def plot(
        self,
        ax: Any = None,
        *,
        show: _Show = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        error_bars: bool = False,
    ) -> Any:
        """The means of ``table`` with interval bands against the first varied parameter. Returns the axes.

        There is a curve for each scheme and each value of the other parameters. With nothing varied, there
        is a bar for each scheme. ``error_bars`` draws the intervals as journals print them, in place of the
        bands.
        """
        ax = showing.plot(self, show, ax, error_bars)
        ax.set(**{name: text for name, text in (("xlabel", xlabel), ("ylabel", ylabel)) if text is not None})
        return ax

    def save(self, path: PathLike) -> None:
        """Write .npz or .mat, which ``load_sweep`` reads, or .csv with a row for each result."""
        writing.save(self, path)


hide_private_arguments(SweepResult)
