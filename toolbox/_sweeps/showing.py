"""A ``SweepResult`` as a table, a plot and warnings. No mean hides that draws failed or were infeasible."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from typing import Any

import numpy as np

from .. import plots
from .._base import RealArray, checks, label, mean_interval, units
from .._model import objective_label

_QUANTITIES = {
    "wsr": ("WSR", "bit/s/Hz"),
    "value": ("Value of each scheme's own objective", ""),
    "least_rate": ("Least rate", "bit/s/Hz"),
    "power": ("Total power", "W"),
    "feasible": ("Feasible share", ""),
}
_AXIS_LABELS = {
    "n_elements": "Number of elements M",
    "n_cells": "Number of cells L",
    "site_distance": "Distance between sites (m)",
    "bandwidth": "Bandwidth (Hz)",
    "carrier_frequency": "Carrier frequency (Hz)",
    "n_subcarriers": "Number of subcarriers N",
    "n_users": "Users a cell K",
    "n_tx": "Transmit antennas Nt",
    "n_rx": "Receive antennas Nr",
    "x_irs": "IRS position x (m)",
    "x_user": "User position x (m)",
    "user_radius": "Radius of the users' discs (m)",
    "irs_exponent": "Path-loss exponent of the IRS links",
    "amplitude": "Reflection amplitude η",
    "phase_bits": "Phase resolution (bits)",
    "min_rate": "Rate floor (bit/s/Hz)",
    "power": "Power of each station (W)",
    "noise_power": "Noise power (W)",
    "reference_loss_db": "Path gain at 1 m (dB)",
} | {f"{what}_height": f"{what.capitalize()} height (m)" for what in ("station", "surface", "user")}


def samples(result: Any, show: str) -> RealArray:
    """(scheme, point, draw), with NaN where a draw failed or, but for "feasible" itself, is infeasible."""
    if show == "feasible":
        return np.where(np.isnan(result.wsr), np.nan, result.feasible)
    if show == "least_rate":
        values = np.fmin.reduce(result.rates, axis=(3, 4))
    elif show == "power":
        values = np.where(np.isnan(result.power).all(axis=3), np.nan, np.nansum(result.power, axis=3))
    else:
        values = getattr(result, show)
    return np.where(result.feasible, values, np.nan)


def _quantity(result: Any, show: str | None) -> tuple[str, str, str]:
    """What to show, with its name and unit."""
    objectives = {objective_label(record) for row in result._objectives or [["sum_rate"]] for record in row}
    if show in (None, "value") and len(objectives) == 1:
        return "value", *objectives.pop()
    if (show := show or "wsr") not in _QUANTITIES:
        raise ValueError(f"show is {show!r}. {checks.suggestion(show, _QUANTITIES)}")
    return show, *_QUANTITIES[show]


def point_labels(result: Any, p: int) -> dict[str, str]:
    """The varied values of one point, as short text."""
    return {name: label(value) for name, value in result.points[p].items()} | (
        result._labels[p] if result._labels else {}
    )


def abscissa(result: Any, points: Collection[int]) -> tuple[list[Any], str]:
    """The first varied parameter at these points, and its label. Powers in text become numbers."""
    first = next(iter(result.points[0]), "")
    values = [(result.points[p].get(first, ""), point_labels(result, p).get(first, "")) for p in points]
    x = [value if isinstance(value, int | float) else text for value, text in values]
    name = _AXIS_LABELS.get(first, first)
    if first.endswith("power") and (scale := units.on_one_scale(x)):
        return scale[0], f"{name.removesuffix(' (W)')} ({scale[1]})"
    return x, name


def _marked(result: Any, scheme: str, points: Collection[int]) -> str:
    """The options whose default the scheme breaks at any of these points."""
    return ", ".join(
        sorted({d["option"] for d in result.departures if d["scheme"] == scheme and d["point"] in points})
    )


def _percent(share: float) -> str:
    return f"{min(max(share, 0.01 * (share > 0)), 0.99):.0%}"  # never rounded to all or to none


def table(result: Any, show: str | None) -> str:
    """``SweepResult.table``"""
    show, name, unit = _quantity(result, show)
    (mean, half), done = mean_interval(samples(result, show)), np.sum(~np.isnan(result.wsr), axis=-1)
    style, shares = ".2f" if unit == "bit/s/Hz" or show == "feasible" else ".4g", result.feasible_share
    rows = [[*result.points[0], *result.schemes]]
    for p in range(len(result.points)):
        rows.append(list(point_labels(result, p).values()))
        for s, scheme in enumerate(result.schemes):
            text = (
                f"{mean[s, p]:{style}}"
                + f" +/- {half[s, p] * (half[s, p] > 1e-9 * abs(mean[s, p])):{style.replace('4', '2')}}"
                * (not np.isnan(half[s, p]))
            )
            text += " *" * bool(_marked(result, scheme, [p]))
            text += f" ({_percent(shares[s, p])} feasible)" if shares[s, p] < 1 and show != "feasible" else ""
            rows[-1].append(text if done[s, p] == len(result.seeds) else f"{text} ({done[s, p]} draws)")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    name = name if name == "WSR" else name[0].lower() + name[1:]
    lines = [f"Mean {name}{f' in {unit}' * bool(unit)} with its 95% interval, over {len(result.seeds)} draws"]
    lines += ["  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)) for row in rows]
    return "\n".join(lines + summaries(result))


def plot(result: Any, show: str | None, ax: Any) -> Any:
    """``SweepResult.plot``"""
    show, name, unit = _quantity(result, show)
    groups: dict[str, list[int]] = {}
    for p in range(len(result.points)):
        others = list(point_labels(result, p).items())[1:]
        groups.setdefault("".join(f", {key}={text}" for key, text in others), []).append(p)
    (x, xlabel), values, curves, shares = (
        abscissa(result, next(iter(groups.values()))),
        samples(result, show),
        {},
        [],
    )
    for (s, scheme), (rest, at) in itertools.product(enumerate(result.schemes), groups.items()):
        mark, share = _marked(result, scheme, at), result.feasible_share[s, at]
        notes = f" * breaks {mark}" * bool(mark) + " (feasible draws only)" * bool(
            show != "feasible" and any(share < 1)
        )
        curves[scheme + rest + notes] = values[s, at]
        shares.append(share if show != "feasible" else share * 0 + 1)
    ax = plots.plot_curves(x, curves, xlabel=xlabel, ylabel=name + f" ({unit})" * bool(unit), ax=ax)
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in x)
    for line, share in zip(
        [line for line in ax.lines if line.get_gid() == "scheme"][-len(curves) :], shares, strict=True
    ):
        for (at_x, y), part in zip(
            line.get_xydata(), share[np.argsort(x)] if numeric else share, strict=True
        ):
            if 0 < part < 1:
                ax.annotate(
                    _percent(part),
                    (at_x, y),
                    (3, 5),
                    textcoords="offset points",
                    color=line.get_color(),
                    fontsize="x-small",
                )
    if numeric and not xlabel.endswith("(dBm)") and max(x) >= 100 * min(x) > 0:
        ax.set_xscale("log")
    return ax


def summaries(result: Any) -> list[str]:
    """All that a reader of the means must know."""
    return list(
        filter(None, (_departure_summary(result), _infeasible_summary(result), _failure_summary(result)))
    )


def _infeasible_summary(result: Any) -> str:
    if not (count := np.sum(samples(result, "feasible") == 0)):
        return ""
    return (
        f"In {count} results no design meets min_rate: none was found. They are not in the means, which are "
        "therefore over the easier draws; .feasible marks them."
    )


def _departure_summary(result: Any) -> str:
    """One line for each scheme and each default that it breaks."""
    first: dict[tuple[str, str], str] = {}
    for d in result.departures:
        first.setdefault((d["scheme"], d["option"]), d["what"])
    return "\n".join(
        f"* {scheme!r} breaks the default {option}, so it is not compared like with like: a design {what}. "
        f"Set {option} for the sweep, or for this scheme alone with {{'function': ..., {option!r}: ...}}."
        for (scheme, option), what in first.items()
    )


def _failure_summary(result: Any) -> str:
    """The first few failures, each with what is needed to repeat it."""
    if not result.failures:
        return ""
    lines = [f"{len(result.failures)} results FAILED and are not in the means; .failures lists them all:"]
    for f in result.failures[:5]:
        where = "".join(f", {name}={text}" for name, text in point_labels(result, f["point"]).items())
        lines.append(f"  {f['scheme']}{where}, draw {f['draw']}, seed {f['seed']}: {f['error']}")
    return "\n".join(lines)
