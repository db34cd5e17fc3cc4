"""A Sphinx extension that draws formulas with Matplotlib, so that the site needs no network and no font."""

import html
import re
from typing import Any

from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

_EM = 100  # units of a drawing in one em of the text
_FONT = FontProperties(family="STIXGeneral", math_fontfamily="stix", size=1.2 * _EM)
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C", Path.CLOSEPOLY: "Z"}
# What Matplotlib knows under another name.
_SYNONYMS = {
    r"\\[lr]Vert": r"\\|",
    r"\\[lr]vert": "|",
    r"\\(le|ge|ne)\b": r"\\\1q",
    r"\\ast": "*",
    r"\\[bB]ig": "",
    r"\\succ\b": ">",
    r"\s+": " ",
}


def _drawing(latex: str) -> str:
    """Return one line of a formula as SVG, in the colour of the text and on its baseline."""
    spelt = latex
    for pattern, synonym in _SYNONYMS.items():
        spelt = re.sub(pattern, synonym, spelt)
    path = TextPath((0, 0), f"${spelt}$", prop=_FONT)
    outline = ""
    for points, code in path.iter_segments(simplify=False):
        numbers = [] if code == Path.CLOSEPOLY else points
        outline += _COMMANDS[code] + " ".join(f"{x:.1f}" for x in numbers)
    box = path.get_extents().padded(2)
    style = f"width: {box.width / _EM:.2f}em; max-width: 100%; vertical-align: {box.y0 / _EM:.2f}em"
    return (
        f'<svg role="img" aria-label="{html.escape(latex)}" style="{style}" '
        f'viewBox="{box.x0:.1f} {-box.y1:.1f} {box.width:.1f} {box.height:.1f}">'
        f'<path fill="currentColor" transform="scale(1 -1)" d="{outline}"/></svg>'
    )


def _inline(writer: Any, node: Any) -> None:
    writer.body.append(_drawing(node.astext()))
    raise nodes.SkipNode


def _displayed(writer: Any, node: Any) -> None:
    latex = re.sub(r"\\(begin|end)\{aligned\}|&", "", node.astext().replace("&&", r"\qquad"))
    lines = [_drawing(line) for line in latex.replace(r"\frac", r"\dfrac").split("\\\\")]
    writer.body.append(
        f'<div style="display: table; margin: 1em auto; line-height: 2.2">{"<br>".join(lines)}</div>'
    )
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("drawn", (_inline, None), (_displayed, None))
