"""Layouts that fit the shapes and names in a file, the likeliest first. They are offered, and never applied.

A reading has a cost for each way in which it is unusual. Costs only rank readings that all fit.
"""

from __future__ import annotations

import heapq
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from .._base import collected
from .._model import AXES, LINKS
from .references import Stored, find
from .sources import counting_order
from .variables import Variable

_NAMES = {  # as public codes have them. T, I and R are the transmitter, the surface and the receiver
    "direct": r"direct.*|h_?(d|direct|bu|bs_?u.*|0|rt|tr|sd|dir)|h|d|chan.*",
    "bs_irs": r"bs_?(irs|ris)|g|(h|g)_?(br|bi|bs_?[ir].*|t|ti|it|sr|ai|1)",
    "irs_user": r"(irs|ris)_?user|(h|g)_?(r|ru|iu|ri|ir|rd|(irs|ris)_?u.*|2)|f",
    "cascaded": r"c|.*casc.*|h_?c|v",
}
_DESIGNS = (
    r"w|(w|f|v|p)_?(opt|zf|mrt|mmse|rf|bb|init|0)|.*(precod|beam|theta|phi|phase|weight|omega|rate|pos).*"
)
_USERS_FIELD = r"(?i)\.(users?|ue)\."
_NOISE = r".*(noise|sigma).*|n_?0|s2"
_AMPLITUDE = r"sigma(_?[nwz0])?|.*std.*"  # a name of the noise that mostly stands for its root
_MOST_VARIABLES, _MOST_KEPT = 30, 25  # more would take over a second, and add only unlikely readings


class Guess(NamedTuple):
    """One variable as one link."""

    cost: float
    link: str
    name: str
    text: str
    sizes: dict[str, int]  # of the axes that are longer than 1


class Proposal(NamedTuple):
    """Options of ``load_channels``, the sizes that they give, and what the shapes cannot tell."""

    options: dict[str, str | None]
    sizes: dict[str, int]
    open_points: list[str]


def _references(name: str, variable: Variable, depth: int = 0) -> Iterator[str]:
    """Whatever may be numbers. The few items of a cell array may be the links themselves."""
    if variable.kind == "struct" and depth < 4:
        for field, value in variable.read().items():
            yield from _references(f"{name}.{field}", value, depth + 1)
    elif variable.kind in ("array", "cell"):
        yield name
    if variable.kind == "cell" and depth < 4 and 0 not in variable.shape:
        first = variable.read().flat[0]  # a field of its items is reached as name.field
        yield from (inner for inner in _references(name, first, depth + 1) if inner.startswith(f"{name}."))
    if variable.kind == "cell" and 1 < math.prod(variable.shape) <= 4:
        items = variable.read().ravel(order="F")
        if len({item.shape for item in items}) > 1:
            yield from (f"{name}{{{i + 1}}}" for i in range(len(items)))


def _series(variables: Mapping[str, Variable]) -> Iterator[str]:
    """Yield numbered arrays of one shape as "{h1, h2}", since they may be one link of several users."""
    groups = defaultdict(list)
    for name in sorted(variables, key=counting_order):
        if variables[name].kind == "array" and (numbered := re.fullmatch(r"(\w*?[^\W\d])\d+", name)):
            groups[numbered[1], variables[name].shape].append(name)
    yield from (f"{{{', '.join(names)}}}" for names in groups.values() if len(names) > 1)


def _parts(name: str) -> set[str]:
    """Return the variables that a reference stands for."""
    return set(name[1:-1].split(", ")) if name.startswith("{") else {name}


def _numeric(variables: Mapping[str, Variable]) -> Iterator[Stored]:
    for series in _series(variables):
        with suppress(ValueError):
            yield find(variables, series)
    for name, variable in variables.items():
        with suppress(ValueError):
            for reference in list(_references(name, variable)):
                with suppress(ValueError):
                    yield find(variables, reference)


def _is_named(name: str, pattern: str) -> bool:
    """Return whether the reference ends in such a name. A series goes by its name without the number."""
    name = re.sub(r"^\{(\w*?)_?\d+,.*", r"\1", name)
    return bool(re.fullmatch(pattern, name.rpartition(".")[2].lower()))


def _orders(link: str) -> Iterator[tuple[float, tuple[str, ...]]]:
    """Yield the ways in which people order a link's axes, each with a cost for how unusual it is."""
    indices = tuple(axis for axis in LINKS[link] if axis in ("bs", "cell", "user"))
    matrix, surface = LINKS[link][len(indices) :], ("surface",) * (link in ("bs_irs", "irs_user"))
    for matrix_first, backward, transposed, draw_first in itertools.product((False, True), repeat=4):
        outer, inner = (indices + surface)[:: 1 - 2 * backward], matrix[:: 1 - 2 * transposed]
        axes = inner + outer if matrix_first else outer + inner
        cost = 0.1 * matrix_first + 0.3 * (backward != matrix_first) + 0.5 * transposed + 0.4 * draw_first
        yield cost, ("draw", "subcarrier", *axes) if draw_first else (*axes, "subcarrier", "draw")
        yield cost + 0.4, ("draw", *axes, "subcarrier") if draw_first else ("subcarrier", *axes, "draw")
        if matrix_first and not draw_first:  # as from a loop over the users around one over the draws
            yield cost + 0.6, (*inner, "subcarrier", "draw", *outer)


def _guesses(stored: Stored, link: str) -> list[Guess]:
    levels = [[n for n in level if n != 1] for level in stored.levels]
    lengths, named = [n for level in levels for n in level], _is_named(stored.name, _NAMES[link])
    in_cells, costs = len(lengths) - len(levels[-1]), dict[tuple[str, ...], float]()
    if 0 in lengths or not (lengths or named):
        return []
    for cost, order in _orders(link):
        for axes in itertools.combinations(order, len(lengths)):
            costs[axes] = min(
                costs.get(axes, math.inf), cost + 2 * len({"rx", "tx", "element"} & set(axes[:in_cells]))
            )
    if named:
        of_name = 0.0
    elif _is_named(stored.name, _DESIGNS):
        of_name = 8.0
    else:
        of_name = 4.0 if _is_named(stored.name, "|".join(_NAMES.values())) else 2.0
    guesses = []
    for axes, cost in costs.items():
        words = list(axes)
        if levels[0] and re.search(_USERS_FIELD, stored.name) and axes[0] != "bs":
            cost += 3  # the users are further in, so the outer cells are likely the stations
        if re.search(_USERS_FIELD, stored.name) and "user" in axes[in_cells:]:
            cost += 3  # and what one user holds has no axis of users
        for bar in reversed(list(itertools.accumulate(map(len, levels[:-1])))):
            words.insert(bar, "|")
        text = f"{stored.name}: {' '.join(words) or '_'}"
        guesses.append(Guess(cost + of_name, link, stored.name, text, dict(zip(axes, lengths, strict=True))))
    return guesses


def _oddness(chosen: Sequence[Guess], if_unused: dict[str, float]) -> tuple[float, dict[str, int]] | None:
    """Return the cost of links taken together, and their sizes. None if they do not fit each other."""
    n: dict[str, int] = defaultdict(lambda: 1)
    for guess in chosen:
        for axis, length in guess.sizes.items():
            if n.setdefault(axis, length) != length:
                return None
    needed = all(
        g.sizes.get(a, 1) == n[a] for g in chosen for a in LINKS[g.link] + ("surface",) * (g.link != "direct")
    )
    if not needed or n["cell"] not in (1, n["bs"]):
        return None
    used = [name for guess in chosen for name in _parts(guess.name)]
    if len(set(used)) < len(used):
        return None
    links = {guess.link for guess in chosen}
    cost = sum(
        g.cost + 0.8 * sum(n[a] > 1 and a not in g.sizes for a in ("draw", "subcarrier")) for g in chosen
    )
    cost += sum(waste for name, waste in if_unused.items() if name not in used)
    cost += 1.5 * ("direct" not in links) + 1.5 * (links == {"direct"}) + 2 * ("cascaded" in links)
    cost += 0.8 * (n["user"] * n["rx"] > n["tx"] > 1) + 1.0 * (n["tx"] > 3 and n["tx"] % 2)
    cost += (
        1.5 * (n["surface"] > 1)
        + 0.6 * (n["subcarrier"] > 1)
        + 0.7 * (1 < n["draw"] < 5)
        + 1.2 * (n["bs"] > n["cell"])
    )
    cost += 0.4 * (n["user"] == 1) + 0.8 * (n["tx"] == 1) + 0.2 * (n["cell"] > 1) + 1.0 * (n["rx"] > n["tx"])
    cost += 2 * (n["bs"] > 19) + 2 * (n["user"] > 32) + 2 * (n["rx"] > 16) + 2 * (n["surface"] > 8)
    cost += 2 * (links != {"direct"} and n["element"] <= max(n["tx"], n["rx"], n["user"], n["bs"]))
    return cost, dict(n)


def _combinations(guesses: dict[str, list[Guess]]) -> Iterator[tuple[Guess, ...]]:
    """Yield the sets of guesses that may fit, which are found through the axes that the links share."""

    def key(guess: Guess, axes: str) -> tuple[int, ...]:
        return tuple(guess.sizes.get(axis, 1) for axis in axes.split())

    def grouped(link: str, axes: str) -> dict[Any, list[Guess]]:
        groups = defaultdict(list)
        for guess in sorted(guesses[link], key=lambda g: g.cost):
            groups[key(guess, axes)].append(guess)
        return defaultdict(list, {sizes: group[:_MOST_KEPT] for sizes, group in groups.items()})

    stations, users = grouped("bs_irs", "bs tx"), grouped("irs_user", "cell user rx element surface")
    cascades, anywhere = grouped("cascaded", "bs cell user rx tx"), grouped("irs_user", "element surface")
    for H in sorted(guesses["direct"], key=lambda g: g.cost)[:2000]:
        yield (H,)
        yield from ((H, C) for C in cascades[key(H, "bs cell user rx tx")])
        for G in stations[key(H, "bs tx")]:
            yield from ((H, G, Hr) for Hr in users[key(H, "cell user rx") + key(G, "element surface")])
    for G in sorted(guesses["bs_irs"], key=lambda g: g.cost)[:500]:
        yield from ((G, Hr) for Hr in anywhere[key(G, "element surface")])


def _noise(numeric: list[Stored], sizes: dict[str, int]) -> str | None:
    for stored in numeric:
        lengths = [n for level in stored.levels for n in level if n != 1]
        for axes in ([], ["user"], ["draw"], ["cell", "user"]) if _is_named(stored.name, _NOISE) else ():
            if lengths == [sizes.get(axis, 1) for axis in axes]:
                square = "^2" if _is_named(stored.name, _AMPLITUDE) else ""
                return f"{stored.name}{square}: {' '.join(axes)}".rstrip(": ")
    return None


def _proposal(chosen: Sequence[Guess], sizes: dict[str, int], numeric: list[Stored]) -> Proposal:
    left_out = ["direct"] if any(guess.link == "cascaded" for guess in chosen) else AXES
    options: dict[str, str | None] = dict.fromkeys(left_out) | {guess.link: guess.text for guess in chosen}
    open_points = [
        f"in {guess.name}, {a} and {b} both have length {n}, and could be the other way round"
        for guess in chosen
        for (a, n), (b, other) in itertools.combinations(guess.sizes.items(), 2)
        if n == other
    ]
    open_points += [
        f"nothing in the name {guess.name} says that it is {guess.link}"
        for guess in chosen
        if not _is_named(guess.name, _NAMES[guess.link])
    ]
    if len(chosen) == 1 and len(chosen[0].sizes) > 1:
        open_points.append(f"no other link confirms which axis of {chosen[0].name} is which")
    if "^2" in ((noise := _noise(numeric, sizes)) or ""):
        name = str(noise).partition("^")[0]
        open_points.append(
            f"{name} is taken as the noise's amplitude, and squared. If it is the power, drop the ^2"
        )
    return Proposal(options | {"noise_power": noise}, sizes, open_points)


def propose(variables: Mapping[str, Variable], count: int = 3) -> list[Proposal]:
    """Return the likeliest readings. ``noise_power`` is None where no variable looks like it."""
    with collected():  # a variable warns once it is used
        numeric = list(_numeric(variables))
    arrays = [stored for stored in numeric if not _is_named(stored.name, _NOISE)]
    arrays.sort(
        key=lambda s: (not _is_named(s.name, "|".join(_NAMES.values())), -math.prod(sum(s.levels, ())))
    )
    guesses = {
        link: [g for stored in arrays[:_MOST_VARIABLES] for g in _guesses(stored, link)] for link in LINKS
    }
    # A reading that leaves a likely channel unexplained is itself less likely.
    if_unused = {
        stored.name: 5.0 if _is_named(stored.name, "|".join(_NAMES.values())) else 3.5
        for stored in arrays[:_MOST_VARIABLES]
        if math.prod(sum(stored.levels, ())) > 1
        and _parts(stored.name) == {stored.name}
        and not _is_named(stored.name, _DESIGNS)
    }
    fitting = ((*odd, chosen) for chosen in _combinations(guesses) if (odd := _oddness(chosen, if_unused)))
    return [
        _proposal(chosen, sizes, numeric)
        for _, sizes, chosen in heapq.nsmallest(count, fitting, key=lambda x: x[0])
    ]
