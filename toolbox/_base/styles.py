"""How all figures look. A scheme keeps its colour, marker and dashes, so that they agree and read in grey."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

STYLES = {  # the colours are Okabe and Ito's, which the colour-blind can tell apart
    "Search": ("#D55E00", "o", "-"),
    "BCD-MM": ("#0072B2", "s", "--"),
    "BCD-CCM": ("#56B4E9", "x", ":"),
    "Net-MIMO": ("#009E73", "D", "-."),
    "RandPhase": ("#E69F00", "^", (0, (3, 1, 1, 1, 1, 1))),
    "No-IRS": ("#000000", "v", (0, (1, 2))),
}
_MORE_COLOURS = "#CC79A7", "#332288", "#999933", "#44AA99", "#882255", "#777777", "#117733"
OTHERS = list(zip(itertools.cycle(_MORE_COLOURS), "P*h<>pdX+1234", itertools.cycle(["-", "--", "-.", ":"])))
_LOOKS: dict[str, Any] = dict(STYLES)  # and every other scheme that this process has drawn
_AFTER_THE_SCHEME = re.compile(
    r",| \* breaks | \((?:feasible realizations only|\d+% feasible|\d+ not converged"
    r"|stopped at \d+ iterations)\)"
)


def new_axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    """Return axes with these labels, which are new ones if ``ax`` is None."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(5.6, 4), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.grid(True, alpha=0.3)
    return ax


def _scheme_in(name: Any) -> str:
    """Return the scheme in a legend's text, without its variant and without the notes that a sweep adds."""
    return _AFTER_THE_SCHEME.split(str(name))[0]


def scheme_look(name: str, beside: Iterable[str] = ()) -> tuple[str, str, Any]:
    """Return a scheme's colour, marker and dashes.

    A new name gets the next look whose colour none of the schemes beside it has, and keeps it from then on.
    """
    scheme = _scheme_in(name)
    if scheme not in _LOOKS:
        taken = {_LOOKS[other][0] for other in map(_scheme_in, beside) if other in _LOOKS}
        first = (len(_LOOKS) - len(STYLES)) % len(OTHERS)
        in_turn = OTHERS[first:] + OTHERS[:first]
        _LOOKS[scheme] = next((look for look in in_turn if look[0] not in taken), in_turn[0])
    return _LOOKS[scheme]


def scheme_style(ax: Any, name: str, beside: Iterable[str] = ()) -> dict[str, Any]:
    """Return the style of a scheme's line.

    What follows a comma in a name is a variant, which has the scheme's colour and marker in other dashes and
    fillings.
    """
    scheme, is_variant = _scheme_in(name), name.startswith(_scheme_in(name) + ",")
    drawn = [_scheme_in(line.get_label()) for line in ax.lines if line.get_gid() == "scheme"]
    color, marker, dashes = scheme_look(name, [*drawn, *beside])
    variant = drawn.count(scheme) % 4 if is_variant else 0
    dashes = ["-", "--", ":", "-."][variant] if is_variant else dashes
    filling = ["none", "full", "left", "bottom"][variant]
    return {"color": color, "marker": marker, "linestyle": dashes, "fillstyle": filling, "gid": "scheme"}


def scheme_line(ax: Any, x: Any, y: Any, name: str, style: dict[str, Any]) -> None:
    (line,) = ax.plot(x, y, markevery=0.1 if len(x) > 20 else 1, **style)
    line.set_label(name)


def add_legend(ax: Any, handles: Sequence[Any] = (), names: Sequence[str] = ()) -> Any:
    """Names stay as they are typed: neither a dollar sign nor a leading underscore means anything."""
    handles = handles or [line for line in ax.lines if line.get_gid() == "scheme"]
    columns = 1 if len(handles) <= 6 else 2
    legend = ax.legend(handles, ["."] * len(handles), fontsize="small", handlelength=3, ncols=columns)
    for text, name in zip(legend.get_texts(), names or [h.get_label() for h in handles], strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax
