"""Related problems, whose optima are good starts for the true one.

A stream that has been switched off has no gradient, so no local method brings it back. A base station that
serves no one has almost none either: it hides its power in the nulls of its channels, and so holds the phases
to those nulls. The first trap is avoided by a logarithmic barrier that keeps every stream on, and the
second by a problem in which that base station is silent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from .._hardware import moved
from .._model import LINKS, Channels, links_of
from .._problem import TINY, Design, Logarithms, Objective, Slope, Terms
from .difficulty import SearchProblem
from .tuning import TUNING


class Related(NamedTuple):
    """A related problem, and the way back from it."""

    problem: SearchProblem
    precoders: Callable[[ComplexArray], ComplexArray]  # from its own to those of the true problem, in √W
    effort: float  # as a share of the true problem's


def _above_the_least_power(problem: SearchProblem, best: Design, factor: float) -> SearchProblem:
    """Return a least-power problem with budgets at this factor above the best design's. Others stay."""
    if not problem.objective.sets_power:
        return problem
    used = np.mean(problem.power(best.F) * problem.budgets)
    return replace(problem, budgets=np.minimum(problem.budgets, factor * used))


def related_objective(problem: SearchProblem, objective: Objective, best: Design) -> Related:
    """Return the problem with another objective."""
    related = replace(_above_the_least_power(problem, best, TUNING.ample_power), objective=objective)
    return Related(related, related.in_watts, 1 / 2)


class _SumRateWithBarrier(Objective):
    """The merit log Σ ω R + ε Σ ω log R, where the weights add up to 1. No rate can fall to 0 under it."""

    def logarithms(self) -> Logarithms:
        weights = self._w[:, 0] / self._w.sum()
        return Logarithms(summed=weights, logged=TUNING.barrier * weights)

    def slope(self, rates: RealArray, power: RealArray) -> Slope:
        weights, rates = self._w / self._w.sum(), rates + TINY
        total = weights[:, 0] @ rates
        merit = np.log(total) + TUNING.barrier * weights[:, 0] @ np.log(rates)
        return Slope(merit, weights / total + TUNING.barrier * weights / rates, 0.0)


def _with_users_repeated(channels: Channels, times: int) -> Channels:
    """Return the channels with so many copies of each user, side by side."""
    links = {
        link: X.repeat(times, axis=LINKS[link].index("user"))
        for link, X in links_of(channels).items()
        if "user" in LINKS[link]
    }
    noise = channels.noise_power
    return replace(
        channels, **links, noise_power=np.repeat(noise, times, axis=1) if np.ndim(noise) else noise
    )


def _with_barrier(problem: SearchProblem, weights: RealArray, amplitude: float = 1.0) -> Related:
    """Return the sum rate with a barrier for each stream, which for that becomes a user of its own.

    Its precoders come back with the factor ``amplitude``.
    """
    d, present = problem.n_streams, problem.objective.present
    if d > 1:
        copies = [_with_users_repeated(channels, d) for channels in problem.channels.members]
        try:
            surface = moved(problem.surface, problem.surface.site._replace(samples=copies))
            problem = replace(problem.with_part(surface), n_streams=1)
        except (
            ValueError
        ):  # a surface that lists the users, as a STAR surface does, gets a barrier for each user
            d = 1
    weights, present = weights.repeat(d, axis=1), present.repeat(d, axis=1)
    related = replace(problem, objective=_SumRateWithBarrier(Terms(weights, 0 * weights, present)))

    def precoders(F: ComplexArray) -> ComplexArray:
        of_copies = amplitude * related.in_watts(F)
        if d == 1:
            return of_copies
        return of_copies.reshape(*of_copies.shape[:-3], -1, d, F.shape[-2]).swapaxes(-1, -2)

    return Related(related, precoders, TUNING.barrier_effort)


def _has_lost_a_stream(problem: SearchProblem, design: Design, counted: Any) -> bool:
    """Return whether the precoders of a user who counts have lost a dimension on all subcarriers."""
    powers = np.linalg.svd(problem.in_watts(design.F), compute_uv=False) ** 2
    powers = powers.reshape(-1, *powers.shape[-3:]).sum(axis=0)[counted]
    return bool(np.any(powers[:, -1] < TUNING.switched_off_power * powers[:, 0]))


def _may_null_more(problem: SearchProblem, users: int) -> bool:
    """Return whether the design has the unknowns to null streams that the attempts have given up."""
    freedom = problem.unknowns_per_null(users, problem.n_streams)
    # Where the antennas alone could serve every user, the attempts seldom miss a stream of the plain WSR.
    if problem.merit_is_wsr and problem.unknowns_per_null(users, 1, with_surface=False) > 1:
        return freedom >= TUNING.ample_freedom
    return freedom >= TUNING.freedom_for_nulls


def _is_tight(problem: SearchProblem, users: int) -> bool:
    """Return whether the IRS has only just the elements for the deep nulls that it alone can make.

    Such nulls exist at few phases, which makes many local optima even where every user is served.
    """
    is_deep = problem.merit_is_wsr and problem.snr_db > TUNING.easy_snr_db
    return (
        is_deep
        and problem.needs_the_surface(users)
        and problem.unknowns_per_null(users, problem.n_streams) < TUNING.tight_freedom
    )


def _is_weak_cell(problem: SearchProblem, weights: RealArray) -> Any:
    """Return a mask of the cells in which every user has far less weight or gain than the network's best."""
    worth = (weights**2 * problem.own_gains).max(axis=1)
    return worth < TUNING.weak_cell * worth.max()


def _silenced(problem: SearchProblem, cells: Any) -> SearchProblem:
    return replace(problem, budgets=np.where(cells, 0.0, problem.budgets))


def second_starts(problem: SearchProblem, design: Design) -> Iterator[Related]:
    """Yield the related problems that are worth solving, given what this design has switched off."""
    objective = problem.objective
    weights = objective.min_rates if objective.sets_power else objective.weights
    if not weights.any() or objective.present.sum() < 2:
        return
    rates, power = problem.evaluate(problem.in_watts(design.F), design.phi)
    least = TUNING.switched_off_share * np.sum(weights * rates) / np.count_nonzero(weights)
    is_off = (weights * rates < least) & (objective.min_rates == 0)

    # A weak cell that serves no one is given up. Any other may only have lost its users in the attempts.
    may_silence = TUNING.uses("silenced_start") and not (problem.network_mimo or objective.sets_power)
    is_idle = is_off.all(axis=1) & (problem.budgets > 0) if may_silence else np.zeros(len(weights), bool)
    if is_idle.any() and (given_up := is_idle & _is_weak_cell(problem, weights)).any():
        problem = _silenced(problem, given_up)
        weights = weights * ~given_up[:, None]
        is_idle = is_idle & ~given_up
        yield Related(problem, problem.in_watts, 1)

    counted = weights > 0
    if not problem.network_mimo:
        counted &= problem.budgets[:, None] > 0
    if TUNING.uses("barrier_start") and counted.sum() > 1 and _may_null_more(problem, int(counted.sum())):
        has_lost_a_stream = problem.n_streams > 1 and _has_lost_a_stream(problem, design, counted)
        if is_off[counted].any() or has_lost_a_stream or _is_tight(problem, int(counted.sum())):
            ample = _above_the_least_power(problem, design, TUNING.barrier_power)
            used = power[: problem.n_stations].sum() / ample.budgets.sum()
            yield _with_barrier(ample, weights * counted, np.sqrt(used) if objective.sets_power else 1.0)
    elif is_idle.any() and problem.power(design.F)[is_idle].max() > TUNING.switched_off_share:
        silenced = _silenced(problem, is_idle)
        yield Related(silenced, silenced.in_watts, 1)
