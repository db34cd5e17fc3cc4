"""Finding good designs: short races among many starts, at a reduced power that then rises.

Local optima differ mostly in which streams are on, and a few iterations tell good starts from bad. Phases
need longer than precoders, so each race keeps the phases of the best designs so far and draws the precoders
anew. At a high SNR the steps are short, since they must keep deep nulls; so all this happens at a moderate
one.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import RealArray
from .._problem import Problem
from .climber import Climber, best


class _Field(NamedTuple):
    """The size of the races. A batch has 16 designs, and each batch can have a thread."""

    races: int  # at effort 1
    starts: int  # batches in a heat
    survivors: int  # batches after it


# Where streams are many and antennas are scarce, the choice among them makes many local optima.
_SMALL, _WIDE, _WIDEST = _Field(3, 1, 1), _Field(4, 2, 1), _Field(5, 2, 2)
_FEW_STREAMS, _MANY_STREAMS = 8, 100


class _Settings(NamedTuple):
    """These gave the highest rate for the time on the benchmark's networks and on validation/stress.py."""

    # The length of the races, in iterations
    heat: int = 15  # of every start
    semifinal: int = 15  # of the best starts of a race
    final: int = 35  # of the best designs of a line
    final_per_db: int = 15  # more of those for each dB of back-off, up to four
    short_final: int = 20  # in place of these two, where the races are at nearly the true power
    short_final_per_db: int = 10
    step: int = 15  # after each rise in power
    deep_factor: int = 2  # on a step and on a bold race, where the back-off is deep

    # Their number
    most_races: int = 7  # of a line, on a large surface
    small_focus: float = 0.5  # up to which a short final loses under 0.1% of the rate
    vast_focus: float = 10  # from which a surface is so large that it can follow any precoders
    constrained_lines: int = 3  # where floors and kinks make more local optima
    deep_lines: int = 3  # where the back-off is deep, so that one stream more or less is worth much
    costly: float = (
        1e6  # products in an iteration, from which one start does, with spare antennas and no surface
    )
    nominal_effort: float = 5  # the most that is spent on the mean of the samples, as a multiple of effort

    # Their SNR. Where a tuple is given, the lines take its values in turn.
    heat_snr_db: tuple[float, ...] = (7, 4, 10)
    final_snr_db: float = 10
    rise: tuple[float, ...] = (0.4, 0.2, 0.3)  # both lie higher by this share of the SNR above them
    most_rise_db: float = 16
    bold_from_db: float = 4  # the back-off from which more races run nearer to the true power
    second_line_db: float = 6  # the back-off from which one line too often picks the wrong streams
    deep_from_db: float = 10  # the back-off that counts as deep
    step_db: float = 6  # by which the power rises
    single_snr_db: float = 42  # the most at which single precision still ranks designs well

    hardness: tuple[float, ...] = (1, 4, 2)  # of the floors at the start, for one line after another
    stir: float = 0.05  # the amplitude of a random start that is added to a design


_SETTINGS = _Settings()


def _backoff(problem: Problem, snr_db: float, line: int = 0) -> float:
    """Return by how many dB to weaken the channels, for a race at about this SNR.

    At too low an SNR the designs give up streams that the true power could carry. At too high a one they give
    up streams before the surface has learnt to null them. No one SNR suits all problems, so the lines differ.
    """
    share = _SETTINGS.rise[line % len(_SETTINGS.rise)]
    rise = min(share * problem.backoff_db(snr_db), _SETTINGS.most_rise_db)
    return problem.backoff_db(snr_db + rise)


def _contested_db(problem: Problem) -> float:
    """Return the back-off of the final, or 0 if the surface is large enough to null all streams anyway."""
    return _backoff(problem, _SETTINGS.final_snr_db) if problem.focus < 1 else 0.0


def _is_deep(problem: Problem) -> bool:
    """Return whether the races run so far below the true power that they may keep too few streams."""
    return _contested_db(problem) > _SETTINGS.deep_from_db


def ramp(problem: Problem) -> RealArray:
    """Return the falling back-offs in dB from that of the final on, without the 0 at their end."""
    first = _backoff(problem, _SETTINGS.final_snr_db)
    return np.linspace(first, 0, math.ceil(first / _SETTINGS.step_db) + 1)[:-1]


class _Runners(NamedTuple):
    """Designs as rows, with their merits."""

    merit: RealArray
    x: RealArray


def _ranked(count: int, *groups: _Runners) -> _Runners:
    """Return the best of all groups, in falling order."""
    merit, x = (np.concatenate(rows) for rows in zip(*groups, strict=True))
    return _Runners(*best(merit, count, x))


def _run(climber: Climber, x: RealArray, iterations: int, backoff_db: float) -> _Runners:
    """Return the designs after so many iterations."""
    x, merit = climber.run(x, iterations, backoff_db)
    return _Runners(merit, x)


def _race(
    climber: Climber,
    x: RealArray,
    parents: RealArray,
    kept: int,
    backoffs_db: tuple[float, float],
    length: int = 1,
) -> _Runners:
    """Return the best of the starts x, after a heat and a semifinal at these two back-offs.

    The starts take the surfaces of the parents, if there are any. ``length`` is a factor on the iterations.
    """
    if len(parents):
        x[:, climber.parameters] = parents[np.arange(len(x)) % len(parents), climber.parameters]
    heat = _ranked(kept, _run(climber, x, length * _SETTINGS.heat, backoffs_db[0]))
    return _run(climber, heat.x, length * _SETTINGS.semifinal, backoffs_db[1])


def _raised(climber: Climber, runners: _Runners, from_db: float) -> _Runners:
    """Return the designs after they have climbed to as much of the true power as single precision allows."""
    last_db = climber.problem.backoff_db(_SETTINGS.single_snr_db)
    steps = math.ceil(max(from_db - last_db, 0) / _SETTINGS.step_db)
    iterations = _SETTINGS.step * (_SETTINGS.deep_factor if _is_deep(climber.problem) else 1)
    for backoff_db in np.linspace(from_db, last_db, steps + 1)[1:]:
        runners = _run(climber, runners.x, iterations, backoff_db)
    return runners


def _field(problem: Problem) -> _Field:
    """Return the size of the races for this problem."""
    if problem.has_spare_antennas:
        return _SMALL._replace(races=1)
    streams, antennas = problem.n_all_streams, problem.flat.direct.shape[2]
    if streams > _MANY_STREAMS and streams > antennas:
        field = _WIDEST
    elif streams > antennas or (streams > _FEW_STREAMS and 2 * streams > antennas):
        field = _WIDE
    else:
        field = _SMALL
    if problem.focus >= _SETTINGS.vast_focus:
        return field._replace(races=field.races + 1)
    return field._replace(races=min(round(field.races * max(1.5 * problem.focus, 1)), _SETTINGS.most_races))


def _n_lines(problem: Problem) -> int:
    """Return the number of independent lines of races at effort 1."""
    if problem.has_spare_antennas:
        return 1
    if _is_deep(problem):
        return _SETTINGS.deep_lines
    if problem.constrained:
        has_fair_line = problem.objective.sets_power and problem.n_streams > 1  # see search.py
        return _SETTINGS.constrained_lines - has_fair_line
    return 2 if _contested_db(problem) > _SETTINGS.second_line_db else 1


def _polishes_quickly(problem: Problem) -> bool:
    """Return whether the problem is so small and plain that the polish can do a part of the final's work."""
    has_angles = problem.compiled is not None and problem.compiled.curve is not None
    return (
        problem.is_wsr and has_angles and _field(problem) == _SMALL and problem.focus < _SETTINGS.small_focus
    )


def _bold_races(climber: Climber, parents: RealArray, final_db: float, rng: np.random.Generator) -> _Runners:
    """Return the best fresh precoders on the parents' surfaces, ranked one step of power above the final.

    At that higher power, more streams can be the better choice. A deep back-off gets more and longer races.
    """
    problem, field = climber.problem, _field(climber.problem)
    starts, kept = field.starts * climber.width, field.survivors * climber.width
    bold_db = max(final_db - _SETTINGS.step_db, problem.backoff_db(_SETTINGS.single_snr_db))
    if _is_deep(problem):
        factor, backoffs_db = _SETTINGS.deep_factor, (final_db, bold_db)
    else:
        factor, backoffs_db = 1, (bold_db, bold_db)

    leaders = _race(climber, climber.random(starts, rng), parents, kept, backoffs_db, factor)
    for _ in range(factor - 1):
        again = _race(climber, climber.random(starts, rng), leaders.x, kept, backoffs_db, factor)
        leaders = _ranked(kept, leaders, again)
    return _raised(climber, leaders, bold_db)


def _line_of_races(climber: Climber, races: int, line: int, rng: np.random.Generator) -> _Runners:
    """Return the best designs of races that each hand their surfaces on to the next, near the true power."""
    problem, settings, field = climber.problem, _SETTINGS, _field(climber.problem)
    starts, kept = field.starts * climber.width, field.survivors * climber.width
    unfocused_db = 5 * math.log10(max(problem.focus, 1))  # fresh precoders lack a part of the focus
    heat_snr_db = settings.heat_snr_db[line % len(settings.heat_snr_db)]
    heat_db = max(_backoff(problem, heat_snr_db, line) - unfocused_db, 0)
    final_db = _backoff(problem, settings.final_snr_db, line)

    fresh = climber.random(starts * races, rng)
    if problem.constrained:
        fresh[:, climber.hardness] = settings.hardness[line % len(settings.hardness)]
    leaders = _Runners(np.empty(0), fresh[:0])
    for x in np.split(fresh, races):
        leaders = _ranked(kept, leaders, _race(climber, x, leaders.x, kept, (heat_db, final_db)))
    if _polishes_quickly(problem) and final_db <= settings.bold_from_db:
        iterations = round(settings.short_final + settings.short_final_per_db * final_db)
        return _run(climber, leaders.x, iterations, final_db)

    iterations = round(settings.final + settings.final_per_db * min(final_db, 4))
    leaders = _run(
        climber, leaders.x, settings.semifinal if problem.has_spare_antennas else iterations, final_db
    )
    finishers = _raised(climber, leaders, final_db)
    if final_db <= settings.bold_from_db or problem.has_spare_antennas:
        return finishers

    return _ranked(kept, finishers, _bold_races(climber, leaders.x, final_db, rng))


def _explore(climber: Climber, effort: float, rng: np.random.Generator, attempt: int) -> RealArray:
    """Return the best designs of all lines in falling order."""
    problem = climber.problem
    nothing_to_choose = problem.has_spare_antennas and not problem.flat.n_coefficients
    if nothing_to_choose and climber.products > _SETTINGS.costly:
        return climber.random(1, rng)
    in_a_line = _field(problem).races
    races = math.ceil(in_a_line * _n_lines(problem) * effort)
    lines = [
        _line_of_races(climber, min(in_a_line, races - first), line, rng)
        for line, first in enumerate(range(0, races, in_a_line), start=attempt)
    ]
    ranked = _ranked(climber.width, *lines).x
    if not problem.constrained:
        return ranked
    # Merits under unsettled multipliers compare poorly, so the leader of each line goes on in any case.
    leaders = _ranked(len(lines), *(_ranked(1, line) for line in lines)).x
    others = [row for row in ranked if not any(np.array_equal(row, leader) for leader in leaders)]
    return np.vstack([leaders, *others])[: climber.width]


def _add_nominal(climber: Climber, elite: RealArray, effort: float, rng: np.random.Generator) -> RealArray:
    """Add the optima of the samples' mean. They are cheap to find, and nearly right if the error is small."""
    problem = climber.problem
    if (n_samples := problem.channels.n_samples) == 1:
        return elite
    on_the_mean = Climber(replace(problem, channels=problem.channels.mean()), climber.dtype)
    nominal = _explore(on_the_mean, min(n_samples / 10, _SETTINGS.nominal_effort) * effort, rng, 0)
    x = np.vstack([elite[: climber.width // 2], nominal[: climber.width // 2]])
    final = _run(climber, x, _SETTINGS.final, problem.backoff_db(_SETTINGS.single_snr_db))
    return _ranked(climber.width, final).x


def find_elite(climber: Climber, effort: float, rng: np.random.Generator, attempt: int) -> RealArray:
    """Return the best designs in falling order.

    On a wide band, the races see only some of the subcarriers.
    """
    problem = climber.problem
    few, nearest = problem.channels.thinned(problem.flat)
    if few is problem.channels:
        return _add_nominal(climber, _explore(climber, effort, rng, attempt), effort, rng)
    share = few.n_sets / problem.channels.n_sets  # of the power too, which a higher noise stands for
    noisier = [replace(c, noise_power=c.noise_power / share) for c in few.members]
    narrow = Climber(replace(problem, channels=replace(few, members=noisier)), climber.dtype)
    x = find_elite(narrow, effort, rng, attempt)
    entries = x[:, narrow.entries].reshape(len(x), few.n_sets, -1)[:, nearest].reshape(len(x), -1)
    # A stream that is off would stay off, so each gets a little of a random start.
    entries = np.sqrt(share) * entries + _SETTINGS.stir * climber.random(len(x), rng)[:, climber.entries]
    x = np.hstack([entries, x[:, narrow.entries.stop :]])
    final = _run(climber, x, _SETTINGS.heat, problem.backoff_db(_SETTINGS.single_snr_db))
    return _ranked(climber.width, final).x
