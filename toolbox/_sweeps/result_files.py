"""Reading the file of a sweep, of any format version."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from .._base import PathLike
from .._files import formats, layouts, reading, texts
from .result import PER_DRAW, SweepResult

_AXES = ("scheme", "point", "draw")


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
