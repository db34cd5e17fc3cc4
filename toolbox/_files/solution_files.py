"""Designs from and to files."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import PathLike, warn
from .._model import Solution
from . import formats, layouts
from .variables import Variable, listing, reading, texts

_AXES = {
    "precoders": ("cell", "user", "tx", "stream"),
    "phi": ("element",),
    "theta": ("element",),
    "rates": ("cell", "user"),
    "wsr": (),
    "history": ("iteration",),
    "times": ("iteration",),
    "dropped_steps": (),
    "n_iter": (),
    "converged": (),
    "seconds": (),
    "value": (),
    "feasible": (),
    "power": ("bs",),
    "present": ("cell", "user"),
    "surface_power": ("surface",),
}
_UNITS = (
    "precoders: sqrt(W); phi: linear; theta: rad; rates, wsr: bit/s/Hz; power, surface_power: W; "
    "seconds, times: s; value, history: that of the objective in options"
)
# The fields that are read as single numbers, with their types.
_SCALARS = dict.fromkeys(["wsr", "seconds", "value"], float) | {
    "n_iter": int,
    "dropped_steps": int,
    "converged": bool,
    "feasible": bool,
}


def save_solutions(path: PathLike, solutions: Solution | Sequence[Solution]) -> None:
    """Write designs to .mat or .npz: one variable for each field, with the realizations on the last axis.

    ``history`` and ``times`` are padded with NaN. ``options`` and ``constraints`` are JSON text, and hold
    only the names of your functions. A file at that path is replaced only once the new one is complete.
    """
    write_solutions(path, solutions)


def write_solutions(path: PathLike, solutions: Any, unfinished: dict[str, Any] | None = None) -> None:
    """``unfinished`` marks the first designs of a longer run, with its "draws" and its "settings"."""
    designs: list[Any] = list(solutions) if isinstance(solutions, list | tuple) else [solutions]
    if not designs or not all(isinstance(design, Solution) for design in designs):
        raise TypeError(f"solutions is {solutions!r:.60}. Pass a Solution, or a list of at least one.")
    if len(sizes := {(s.precoders.shape, s.phi.shape, s.surface_power.shape) for s in designs}) > 1:
        raise ValueError(
            f"solutions have precoders and phi of several shapes, {sizes}. Save each kind apart."
        )
    history = np.full((max(len(s.history) for s in designs), len(designs)), np.nan)
    times = history.copy()
    for i, design in enumerate(designs):
        history[: len(design.history), i] = design.history
        if design.times is not None:
            times[: len(design.times), i] = design.times[: len(times)]
    first = designs[0]
    of_phi = (("element",), ("side", "element"), ("group", "row", "column"))[first.phi.ndim - 1]
    of_precoders = ("subcarrier", *_AXES["precoders"])[-first.precoders.ndim :]
    axes = _AXES | {"phi": of_phi, "theta": of_phi, "precoders": of_precoders}
    if not len(first.surface_power):
        del axes["surface_power"]
    stacked = [name for name in axes if name not in ("history", "times")]
    values: Any = {name: np.stack([getattr(s, name) for s in designs], axis=-1) for name in stacked}
    values |= {
        "history": history,
        "times": times,
        "dropped_steps": values["dropped_steps"].astype(float),
        "constraints": [json.dumps(s.constraints) for s in designs],
        "n_iter": values["n_iter"].astype(float),  # MATLAB's integers round what they are mixed with
        "message": [s.message for s in designs],
        "options": [json.dumps(s.options) for s in designs],
        "units": _UNITS,
        "axes": "; ".join(f"{name}: {' '.join([*names, 'draw'])}" for name, names in axes.items()),
    }
    formats.write(path, "solutions", values | ({"unfinished": json.dumps(unfinished)} if unfinished else {}))


def unfinished_run(variables: Mapping[str, Variable]) -> dict[str, Any]:
    """Return what ``write_solutions`` was told of the run, or nothing if it ended."""
    ours = formats.content_of(variables) == "solutions" and "unfinished" in variables
    return dict(json.loads(texts(variables["unfinished"])[0])) if ours else {}


def load_solutions(path: PathLike) -> list[Solution]:
    """Read what ``save_solutions`` or ``irs-toolbox solve`` wrote: one ``Solution`` for each realization."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "solutions":
            raise ValueError(
                f"{path} was not written by save_solutions or `irs-toolbox solve`. For a design made "
                "elsewhere, pass (precoders, phi) to optimality_report, or run `irs-toolbox check`. "
                f"It holds:\n{listing(variables)}"
            )
        if run := unfinished_run(variables):
            warn(
                f"{path} holds only the first designs of {run['draws']} realizations. Repeat its command to "
                "finish it."
            )
        with reading(path):
            axes = dict(entry.split(": ") for entry in texts(variables["axes"])[0].split("; "))
            columns: dict[str, Any] = {"message": texts(variables["message"])}
            for name in ("options", "constraints")[: 1 + (formats.version_of(variables) >= 4)]:
                columns[name] = [json.loads(text) for text in texts(variables[name])]
            for name, names in axes.items():
                array: Any = layouts.standard(name, names.split(), variables)
                array = array if name in ("precoders", "phi") else array.real
                columns[name] = np.moveaxis(array, -1, 0).copy()
            rows = zip(*columns.values(), strict=True)
            return [_solution(dict(zip(columns, row, strict=True))) for row in rows]


def _solution(fields: dict[str, Any]) -> Solution:
    """Return a ``Solution`` from its stored fields. Earlier formats lack some of them."""
    kinds: dict[str, Any] = _SCALARS | {"present": lambda marks: marks != 0}
    fields |= {name: kind(fields[name]) for name, kind in kinds.items() if name in fields}
    length = np.flatnonzero(~np.isnan(fields["history"])).max(initial=-1) + 1
    times = fields.get("times", np.full(1, np.nan))[:length]
    fields["history"] = fields["history"][:length]
    fields["times"] = None if np.isnan(times).all() else times
    return Solution(**fields)
