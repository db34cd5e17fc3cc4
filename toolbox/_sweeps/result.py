"""The result of ``sweep``, and its files."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import plots
from .._base import PathLike, RealArray, check_output, label, mean_interval, save_table, units
from .._files import formats

PER_DRAW = ("wsr", "seconds", "n_iter", "converged")
ARRAYS = (*PER_DRAW, "rates")
_AXIS_LABELS = {
    "n_elements": "Number of elements M",
    "n_users": "Users a cell K",
    "n_tx": "Transmit antennas Nt",
    "n_rx": "Receive antennas Nr",
    "x_irs": "IRS position x (m)",
    "x_user": "User position x (m)",
    "user_radius": "Radius of the users' discs (m)",
    "irs_exponent": "Path-loss exponent of the IRS links",
    "amplitude": "Reflection amplitude η",
    "phase_bits": "Phase resolution (bits)",
    "power": "Power of each station (W)",
    "noise_power": "Noise power (W)",
    "reference_loss_db": "Path gain at 1 m (dB)",
} | {f"{what}_height": f"{what.capitalize()} height (m)" for what in ("station", "surface", "user")}


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """Every draw of a sweep. Arrays start with the axes (scheme, point, draw).

    Attributes
    ----------
    schemes : their names.
    points : for each point, the varied parameters and their values.
    seeds : (draws,). ``draw_channels(scenario, seed)`` and ``solve(..., rng=seed)`` repeat a draw.
    wsr : in bit/s/Hz; NaN where a draw failed.
    rates : (scheme, point, draw, L, K), padded with NaN where L or K varies.
    seconds, n_iter, converged : as in ``Solution``.
    failures : for each failed draw, its scheme, point, draw, seed and error.
    settings : what the sweep was asked for, as plain values.
    versions : of the toolbox and its libraries, one entry for each set that did a part of the work.
    departures : for each design that breaks the default of an option which the sweep does not state, its
        scheme, point, draw, seed, that option and what it does. These designs are scored.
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
    departures: list[dict[str, Any]] = field(default_factory=list)
    _identities: dict[str, list[list[str]]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later fields."""
        SweepResult.__init__(self, **state)

    def _marked(self, scheme: str, points: Any) -> str:
        """The options whose default the scheme breaks at any of these points."""
        broken = (d["option"] for d in self.departures if d["scheme"] == scheme and d["point"] in points)
        return ", ".join(sorted(set(broken)))

    def _abscissa(self, points: Any) -> tuple[list[Any], str]:
        """The first varied parameter at these points, and its label. Powers in text become numbers."""
        first = next(iter(self.points[0]), "")
        x, text = [self.points[p].get(first, "") for p in points], _AXIS_LABELS.get(first, first)
        if first.endswith("power") and (scale := units.on_one_scale(x)):
            return scale[0], f"{text.removesuffix(' (W)')} ({scale[1]})"
        return x, text

    @property
    def mean(self) -> RealArray:
        """(scheme, point): the mean WSR over the draws that have a result."""
        return mean_interval(self.wsr)[0]

    @property
    def interval(self) -> RealArray:
        """(scheme, point): the half-width of the mean's 95% interval."""
        return mean_interval(self.wsr)[1]

    def __getitem__(self, scheme: str) -> RealArray:
        """One scheme's WSR, (point, draw)."""
        if scheme not in self.schemes:
            raise KeyError(f"There is no scheme {scheme!r}. Choose from {self.schemes}.")
        return self.wsr[self.schemes.index(scheme)]

    def __repr__(self) -> str:
        return f"SweepResult(schemes={self.schemes}, {len(self.points)} points, {len(self.seeds)} draws)"

    def __str__(self) -> str:
        (mean, half), counts = mean_interval(self.wsr), np.sum(~np.isnan(self.wsr), axis=-1)
        rows = [[*self.points[0], *self.schemes]]
        for p, point in enumerate(self.points):
            rows.append([label(value) for value in point.values()])
            for scheme, m, h, n in zip(self.schemes, mean[:, p], half[:, p], counts[:, p], strict=True):
                text = f"{m:.2f} +/- {h:.2f}" if n > 1 else f"{m:.2f}"
                text += " *" if self._marked(scheme, [p]) else ""
                rows[-1].append(text if n == len(self.seeds) else f"{text} ({n} draws)")
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [f"Mean WSR in bit/s/Hz with its 95% interval, over {len(self.seeds)} draws"]
        lines += [
            "  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)) for row in rows
        ]
        return "\n".join(filter(None, [*lines, departure_summary(self), failure_summary(self)]))

    def plot(self, ax: Any = None) -> Any:
        """Mean WSR with interval bands against the first varied parameter. Returns the axes.

        There is a curve for each scheme and each value of the other parameters.
        """
        others = list(self.points[0])[1:]
        groups: dict[str, list[int]] = {}
        for p, point in enumerate(self.points):
            groups.setdefault("".join(f", {name}={label(point[name])}" for name in others), []).append(p)
        x, xlabel = self._abscissa(next(iter(groups.values())))
        curves = {}
        for scheme, (rest, at) in itertools.product(self.schemes, groups.items()):
            mark = self._marked(scheme, at)
            curves[scheme + rest + (f" * breaks {mark}" if mark else "")] = self[scheme][at]
        ax = plots.plot_curves(x, curves, xlabel=xlabel, ax=ax)
        linear = not xlabel.endswith("(dBm)")
        if (
            linear
            and all(isinstance(value, int | float) and value > 0 for value in x)
            and max(x) >= 100 * min(x)
        ):
            ax.set_xscale("log")
        return ax

    def save(self, path: PathLike) -> None:
        """Write .npz or .mat, which ``load_sweep`` reads, or .csv with a row for each result."""
        if check_output(path, (*formats.SUFFIXES, ".csv")).suffix.lower() == ".csv":
            save_table(path, self._rows())
            return
        values: dict[str, Any] = {
            name: getattr(self, name).astype(float) for name in (*PER_DRAW, "rates", "seeds")
        }
        record = {
            name: getattr(self, name)
            for name in ("schemes", "points", "failures", "settings", "versions", "departures", "_identities")
        }
        mean, interval = mean_interval(self.wsr)
        values |= {
            "mean_wsr": mean,
            "interval": interval,
            "schemes": self.schemes,
            "record": json.dumps(record),
        }
        first, values["x_label"] = self._abscissa(range(len(self.points)))
        values["x"] = np.array([x if isinstance(x, int | float) else np.nan for x in first], float)
        values["units"] = "wsr, rates, mean_wsr, interval: bit/s/Hz; seconds: s"
        values["axes"] = "scheme point draw, then cell user for rates"
        formats.write(path, "sweep", values)

    def _rows(self) -> Iterator[list[Any]]:
        errors = {(f["scheme"], f["point"], f["draw"]): f["error"] for f in self.failures}
        broken: dict[tuple[str, int, int], list[str]] = {}
        for entry in self.departures:
            broken.setdefault((entry["scheme"], entry["point"], entry["draw"]), []).append(entry["option"])
        users = [f"rate_{l + 1}_{k + 1}" for l, k in np.ndindex(self.rates.shape[3:])]
        yield [
            "scheme",
            *self.points[0],
            "draw",
            "seed",
            *PER_DRAW,
            *users,
            "error",
            "format_version",
            "breaks_default",
        ]
        for s, p, d in np.ndindex(self.wsr.shape):
            point = [x if isinstance(x, int | float) else label(x) for x in self.points[p].values()]
            numbers = [getattr(self, name)[s, p, d].item() for name in PER_DRAW] + self.rates[
                s, p, d
            ].ravel().tolist()
            error = errors.get((self.schemes[s], p, d), "")
            yield [
                self.schemes[s],
                *point,
                d,
                int(self.seeds[d]),
                *numbers,
                error,
                formats.FORMAT_VERSION,
                " ".join(broken.get((self.schemes[s], p, d), [])),
            ]


def departure_summary(result: SweepResult) -> str:
    """One line for each scheme and each default that it breaks."""
    first: dict[tuple[str, str], str] = {}
    for d in result.departures:
        first.setdefault((d["scheme"], d["option"]), d["what"])
    return "\n".join(
        f"* {scheme!r} breaks the default {option}, so it is not compared like with like: a design {what}. "
        f"Set {option} for the sweep, or for this scheme alone with {{'function': ..., {option!r}: ...}}."
        for (scheme, option), what in first.items()
    )


def failure_summary(result: SweepResult) -> str:
    """The first few failures, each with what is needed to repeat it."""
    if not result.failures:
        return ""
    lines = [f"{len(result.failures)} results FAILED and are not in the means; .failures lists them all:"]
    for f in result.failures[:5]:
        where = "".join(f", {name}={label(value)}" for name, value in result.points[f["point"]].items())
        lines.append(f"  {f['scheme']}{where}, draw {f['draw']}, seed {f['seed']}: {f['error']}")
    return "\n".join(lines)
