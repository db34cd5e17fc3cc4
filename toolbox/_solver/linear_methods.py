"""``method="mrt"``, ``"zf"`` and ``"rzf"``: the precoders of ``baselines``, and phases for them."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from .. import baselines
from .._base import ComplexArray, RealArray, own_channel
from .._problem import Design, Outcome, Problem, SearchLimits, Stop
from ..ascent import climb

_STARTS = 4  # at effort 1. The summed gain has few local optima
_MOST_POWER_UPDATES = 2000  # which converge slowly only where the minimum rates can barely be met
_MOST_PASSES = 20  # over the elements with discrete states, which in practice rest after three or four


def _summed_gain(problem: Problem, phi: ComplexArray) -> tuple[float, ComplexArray]:
    """Return Σ ‖H̄‖² of the served users' own channels, and its gradient in phi."""
    B, L = problem.channels.first.direct.shape[:2]
    stations = np.ones((B, L)) if problem.network_mimo else np.eye(L)
    own = stations[:, :, None] * _is_served(problem)
    gain, gradient = 0.0, np.zeros_like(phi)
    for channels in problem.channels.members:
        H = problem.surface.effective_channel(channels, phi) * own[..., None, None]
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


def _is_served(problem: Problem) -> Any:
    """Return a mask (L, K) of the users who get power: those with a weight or a minimum rate."""
    objective = problem.objective
    return objective.min_rates > 0 if objective.sets_power else objective.weights > 0


def _precoders(method: str, problem: Problem, phi: ComplexArray) -> ComplexArray:
    """Return the precoders in √W. Each subcarrier has an equal share of the power."""
    g, K, n, d = problem.precoder_shape
    members, present = problem.channels.members, _is_served(problem).reshape(g, K)
    power = problem.budgets.reshape(g, -1).sum(axis=1) / len(members)
    is_on = problem.per_antenna(problem.budgets > 0)  # a base station without power lends no antennas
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
    if problem.network_mimo:
        # One factor for all keeps the nulls, and the fullest base station within its budget.
        used = problem.downlink.station_power(F)
        F *= np.sqrt(np.min(problem.budgets[used > 0] / used[used > 0], initial=1))
    return F


def _water_filling(gains: RealArray, bits: float) -> RealArray:
    """Return the least powers with which channels of these gains carry so many bits together."""
    ordered = np.sort(gains[gains > 0])[::-1]
    log_levels = (bits - np.log2(ordered).cumsum()) / np.arange(1, len(ordered) + 1)  # if so many are on
    level = 2 ** min(log_levels.min(initial=np.inf), 500)
    return np.maximum(level - 1 / np.where(gains > 0, gains, np.nan), 0) * (bits > 0)


def _with_least_power(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> ComplexArray:
    """Return precoders in the same directions, with the least powers that meet each user's minimum rate.

    Water-filling shares a user's power among its streams and subcarriers. The interference of other cells is
    then met by the power control of Foschini and Miljanic (1993): each user scales its power by the SINR that
    it needs over the SINR that it has.
    """
    downlink, (N, g, K, _, _) = problem.downlink, precoders.shape
    wanted = problem.objective.min_rates.reshape(g, K) * (1 + 1e-9)
    directions = precoders / (np.linalg.norm(precoders, axis=3, keepdims=True) + 1e-300)
    own = np.array([own_channel(downlink.whitened(channels, phi)) for channels in downlink.members])
    # A user with several antennas hears each of its streams on one of its strongest modes.
    gains = (abs(baselines.strongest_modes(own, problem.n_streams) @ directions) ** 2).sum(axis=3)
    power = np.zeros(gains.shape)
    for l, k in np.ndindex(g, K):
        power[:, l, k] = np.nan_to_num(_water_filling(gains[:, l, k], N * wanted[l, k]))
    streams = np.maximum((power > 0).sum(axis=(0, 3)), 1) / N

    for _ in range(_MOST_POWER_UPDATES):
        precoders = directions * np.sqrt(power)[:, :, :, None]
        rates = downlink.rates(precoders, phi).reshape(g, K)
        needed, reached = (np.expm1(np.log(2) * np.minimum(r / streams, 500)) for r in (wanted, rates))
        factor = np.where(reached > 0, needed / np.maximum(reached, 1e-300), 1)
        if abs(factor - 1).max() < 1e-10 or np.any(downlink.station_power(precoders) > 1e3 * problem.budgets):
            break
        power *= factor[..., None]
    used = downlink.station_power(precoders)  # beyond a budget, one factor for all keeps the nulls
    return precoders * np.sqrt(np.min(problem.budgets[used > 0] / used[used > 0], initial=1))


def linear_design(
    method: str, problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator
) -> Outcome:
    """Return the design of a linear precoder. Only phases that are still free are chosen."""
    phi = _strongest_phases(problem, start.phi, limits, rng) if problem.surface.site.n_elements else start.phi
    precoders = _precoders(method, problem, phi)
    if problem.objective.sets_power:
        precoders = _with_least_power(problem, precoders, phi)
    design = Design(problem.from_watts(precoders), phi)
    return Outcome(
        design, np.array([problem.value(design)]), np.array([time.perf_counter()]), Stop.CLOSED_FORM
    )
