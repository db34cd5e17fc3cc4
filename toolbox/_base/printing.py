"""A figure as a journal takes it. The user's own figure and Matplotlib's settings stay as they are."""

from __future__ import annotations

import copy
from pathlib import Path
from typing import Any

import numpy as np

from . import checks
from .atomic import PathLike, replacing

_WIDTHS = {"column": 3.5, "page": 7.16}  # inches, as IEEE sets them
_SHRINK = 0.8  # takes Matplotlib's 10 pt to the 8 pt of a caption
_TICKS = 6  # intervals along a column; Matplotlib's nine run labels such as 0.125 together


def _copy(figure: Any) -> Any:
    manager, figure.canvas.manager = figure.canvas.manager, None  # or pyplot would open a window for it
    try:
        return copy.deepcopy(figure)
    finally:
        figure.canvas.manager = manager


def _tighten_legend(axes: Any) -> None:
    """A legend keeps the spacing of the font that it was made with, so it is made again."""
    from matplotlib.transforms import IdentityTransform

    old = axes.get_legend()
    if not (texts := old.get_texts()) or any(handle is None for handle in old.legend_handles):
        return
    options: dict[str, Any] = {
        "handlelength": 2.6,
        "labelspacing": 0.25,
        "columnspacing": 0.8,
        "handletextpad": 0.5,
    }
    options |= {"loc": old._get_loc(), "ncols": old._ncols, "fontsize": texts[0].get_fontsize()}
    options |= {"frameon": old.get_frame_on(), "title": old.get_title().get_text() or None}
    new = axes.legend(old.legend_handles, ["."] * len(texts), **options)
    if old._bbox_to_anchor is not None:  # which is in pixels already, and follows the axes
        new.set_bbox_to_anchor(old._bbox_to_anchor, IdentityTransform())
    for text, former in zip(new.get_texts(), texts, strict=True):
        text.set(text=former.get_text(), parse_math=former.get_parse_math(), usetex=former.get_usetex())


def _resize(figure: Any, inches: float) -> None:
    from matplotlib.axis import Axis
    from matplotlib.lines import Line2D
    from matplotlib.text import Text
    from matplotlib.ticker import AutoLocator

    width, height = figure.get_size_inches()
    figure.set_size_inches(inches, max(height * inches / width, min(height * _SHRINK, 0.8 * inches)))
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("tight")
    ticks = {axis: axis.get_major_ticks(1)[0].label1.get_fontsize() for axis in figure.findobj(Axis)}
    for text in set(figure.findobj(Text)):
        text.set_fontsize(_SHRINK * text.get_fontsize())
    for line in set(figure.findobj(Line2D)):
        line.set(linewidth=0.7 * line.get_linewidth(), markersize=0.7 * line.get_markersize())
    for axes in figure.axes:
        if axes.get_legend() is not None:
            _tighten_legend(axes)
    for axis, size in ticks.items():
        axis.set_tick_params(labelsize=_SHRINK * size)
        crowded = axis.axis_name == "x" and inches < _WIDTHS["page"] and axis.get_tick_space() > _TICKS
        if crowded and type(axis.get_major_locator()) is AutoLocator:
            axis.get_major_locator().set_params(nbins=_TICKS)


def _make_opaque(figure: Any) -> None:
    """PostScript has no transparency, so each colour is mixed with white instead."""
    from matplotlib.colors import to_rgba_array

    figure.draw_without_rendering()  # which makes the ticks, and their grid lines
    for artist in set(figure.findobj()):
        alpha, mixed = artist.get_alpha(), dict[str, Any]()
        if np.ndim(alpha) or (alpha or 1) == 1:
            continue
        for name in ("facecolor", "edgecolor") if hasattr(artist, "get_facecolor") else ("color",):
            colors = to_rgba_array(getattr(artist, f"get_{name}", list)())
            colors[:, :3], colors[:, 3] = 1 - alpha * (1 - colors[:, :3]), colors[:, 3] > 0
            mixed |= {name: colors[0] if len(colors) == 1 else colors} if len(colors) else {}
        artist.set_alpha(None)
        artist.set(**mixed)
    for axes in figure.axes:
        axes.set_axisbelow(True)


def write_figure(figure: Any, path: PathLike, dpi: float, width: float | str | None) -> None:
    """Write the figure as ``plots.save_figure`` says."""
    import matplotlib

    ending = Path(path).suffix[1:].lower() or "png"
    if width is not None or ending in ("eps", "ps"):
        figure = _copy(figure)
    if isinstance(width, str):
        checks.choice("width", width, _WIDTHS)
        width = _WIDTHS[width]
    if width is not None:
        _resize(figure, checks.positive("width", width, " in inches"))
    if ending in ("eps", "ps"):
        _make_opaque(figure)
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), replacing(path) as file:  # TrueType
        figure.savefig(file, format=ending, dpi=dpi)
