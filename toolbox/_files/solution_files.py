"""Designs from and to files."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import ComplexArray, PathLike, warn
from .._model import Channels, Solution
from . import formats, layouts
from .variables import Variable, listing, reading, texts

_AXES = {
    "precoders": ("cell", "user", "tx", "stream"),
    "phi": ("element",),
    "theta": ("element",),
    "rates": ("cell", "user"),
    "wsr": (),
    "history": ("iteration",),
    "n_iter": (),
    "converged": (),
    "seconds": (),
    "value": (),
    "feasible": (),
    "power": ("bs",),
}
_UNITS = (
    "precoders: sqrt(W); phi: linear; theta: rad; rates, wsr: bit/s/Hz; power: W; seconds: s; value, "
    "history: that of the objective in options"
)


def save_solutions(path: PathLike, solutions: Solution | Sequence[Solution]) -> None:
    """Write designs to .mat or .npz: one variable for each field, with the draws on the last axis.

    ``history`` is padded with NaN, and ``options`` is JSON text. A file at that path is replaced only
    once the new one is complete.
    """
    write_solutions(path, solutions)


def write_solutions(path: PathLike, solutions: Any, unfinished: dict[str, Any] | None = None) -> None:
    """``unfinished`` marks the first designs of a longer run, with its "draws" and its "settings"."""
    designs: list[Any] = list(solutions) if isinstance(solutions, list | tuple) else [solutions]
    if not designs or not all(isinstance(design, Solution) for design in designs):
        raise TypeError(f"solutions is {solutions!r:.60}. Pass a Solution, or a list of at least one.")
    if len(sizes := {(s.precoders.shape, s.phi.shape) for s in designs}) > 1:
        raise ValueError(
            f"solutions have precoders and phi of several shapes, {sizes}. Save each kind apart."
        )
    history = np.full((max(len(s.history) for s in designs), len(designs)), np.nan)
    for column, design in zip(history.T, designs, strict=True):
        column[: len(design.history)] = design.history
    values: dict[str, Any] = {
        name: np.stack([getattr(s, name) for s in designs], axis=-1) for name in _AXES if name != "history"
    }
    values |= {
        "history": history,
        "n_iter": values["n_iter"].astype(float),  # MATLAB's integers round what they are mixed with
        "message": [s.message for s in designs],
        "options": [json.dumps(s.options) for s in designs],
        "units": _UNITS,
        "axes": "; ".join(f"{name}: {' '.join([*axes, 'draw'])}" for name, axes in _AXES.items()),
    }
    formats.write(path, "solutions", values | ({"unfinished": json.dumps(unfinished)} if unfinished else {}))


def unfinished_run(variables: Mapping[str, Variable]) -> dict[str, Any]:
    """What ``write_solutions`` was told of the run, or nothing if it ended."""
    ours = formats.content_of(variables) == "solutions" and "unfinished" in variables
    return dict(json.loads(texts(variables["unfinished"])[0])) if ours else {}


def load_solutions(path: PathLike) -> list[Solution]:
    """Read what ``save_solutions`` or ``irs-toolbox solve`` wrote: one ``Solution`` for each draw."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "solutions":
            raise ValueError(
                f"{path} was not written by save_solutions or `irs-toolbox solve`. For a design made "
                "elsewhere, pass (precoders, phi) to optimality_report, or run `irs-toolbox check`. "
                f"It holds:\n{listing(variables)}"
            )
        if run := unfinished_run(variables):
            warn(
                f"{path} holds only the first designs of {run['draws']} draws. Repeat its command to finish "
                "it."
            )
        with reading(path):
            first_version = formats.version_of(variables) == 1
            names = [name for name in _AXES if not (first_version and name in ("value", "feasible", "power"))]
            columns: dict[str, Any] = {"message": texts(variables["message"])}
            columns["options"] = [json.loads(text) for text in texts(variables["options"])]
            for name in names:
                array = layouts.standard(name, (*_AXES[name], "draw"), variables)
                columns[name] = np.moveaxis(
                    array if name in ("precoders", "phi") else array.real, -1, 0
                ).copy()
            return [
                _solution(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
            ]


def _solution(fields: dict[str, Any]) -> Solution:
    kinds = {
        "wsr": float,
        "n_iter": int,
        "converged": bool,
        "seconds": float,
        "value": float,
        "feasible": bool,
    }
    fields |= {name: kind(fields[name]) for name, kind in kinds.items() if name in fields}
    known = np.flatnonzero(~np.isnan(fields["history"]))
    return Solution(**fields | {"history": fields["history"][: known.max(initial=-1) + 1]})


def read_designs(
    variables: Mapping[str, Variable], precoders: str, phi: str, draws: list[Channels]
) -> list[tuple[ComplexArray, ComplexArray]]:
    """A design for each of the draws from any file. One design serves them all."""
    c, M = draws[0], draws[0].n_elements

    def read(name: str, text: str, fits: Any, expected: str) -> ComplexArray:
        def disagreement(readings: Sequence[dict[str, int]]) -> str:
            shape = tuple(readings[0].get(axis, 1) for axis in _AXES[name])
            good = fits(shape) and readings[0].get("draw", 1) in (1, len(draws))
            return (
                "" if good else f"{name} is {readings[0]}. Expected {expected}, with 1 or {len(draws)} draws."
            )

        layout = layouts.parse(name, text, (*_AXES[name], "draw"), variables)
        return layout.arranged(layouts.one_reading([layout], disagreement)[0], ("draw", *_AXES[name]))

    try:
        sizes = [(c.n_cells, c.n_users, n) for n in (c.n_tx, c.n_cells * c.n_tx)]
        F = read("precoders", precoders, lambda shape: shape[:3] in sizes, f"(cell, user, tx) = {sizes[0]}")
        stored = layouts.parse("phi", phi, ("element", "draw"), variables) if ":" not in phi else None
        if stored and stored.stored.levels == [(M, M)] and _is_diagonal(stored.stored.values()):
            coefficients = stored.arranged({"element": M, "draw": M}, ("draw", "element")).diagonal()[None]
        else:
            vector = stored and stored.stored.levels == [(1, M)]
            coefficients = read("phi", f"{phi}: element" if vector else phi, (M,).__eq__, f"{M} elements")
    except layouts.Unclear as error:
        raise ValueError(
            f"{error}\nThe design holds:\n{listing(variables)}\nDescribe it as in "
            '--precoders "F: tx stream user cell draw" --phi "v: element draw".'
        ) from None
    return [(F[i % len(F)], coefficients[i % len(coefficients)]) for i in range(len(draws))]


def _is_diagonal(matrix: ComplexArray) -> bool:
    return matrix.ndim == 2 and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
