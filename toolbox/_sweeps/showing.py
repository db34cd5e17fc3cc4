"""A ``SweepResult`` as a table, a plot and warnings. No mean hides failed or infeasible results."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from typing import Any

import numpy as np

from .. import plots
from .._base import RealArray, Table, checks, label, mean_interval, units
from .._model import objective_label

QUANTITIES = {
    "wsr": ("WSR", "bit/s/Hz"),
    "value": ("Value of each scheme's own objective", ""),
    "least_rate": ("Least rate", "bit/s/Hz"),
    "power": ("Total power", "W"),
    "power_dbm": ("Total power", "dBm"),
    "feasible": ("Feasible share", ""),
    "seconds": ("Time", "s"),
    "n_iter": ("Iterations", ""),
    "converged": ("Converged share", ""),
}
_AXIS_LABELS = {
    "n_elements": "Number of elements M",
    "n_cells": "Number of cells L",
    "site_distance": "Distance between sites (m)",
    "bandwidth": "Bandwidth (Hz)",
    "carrier_frequency": "Carrier frequency (Hz)",
    "n_subcarriers": "Number of subcarriers N",
    "n_users": "Users per cell K",
    "n_tx": "Transmit antennas Nt",
    "n_rx": "Receive antennas Nr",
    "x_irs": "IRS position x (m)",
    "x_user": "User position x (m)",
    "user_radius": "Radius of the users' discs (m)",
    "irs_exponent": "Path-loss exponent of the IRS links",
    "amplitude": "Reflection amplitude η",
    "phase_bits": "Phase resolution (bits)",
    "min_rate": "Minimum rate (bit/s/Hz)",
    "power": "Power of each base station (W)",
    "surface.power": "Power of the IRS (W)",
    "noise_power": "Noise power (W)",
    "reference_loss_db": "Path gain at 1 m (dB)",
    "station_height": "BS height (m)",
    "surface_height": "IRS height (m)",
    "user_height": "User height (m)",
}


def undone(result: Any) -> Any:
    """Return a mask (scheme, point, draw) of what failed or is still to do. A bare value has no WSR."""
    return np.isnan(result.wsr) & ~_is_bare_value(result)


def _is_bare_value(result: Any) -> Any:
    """Return a mask (scheme, point, draw) of the results for which a scheme returned only a number."""
    return ~np.isnan(result.value) & np.isnan(result.rates).all(axis=(3, 4))


def _schemes_of_bare_values(result: Any) -> list[str]:
    return [
        name for name, is_bare in zip(result.schemes, _is_bare_value(result), strict=True) if is_bare.any()
    ]


def _stopped(result: Any) -> Any:
    """Return a mask (scheme, point, draw) of the other results that did not converge, as at ``max_iter``."""
    return result.has_iterations & result.feasible & ~result.converged & ~unconverged(result)


def _total_power(result: Any) -> RealArray:
    """Return the power of all base stations and active surfaces. For least power, that is the value."""
    total = np.where(np.isnan(result.power).all(axis=3), np.nan, np.nansum(result.power, axis=3))
    is_value = np.array([[record == "min_power" for record in row] for row in result._objectives or [[""]]])
    return np.where(is_value[..., None], result.value, total + np.nan_to_num(result.surface_power))


def _of_each_draw(result: Any, function: Any) -> RealArray:
    """Return ``function(rates, power)`` for each result that has them. An absent user has the rate 0."""
    values = np.full(result.wsr.shape, np.nan)
    for place in map(tuple, np.argwhere(~np.isnan(result.rates).all(axis=(3, 4)) & result.feasible)):
        rates, power = result.rates[place], result.power[place]
        L, K = np.argwhere(~np.isnan(rates)).max(axis=0) + 1  # other points may have more users
        value = function(np.nan_to_num(rates[:L, :K]), power[~np.isnan(power)])
        if np.size(value) != 1:
            raise TypeError(f"show returned {value!r:.60}. Return one number for (rates, power).")
        values[place] = np.ravel(value)[0]
    return values


def _in_dbm(watts: RealArray) -> RealArray:
    """Return samples whose mean is the mean power in dBm, with the power's spread to first order."""
    mean = mean_interval(watts)[0][..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(mean) + 30 + 10 / np.log(10) * (watts / mean - 1)


def unconverged(result: Any) -> Any:
    """Return a mask (scheme, point, draw) of the searches that ended unconverged with no max_iter set."""
    is_asked = np.zeros(result.converged.shape[:2], bool)
    for (s, name), (p, point) in itertools.product(enumerate(result.schemes), enumerate(result.points)):
        own = result.settings.get("schemes", {}).get(name)
        if isinstance(own, dict) and "function" not in own:
            options = result.settings["options"] | point | own
            is_asked[s, p] = (
                options.get("method", "search") in ("search", "ascent") and options.get("max_iter") is None
            )
    return is_asked[..., None] & result.feasible & ~result.converged


def samples(result: Any, show: Any) -> RealArray:
    """Return the values (scheme, point, draw) to show. A failed or infeasible result is NaN."""
    if show == "feasible":
        return np.where(undone(result), np.nan, result.feasible)
    if show in ("seconds", "n_iter", "converged"):  # which an infeasible result has too
        says_nothing = undone(result) | (~result.has_iterations & (show != "seconds"))
        return np.where(says_nothing, np.nan, getattr(result, show))
    if callable(show):
        values = _of_each_draw(result, show)
    elif show in result.measures:
        values = result.measures[show]
    elif show == "least_rate":
        values = np.fmin.reduce(result.rates, axis=(3, 4))
    elif show == "power":
        values = _total_power(result)
    elif show == "power_dbm":
        return _in_dbm(samples(result, "power"))
    else:
        values = getattr(result, show)
    return np.where(result.feasible, values, np.nan)


def _quantity(result: Any, show: Any) -> tuple[Any, str, str]:
    """Return what to show, with its name and unit."""
    if callable(show):
        name = getattr(show, "__name__", "<lambda>")
        return show, "Value of the function" if name == "<lambda>" else name, ""
    objectives = {objective_label(record) for row in result._objectives or [["sum_rate"]] for record in row}
    if show in result.measures:
        return show, show, ""
    if show in (None, "value") and len(objectives) == 1:
        return ("value", "Value", "") if _schemes_of_bare_values(result) else ("value", *objectives.pop())
    if (show := show or "wsr") not in QUANTITIES:
        raise ValueError(f"show is {show!r}. {checks.suggestion(show, [*QUANTITIES, *result.measures])}")
    return show, *QUANTITIES[show]


def point_labels(result: Any, p: int) -> dict[str, str]:
    """Return the varied values of one point, as short text."""
    of_objects = result._labels[p] if result._labels else {}
    return {name: label(value) for name, value in result.points[p].items()} | of_objects


def abscissa(result: Any, points: Collection[int]) -> tuple[list[Any], str]:
    """Return the first varied parameter at these points, and its label. Powers in text become numbers."""
    first = next(iter(result.points[0]), "")
    values = [(result.points[p].get(first, ""), point_labels(result, p).get(first, "")) for p in points]
    x = [value if isinstance(value, int | float) else text for value, text in values]
    name = _AXIS_LABELS.get(first, first)
    if first.endswith("power") and (scale := units.on_one_scale(x)):
        return scale[0], f"{name.removesuffix(' (W)')} ({scale[1]})"
    if first == "min_rate" and all(isinstance(value, str) for value in x):
        decibels = [units.parse_decibels(str(value)) for value in x]
        if None not in decibels:
            return decibels, "SINR target (dB)"
    return x, name


def _marked(result: Any, scheme: str, points: Collection[int]) -> str:
    """Return the options whose default the scheme breaks at any of these points."""
    options = {d["option"] for d in result.departures if d["scheme"] == scheme and d["point"] in points}
    return ", ".join(sorted(options))


def _percent(share: float) -> str:
    return f"{min(max(share, 0.01 * (share > 0)), 0.99):.0%}"  # never rounded to all or to none


def table(result: Any, show: Any) -> Table:
    """Return the table of ``SweepResult.table``."""
    show, name, unit = _quantity(result, show)
    values = samples(result, show)
    mean, half = mean_interval(values)
    done = np.sum(~undone(result) & ~(np.isnan(values) & result.feasible), axis=-1)
    styles = (
        (".2f", ".2f") if unit in ("bit/s/Hz", "dBm") or show in ("feasible", "converged") else (".4g", ".2g")
    )
    shares, stopped = result.feasible_share, unconverged(result).sum(axis=-1)

    def entry(s: int, p: int) -> str:
        if not done[s, p] and not undone(result)[s, p].any():
            return "does not apply"
        text = format(mean[s, p], styles[0])
        if not np.isnan(half[s, p]):
            is_round_off = half[s, p] <= 1e-9 * abs(mean[s, p])
            text += f" +/- {0 if is_round_off else half[s, p]:{styles[1]}}"
        if _marked(result, result.schemes[s], [p]):
            text += " *"
        if shares[s, p] < 1 and show != "feasible":
            text += f" ({_percent(shares[s, p])} feasible)"
        if stopped[s, p]:
            text += f" ({stopped[s, p]} not converged)"
        return text if done[s, p] == len(result.seeds) else f"{text} ({done[s, p]} realizations)"

    schemes, points = range(len(result.schemes)), range(len(result.points))
    rows = [[*point_labels(result, p).values(), *(entry(s, p) for s in schemes)] for p in points]
    what = (name if name == "WSR" or show in result.measures else name[0].lower() + name[1:]) + (
        f" in {unit}" if unit else ""
    )
    title = f"Mean {what} with its 95% interval, over {len(result.seeds)} realizations"
    return Table(
        rows, [*result.points[0], *result.schemes], [title], summaries(result) + _remarks(result, show)
    )


def _remarks(result: Any, show: Any) -> list[str]:
    """Return what a reader of a table should know, although it is ordinary and draws no warning."""
    remarks = []
    for s, scheme in enumerate(result.schemes):
        if (stopped := _stopped(result)[s]).any():
            remarks.append(
                f"{scheme!r} had not converged when it stopped, after at most "
                f"{result.n_iter[s][stopped].max()} "
                f"iterations, in {stopped.sum()} of {stopped.size} results."
            )
    if show in ("value", "wsr") and (bare := _schemes_of_bare_values(result)):
        remarks.append(
            f"For {', '.join(map(repr, bare))}, this is the bare number that the function returned."
        )
    return remarks


def _legend_notes(result: Any, s: int, points: list[int], show: str) -> str:
    """Return what a reader of one curve must know."""
    notes = ""
    if mark := _marked(result, result.schemes[s], points):
        notes += f" * breaks {mark}"
    if show != "feasible" and np.any(result.feasible_share[s, points] < 1):
        notes += " (feasible realizations only)"
    if count := unconverged(result)[s, points].sum():
        notes += f" ({count} not converged)"
    if (stopped := _stopped(result)[s, points]).any():
        notes += f" (stopped at {result.n_iter[s, points][stopped].max()} iterations)"
    return notes


def _write_shares(ax: Any, x: list[Any], shares: list[RealArray], colours: list[Any]) -> None:
    """Write the feasible shares in a row for each curve above the axes, where they cover nothing."""
    rows = [(share, colour) for share, colour in zip(shares, colours, strict=True) if np.any(share < 1)]
    for row, (share, colour) in enumerate(rows):
        style = {"textcoords": "offset points", "color": colour, "fontsize": "x-small"}
        for place, part in zip(x, share, strict=True):
            if part < 1:
                where: Any = (place, 1), (0, 3 + 9 * row), ("data", "axes fraction")
                ax.annotate(_percent(part), *where, ha="center", **style)
    if rows:
        where = (0, 1), (0, 3), "axes fraction", "offset points"
        ax.annotate("Feasible:", *where, ha="right", fontsize="x-small")


def plot(result: Any, show: Any, ax: Any, error_bars: bool) -> Any:
    """Draw ``SweepResult.plot``."""
    show, name, unit = _quantity(result, show)
    values, ylabel = samples(result, show), f"{name} ({unit})" if unit else name
    if not result.points[0]:
        bars = {}
        for s, scheme in enumerate(result.schemes):
            notes, share = _legend_notes(result, s, [0], show), result.feasible_share[s, 0]
            notes = notes.replace("feasible realizations only", f"{_percent(share)} feasible")
            bars[scheme + notes] = values[s, 0]
        return plots._plot_means(bars, ylabel, ax)

    groups: dict[str, list[int]] = {}  # the points of each curve
    for p in range(len(result.points)):
        others = list(point_labels(result, p).items())[1:]
        groups.setdefault("".join(f", {key}={text}" for key, text in others), []).append(p)
    x, xlabel = abscissa(result, next(iter(groups.values())))
    curves, shares = {}, []
    for (s, scheme), (rest, at) in itertools.product(enumerate(result.schemes), groups.items()):
        if show in ("n_iter", "converged") and np.isnan(values[s]).all():
            continue
        curves[scheme + rest + _legend_notes(result, s, at, show)] = values[s, at]
        shares.append(result.feasible_share[s, at])
    ax = plots.plot_curves(x, curves, xlabel=xlabel, ylabel=ylabel, ax=ax, error_bars=error_bars)

    numeric = plots._are_numbers(x)
    if show != "feasible" and curves:
        lines = [line for line in ax.lines if line.get_gid() == "scheme"][-len(curves) :]
        _write_shares(ax, x if numeric else list(range(len(x))), shares, [line.get_color() for line in lines])
    if numeric and not xlabel.endswith(("(dBm)", "(dB)")) and max(x) >= 100 * min(x) > 0:
        ax.set_xscale("log")
    if show == "seconds":  # the times of methods differ by decades
        ax.set_yscale("log")
    return ax


def summaries(result: Any) -> list[str]:
    """Return all that a reader of the means must know."""
    kinds = _departure_summary, _infeasible_summary, _unconverged_summary, _failure_summary
    return [*result._notes, *(text for summary in kinds if (text := summary(result)))]


def _unconverged_summary(result: Any) -> str:
    if not (count := unconverged(result).sum()):
        return ""
    return (
        f"In {count} results the search did not converge. They are in the means, which may therefore be a "
        "little too poor; .converged marks them."
    )


def _infeasible_summary(result: Any) -> str:
    if not (count := np.sum(samples(result, "feasible") == 0)):
        return ""
    limits = "min_rate and the constraints" if "'relation'" in str(result.settings) else "min_rate"
    text = (
        f"In {count} results no design meets {limits}: none was found. They are not in the means, which are "
        "therefore over the easier realizations; .feasible marks them."
    )
    if any("min_power" in row for row in result._objectives):
        text += " Least power keeps each base station under the cap power, which is 1 W unless you set it."
    return text


def _departure_summary(result: Any) -> str:
    """Return one line for each scheme and each default that it breaks."""
    first: dict[tuple[str, str], str] = {}
    for d in result.departures:
        first.setdefault((d["scheme"], d["option"]), d["what"])
    return "\n".join(
        f"* {scheme!r} breaks the default {option}, so it is not compared like with like: a design {what}. "
        f"Set {option} for the sweep, or for this scheme alone with {{'function': ..., {option!r}: ...}}."
        for (scheme, option), what in first.items()
    )


def _failure_summary(result: Any) -> str:
    """Return the first few failures, each with what is needed to repeat it."""
    if not result.failures:
        return ""
    count = len(result.failures)
    lines = [f"{count} results FAILED and are not in the means; .failures has their tracebacks:"]
    for f in result.failures[:5]:
        where = "".join(f", {name}={text}" for name, text in point_labels(result, f["point"]).items())
        lines.append(f"  {f['scheme']}{where}, draw {f['draw']}, seed {f['seed']}: {f['error']}")
    return "\n".join(lines)
