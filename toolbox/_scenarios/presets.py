"""Scenarios that are ready to use: the paper's two, and hexagonal networks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import as_real, checks
from .scenarios import FIELDS, Scenario


def two_cell(n_elements: Any = None, x_irs: float = 300.0, x_user: float = 280.0, **changes: Any) -> Scenario:
    """The paper's two cells (Fig. 3): base stations 600 m apart, 4 × 2 antennas, two users a cell.

    Parameters
    ----------
    n_elements : M, 50 by default.
    x_irs : the surface stands at (x_irs, 0).
    x_user : the users' discs are centred at (x_user, 0) and (600 - x_user, 0).
    changes : any field of ``Scenario``, such as ``irs_exponent=2``.
    """
    checks.known_options("two_cell", changes, (*FIELDS, "x_irs", "x_user"))
    x_irs, x_user = checks.number("x_irs", x_irs), checks.number("x_user", x_user)
    users = [(x_user, 0), (600 - x_user, 0)]
    paper: dict[str, Any] = {"stations": [(0, 0), (600, 0)], "users": users, "surfaces": [(x_irs, 0)]}
    return Scenario(n_elements=n_elements, **paper | changes)


def four_cell(n_elements: Any = None, **changes: Any) -> Scenario:
    """The paper's four cells (Fig. 12): a 600 m square, 2 × 2 antennas, three users a cell.

    Parameters
    ----------
    n_elements : the elements of each surface, 50 by default.
    changes : any field of ``Scenario``. One surface stands at A = (300, 0); the paper's second case is
        ``four_cell(25, surfaces=[(300, 0), (300, 600)])``.
    """
    checks.known_options("four_cell", changes, FIELDS)
    paper: dict[str, Any] = {
        "stations": [(0, 0), (600, 0), (0, 600), (600, 600)],
        "users": [(280, 0), (320, 0), (280, 600), (320, 600)],
        "surfaces": [(300, 0)],
        "n_users": 3,
        "n_tx": 2,
    }
    return Scenario(n_elements=n_elements, **paper | changes)


def hexagonal(
    n_cells: int = 7,
    site_distance: float = 400.0,
    n_elements: int | None = None,
    surfaces_per_cell: int = 1,
    **changes: Any,
) -> Scenario:
    """Hexagonal cells with users spread over each, and planar surfaces at their edges that face inward.

    Parameters
    ----------
    n_cells : 3, 7 or 19. There is no wrap-around, so the outer cells hear less interference.
    site_distance : the distance between neighbouring base stations, in m.
    n_elements : the elements of each surface, 32 by default, in as square a shape as that allows.
    surfaces_per_cell : 0 to 6, at the middles of the edges.
    changes : any field of ``Scenario``, such as ``n_users=4``, or ``user_region="edge"`` for users along the
        edge.

    >>> import toolbox as tb
    >>> tb.draw_channels(tb.hexagonal(3), rng=0)
    Channels(L=3, K=2, Nt=4, Nr=2, M=96, noise_power=3.98e-14 W)
    """
    checks.known_options("hexagonal", changes, (*FIELDS, "n_cells", "site_distance", "surfaces_per_cell"))
    distance = checks.positive("site_distance", site_distance, " in m")
    each = checks.count("surfaces_per_cell", surfaces_per_cell, 0)
    if (L := checks.count("n_cells", n_cells)) not in (3, 7, 19) or each > 6:
        raise ValueError(
            f"n_cells is {L} and surfaces_per_cell {each}. Pass 3, 7 or 19 cells, and 0 to 6 surfaces."
        )
    ring = np.exp(1j * np.pi / 3 * np.arange(6))
    sites = distance * np.concatenate([[0], ring, ring + np.roll(ring, -1), 2 * ring])[:L]
    outward = ring[np.arange(each) * 6 // max(each, 1)]
    centres = (sites[:, None] + 0.49 * distance * outward).ravel()  # just inside, so that two never meet
    M = checks.count("n_elements", 32 if n_elements is None else n_elements)
    rows = max(n for n in range(1, math.isqrt(M) + 1) if M % n == 0)
    layout: dict[str, Any] = {
        "stations": as_real(sites[:, None]).round(9),
        "users": as_real(sites[:, None]).round(9),
        "user_region": "hexagon",
        "user_radius": distance / np.sqrt(3),
        "surfaces": as_real(centres[:, None]).round(9),
        "surface_shape": (rows, M // rows),
        "surface_azimuth": np.tile(np.angle(-outward), L),
        "element_pattern": "cosine",
    }
    return Scenario(n_elements=n_elements, **layout | changes)
