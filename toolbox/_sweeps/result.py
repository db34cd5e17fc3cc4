"""The result of ``sweep``, and its files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import plots
from .._base import PathLike, RealArray, check_output, label, mean_interval, save_table
from .._files import formats, layouts, reading, texts

PER_DRAW = ("wsr", "seconds", "n_iter", "converged")
_AXES = ("scheme", "point", "draw")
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
            for m, h, n in zip(mean[:, p], half[:, p], counts[:, p], strict=True):
                text = f"{m:.2f} +/- {h:.2f}" if n > 1 else f"{m:.2f}"
                rows[-1].append(text if n == len(self.seeds) else f"{text} ({n} draws)")
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [f"Mean WSR in bit/s/Hz with its 95% interval, over {len(self.seeds)} draws"]
        lines += [
            "  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)) for row in rows
        ]
        return "\n".join(lines + ([failure_summary(self)] if self.failures else []))

    def plot(self, ax: Any = None) -> Any:
        """Mean WSR with interval bands against the first varied parameter. Returns the axes.

        There is a curve for each scheme and each value of the other parameters.
        """
        first, *others = list(self.points[0]) or [""]
        groups: dict[str, list[int]] = {}
        for p, point in enumerate(self.points):
            groups.setdefault("".join(f", {name}={label(point[name])}" for name in others), []).append(p)
        x = [self.points[p].get(first, "") for p in next(iter(groups.values()))]
        curves = {scheme + rest: self[scheme][at] for scheme in self.schemes for rest, at in groups.items()}
        ax = plots.plot_curves(x, curves, xlabel=_AXIS_LABELS.get(first, first), ax=ax)
        if all(isinstance(value, int | float) and value > 0 for value in x) and max(x) >= 100 * min(x):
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
            name: getattr(self, name) for name in ("schemes", "points", "failures", "settings", "versions")
        }
        mean, interval = mean_interval(self.wsr)
        values |= {
            "mean_wsr": mean,
            "interval": interval,
            "schemes": self.schemes,
            "record": json.dumps(record),
        }
        first = [next(iter(point.values()), None) for point in self.points]
        values["x"] = np.array([x if isinstance(x, int | float) else np.nan for x in first], float)
        values["units"] = "wsr, rates, mean_wsr, interval: bit/s/Hz; seconds: s"
        values["axes"] = "scheme point draw, then cell user for rates"
        formats.write(path, "sweep", values)

    def _rows(self) -> Iterator[list[Any]]:
        errors = {(f["scheme"], f["point"], f["draw"]): f["error"] for f in self.failures}
        users = [f"rate_{l + 1}_{k + 1}" for l, k in np.ndindex(self.rates.shape[3:])]
        yield ["scheme", *self.points[0], "draw", "seed", *PER_DRAW, *users, "error", "format_version"]
        for s, p, d in np.ndindex(self.wsr.shape):
            point = [x if isinstance(x, int | float) else label(x) for x in self.points[p].values()]
            numbers = [getattr(self, name)[s, p, d].item() for name in PER_DRAW] + self.rates[
                s, p, d
            ].ravel().tolist()
            error = errors.get((self.schemes[s], p, d), "")
            yield [self.schemes[s], *point, d, int(self.seeds[d]), *numbers, error, formats.FORMAT_VERSION]


def failure_summary(result: SweepResult) -> str:
    """The first few failures, each with what is needed to repeat it."""
    lines = [f"{len(result.failures)} results FAILED and are not in the means; .failures lists them all:"]
    for f in result.failures[:5]:
        where = "".join(f", {name}={label(value)}" for name, value in result.points[f["point"]].items())
        lines.append(f"  {f['scheme']}{where}, draw {f['draw']}, seed {f['seed']}: {f['error']}")
    return "\n".join(lines)


def load_sweep(path: PathLike) -> SweepResult:
    """Read the .npz or .mat file of a sweep. Draws that an interrupted one has not reached are NaN."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "sweep":
            raise ValueError(f"{path} does not hold a sweep. Name the file that sweep or its result wrote.")

        def array(name: str, *axes: str) -> Any:
            layout = layouts.parse(name, name, axes, variables)
            return layout.stored.values().real.reshape(tuple(next(layout.readings(False)).values())).copy()

        with reading(path):
            wsr, seconds, n_iter, converged = (array(name, *_AXES) for name in PER_DRAW)
            return SweepResult(
                seeds=array("seeds", "draw").astype(np.int64),
                wsr=wsr,
                rates=array("rates", *_AXES, "cell", "user"),
                seconds=seconds,
                n_iter=n_iter.astype(np.int64),
                converged=converged.astype(bool),
                **json.loads(texts(variables["record"])[0]),
            )
