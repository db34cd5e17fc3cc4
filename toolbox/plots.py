"""Figures of layouts, rates, beams and coverage.

Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them.


A scheme keeps one colour, marker and line style, so that figures agree and also read in grey.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import ccm, coverage
from ._base import PathLike, RealArray, Seed, label, mean_interval, styles, warn, write_figure
from ._model import Solution
from ._scenarios import Scenario, user_positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes as _Axes

_MaybeAxes: TypeAlias = "_Axes | None"

_WSR = "WSR (bit/s/Hz)"
_INSET_PLACES = [
    (0.25, 0.04, 0.5, 0.36),
    (0.32, 0.25, 0.36, 0.3),
    (0.02, 0.03, 0.36, 0.26),
    (0.62, 0.03, 0.36, 0.26),
]
_CLEARANCE = 0.04  # the share of the axes that a marker with its name needs around it
_CELLS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777"


def _warn_of_infinities(curves: Mapping[str, Any]) -> None:
    for name, samples in curves.items():
        if count := np.isinf(np.asarray(samples, float)).sum():
            warn(
                f"{name!r} has {count} infinite values, whose means cannot be drawn. Clip them, or see the "
                "table."
            )


def _are_numbers(values: Sequence[Any]) -> bool:
    """Return whether the values can stand on a numeric axis. Else they are categories."""
    are_real = all(isinstance(x, int | float | np.number) and not isinstance(x, bool) for x in values)
    return are_real and bool(np.isfinite(values).all())


def plot_curves(
    x: Sequence[Any] | ArrayLike,
    curves: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str = _WSR,
    ax: _MaybeAxes = None,
    error_bars: bool = False,
) -> _Axes:
    """Draw means with their 95% bands. Each curve is (len(x), realizations), or (len(x),) for no band.

    Values of x that are no numbers are categories, which get markers with bars and no lines. With
    ``error_bars``, the other curves get bars too, in place of their bands.
    """
    ax = styles.new_axes(ax, xlabel, ylabel)
    values: list[Any] = list(x)  # type: ignore[arg-type]
    numeric = _are_numbers(values)
    at = np.array(values) if numeric else np.arange(len(values))
    order = np.argsort(at)
    if not numeric:
        texts = [label(value) for value in values]
        is_crowded = max(map(len, texts)) * len(texts) > 55
        slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_crowded else {}
        ax.set_xticks(at, texts, parse_math=False, **slant)
        ax.set_xlim(-0.5, len(at) - 0.5)
        ax.margins(y=0.15)  # room for the legend
    elif at.dtype.kind in "iu":
        ax.xaxis.get_major_locator().set_params(**{"integer": True} if ax.get_xscale() == "linear" else {})
    _warn_of_infinities(curves)
    for i, (name, samples) in enumerate(curves.items()):
        mean, half = (y[order] for y in mean_interval(np.reshape(samples, (len(at), -1))))
        low = mean - half
        if not np.any(np.less(samples, 0)) and "(dB" not in ylabel:  # a power or a rate has no values below 0
            low = np.maximum(low, 0)
        style = styles.scheme_style(ax, name, curves)
        shifted = at[order] if numeric else at + 0.4 * ((i + 0.5) / len(curves) - 0.5)
        has_line = numeric and len(at) > 1
        styles.scheme_line(ax, shifted, mean, name, style if has_line else style | {"linestyle": "none"})
        if not has_line:
            # As patches, which the legend avoids. It would cover those of ax.vlines.
            ax.fill([shifted, shifted], [low, mean + half], color=style["color"], linewidth=1.5)
        elif error_bars:
            ax.errorbar(
                shifted,
                mean,
                [mean - low, half],
                fmt="none",
                ecolor=style["color"],
                capsize=2.5,
                elinewidth=0.8,
            )
        else:
            ax.fill_between(at[order], low, mean + half, color=style["color"], alpha=0.15, linewidth=0)
    return styles.add_legend(ax)


def _plot_means(samples: Mapping[str, RealArray], ylabel: str, ax: _MaybeAxes) -> _Axes:
    """Draw a bar for each name, at the mean of its samples and with their 95% interval."""
    ax = styles.new_axes(ax, "", ylabel)
    _warn_of_infinities(samples)
    mean, half = mean_interval(list(samples.values()))
    # Decibels have no zero, so their bars start a little below the lowest.
    floor = 10 * np.floor(np.nanmin(mean, initial=0) / 10 - 0.3) if "(dB" in ylabel else 0.0
    below = np.minimum(half, mean - floor) if np.nanmin(mean, initial=floor) >= floor else half
    colours = [styles.scheme_look(name, samples)[0] for name in samples]
    look: dict[str, Any] = {"capsize": 3, "color": colours, "alpha": 0.7, "edgecolor": "k"}
    ax.bar(range(len(mean)), mean - floor, 0.6, bottom=floor, yerr=[below, half], **look)
    names = [textwrap.fill(name, max(60 // len(mean), 9)) for name in samples]
    ax.set_xticks(range(len(mean)), names, parse_math=False)
    ax.grid(False, axis="x")
    return ax


def plot_convergence(
    histories: Mapping[str, Sequence[Any]], *, ylabel: str = _WSR, bands: bool = True, ax: _MaybeAxes = None
) -> _Axes:
    """Draw each name's history, or the mean of a list of them. One that has ended keeps its last value."""
    runs = {name: [h] if np.ndim(h[0]) == 0 else h for name, h in histories.items()}
    length = max(len(history) for several in runs.values() for history in several)
    curves = {
        name: np.transpose([np.pad(history, (0, length - len(history)), "edge") for history in several])
        for name, several in runs.items()
    }
    curves = curves if bands else {name: runs.mean(axis=1) for name, runs in curves.items()}
    return plot_curves(np.arange(length), curves, xlabel="Iteration", ylabel=ylabel, ax=ax)


def plot_progress(
    solutions: Mapping[str, Sequence[Solution]], *, ylabel: str = _WSR, ax: _MaybeAxes = None
) -> _Axes:
    """Draw each name's mean value against time, which compares methods whose iterations differ.

    The times are those that each solution measured. The search is one point, since it has no design to show
    before its attempts end. So is a solution that has no iterations, or that was stored without its times.
    """
    from matplotlib.ticker import LogFormatter

    ax = styles.new_axes(ax, "Time (ms)", ylabel)
    ax.set_xscale("log")
    # Within about one decade the minor ticks get labels, which as powers of ten would overlap.
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
    for name, runs in solutions.items():
        style = styles.scheme_style(ax, name)
        clocks = [1e3 * s.times for s in runs if s.times is not None and len(s.times) > 1]
        if runs[0].options.get("method") == "search" or len(clocks) < len(runs):
            style |= {"linestyle": "none", "markersize": 9}
            end = np.mean([1e3 * s.seconds for s in runs])
            styles.scheme_line(ax, [end], [np.mean([s.value for s in runs])], name, style)
            continue
        # From the moment at which every run has done one iteration, each counts with the design that it
        # holds.
        times = np.unique(np.concatenate(clocks))
        times = times[times >= max(clock[1] for clock in clocks)]
        held = [
            s.history[clock.searchsorted(times, "right") - 1] for clock, s in zip(clocks, runs, strict=True)
        ]
        styles.scheme_line(ax, times, np.mean(held, axis=0), name, style)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.1 * (1 + len(solutions) // 2) * (high - low))  # room for the legend
    return styles.add_legend(ax)


def plot_rate_cdf(rates: Mapping[str, ArrayLike], *, ax: _MaybeAxes = None) -> _Axes:
    """Draw the CDF of each name's user rates, which may have any shape."""
    ax = styles.new_axes(ax, "User rate (bit/s/Hz)", "Share of users with at most this rate")
    for name, values in rates.items():
        ordered = np.sort(np.ravel(values)[~np.isnan(np.ravel(values))])
        share = np.arange(1, len(ordered) + 1) / len(ordered)
        styles.scheme_line(
            ax, ordered, share, name, styles.scheme_style(ax, name) | {"drawstyle": "steps-post"}
        )
    return styles.add_legend(ax)


def plot_user_rates(rates: Mapping[str, ArrayLike], *, ax: _MaybeAxes = None) -> _Axes:
    """Draw a bar for each user's mean rate, with its 95% interval.

    Rates are (realizations, L, K) or (L, K); NaN is no user.
    """
    ax, bars = styles.new_axes(ax, "User, numbered cell by cell", "Rate (bit/s/Hz)"), []
    for i, name in enumerate(rates):
        values = np.asarray(rates[name])
        mean, half = mean_interval(values.reshape(-1, values.shape[-2] * values.shape[-1]).T)
        mean, half = mean[real := ~np.isnan(mean)], half[real]
        users, width = np.arange(1, len(mean) + 1), 0.8 / len(rates)
        colour, hatch = styles.scheme_look(name, rates)[0], ["", "//", "..", "xx"][i % 4]
        look: dict[str, Any] = {"color": colour, "hatch": hatch, "alpha": 0.6, "edgecolor": "k"}
        bars.append(ax.bar(users - 0.4 + (i + 0.5) * width, mean, width, yerr=half, capsize=2, **look))
        ax.set_xticks(users)
    ax.margins(y=0.35)
    ax.set_ylim(bottom=0)
    return styles.add_legend(ax, bars, list(rates))


def _mark_places(ax: _Axes, scenario: Scenario, users: RealArray, named: bool) -> None:
    common: dict[str, Any] = {"linestyle": "none", "gid": "scheme" if named else None}
    for l, cell in enumerate(users):
        name = f"Users of cell {l + 1}" if len(users) <= 4 else "Users"
        shown: dict[str, Any] = common | ({} if len(users) <= 4 or l == 0 else {"gid": None})
        ax.plot(*cell[:, :2].T, "oxd+"[l % 4], color=_CELLS[l % 7], markersize=4, label=name, **shown)
        if not isinstance(scenario.users[l][0], tuple):
            turns = np.linspace(0, 1, 61 if scenario.user_region == "disc" else 7) + 1 / 12
            rim = complex(*scenario.users[l][:2]) + scenario.user_radius * np.exp(2j * np.pi * turns)
            ax.plot(rim.real, rim.imag, color=_CELLS[l % 7], linewidth=0.6)
    if scenario.surfaces:
        ax.plot(*np.array(scenario.surfaces)[:, :2].T, "ks", markerfacecolor="none", label="IRS", **common)


def _free_place(ax: _Axes, points: RealArray) -> Any:
    """Return the first box (left, bottom, width, height) for an inset that hides no point, or None."""
    ax.figure.figure.draw_without_rendering()  # the limits follow from the layout
    x, y = (ax.transData + ax.transAxes.inverted()).transform(points).T
    for left, bottom, width, height in _INSET_PLACES:
        hidden = abs(x - left - width / 2) < width / 2 + _CLEARANCE
        hidden &= abs(y - bottom - height / 2) < height / 2 + 2 * _CLEARANCE
        if not hidden.any():
            return left, bottom, width, height
    return None


def plot_layout(scenario: Scenario, *, rng: Seed = 0, ax: _MaybeAxes = None) -> _Axes:
    """Draw base stations, surfaces and users from above. Users stand where ``draw_channels`` puts them.

    Users who stand close together are shown again, enlarged, if there is room for that.
    """
    ax, users = styles.new_axes(ax, "x (m)", "y (m)"), user_positions(scenario, rng)
    for l, station in enumerate(scenario.stations):
        ax.plot(*station[:2], "^", color=_CELLS[l % 7], markersize=10)
        ax.annotate(f"BS {l + 1}", station[:2], (0, 8), textcoords="offset points", ha="center", size="small")
    _mark_places(ax, scenario, users, True)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.12)
    span, points = max(ax.dataLim.width, ax.dataLim.height), users[..., :2].reshape(-1, 2)
    marked = np.vstack([points, *(np.array(X)[:, :2] for X in (scenario.stations, scenario.surfaces) if X)])
    crowd = points[np.linalg.norm(points - points[0], axis=1) < span / 6]
    legend = styles.add_legend(ax).get_legend()
    if len(crowd) > 2 and scenario.user_region == "disc" and (place := _free_place(ax, marked)):
        centre = (crowd.min(axis=0) + crowd.max(axis=0)) / 2
        reach = np.ptp(crowd, axis=0).max() / 2 + 0.03 * span
        inset = ax.inset_axes(place, xticks=[], yticks=[])
        _mark_places(inset, scenario, users, False)
        half_size = reach * np.array([1, 0.55])
        xlim, ylim = np.transpose([centre - half_size, centre + half_size])
        inset.set(xlim=xlim, ylim=ylim, aspect="equal")
        inset.set_title(f"enlarged: {2 * reach:.0f} m wide", fontsize="x-small", pad=2)
        legend.set_loc((0.33, 0.6) if place[1] > 0.2 else "upper right")
    return ax


def plot_coverage(
    scenario: Scenario,
    solution: Solution,
    *,
    rng: Seed = 0,
    quantity: str = "rate",
    ax: Any = None,
    **grid: Any,
) -> _Axes:
    """Draw ``coverage.coverage_map`` with and without the surface on two axes, and return the first.

    ``rng`` is the seed of the realization that the solution was made for. ``grid`` takes that function's x, y
    and user.
    """
    x, y, *maps = coverage.coverage_map(scenario, solution, rng=rng, quantity=quantity, **grid)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, 2, figsize=(8, 3.6), sharex=True, sharey=True, layout="constrained")[1]
    if np.shape(ax) != (2,):
        raise ValueError("ax must be a pair of axes, as from plt.subplots(1, 2). Or leave it out.")
    values = np.array(maps) if quantity == "rate" else 10 * np.log10(np.maximum(maps, 1e-30)) + 30
    users = user_positions(scenario, rng).reshape(-1, 3)
    scale = {"vmin": max(values.min(), values.max() - 50), "vmax": values.max()}
    marks = (users, "o", "Users"), (scenario.surfaces, "s", "IRS"), (scenario.stations, "^", "BS")
    for panel, image, title in zip(ax, values, ("With the IRS", "Without the IRS"), strict=True):
        mesh = panel.pcolormesh(x, y, image, rasterized=True, **scale)
        panel.set(title=title, xlabel="x (m)", aspect="equal", xlim=panel.get_xlim(), ylim=panel.get_ylim())
        for points, marker, name in marks:
            inside = [p[:2] for p in points if x.min() <= p[0] <= x.max() and y.min() <= p[1] <= y.max()]
            if inside:
                panel.plot(*np.transpose(inside), marker, color="w", mec="k", label=name, gid="scheme")
    ax[0].set_ylabel("y (m)")
    unit = "Rate (bit/s/Hz)" if quantity == "rate" else "Received power (dBm)"
    ax[0].figure.colorbar(mesh, ax=ax, shrink=0.8, label=unit)
    if ax[1].lines:
        styles.add_legend(ax[1])
    return ax[0]


def plot_beam_pattern(
    scenario: Scenario, solution: Solution, *, rng: Seed = 0, ax: _MaybeAxes = None, **view: Any
) -> _Axes:
    """Draw ``coverage.beam_pattern`` against the azimuth at the strongest elevation, and mark the users.

    ``rng`` is the seed of the realization that the solution was made for. ``view`` takes that function's
    other options.
    """
    pattern = coverage.beam_pattern(scenario, solution, rng=rng, **view)
    ax = styles.new_axes(ax, "Azimuth from the surface's normal (degrees)", "Power over the strongest (dB)")
    strongest = pattern.power.max(axis=1)
    for n, curve in enumerate(10 * np.log10(strongest / (strongest.max() or 1) + 1e-9)):
        if curve.max() > -30:
            look = {"color": _CELLS[n % 7], "linestyle": ["-", "--", "-.", ":"][n % 4], "gid": "scheme"}
            styles.scheme_line(ax, np.degrees(pattern.azimuth), curve, f"From BS {n + 1}", look)
    for l, azimuths in enumerate(np.degrees(pattern.users[..., 0])):
        if not np.isnan(azimuths).all():
            look = {"color": _CELLS[l % 7], "marker": "oxd+"[l % 4], "linestyle": "none", "gid": "scheme"}
            styles.scheme_line(ax, azimuths, 0 * azimuths + 1.5, f"Users of cell {l + 1}", look)
            ax.vlines(azimuths, -40, 1.5, _CELLS[l % 7], linewidth=0.5)
    ax.set(xlim=(-90, 90), ylim=(-40, 3), xticks=range(-90, 91, 30))
    return styles.add_legend(ax)


def plot_ccm_step(*, ax: _MaybeAxes = None) -> _Axes:
    """Draw one element's step of Algorithm 3, as in Fig. 2: direction, projection and retraction."""
    ax = styles.new_axes(ax, "Real part", "Imaginary part")
    phi, eta = np.array([np.exp(1.2j)]), np.array([1.0 + 0.1j])
    tangent = ccm.tangent_projection(eta, phi)
    moved = ccm.tangent_step(phi, tangent, 1.0)
    circle, line = np.exp(1j * np.linspace(-0.3, 2, 100)), phi + tangent * [-0.7, 1.4]
    ax.plot(circle.real, circle.imag, "k", line.real, line.imag, "k:", linewidth=1)
    arrows = [
        (phi, phi + eta, "direction η, Eq. (49)", (-40, 6)),
        (phi, moved, "step along P(η),\nEqs. (50)-(51)", (8, -2)),
        (moved, ccm.retraction(moved), "retraction,\nEq. (52)", (-52, -22)),
    ]
    for (start, end, text, offset), scheme in zip(arrows, ("BCD-MM", "Net-MIMO", "Search"), strict=True):
        color = styles.STYLES[scheme][0]
        tail, head = ((z[0].real, z[0].imag) for z in (start, end))
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "->", "color": color, "lw": 1.8, "shrinkB": 0})
        ax.annotate(text, head, xytext=offset, textcoords="offset points", color=color)
    ax.plot(phi.real, phi.imag, "ko")
    ax.annotate("φ", (phi[0].real, phi[0].imag), xytext=(-8, -15), textcoords="offset points")
    ax.set(xlim=(-0.3, 2.1), ylim=(-0.2, 1.4), aspect="equal")
    return ax


def save_figure(ax: _Axes, path: PathLike, *, dpi: float = 600, width: float | str | None = None) -> None:
    """Write the figure that holds these axes, atomically, in the format that the path's ending names.

    PDF and EPS embed TrueType fonts, as IEEE asks.

    Parameters
    ----------
    width : "column" (3.5 inches), "page" (7.16) or inches, with 8 pt text. By default the figure stays as it
        is.
    """
    write_figure(ax.figure.figure, path, dpi, width)
