"""A base station with many antennas acts as one with fewer.

What a base station sends outside the span of the channels that leave it reaches no user and no element. So
every method may work in an orthonormal basis Q of that span: the channels become H Q, and the precoders
Q F'. The span has as many dimensions as there are receive antennas and elements, however large the array is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base import ComplexArray, herm
from .._hardware import moved
from .._model import LINKS, Channels, links_of
from .problem import Design, Problem

_FEWEST_ANTENNAS = 16  # below this, the basis costs more time than it saves


def _leaving(channels: Channels) -> list[ComplexArray]:
    """Return each link that leaves the base stations, as (station, rows, antennas)."""
    links = {link: X for link, X in links_of(channels).items() if "tx" in LINKS[link]}
    tx_last = [np.moveaxis(X, LINKS[link].index("tx"), -1) for link, X in links.items()]
    return [X.reshape(len(X), X[0].size // channels.n_tx, channels.n_tx) for X in tx_last]


def _in_basis(channels: Channels, Q: ComplexArray) -> Channels:
    """Return the channels from the directions Q (station, antennas, directions)."""
    links = {}
    for link, X in links_of(channels).items():
        if "tx" in LINKS[link]:
            axis = LINKS[link].index("tx")
            each = [np.moveaxis(x, axis - 1, -1) @ q for x, q in zip(X, Q, strict=True)]
            links[link] = np.moveaxis(np.array(each), -1, axis)
    return replace(channels, **links)


class Reduction:
    """``problem`` is the problem in that basis, or the problem as it came if that would save nothing."""

    def __init__(self, problem: Problem, is_seen: bool = False) -> None:
        """``is_seen`` says that a user's function sees the antennas, which must then stay as they are."""
        self.problem, self._basis = problem, None
        members = problem.channels.members
        if members[0].n_tx < _FEWEST_ANTENNAS or is_seen or problem.model:
            return
        if len(members) * sum(X.shape[1] for X in _leaving(members[0])) >= members[0].n_tx:
            return
        rows = np.concatenate([X for channels in members for X in _leaving(channels)], axis=1)
        self._basis = np.linalg.qr(herm(rows))[0]
        site = problem.surface.site._replace(samples=[_in_basis(c, self._basis) for c in members])
        self.problem = problem.with_part(moved(problem.surface, site))

    def _transformed(self, design: Design, matrices: ComplexArray) -> Design:
        """Return the design with each base station's precoders multiplied by that base station's matrix."""
        *sets, groups, K, _, d = design.F.shape
        by_station = design.F.reshape(*sets, groups, K, -1, matrices.shape[2], d)
        F = matrices.reshape(groups, 1, -1, *matrices.shape[1:]) @ by_station
        return Design(F.reshape(*sets, groups, K, -1, d), design.phi)

    def reduce(self, design: Design) -> Design:
        """Return a design of the whole problem in the basis. Its rates stay as they are."""
        return design if self._basis is None else self._transformed(design, herm(self._basis))

    def expand(self, design: Design) -> Design:
        """Return a design in the basis as one of the whole problem."""
        return design if self._basis is None else self._transformed(design, self._basis)
