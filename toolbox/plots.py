"""Figures. Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them.

A scheme keeps one colour, marker and line style, so that figures agree and also read in grey.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import ccm
from ._base import PathLike, Seed, label, mean_interval, replacing
from ._model import Scenario, user_positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes as _Axes

_MaybeAxes: TypeAlias = "_Axes | None"

_WSR = "WSR (bit/s/Hz)"
_STYLES = {  # the colours are Okabe and Ito's, which the colour-blind can tell apart
    "Search": ("#D55E00", "o", "-"),
    "BCD-MM": ("#0072B2", "s", "--"),
    "BCD-CCM": ("#56B4E9", "x", ":"),
    "Net-MIMO": ("#009E73", "D", "-."),
    "RandPhase": ("#E69F00", "^", (0, (3, 1, 1, 1, 1, 1))),
    "No-IRS": ("#000000", "v", (0, (1, 2))),
}
_OTHERS = list(
    zip(
        itertools.cycle(["#CC79A7", "#332288", "#999933", "#44AA99", "#882255", "#777777", "#117733"]),
        "P*h<>pdX+1234",
        itertools.cycle(["-", "--", "-.", ":"]),
    )
)


def _axes(ax: _MaybeAxes, xlabel: str, ylabel: str) -> _Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(5.6, 4), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.grid(True, alpha=0.3)
    return ax


def _style(ax: _Axes, name: str) -> dict[str, Any]:
    """What follows a comma in a name is a variant: the scheme's colour and marker, in other dashes."""
    scheme = name.partition(",")[0]
    drawn = [str(line.get_label()).partition(",")[0] for line in ax.lines if line.get_gid() == "scheme"]
    others = [other for other in dict.fromkeys([*drawn, scheme]) if other not in _STYLES]
    color, marker, dashes = _STYLES.get(scheme) or _OTHERS[others.index(scheme) % len(_OTHERS)]
    if name != scheme:
        dashes = ["-", "--", ":", "-."][drawn.count(scheme) % 4]
    return {"color": color, "marker": marker, "linestyle": dashes, "markerfacecolor": "none", "gid": "scheme"}


def _line(ax: _Axes, x: Any, y: Any, name: str, style: dict[str, Any]) -> None:
    (line,) = ax.plot(x, y, markevery=0.1 if len(x) > 20 else 1, **style)
    line.set_label(name)


def _legend(ax: _Axes, handles: Sequence[Any] = (), names: Sequence[str] = ()) -> _Axes:
    """Names stay as they are typed: neither a dollar sign nor a leading underscore means anything."""
    handles = handles or [line for line in ax.lines if line.get_gid() == "scheme"]
    legend = ax.legend(
        handles, ["."] * len(handles), fontsize="small", handlelength=3, ncols=1 + (len(handles) > 5)
    )
    for text, name in zip(legend.get_texts(), names or [h.get_label() for h in handles], strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax


def plot_curves(
    x: Sequence[Any] | ArrayLike,
    curves: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str = _WSR,
    ax: _MaybeAxes = None,
) -> _Axes:
    """Means with their 95% bands. Each curve is (len(x), draws), or (len(x),) for no band."""
    ax = _axes(ax, xlabel, ylabel)
    values: list[Any] = list(x)  # type: ignore[arg-type]
    numeric = all(
        isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in values
    )
    at = np.array(values) if numeric else np.arange(len(values))
    order = np.argsort(at)
    if not numeric:
        ax.set_xticks(at, [label(value) for value in values], parse_math=False)
    elif at.dtype.kind in "iu":
        ax.xaxis.get_major_locator().set_params(**{"integer": True} if ax.get_xscale() == "linear" else {})
    for name, samples in curves.items():
        mean, half = (y[order] for y in mean_interval(np.reshape(samples, (len(at), -1))))
        style = _style(ax, name)
        _line(ax, at[order], mean, name, style)
        if len(at) == 1:
            ax.vlines(at, mean - half, mean + half, style["color"])
        else:
            ax.fill_between(
                at[order], mean - half, mean + half, color=style["color"], alpha=0.15, linewidth=0
            )
    return _legend(ax)


def plot_convergence(
    histories: Mapping[str, Sequence[Any]], *, ylabel: str = _WSR, ax: _MaybeAxes = None
) -> _Axes:
    """For each name, one history or a list of them. One that has ended keeps its last value."""
    runs = {name: [h] if np.ndim(h[0]) == 0 else h for name, h in histories.items()}
    length = max(len(history) for several in runs.values() for history in several)
    curves = {
        name: np.transpose([np.pad(history, (0, length - len(history)), "edge") for history in several])
        for name, several in runs.items()
    }
    return plot_curves(np.arange(length), curves, xlabel="Iteration", ylabel=ylabel, ax=ax)


def plot_rate_cdf(rates: Mapping[str, ArrayLike], *, ax: _MaybeAxes = None) -> _Axes:
    """For each name, the distribution of the user rates, which may have any shape."""
    ax = _axes(ax, "User rate (bit/s/Hz)", "Share of users with at most this rate")
    for name, values in rates.items():
        ordered = np.sort(np.ravel(values)[~np.isnan(np.ravel(values))])
        share = np.arange(1, len(ordered) + 1) / len(ordered)
        _line(ax, ordered, share, name, _style(ax, name) | {"drawstyle": "steps-post"})
    return _legend(ax)


def plot_user_rates(rates: Mapping[str, ArrayLike], *, ax: _MaybeAxes = None) -> _Axes:
    """Bars of each user's mean rate with its 95% interval, from rates (draws, L, K) or (L, K), where NaN is
    no user.
    """
    ax, bars = _axes(ax, "User, numbered cell by cell", "Rate (bit/s/Hz)"), []
    for i, name in enumerate(rates):
        values = np.asarray(rates[name])
        mean, half = mean_interval(values.reshape(-1, values.shape[-2] * values.shape[-1]).T)
        mean, half = mean[real := ~np.isnan(mean)], half[real]
        users, width = np.arange(1, len(mean) + 1), 0.8 / len(rates)
        look: dict[str, Any] = {
            "color": _STYLES.get(name.partition(",")[0], _OTHERS[i % 7])[0],
            "hatch": ["", "//", "..", "xx"][i % 4],
            "alpha": 0.6,
            "edgecolor": "k",
        }
        bars.append(ax.bar(users - 0.4 + (i + 0.5) * width, mean, width, yerr=half, capsize=2, **look))
        ax.set_xticks(users)
    ax.margins(y=0.35)
    ax.set_ylim(bottom=0)
    return _legend(ax, bars, list(rates))


def plot_layout(scenario: Scenario, *, rng: Seed = 0, ax: _MaybeAxes = None) -> _Axes:
    """Stations, surfaces and users from above, with the users where ``draw_channels`` puts them."""
    ax, users = _axes(ax, "x (m)", "y (m)"), user_positions(scenario, rng)
    common: dict[str, Any] = {"linestyle": "none", "gid": "scheme"}
    for l, station in enumerate(scenario.stations):
        color = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"][l % 6]
        ax.plot(*station[:2], "^", color=color, markersize=11)
        ax.annotate(f"BS {l + 1}", station[:2], xytext=(0, 9), textcoords="offset points", ha="center")
        if l >= len(users):
            continue
        ax.plot(
            *users[l, :, :2].T,
            "oxd+"[l % 4],
            color=color,
            markersize=4,
            label=f"Users of cell {l + 1}",
            **common,
        )
        if not isinstance(scenario.users[l][0], tuple):
            turns = np.linspace(0, 1, 61 if scenario.user_region == "disc" else 7) + 1 / 12
            rim = complex(*scenario.users[l][:2]) + scenario.user_radius * np.exp(2j * np.pi * turns)
            ax.plot(rim.real, rim.imag, color=color, linewidth=0.6)
    if scenario.surfaces:
        ax.plot(*np.array(scenario.surfaces)[:, :2].T, "ks", markerfacecolor="none", label="IRS", **common)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    return _legend(ax)


def plot_ccm_step(*, ax: _MaybeAxes = None) -> _Axes:
    """One element's step of Algorithm 3, as in Fig. 2: direction, projection and retraction."""
    ax = _axes(ax, "Real part", "Imaginary part")
    phi, eta = np.array([np.exp(1.2j)]), np.array([1.0 + 0.1j])
    tangent = ccm.tangent_projection(eta, phi)
    moved = ccm.tangent_step(phi, tangent, 1.0)
    circle, line = np.exp(1j * np.linspace(-0.3, 2, 100)), phi + tangent * [-0.7, 1.4]
    ax.plot(circle.real, circle.imag, "k", line.real, line.imag, "k:", linewidth=1)
    arrows = [
        (phi, phi + eta, "direction η, Eq. (49)", (-45, 8)),
        (phi, moved, "step along P(η), Eqs. (50)-(51)", (6, 4)),
        (moved, ccm.retraction(moved), "retraction, Eq. (52)", (-100, -8)),
    ]
    for (start, end, text, offset), (color, _, _) in zip(
        arrows, [_STYLES[n] for n in ("BCD-MM", "Net-MIMO", "Search")], strict=True
    ):
        tail, head = ((z[0].real, z[0].imag) for z in (start, end))
        ax.annotate(
            "", head, tail, arrowprops={"arrowstyle": "->", "color": color, "linewidth": 1.8, "shrinkB": 0}
        )
        ax.annotate(text, head, xytext=offset, textcoords="offset points", color=color)
    ax.plot(phi.real, phi.imag, "ko")
    ax.annotate("φ", (phi[0].real, phi[0].imag), xytext=(-8, -15), textcoords="offset points")
    ax.set(xlim=(-0.4, 2.7), ylim=(-0.2, 1.4), aspect="equal")
    return ax


def save_figure(ax: _Axes, path: PathLike, *, dpi: float = 110) -> None:
    """Write the figure that holds these axes, atomically, in the format that the path's ending names."""
    with replacing(path) as file:
        ax.figure.figure.savefig(file, format=Path(path).suffix[1:] or "png", dpi=dpi)
