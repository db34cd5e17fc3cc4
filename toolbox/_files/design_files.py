"""Precoders and reflection coefficients that were made elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import ComplexArray
from .._hardware import Hardware, Site, Surface, SurfacePart, distance_from, elementwise_fields, surface_part
from .._model import Draw, narrowbands, precoder_sets
from . import layouts
from .layouts import Layout, Reading
from .links import DRAWS, MORE_DRAWS
from .references import find
from .variables import Unclear, Variable, listing

_ROUNDED = 1e-4  # how far a coefficient of four digits can lie from the true one
_PRECODERS = ("subcarrier", "cell", "user", "tx", "stream")


@contextmanager
def _explained(variables: Mapping[str, Variable]) -> Iterator[None]:
    try:
        yield
    except Unclear as error:
        raise ValueError(
            f"{error}\nThe design holds:\n{listing(variables)}\nDescribe it as in "
            '"F: tx stream user cell draw" and "v: element draw".'
        ) from None


def _for_each_draw(
    layout: Layout, order: Sequence[str], fits: Callable[[Any], bool], expected: str, n_draws: int
) -> ComplexArray:
    """Return the array with its realizations first. ``fits`` tells whether the other axes are right."""

    def disagreement(readings: Sequence[Reading]) -> str:
        (reading,) = readings
        shape = tuple(reading.get(axis, 1) for axis in order)
        if fits(shape) and math.prod(reading.get(axis, 1) for axis in DRAWS) in (1, n_draws):
            return ""
        return f"{layout.option} is {reading}. Expected {expected}, with 1 or {n_draws} realizations."

    (reading,) = layouts.one_reading([layout], disagreement)
    array = layout.arranged(reading, (*DRAWS, *order))
    return array.reshape(math.prod(array.shape[: len(DRAWS)]), *array.shape[len(DRAWS) :])


def read_precoders(variables: Mapping[str, Variable], text: str, draws: list[Draw]) -> list[ComplexArray]:
    """Return precoders for each realization. If the file has a single set, it serves all."""
    c, sets = draws[0], precoder_sets(draws[0])
    axes = _PRECODERS[1 - len(sets) :]
    sizes = [(*sets, c.n_cells, c.n_users, n) for n in (c.n_tx, c.n_stations * c.n_tx)]
    with _explained(variables):
        layout = layouts.parse("precoders", text, (*axes, "draw"), variables, ("part", *MORE_DRAWS))
        expected = f"({', '.join(axes[:-1])}) = {sizes[0]}"
        F = _for_each_draw(layout, axes, lambda shape: shape[:-1] in sizes, expected, len(draws))
    return [F[i % len(F)] for i in range(len(draws))]


def _stored_phis(
    variables: Mapping[str, Variable], option: str, text: str, part: SurfacePart, n_draws: int
) -> list[ComplexArray]:
    """A name alone holds one phi in any shape that ``solve`` takes, or has realizations on a last axis."""
    name, axes = layouts.split(text)
    if axes is None:
        values = find(variables, name).values()
        try:
            return [part.checked(option, values)]
        except ValueError as error:
            if values.shape[-1:] != (n_draws,):
                raise Unclear(f"{error} Or give one for each of the {n_draws} realizations.") from None
        return [part.checked(option, phi) for phi in np.moveaxis(values, -1, 0)]
    M = part.site.n_elements
    more_axes = "surface", "element", "part", *MORE_DRAWS
    layout = layouts.parse(option, text, ("element", "draw"), variables, more_axes)
    order, sizes = ("surface", "element", "element 2"), ((M, 1), (M, M))
    each = _for_each_draw(layout, order, lambda s: (s[0] * s[1], s[2]) in sizes, f"{M} elements", n_draws)
    return [part.checked(option, phi.reshape(M, -1)) for phi in each]


def read_phis(
    variables: Mapping[str, Variable],
    option: str,
    text: str,
    draws: list[Draw],
    surface: Hardware,
    angles: str | None,
) -> tuple[list[ComplexArray], float]:
    """Return one phi for each of the realizations, and the most that any was moved to undo its rounding.

    ``angles`` is "radians" or "degrees" if the numbers are phases.
    """
    part = surface_part(surface, Site.at_unit_power(narrowbands(draws[0])))
    if not part.site.n_elements and text == "phi":  # without a surface, a design needs none
        return [np.zeros(part.shape, complex)] * len(draws), 0.0
    with _explained(variables):
        phis = _stored_phis(variables, option, text, part, len(draws))
    if angles:
        if any(phi.imag.any() for phi in phis) or (fields := elementwise_fields(surface)) is None:
            raise ValueError(
                f"--angles is for real phases of an ordinary surface, which {text} does not hold. Leave it "
                "out."
            )
        unit = np.pi / 180 if angles == "degrees" else 1
        phis = [Surface(**fields).reflection(unit * phi.real) for phi in phis]
    errors = [error if 1e-6 < (error := distance_from(part, phi)) <= _ROUNDED else 0.0 for phi in phis]
    phis = [part.nearest(phi) if error else phi for phi, error in zip(phis, errors, strict=True)]
    return [phis[i % len(phis)] for i in range(len(draws))], max(errors)
