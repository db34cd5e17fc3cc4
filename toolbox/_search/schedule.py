"""The schedule of the search: independent attempts at a reduced SNR, and then the refinement of the best.

Local optima differ mostly in which streams are on, and a few iterations tell good starts from bad ones. At a
high SNR the steps are short, since they must keep deep nulls. So starts are screened at a lower SNR, which
then rises: a *continuation*. A comment that gives a loss says what ``validation/stress.py`` shows without it.
"""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from .._base import RealArray
from .._problem import Design, Outcome, Problem, Progress, Rows, SearchLimits, best_outcome, best_repetition
from .optimizer import Designs, Optimizer
from .pruning import pruned
from .refinement import LOWEST_SNR_DB, refine, rising_snr

_ROUNDS, _MOST_ROUNDS = 3, 8  # of fresh precoders in one attempt. A large surface needs longer to settle
_SCREENING, _SETTLING, _STEP = 25, 45, 20  # iterations of each stage. More gained less than more attempts
_NEAR_DB = 5  # a reduction of the SNR that is so small that designs need not settle before it is undone
_EASY, _EASY_SNR_DB = 0.8, 15  # up to that SNR, this part of an attempt comes within 0.3% of a long run
_MOST_ATTEMPTS, _CONSTRAINED_ATTEMPTS = 11, (2, 4)  # with which hard problems take ten times as long as easy
_AFFORDABLE = 4e5  # products in one iteration of all attempts. Large networks have few poor optima
_CONSTRAINED_SNR_DB = 22  # the highest for screening under constraints, which halves their mean shortfall
_CONSTRAINED_ROUNDS = 4  # further rounds under constraints. More rounds gained more than longer ones
_PENALTY_SCALES = (1, 4, 2)  # of one attempt after another, since no one value suits all constraints
_ADAPTING = 100  # iterations in which the designs for a related objective adapt to the true one
_AMPLE_POWER = 10  # times the least power so far, at which a related objective is optimised
_WORTH_THREADS = 5e4  # products in an iteration, below which a thread takes longer to wake than to work
_REFIT_EFFORT = 1 / 3  # of the search for the precoders at discrete states, which starts from good ones


def search(problem: Problem, start: Design, limits: SearchLimits, rng: np.random.Generator) -> Outcome:
    """Return the best design found, which is at least as good as the start."""
    return best_repetition(problem, start, limits, partial(_search_once, problem, start, rng))


def _n_attempts(problem: Problem, products: float) -> float:
    """Return the number of attempts, if one iteration takes so many complex ``products``.

    A fraction lengthens or shortens the attempts. With just one, 12% of problems end over 1% short, not 5%.
    The factors below are fitted to ``validation/stress.py``, and are not derived.
    """
    # Local optima become more numerous as the SNR rises, and as more streams share a transmit antenna.
    excess_db, streams_per_antenna = problem.reduction_db(_EASY_SNR_DB), problem.load
    for_snr = _EASY + excess_db**2 / 5
    for_crowding = max(min(streams_per_antenna, 1), 0.75 * streams_per_antenna)
    # They matter less where the surface is large enough to null all streams.
    wanted = for_snr * for_crowding / max(problem.surface_gain, 1) ** 2
    wanted = max(wanted, min(4 * streams_per_antenna, _EASY))  # only many spare antennas allow less
    # A large network gets what it can afford, but at least the square root of what is wanted.
    attempts = min(wanted, max(_AFFORDABLE / products, math.sqrt(wanted)), _MOST_ATTEMPTS)
    return float(np.clip(2 * attempts, *_CONSTRAINED_ATTEMPTS)) if problem.constrained else attempts


def _attempt(
    near: Optimizer, whole: Optimizer, size: float, number: int, rng: np.random.Generator
) -> Designs:
    """Return the designs of one attempt. ``size`` scales it, and ``near`` may omit the weakest paths."""
    problem = whole.problem
    all_rounds = min(_ROUNDS * max(1.5 * problem.surface_gain, 1), _MOST_ROUNDS)
    rounds = max(round(size * all_rounds), 1)
    screening = math.ceil(_SCREENING * min(_ROUNDS * size, 1))
    length = min(size * all_rounds / _ROUNDS, 1)  # of the later stages, which shrink only with few rounds
    if problem.constrained:
        rounds += _CONSTRAINED_ROUNDS
        length *= 2  # since the multipliers must settle too
    # The golden ratio spreads any number of attempts evenly between the lowest SNR and the highest.
    least_db = problem.reduction_db(_CONSTRAINED_SNR_DB) if problem.constrained else 0.0
    reduction_db = least_db + (problem.reduction_db(LOWEST_SNR_DB) - least_db) * ((0.4 + 0.618 * number) % 1)
    starts = near.random(rounds * near.width, rng, uneven=number > 0)
    if problem.constrained:
        starts[:, near.penalty_scale] = _PENALTY_SCALES[number % len(_PENALTY_SCALES)]

    # Screening: put random precoders on the latest phases, iterate briefly, and keep the best design.
    # With a single round, 9% of the problems end over 1% short, not 5%. The best design's phases would be
    # a worse start than the latest, since an early leader has often given up a stream.
    first, *later = starts.reshape(rounds, near.width, -1)
    best = new = near.run(first, screening, reduction_db)
    for x in later:
        x[:, near.parameters] = new.x[:, near.parameters]
        new = near.run(x, screening, reduction_db)
        is_better = new.merit > best.merit
        best.merit[is_better], best.x[is_better] = new.merit[is_better], new.x[is_better]

    # Continuation: raise the SNR in steps, as far as single precision ranks designs well.
    # Without the reduced SNR, the mean shortfall is four times as large.
    last_db = problem.least_single_reduction_db
    first_db, *steps_db = rising_snr(reduction_db if reduction_db > _NEAR_DB else last_db, last_db)
    best = near.run(best.x, math.ceil(length * _SETTLING), first_db)
    for step_db in steps_db:
        best = whole.run(best.x, math.ceil(length * _STEP), step_db)
    return best


def _n_threads(asked: int | None) -> int:
    """Return the threads that were asked for, or OMP_NUM_THREADS, or else the number of cores."""
    from joblib import cpu_count

    setting = os.environ.get("OMP_NUM_THREADS", "")
    return asked or (int(setting) if setting.isdecimal() else 0) or cpu_count()


def _attempts(
    problem: Problem, limits: SearchLimits, repetition: int, rng: np.random.Generator
) -> tuple[Optimizer, list[Designs]]:
    """Return the optimizer and the designs of each attempt, which has its own seed and may have a thread."""
    whole = near = Optimizer(problem, np.float32, limits)
    if (strong_paths := pruned(problem)) is not None:
        near = Optimizer(problem, np.float32, limits, flat=strong_paths)
    if problem.load < 1 / 4 and near.products > 5 * _AFFORDABLE:  # in massive MIMO, all starts end alike
        return whole, [Designs(np.zeros(1), whole.random(1, rng))]
    attempts = _n_attempts(problem, near.products) * limits.effort
    n = max(int(attempts), 1)
    run = partial(_attempt, near, whole, attempts / n)
    numbers, generators = range(repetition * n, (repetition + 1) * n), rng.spawn(n) if n > 1 else [rng]
    if n == 1 or near.products < _WORTH_THREADS or (threads := _n_threads(limits.threads)) == 1:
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


def _from_related_objective(
    optimizer: Optimizer, related: Problem, best: RealArray, limits: SearchLimits, rng: np.random.Generator
) -> Designs:
    """Return a related problem's best designs, adapted. Without them, the worst shortfall is 97%, not 49%."""
    problem = optimizer.problem
    if problem.objective.sets_power:
        used = np.mean(problem.power(optimizer.unpack(best).F) * problem.budgets)
        related = replace(related, budgets=np.minimum(problem.budgets, _AMPLE_POWER * used))
    other, groups = _attempts(related, limits._replace(effort=limits.effort / 2), 0, rng)
    designs = map(other.unpack, _leading(groups, other.width))
    x = [optimizer.pack(Design(problem.from_watts(related.in_watts(F)), phi)) for F, phi in designs]
    return optimizer.run(np.array(x), _ADAPTING, problem.least_single_reduction_db)


def _search_once(
    problem: Problem, start: Design, rng: np.random.Generator, limits: SearchLimits, repetition: int
) -> list[Progress]:
    """Run the attempts, and refine the best design. A user's start is refined too."""
    optimizer, groups = _attempts(problem, limits, repetition, rng)
    if (objective := problem.objective.related()) is not None:
        related = replace(problem, objective=objective)
        groups.append(_from_related_objective(optimizer, related, _leading(groups, 1)[0], limits, rng))
    x = _leading(groups, optimizer.width)

    starts = [start] if limits.given_start else []
    if problem.objective.may_have_kinks:  # L-BFGS stalls at those, and the commonest is that of equal rates
        fair = replace(problem, objective=problem.objective.least_rate())
        starts.append(search(fair, start, limits._replace(given_start=False), rng).design)
    if problem.has_states:
        from .discrete import search_states

        designs = [search_states(optimizer, x, limits.effort, rng), *starts]
        refit = limits._replace(effort=limits.effort * _REFIT_EFFORT, given_start=True)
        runs = [run for d in designs for run in _search_once(problem.with_phases(d.phi), d, rng, refit, 0)]
    else:
        runs = [refine(problem, rows, limits) for rows in (x, *(optimizer.pack(d)[None] for d in starts))]
    if problem.objective.has_min_rates and all(run.feasibility[-1] < 1 for run in runs):
        runs += _phase_one(problem, best_outcome(problem, start, runs).design, limits, rng)
    return runs


def _phase_one(
    problem: Problem, missed: Design, limits: SearchLimits, rng: np.random.Generator
) -> list[Progress]:
    """Raise the least share of its minimum rate that a user gets. If that reaches 1, go on from there."""
    shares = replace(problem, objective=problem.objective.least_share())
    runs = _search_once(shares, missed, rng, limits._replace(given_start=True), 0)
    nearest = best_outcome(shares, missed, runs)
    score, arrival = problem.score(nearest.design), Progress()
    arrival.designs = [nearest.design]
    arrival.add_score(problem, score, 1)
    if score.feasibility < 1:
        arrival.converged, arrival.note = nearest.converged, nearest.note
        return [arrival]
    arrival.note = "stopped at the first design that met the minimum rates"
    inner = problem.with_phases(nearest.design.phi) if problem.has_states else problem
    return [refine(inner, Rows(inner).pack(nearest.design)[None], limits), arrival]
