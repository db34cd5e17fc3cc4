"""``method="mrt"``, ``"zf"`` and ``"rzf"``: the precoders of ``baselines``, and phases for them."""

from __future__ import annotations

import math

import numpy as np

from .. import baselines
from .._base import ComplexArray, RealArray, own_channel
from .._problem import Design, Outcome, Problem, SearchLimits
from ..ascent import climb

_STARTS = 4  # at effort 1. The summed gain has few local optima
_MOST_PASSES = 20  # over the elements with discrete states, which in practice rest after three or four


def _summed_gain(problem: Problem, phi: ComplexArray) -> tuple[float, ComplexArray]:
    """Return Σ ‖H̄‖² of the users' own channels, and its gradient in phi."""
    B, L = problem.channels.first.direct.shape[:2]
    own = np.ones((B, L)) if problem.network_mimo else np.eye(L)
    gain, gradient = 0.0, np.zeros_like(phi)
    for channels in problem.channels.members:
        H = problem.surface.effective_channel(channels, phi) * own[:, :, None, None, None]
        gain += float(np.sum(abs(H) ** 2))
        gradient += problem.surface.gradient(channels, 2 * H)
    return gain, gradient


def _onto_states(problem: Problem, phi: ComplexArray, states: ComplexArray) -> ComplexArray:
    """Return a phi on the states. The gain is convex, so it never falls when all follow their gradient."""
    phi = problem.surface.nearest(phi)
    for _ in range(_MOST_PASSES):
        gain, gradient = _summed_gain(problem, phi)
        proposal = states[(gradient.conj()[:, None] * states).real.argmax(axis=1)]
        if _summed_gain(problem, proposal)[0] <= gain:
            break
        phi = proposal
    return phi


def _strongest_phases(
    problem: Problem, first: ComplexArray, limits: SearchLimits, rng: np.random.Generator
) -> ComplexArray:
    """Return the phi that maximises the summed gain of the users' own channels."""
    surface = problem.surface

    def log_gain(x: RealArray) -> tuple[float, RealArray]:
        phi, pull_back = surface.unfold(x)
        gain, gradient = _summed_gain(problem, phi)
        return math.log(gain + 1e-300), pull_back(gradient) / (gain + 1e-300)

    starts = [first, *(surface.random(rng) for _ in range(math.ceil(_STARTS * limits.effort) - 1))]
    # The tolerance is tighter than the user's, since these cheap iterations can be slow for a while.
    ends = [climb(log_gain, surface.parameters(phi), limits.tol / 1000, limits.max_iter)[0] for phi in starts]
    found = [surface.unfold(x)[0] for x in ends]
    if surface.traits.states is not None:
        found = [_onto_states(problem, phi, surface.traits.states) for phi in found]
    return max(found, key=lambda phi: _summed_gain(problem, phi)[0])


def _precoders(method: str, problem: Problem, phi: ComplexArray) -> ComplexArray:
    """Return the precoders in √W. Each subcarrier has an equal share of the power."""
    g, K, n, d = problem.precoder_shape
    members, present = problem.channels.members, problem.objective.present.reshape(g, K)
    power = problem.budgets.reshape(g, -1).sum(axis=1) / len(members)
    is_on = problem.per_antenna(problem.budgets > 0)  # a station without power lends no antennas
    F = np.zeros((len(members), g, K, n, d), complex)
    for p, channels in enumerate(members):
        H = own_channel(problem.downlink.whitened(channels, phi)) * is_on.swapaxes(2, 3)
        for group in range(g):
            rows = baselines.strongest_modes(H[group], d)
            served = present[group, :, None] & (np.linalg.norm(rows, axis=2) > 1e-13 * abs(rows).max())
            antennas = np.flatnonzero(rows.any(axis=(0, 1)))
            if not served.any():
                continue
            streams = rows[served][:, antennas]
            if method == "mrt":
                columns = baselines.maximum_ratio(streams, power[group])
            elif method == "zf":
                columns = baselines.zero_forcing(streams, power[group])
            else:
                columns = baselines.regularized_zero_forcing(streams, 1.0, power[group])
            users, modes = np.nonzero(served)
            F[p, group, users, antennas[:, None], modes] = columns
    if problem.network_mimo:  # one factor for all keeps the nulls, and the fullest station within its budget
        used = problem.downlink.station_power(F)
        F *= np.sqrt(np.min(problem.budgets[used > 0] / used[used > 0], initial=1))
    return F


def linear_design(
    method: str, problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator
) -> Outcome:
    """Return the design of a linear precoder. Only phases that are still free are chosen."""
    phi = _strongest_phases(problem, start.phi, limits, rng) if problem.surface.site.n_elements else start.phi
    design = Design(problem.from_watts(_precoders(method, problem, phi)), phi)
    return Outcome(design, np.array([problem.value(design)]), True, "the precoders are in closed form")
