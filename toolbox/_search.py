"""The default solver: races among many starts in single precision, then a polish in double.

Local optima differ mostly in which streams are on, and a few iterations tell good starts from bad.
"""

import math

import numpy as np

from ._arrays import ComplexArray, RealArray
from ._climber import Climber, LoneClimber, best
from ._problem import Outcome, Problem

_ROUNDS = ((18, 1.0), (22, 0.5), (30, 0.0))  # iterations, and the share of the power back-off
_EASY_SNR_DB = (10, 15, 5)  # above it, steps shrink to keep the nulls: so a race starts at lower power
_SINGLE_SNR_DB = 42  # the most at which single precision still ranks designs well
_RAMP_DB = 20, 6, 150  # from this SNR on, in such steps, of so many iterations
_NEWCOMERS, _CHILDREN, _PARENTS = 48, 32, 4
_NOMINAL_EFFORT = 5
_FINAL = 20  # iterations in double precision, after which the leader goes on alone
_WINDOW = 10  # iterations over which the polish measures its gain


def _race(climber: Climber, x: RealArray, first_db: float, last_db: float) -> tuple[RealArray, RealArray]:
    """After each round, the better designs go on. The power back-off falls from first to last."""
    for iterations, share in _ROUNDS:
        x, value = climber.run(x, iterations, share * first_db + (1 - share) * last_db)
        value, x = best(value, climber.width, x)
    return value, x


def _explore(climber: Climber, effort: float, rng: np.random.Generator) -> RealArray:
    """The best designs of 3 · effort races, in falling order.

    Of every three races, the first has random starts. The other two pair fresh precoders with the
    phases of that race's winners, and of the best designs so far.
    """
    snr_db = climber.problem.snr_db
    merit, elite = np.empty(0), np.empty((0, climber.size))
    winners: RealArray = elite
    for race in range(math.ceil(3 * effort)):
        x = climber.random(_CHILDREN if race % 3 else _NEWCOMERS, rng)
        if race % 3:
            parents = winners if race % 3 == 1 else elite
            x[:, climber.angles] = parents[np.arange(len(x)) % _PARENTS, climber.angles]
        first_db, last_db = (max(snr_db - top, 0) for top in (_EASY_SNR_DB[race // 3 % 3], _SINGLE_SNR_DB))
        value, winners = _race(climber, x, first_db, last_db)
        merit, elite = best(np.append(merit, value), climber.width, np.vstack([elite, winners]))
    return elite


def _with_nominal(climber: Climber, elite: RealArray, effort: float, rng: np.random.Generator) -> RealArray:
    """Add the optima of the samples' mean. They are cheap to find, and nearly right if the error is small."""
    problem = climber.problem
    share = min(len(problem.samples) / 10, _NOMINAL_EFFORT)
    nominal = _explore(Climber(problem.on_the_mean(), climber.dtype), share * effort, rng)
    x = np.vstack([elite[: climber.width // 2], nominal[: climber.width // 2]])
    x, value = climber.run(x, _ROUNDS[-1][0], max(problem.snr_db - _SINGLE_SNR_DB, 0))
    return best(value, climber.width, x)[1]


def _anneal(climber: Climber, x: RealArray) -> RealArray:
    """At a high SNR, let the designs settle at a lower one, and raise the power step by step."""
    lowest, step, iterations = _RAMP_DB
    backoffs = np.arange(step, climber.problem.snr_db - lowest + step / 2, step)[::-1]
    if not len(backoffs):
        return x
    settled = x = x[: climber.width]
    for backoff_db in backoffs:
        settled, _ = climber.run(settled, iterations, backoff_db)
    x, value = climber.run(np.vstack([settled, x]), iterations)
    return best(value, climber.width, x)[1]


def _polish(climber: Climber, x: RealArray, tol: float, max_iter: int) -> tuple[RealArray, RealArray, bool]:
    """Climb until the leader's last ten iterations gain at most tol · WSR together.

    Returns the leader, the history in bit/s/Hz, and whether it got there.
    """
    history, recent = [], np.empty((0, len(x)))
    for designs, values in climber.stages(x, max_iter, _WINDOW):
        history.append(values.max(axis=1))
        recent = np.vstack([recent, values])[-_WINDOW - 1 :]
        leader = int(recent[-1].argmax())
        winner, (then, now) = designs[leader], recent[[0, -1], leader]
        if converged := bool(len(recent) > _WINDOW and now - then <= tol * now):
            break
    return winner, np.concatenate(history) / np.log(2), converged


def _spend_the_rest(problem: Problem, F: ComplexArray) -> ComplexArray:
    """A slack only tends to 0: bring the stations that are nearly at their budget up to it."""
    used = problem.power(F)
    return F / problem.per_antenna(np.sqrt(np.where(used > 0.99, used, 1.0)))


def search(
    problem: Problem,
    F: ComplexArray,
    phi: ComplexArray,
    tol: float,
    max_iter: int,
    effort: float,
    threads: int | None,
    rng: np.random.Generator,
) -> Outcome:
    """The best design found, which is at least as good as (F, phi)."""
    coarse = Climber(problem, np.float32, threads)
    elite = _explore(coarse, effort, rng)
    if len(problem.samples) > 1:
        elite = _with_nominal(coarse, elite, effort, rng)
    if len(phi) and (alphabet := problem.surface.alphabet()) is not None:
        from ._discrete import search_states

        first = problem.wsr(F, phi)
        on_grid = search_states(coarse, alphabet, elite, effort, rng)
        F, phi = on_grid if problem.wsr(*on_grid) > first else (F, phi)
        refit = search(problem.with_phases(phi), F, phi[:0], tol, max_iter, effort / 3, threads, rng)
        return Outcome(refit.F, phi, np.append(first, refit.history[1:].clip(first)), refit.converged)

    fine = Climber(problem, np.float64, threads)
    x = np.vstack([_anneal(fine, elite)[: fine.width - 1], fine.pack(F, phi)])
    final = min(math.ceil(_FINAL * effort), max_iter) if len(phi) else max_iter
    winner, history, converged = _polish(fine, x, tol, final)
    if not converged and final < max_iter:
        lone = LoneClimber(problem, np.float64)
        winner, rest, converged = _polish(lone, winner[None], tol, max_iter - final)
        history = np.maximum.accumulate(np.append(history, rest))
    found = fine.precoders(winner), fine.coefficients(winner)
    designs = [(F, phi), found, (_spend_the_rest(problem, found[0]), found[1])]
    values = [problem.wsr(*design) for design in designs]
    history = np.append(values[0], history.clip(values[0], max(values)))  # in the equations' round-off
    history[-1] = max(values)
    return Outcome(*designs[int(np.argmax(values))], history, converged)
