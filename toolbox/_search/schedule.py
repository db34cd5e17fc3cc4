"""The schedule of the search: independent attempts at a reduced SNR, and then the refinement of the best.

Local optima differ mostly in which streams are on, and a few iterations tell good starts from bad ones. At a
high SNR the steps are short, since they must keep deep nulls. So starts are screened at a lower SNR, which
then rises: a *continuation*. Where the best design has switched something off, a ``related`` problem gives a
second start. ``tuning`` has all the numbers.
"""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from .._base import RealArray
from .._problem import (
    Design,
    Outcome,
    Problem,
    Progress,
    Rows,
    SearchLimits,
    Stop,
    best_outcome,
    best_repetition,
)
from .difficulty import SearchProblem
from .optimizer import Designs, Optimizer
from .pruning import pruned
from .refinement import refine, rising_snr
from .related import Related, related_objective, second_starts
from .tuning import TUNING


def search(problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator) -> Outcome:
    """Return the best design found, which is at least as good as the start."""
    problem = SearchProblem.of(problem)
    return best_repetition(problem, start, limits, partial(_search_once, problem, start, rng))


def _n_attempts(problem: SearchProblem, products: float) -> float:
    """Return the number of attempts, if one iteration takes so many complex ``products``.

    A fraction lengthens or shortens the attempts. The factors below are fitted to ``validation/stress.py``,
    and are not derived.
    """
    if not TUNING.uses("attempts"):
        return 1
    # Local optima become more numerous as the SNR rises, and as more streams share a transmit antenna.
    excess_db, streams_per_antenna = problem.reduction_db(TUNING.easy_snr_db), problem.load
    for_snr = TUNING.easy_attempts + excess_db**2 / 5
    for_crowding = max(min(streams_per_antenna, 1), 0.75 * streams_per_antenna)
    # They matter less where the surface is large enough to null all streams.
    wanted = for_snr * for_crowding / max(problem.surface_gain, 1) ** 2
    # Only many spare antennas allow less than an easy problem gets.
    wanted = max(wanted, min(4 * streams_per_antenna, TUNING.easy_attempts))
    # A large network gets what it can afford, but at least the square root of what is wanted.
    attempts = min(wanted, max(TUNING.affordable / products, math.sqrt(wanted)), TUNING.most_attempts)
    return float(np.clip(2 * attempts, *TUNING.constrained_attempts)) if problem.constrained else attempts


def _attempt(
    near: Optimizer, whole: Optimizer, size: float, number: int, rng: np.random.Generator
) -> Designs:
    """Return the designs of one attempt. ``size`` scales it, and ``near`` may omit the weakest paths."""
    problem = whole.problem
    all_rounds = min(TUNING.rounds * max(1.5 * problem.surface_gain, 1), TUNING.most_rounds)
    rounds = max(round(size * all_rounds), 1)
    screening = math.ceil(TUNING.screening * min(TUNING.rounds * size, 1))
    # The length of the later stages shrinks only where the rounds are few.
    length = min(size * all_rounds / TUNING.rounds, 1)
    if problem.constrained:
        rounds += TUNING.constrained_rounds
        length *= 2  # since the multipliers must settle too
    # The golden ratio spreads any number of attempts evenly between the lowest SNR and the highest.
    least_db = problem.reduction_db(TUNING.constrained_snr_db) if problem.constrained else 0.0
    reduction_db = least_db + (problem.reduction_db(TUNING.lowest_snr_db) - least_db) * (
        (0.4 + 0.618 * number) % 1
    )
    if not TUNING.uses("continuation"):
        reduction_db = problem.least_single_reduction_db
    if not TUNING.uses("screening"):
        rounds = 1
    starts = near.random(rounds * near.width, rng, uneven=number > 0)
    if problem.constrained:
        starts[:, near.penalty_scale] = TUNING.penalty_scales[number % len(TUNING.penalty_scales)]

    # Screening: put random precoders on the latest phases, iterate briefly, and keep the best design.
    # The best design's phases would be a worse start than the latest, since an early leader has often given
    # up a stream.
    first, *later = starts.reshape(rounds, near.width, -1)
    best = new = near.run(first, screening, reduction_db)
    for x in later:
        x[:, near.parameters] = new.x[:, near.parameters]
        new = near.run(x, screening, reduction_db)
        is_better = new.merit > best.merit
        best.merit[is_better], best.x[is_better] = new.merit[is_better], new.x[is_better]

    # Continuation: raise the SNR in steps, as far as single precision ranks designs well.
    last_db = problem.least_single_reduction_db
    first_db, *steps_db = rising_snr(reduction_db if reduction_db > TUNING.near_db else last_db, last_db)
    best = near.run(best.x, math.ceil(length * TUNING.settling), first_db)
    for step_db in steps_db:
        best = whole.run(best.x, math.ceil(length * TUNING.step), step_db)
    return best


def _n_threads(asked: int | None) -> int:
    """Return the threads that were asked for, or OMP_NUM_THREADS, or else the number of cores."""
    from joblib import cpu_count

    setting = os.environ.get("OMP_NUM_THREADS", "")
    return asked or (int(setting) if setting.isdecimal() else 0) or cpu_count()


def _attempts(
    problem: SearchProblem, limits: SearchLimits, repetition: int, rng: np.random.Generator
) -> tuple[Optimizer, list[Designs]]:
    """Return the optimizer and the designs of each attempt, which has its own seed and may have a thread."""
    whole = near = Optimizer(problem, np.float32, limits)
    if (strong_paths := pruned(problem)) is not None:
        near = Optimizer(problem, np.float32, limits, flat=strong_paths)
    if (
        problem.load < 1 / 4 and near.products > 5 * TUNING.affordable
    ):  # in massive MIMO, all starts end alike
        return whole, [Designs(np.zeros(1), whole.random(1, rng))]
    attempts = _n_attempts(problem, near.products) * limits.effort
    n = max(int(attempts), 1)
    run = partial(_attempt, near, whole, attempts / n)
    numbers, generators = range(repetition * n, (repetition + 1) * n), rng.spawn(n) if n > 1 else [rng]
    if n == 1 or near.products < TUNING.worth_threads or (threads := _n_threads(limits.threads)) == 1:
        return whole, list(map(run, numbers, generators))
    with ThreadPoolExecutor(threads) as pool:
        try:
            return whole, list(pool.map(run, numbers, generators))
        except BaseException:
            near.interrupted = whole.interrupted = True
            raise


def _leading(groups: list[Designs], count: int) -> RealArray:
    """Return so many designs: the best of each group in falling order, then the second best, and so on."""
    merit, x = (np.concatenate(rows) for rows in zip(*groups, strict=True))
    rank = np.concatenate([(-group.merit).argsort(kind="stable").argsort() for group in groups])
    return x[np.lexsort((-merit, rank))[:count]]


def _adapted(
    optimizer: Optimizer, related: Related, limits: SearchLimits, rng: np.random.Generator
) -> Designs:
    """Return a related problem's best designs, after they have adapted to the true one."""
    problem = optimizer.problem
    other, groups = _attempts(related.problem, limits._replace(effort=limits.effort * related.effort), 0, rng)
    designs = map(other.unpack, _leading(groups, other.width))
    x = [optimizer.pack(Design(problem.from_watts(related.precoders(F)), phi)) for F, phi in designs]
    batch = optimizer.load(np.array(x), problem.least_single_reduction_db)
    for _ in range(0, TUNING.adapting, TUNING.round_length):
        if problem.constrained:
            gain = optimizer.one_round(batch, TUNING.round_length) + batch.lagrangian.error
        else:
            gain = optimizer.advance(batch, TUNING.round_length).sum(axis=0)
        # Other merits than the WSR are logarithms, whose gains are already relative.
        if gain.max() <= TUNING.adapted * (batch.merits.max() if problem.merit_is_wsr else 1):
            break
    return Designs(batch.merits, optimizer.release(batch))


def _at_states(
    problem: SearchProblem, design: Design, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Return the runs that find the precoders for a design's discrete states."""
    refit = limits._replace(effort=limits.effort * TUNING.refit_effort, given_start=True)
    return _search_once(problem.with_phases(design.phi), design, rng, refit, 0)


def _finished(
    optimizer: Optimizer, candidates: RealArray, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Return the runs that take the candidates to a stationary point that the hardware allows."""
    problem = optimizer.problem
    if not problem.has_states:
        return [refine(problem, candidates, limits)]
    from .discrete import search_states

    return _at_states(problem, search_states(optimizer, candidates, limits.effort, rng), limits, rng)


def _search_once(
    problem: SearchProblem, start: Design, rng: np.random.Generator, limits: SearchLimits, repetition: int
) -> list[Progress]:
    """Run the attempts, and refine the best design. A user's start is refined too."""
    optimizer, groups = _attempts(problem, limits, repetition, rng)
    if TUNING.uses("related_objective") and (objective := problem.objective.related()) is not None:
        related = related_objective(problem, objective, optimizer.unpack(_leading(groups, 1)[0]))
        groups.append(_adapted(optimizer, related, limits, rng))

    starts = [start] if limits.given_start else []
    if problem.objective.may_have_kinks:  # L-BFGS stalls at those, and the commonest is that of equal rates
        fair = replace(problem, objective=problem.objective.least_rate())
        starts.append(search(fair, start, limits._replace(given_start=False), rng).design)
    runs = _finished(optimizer, _leading(groups, optimizer.width), limits, rng)
    found = runs[0].designs[0]
    for design in starts:
        if problem.has_states:
            runs += _at_states(problem, design, limits, rng)
        else:
            runs.append(refine(problem, optimizer.pack(design)[None], limits))
    for related in second_starts(problem, found):
        candidates = _leading([_adapted(optimizer, related, limits, rng)], optimizer.width)
        runs += _finished(optimizer, candidates, limits, rng)
    if problem.objective.has_min_rates and all(run.feasibility[-1] < 1 for run in runs):
        runs += _phase_one(problem, best_outcome(problem, start, runs).design, limits, rng)
    return runs


def _phase_one(
    problem: SearchProblem, missed: Design, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Raise the least share of its minimum rate that a user gets. If that reaches 1, go on from there."""
    shares = replace(problem, objective=problem.objective.least_share())
    runs = _search_once(shares, missed, rng, limits._replace(given_start=True), 0)
    nearest = best_outcome(shares, missed, runs)
    score, arrival = problem.score(nearest.design), Progress()
    arrival.designs = [nearest.design]
    arrival.add_score(problem, score, 1)
    if score.feasibility < 1:
        arrival.stop = nearest.stop
        return [arrival]
    arrival.stop = Stop.FIRST_FEASIBLE
    inner = problem.with_phases(nearest.design.phi) if problem.has_states else problem
    return [refine(inner, Rows(inner).pack(nearest.design)[None], limits), arrival]
