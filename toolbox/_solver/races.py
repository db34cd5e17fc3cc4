"""Finding good designs: races among many starts, and a slow rise of the power where the SNR is high.

Local optima differ mostly in which streams are on, and a few iterations tell good starts from bad.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import RealArray
from .climber import Climber, best


class _Round(NamedTuple):
    iterations: int
    backoff: float  # the share of the power back-off that is left


class _Settings(NamedTuple):
    rounds: tuple[_Round, ...] = (_Round(18, 1.0), _Round(22, 0.5), _Round(30, 0.0))
    newcomers: int = 48  # random starts of a race
    children: int = 32  # starts of a race that inherit their phases
    parents: int = 4  # the designs that they inherit from
    easy_snr_db: tuple[float, ...] = (10, 15, 5)  # races start here in turn; above, nulls shorten the steps
    single_snr_db: float = 42  # the most at which single precision still ranks designs well
    nominal_effort: float = 5  # the most that is spent on the mean of the samples, as a multiple of effort
    stir: float = 0.05  # the amplitude of a random start that is added to a design
    ramp_from_db: float = 20  # the SNR at which annealing starts
    ramp_step_db: float = 6
    ramp_iterations: int = 150  # at each step


_SETTINGS = _Settings()


def _race(climber: Climber, x: RealArray, first_db: float, last_db: float) -> tuple[RealArray, RealArray]:
    """After each round, the better designs go on. The power back-off falls from first to last."""
    for iterations, share in _SETTINGS.rounds:
        x, value = climber.run(x, iterations, share * first_db + (1 - share) * last_db)
        value, x = best(value, climber.width, x)
    return value, x


def _explore(climber: Climber, effort: float, rng: np.random.Generator) -> RealArray:
    """The best designs of 3 · effort races, in falling order.

    Of every three races, the first has random starts. The other two pair fresh precoders with the
    phases of that race's winners, and of the best designs so far.
    """
    merit, elite = np.empty(0), np.empty((0, climber.size))
    winners: RealArray = elite
    for race in range(math.ceil(3 * effort)):
        x = climber.random(_SETTINGS.children if race % 3 else _SETTINGS.newcomers, rng)
        if race % 3:
            parents = winners if race % 3 == 1 else elite
            x[:, climber.parameters] = parents[np.arange(len(x)) % _SETTINGS.parents, climber.parameters]
        first_db = climber.problem.backoff_db(_SETTINGS.easy_snr_db[race // 3 % 3])
        value, winners = _race(climber, x, first_db, climber.problem.backoff_db(_SETTINGS.single_snr_db))
        merit, elite = best(np.append(merit, value), climber.width, np.vstack([elite, winners]))
    return elite


def _add_nominal(climber: Climber, elite: RealArray, effort: float, rng: np.random.Generator) -> RealArray:
    """Add the optima of the samples' mean. They are cheap to find, and nearly right if the error is small."""
    problem = climber.problem
    if (n_samples := problem.channels.n_samples) == 1:
        return elite
    on_the_mean = Climber(replace(problem, channels=problem.channels.mean()), climber.dtype)
    nominal = _explore(on_the_mean, min(n_samples / 10, _SETTINGS.nominal_effort) * effort, rng)
    x = np.vstack([elite[: climber.width // 2], nominal[: climber.width // 2]])
    x, value = climber.run(
        x, _SETTINGS.rounds[-1].iterations, climber.problem.backoff_db(_SETTINGS.single_snr_db)
    )
    return best(value, climber.width, x)[1]


def find_elite(climber: Climber, effort: float, rng: np.random.Generator) -> RealArray:
    """The best designs in falling order. On a wide band, the races see only some of the subcarriers."""
    problem = climber.problem
    few, nearest = problem.channels.thinned(problem.flat)
    if few is problem.channels:
        return _add_nominal(climber, _explore(climber, effort, rng), effort, rng)
    share = few.n_sets / problem.channels.n_sets  # of the power too, which a higher noise stands for
    noisier = [replace(c, noise_power=c.noise_power / share) for c in few.members]
    narrow = Climber(replace(problem, channels=replace(few, members=noisier)), climber.dtype)
    x = find_elite(narrow, effort, rng)
    entries = x[:, : narrow.slacks.start].reshape(len(x), few.n_sets, -1)[:, nearest].reshape(len(x), -1)
    # A stream that is off would stay off, so each gets a little of a random start.
    entries = (
        np.sqrt(share) * entries + _SETTINGS.stir * climber.random(len(x), rng)[:, : climber.slacks.start]
    )
    x = np.hstack([entries, x[:, narrow.slacks.start :]])
    x, value = climber.run(x, _SETTINGS.rounds[0].iterations, problem.backoff_db(_SETTINGS.single_snr_db))
    return best(value, climber.width, x)[1]


def anneal(climber: Climber, x: RealArray) -> RealArray:
    """At a high SNR, let the designs settle at a lower one, and raise the power step by step."""
    step, iterations = _SETTINGS.ramp_step_db, _SETTINGS.ramp_iterations
    backoffs = np.arange(step, climber.problem.backoff_db(_SETTINGS.ramp_from_db) + step / 2, step)[::-1]
    if not len(backoffs):
        return x
    settled = x = x[: climber.width]
    for backoff_db in backoffs:
        settled, _ = climber.run(settled, iterations, backoff_db)
    x, value = climber.run(np.vstack([settled, x]), iterations)
    return best(value, climber.width, x)[1]
