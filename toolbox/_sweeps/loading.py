"""Reading the file of a sweep, of any format version."""

from __future__ import annotations

import json

import numpy as np

from .._base import PathLike
from .._files import formats, layouts, reading, texts
from .result import SweepResult
from .writing import ARRAYS

_MORE_AXES = {"rates": ("cell", "user"), "power": ("bs",)}
_SINCE = {"value": 2, "feasible": 2, "power": 2, "surface_power": 3, "has_iterations": 4}  # format versions
_KINDS = {"n_iter": np.int64, "converged": bool, "feasible": bool, "has_iterations": bool}


def load_sweep(path: PathLike) -> SweepResult:
    """Read the .npz or .mat file of a sweep. Realizations that an interrupted one has not reached are NaN."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "sweep":
            raise ValueError(f"{path} does not hold a sweep. Name the file that sweep or its result wrote.")
        with reading(path):
            fields = json.loads(texts(variables["record"])[0])
            fields["seeds"] = layouts.standard("seeds", ("draw",), variables).real.astype(np.int64)
            for former in ("_identities", "_marks"):  # what formats 2 and 3 knew a user's function by
                fields.pop(former, None)
            if names := fields.pop("measure_names", []):
                stacked = layouts.standard("measures", ("scheme", "point", "draw", "measure"), variables).real
                fields["measures"] = {name: stacked[..., i].copy() for i, name in enumerate(names)}
            for name in ARRAYS:
                if formats.version_of(variables) >= _SINCE.get(name, 1):
                    axes = ("scheme", "point", "draw", *_MORE_AXES.get(name, ()))
                    values = layouts.standard(name, axes, variables).real
                    fields[name] = values.astype(_KINDS.get(name, float))
            return SweepResult(**fields)
