"""A sweep checks itself by repeating a few realizations in the calling process.

Reading a user's code cannot show all that it depends on: a data file, a module's attribute, the environment.
Running it again can. Only what a function of the user's takes part in is repeated.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .._base import collected, one_blas_thread, warn
from .._model import Draw
from .planning import Point
from .result import SweepResult
from .scoring import Done, work
from .showing import undone
from .user_code import has_users_code

SOURCE = "the source"
SAME = 1e-9  # the relative difference up to which two runs on one machine agree
ALIKE = 1e-4  # the same where the release or the processor differs, so that a solver stops at another iterate

Numbers = dict[str, Any]  # for the source and each scheme by name, its results on one realization as a vector


class Repeater(NamedTuple):
    """All that is needed to compute one realization again."""

    result: SweepResult
    points: list[Point]
    given: list[Draw]
    is_stored: bool = False  # whether the result is that of a file

    def _users_schemes(self, p: int) -> list[int]:
        """Return the schemes to repeat. In a file without a mark of the channels, the first stands in."""
        point = self.points[p]
        lacks_mark = point.marks_channels and self.is_stored and str(p) not in self.result._channel_marks
        return [
            s
            for s, scheme in enumerate(point.schemes)
            if (lacks_mark and s == 0) or has_users_code([scheme.function, scheme.options, point.measures])
        ]

    def is_needed(self, p: int) -> bool:
        """Return whether a function of the user's takes part at this point."""
        return self.points[p].marks_channels or bool(self._users_schemes(p))

    def _vector(self, p: int, value: float, rates: Any, measures: dict[str, float]) -> Any:
        """Return one result as a vector. A measure of the solution is left out, since it may be a time.

        Each rate counts from 1, so that the round-off in that of a user who is switched off does not.
        """
        steady = [measures.get(name, np.nan) for name in self.points[p].steady_measures]
        present = [] if rates is None else 1 + rates[~np.isnan(rates)]
        return np.array([value, *steady, *present])

    def numbers(self, done: Done) -> Numbers:
        """Return what one task gave. A scheme that failed has nothing to compare."""
        p, found = done.place[0], {}
        if done.channel_mark:
            found[SOURCE] = np.array(done.channel_mark)
        for s in self._users_schemes(p):
            if (record := done.records.get(s)) is not None and not record.error:
                found[f"schemes.{self.result.schemes[s]}"] = self._vector(
                    p, record.value, record.rates, record.measures
                )
        return found

    def computed(self, p: int, d: int, schemes: Collection[int] | None = None) -> Numbers:
        """Return the numbers of realization d at point p, as this process finds them now."""
        wanted = [s for s in self._users_schemes(p) if schemes is None or s in schemes]
        given = self.given[d] if self.given else None
        with one_blas_thread(), collected():  # the sweep itself gives the warnings
            return self.numbers(work(self.points[p], given, int(self.result.seeds[d]), wanted, (p, d)))

    def stored(self, p: int, n_draws: int) -> dict[int, tuple[list[int], Numbers]]:
        """Return the first stored result of the source and of each scheme at a point, by realization."""
        result, found = self.result, dict[int, tuple[list[int], Numbers]]()
        is_done = ~undone(result)[:, p, :n_draws]
        for s in self._users_schemes(p):
            for d in np.flatnonzero(is_done[s])[:1].tolist():
                measures = {name: values[s, p, d] for name, values in result.measures.items()}
                schemes, numbers = found.setdefault(d, ([], {}))
                schemes.append(s)
                numbers[f"schemes.{result.schemes[s]}"] = self._vector(
                    p, result.value[s, p, d], result.rates[s, p, d], measures
                )
        if str(p) in result._channel_marks:
            d, mark = result._channel_marks[str(p)]
            found.setdefault(d, ([], {}))[1][SOURCE] = np.array(mark)
        return found


def differing(one: Numbers, other: Numbers, tolerance: float = SAME) -> list[str]:
    """Return the names whose numbers differ. If the channels do, the schemes are not to blame."""

    def agree(a: Any, b: Any) -> bool:
        if a.shape != b.shape:
            return False
        room = tolerance * abs(b)
        return bool(np.all((abs(a - b) <= room) | (a == b) | (np.isnan(a) & np.isnan(b))))

    names = [name for name in one if name in other and not agree(one[name], other[name])]
    return [SOURCE] if SOURCE in names else names


def warn_of_randomness(names: list[str]) -> None:
    """Warn of functions that gave two results for one realization."""
    for name in names:
        remedy = (
            "Draw from np.random.default_rng(rng)"
            if name == SOURCE
            else "Give it a parameter generator, and draw from that"
        )
        warn(
            f"Called twice on one realization, {name} gave two results: it has randomness or a state of "
            "its own. "
            f"Workers may then repeat each other's draws, and the sweep cannot be repeated. {remedy} alone."
        )


def warn_of_workers(names: list[str]) -> None:
    """Warn of functions whose result in a worker is not the script's."""
    for name in names:
        warn(
            f"In a worker, {name} gave another result than in this process, so the sweep's results may be "
            "wrong. Workers import your modules anew, and miss what the script has set in them, as by "
            "config.NOISE = 0.01. Pass such values as arguments, or pass jobs=1."
        )
