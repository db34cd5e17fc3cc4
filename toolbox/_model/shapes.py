"""The axes of each link, and whether the shapes of several links agree."""

from __future__ import annotations

AXES = {
    "direct": ("bs", "cell", "user", "rx", "tx"),
    "bs_irs": ("bs", "element", "tx"),
    "irs_user": ("cell", "user", "rx", "element"),
}
LINKS = AXES | {"cascaded": (*AXES["direct"], "element")}  # which takes the place of the two hops
NOUNS = {
    "bs": "base stations",
    "cell": "cells",
    "user": "users per cell",
    "rx": "receive antennas",
    "tx": "transmit antennas",
    "element": "elements",
}


def _layout(link: str) -> str:
    return f"{link} ({', '.join(LINKS[link])})"


def check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse links that disagree on the length of an axis."""
    seen: dict[str, tuple[str, int]] = {}
    for link, shape in shapes.items():
        if len(shape) != len(LINKS[link]):
            raise ValueError(
                f"{link} has {len(shape)} axes (shape {shape}). Expected {_layout(link)}: keep axes of "
                "length 1, or let load_channels arrange them."
            )
        for axis, size in zip(LINKS[link], shape, strict=True):
            if size == 0 and axis != "element":
                raise ValueError(f"{link} has no {NOUNS[axis]} (shape {shape}). Expected at least one.")
            first, expected = seen.setdefault(axis, (link, size))
            if size != expected:
                raise ValueError(
                    f"{link} has {size} {NOUNS[axis]} (shape {shape}) but {first} has {expected} "
                    f"(shape {shapes[first]}). Expected {_layout(link)} and {_layout(first)}."
                )
    stations, cells = (seen.get(axis, ("", 1))[1] for axis in ("bs", "cell"))
    if cells not in (1, stations):
        link = seen["cell"][0]
        raise ValueError(
            f"There are {stations} base stations but {cells} cells ({link} has shape {shapes[link]}). "
            f"Expected {_layout(link)}, with one base station a cell, or one cell that all base stations "
            "serve."
        )
