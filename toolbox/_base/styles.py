"""How all figures look: a scheme keeps one colour, marker and line style, so that they agree and read in
grey.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

STYLES = {  # the colours are Okabe and Ito's, which the colour-blind can tell apart
    "Search": ("#D55E00", "o", "-"),
    "BCD-MM": ("#0072B2", "s", "--"),
    "BCD-CCM": ("#56B4E9", "x", ":"),
    "Net-MIMO": ("#009E73", "D", "-."),
    "RandPhase": ("#E69F00", "^", (0, (3, 1, 1, 1, 1, 1))),
    "No-IRS": ("#000000", "v", (0, (1, 2))),
}
OTHERS = list(
    zip(
        itertools.cycle(["#CC79A7", "#332288", "#999933", "#44AA99", "#882255", "#777777", "#117733"]),
        "P*h<>pdX+1234",
        itertools.cycle(["-", "--", "-.", ":"]),
    )
)


def new_axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    """With these labels; new ones if ``ax`` is None."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(5.6, 4), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.grid(True, alpha=0.3)
    return ax


def scheme_style(ax: Any, name: str) -> dict[str, Any]:
    """What follows a comma in a name is a variant: the scheme's colour and marker, in other dashes and
    fillings.
    """
    scheme = name.partition(",")[0]
    drawn = [str(line.get_label()).partition(",")[0] for line in ax.lines if line.get_gid() == "scheme"]
    others = [other for other in dict.fromkeys([*drawn, scheme]) if other not in STYLES]
    color, marker, dashes = STYLES.get(scheme) or OTHERS[others.index(scheme) % len(OTHERS)]
    variant = drawn.count(scheme) % 4 if name != scheme else 0
    dashes = dashes if name == scheme else ["-", "--", ":", "-."][variant]
    filling = ["none", "full", "left", "bottom"][variant]
    return {"color": color, "marker": marker, "linestyle": dashes, "fillstyle": filling, "gid": "scheme"}


def scheme_line(ax: Any, x: Any, y: Any, name: str, style: dict[str, Any]) -> None:
    (line,) = ax.plot(x, y, markevery=0.1 if len(x) > 20 else 1, **style)
    line.set_label(name)


def add_legend(ax: Any, handles: Sequence[Any] = (), names: Sequence[str] = ()) -> Any:
    """Names stay as they are typed: neither a dollar sign nor a leading underscore means anything."""
    handles = handles or [line for line in ax.lines if line.get_gid() == "scheme"]
    legend = ax.legend(
        handles, ["."] * len(handles), fontsize="small", handlelength=3, ncols=1 + (len(handles) > 6)
    )
    for text, name in zip(legend.get_texts(), names or [h.get_label() for h in handles], strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax
