"""Layouts that fit the shapes and names in a file, the likeliest first. They are offered, and never applied.

A variable is offered as a hop only if its name says so, or if three arrays fit as all three links, which
counts for more than any name. A reading has a cost for each way in which it is unusual. Costs only rank
readings that all fit, and each proposal says what the file cannot tell.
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
from .references import Stored, find, looks_like_power_gains
from .sources import counting_order
from .variables import Variable

_NAMES = {  # as public codes have them. T, I and R are the transmitter, the surface and the receiver
    "direct": r"direct.*|h_?(d|direct|bu|bs_?u.*|0|rt|tr|sd|dir)|h|d|chan.*|csi.*",
    "bs_irs": r"bs_?(irs|ris)|g|(h|g)_?(br|bi|bs_?[ir].*|t|ti|it|sr|ai|1)",
    "irs_user": r"(irs|ris)_?user|(h|g)_?(r|ru|iu|ri|ir|rd|(irs|ris)_?u.*|2)",
    "cascaded": r"c|.*casc.*|h_?c",
}
_DESIGNS = (
    r"w|(w|f|v|p)_?(opt|zf|mrt|mmse|rf|bb|init|0)|.*(precod|beam|theta|phi|phase|weight|omega|rate|pos).*"
)
_PARTS = r"(?i)(\w+?)_?(real|imag|re|im|r|i)"
_USERS_FIELD = r"(?i)\.(users?|ue)\."
_NOISE = r".*(noise|sigma).*|n_?0|s2"
_AMPLITUDE = r"sigma(_?[nwz0])?|.*std.*"  # a name of the noise that mostly stands for its root
_POWER_GAINS = r".*(gain|power|beta|path_?loss).*|pl"
_SIMRIS = ["D", "H", "G"]  # its names for the three links, whose rows are the antennas of one user
_MISNAMED = 0.2  # the cost of a variable whose name does not suit its link, which only breaks ties
_MOST_UNNAMED = 6  # arrays that are tried as every link. More would fit by chance
_USED = 4  # the cost that is saved by each variable that a reading explains
_COMMON = 3.5  # the most cost of a reading that is taken on its shapes alone
_MOST_SEEN = 10**6  # entries of an array that is read just to see whether it holds power gains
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
    """Yield a reference to whatever may be numbers."""
    if variable.kind == "struct" and depth < 4:
        for field, value in variable.read().items():
            yield from _references(f"{name}.{field}", value, depth + 1)
    elif variable.kind in ("array", "cell"):
        yield name
    if variable.kind == "cell" and depth < 4 and 0 not in variable.shape:
        first = variable.read().flat[0]  # a field of its items is reached as name.field
        yield from (inner for inner in _references(name, first, depth + 1) if inner.startswith(f"{name}."))
    is_triple = variable.kind == "cell" and math.prod(variable.shape) == 3
    if is_triple and depth == 0 and len({item.shape for item in variable.read().flat}) == 3:
        yield from (f"{name}{{{i}}}" for i in (1, 2, 3))  # which may be the three links


def _combined(variables: Mapping[str, Variable]) -> Iterator[tuple[str, list[str]]]:
    """Yield references that join arrays of one shape, each with its members.

    These are real and imaginary parts, and numbered arrays, which may be one link of several users.
    """
    groups: dict[Any, dict[str, str]] = defaultdict(dict)
    for name in sorted(variables, key=counting_order):
        if variables[name].kind == "array":
            if numbered := re.fullmatch(r"(\w*?[^\W\d])(\d+)", name):
                groups[numbered[1], variables[name].shape, "numbered"][numbered[2]] = name
            elif (part := re.fullmatch(_PARTS, name)) and _is_real(find(variables, name)):
                groups[part[1], variables[name].shape, "parts"][part[2][0].lower()] = name
    for (_, _, kind), members in groups.items():
        if len(members) > 1:
            names = list(members.values())
            listed = "{" + ", ".join(names) + "}"
            yield listed if kind == "numbered" else "complex({r}, {i})".format(**members), names


def _is_real(stored: Stored) -> bool:
    return not stored.values().imag.any()


def _numeric(variables: Mapping[str, Variable]) -> Iterator[Stored]:
    """Yield all that may be numbers. An array that is a member of a joined one is not offered by itself."""
    parts: set[str] = set()
    with suppress(ValueError):
        for reference, members in _combined(variables):
            yield find(variables, reference)
            parts.update(members)
    for name in (name for name in variables if name not in parts):
        with suppress(ValueError):
            for reference in list(_references(name, variables[name])):
                with suppress(ValueError):
                    yield find(variables, reference)


def _is_named(reference: str, pattern: str) -> bool:
    """Return whether the reference ends in such a name. Joined arrays go by what their names share."""
    name = re.sub(r"^\{(\w*?)_?\d+,.*", r"\1", reference)
    if name.startswith("complex("):
        name = re.sub(_PARTS, r"\1", name.removeprefix("complex(").partition(",")[0])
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
        if matrix_first and not draw_first:  # as from a loop over the users around one over the realizations
            yield cost + 0.6, (*inner, "subcarrier", "draw", *outer)


def _guesses(stored: Stored, link: str) -> list[Guess]:
    """Return the ways to read one variable as this link, each with a cost for how unusual its order is."""
    levels = [[n for n in level if n != 1] for level in stored.levels]
    lengths = [n for level in levels for n in level]
    in_cells, costs = len(lengths) - len(levels[-1]), dict[tuple[str, ...], float]()
    # Channels are complex. So in a real array, an axis of length 2 holds the real and the imaginary part.
    parts: list[int | None] = [i for i, n in enumerate(lengths) if n == 2 and i >= in_cells]
    for part in parts if parts and _is_real(stored) else [None]:
        for cost, order in _orders(link):
            for some in itertools.combinations(order, len(lengths) - (part is not None)):
                axes = some if part is None else (*some[:part], "part", *some[part:])
                is_inside = part not in (None, 0, 1, len(lengths) - 1)
                unusual = cost + is_inside + 2 * len({"rx", "tx", "element"} & set(axes[:in_cells]))
                costs[axes] = min(costs.get(axes, math.inf), unusual)
    guesses = []
    for axes, cost in costs.items():
        if re.search(_USERS_FIELD, stored.name):  # the outer cells are then base stations, with users inside
            cost += 3 * (bool(levels[0]) and axes[0] != "bs") + 3 * ("user" in axes[in_cells:])
        words = list(axes)
        for bar in reversed(list(itertools.accumulate(map(len, levels[:-1])))):
            words.insert(bar, "|")
        text = f"{stored.name}: {' '.join(words) or '_'}"
        guesses.append(Guess(cost, link, stored.name, text, dict(zip(axes, lengths, strict=True))))
    return guesses


def _oddness(chosen: Sequence[Guess]) -> tuple[float, dict[str, int]] | None:
    """Return the cost of links taken together, and their sizes. None if they do not fit each other."""
    n: dict[str, int] = defaultdict(lambda: 1)
    for guess in chosen:
        for axis, length in guess.sizes.items():
            if n.setdefault(axis, length) != length:
                return None
    axes = {link: own if link == "direct" else (*own, "surface") for link, own in LINKS.items()}
    shared = (guess.sizes.get(axis, 1) == n[axis] for guess in chosen for axis in axes[guess.link])
    if not all(shared) or n["cell"] not in (1, n["bs"]) or len({g.name for g in chosen}) < len(chosen):
        return None
    has_surface = any(guess.link != "direct" for guess in chosen)
    unusual = [  # each with its cost
        (sum(n[a] > 1 and a not in g.sizes for g in chosen for a in ("draw", "subcarrier")), 0.8),
        (n["user"] * n["rx"] > n["tx"] > 1 or n["tx"] == 1, 0.8),
        ((n["tx"] > 3 and n["tx"] % 2) + (n["rx"] > n["tx"]) + (n["bs"] > n["cell"]), 1.0),
        ((n["subcarrier"] > 1) + (1 < n["draw"] < 5) + (n["user"] == 1) + (n["cell"] > 1) / 3, 0.6),
        ((n["bs"] > 19) + (n["user"] > 32) + (n["rx"] > 16) + (n["surface"] > 1) + (n["surface"] > 8), 2),
        (has_surface and n["element"] <= max(n["tx"], n["rx"], n["user"], n["bs"]), 2),
        ([g.name for g in chosen] == _SIMRIS and n["user"] == 1, -1),
        (-len(chosen), _USED),
    ]
    return sum(g.cost for g in chosen) + sum(count * cost for count, cost in unusual), dict(n)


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
    """Return the description of the first variable whose name and shape suit the noise power."""
    for stored in numeric:
        lengths = [n for level in stored.levels for n in level if n != 1]
        for axes in ([], ["user"], ["draw"], ["cell", "user"]) if _is_named(stored.name, _NOISE) else ():
            if lengths == [sizes.get(axis, 1) for axis in axes]:
                square = "^2" if _is_named(stored.name, _AMPLITUDE) else ""
                return f"{stored.name}{square}: {' '.join(axes)}".rstrip(": ")
    return None


def _proposal(
    chosen: Sequence[Guess], sizes: dict[str, int], numeric: list[Stored], arrays: list[Stored]
) -> Proposal:
    """Return the options that these guesses give, with all that the file leaves open."""
    left_out = ["direct"] if any(guess.link == "cascaded" for guess in chosen) else AXES
    options: dict[str, str | None] = dict.fromkeys(left_out) | {guess.link: guess.text for guess in chosen}
    open_points = []
    for guess in chosen:
        stored = next(stored for stored in arrays if stored.name == guess.name)
        if (
            "part" not in guess.sizes
            and stored.size <= _MOST_SEEN
            and looks_like_power_gains(stored.values())
        ):
            if _is_named(guess.name, _POWER_GAINS):
                options[guess.link] = f"sqrt({guess.name}){guess.text[len(guess.name) :]}"
            open_points.append(
                f"{guess.name} is real and never negative. Write sqrt({guess.name}) if it holds power "
                f"gains, and abs({guess.name}) if it holds amplitudes"
            )
    for guess in chosen:
        for (a, n), (b, other) in itertools.combinations(guess.sizes.items(), 2):
            if n == other:
                open_points.append(
                    f"in {guess.name}, {a} and {b} both have length {n}, and could be the other way round"
                )
    for guess in chosen:
        if not _is_named(guess.name, _NAMES[guess.link]):
            open_points.append(f"nothing in the name {guess.name} says that it is {guess.link}")
    if len(chosen) == 1 and len(chosen[0].sizes) > 1:
        open_points.append(
            f"no other link confirms which axis of {chosen[0].name} is which. If one holds a flattened "
            "matrix, write it as (rx=2 tx)"
        )
    used = " ".join(guess.name for guess in chosen)
    names = [stored.name for stored in arrays if stored.size > 1]
    unused = [name for name in names if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", used)]
    if unused:
        open_points.append(f"what {', '.join(unused[:5])} holds is not known, so it is left out")
    if "^2" in ((noise := _noise(numeric, sizes)) or ""):
        name = str(noise).partition("^")[0]
        open_points.append(
            f"{name} is taken as the noise's amplitude, and squared. If it is the power, drop the ^2"
        )
    return Proposal(options | {"noise_power": noise}, sizes, open_points)


_Fit = tuple[float, dict[str, int], tuple[Guess, ...]]  # a cost, the sizes, and the guesses that give them


def _fitting(guesses: dict[str, list[Guess]]) -> Iterator[_Fit]:
    """Yield each set of guesses that fit each other."""
    return ((*odd, chosen) for chosen in _combinations(guesses) if (odd := _oddness(chosen)))


def _by_shapes_alone(arrays: list[Stored], count: int) -> list[_Fit]:
    """Return the best readings in which any three arrays are all three links, in the commonest orders."""
    guesses: dict[str, list[Guess]] = {link: [] for link in LINKS}
    for link, stored in itertools.product(AXES, arrays if len(arrays) >= 3 else []):
        extra = _MISNAMED * (not _is_named(stored.name, _NAMES[link]))
        guesses[link] += [guess._replace(cost=guess.cost + extra) for guess in _guesses(stored, link)]
    most = _COMMON + 3 * (_MISNAMED - _USED)
    whole = (fit for fit in _fitting(guesses) if len(fit[2]) == 3 and fit[0] < most and fit[1]["element"] > 1)
    return heapq.nsmallest(count, whole, key=lambda fit: fit[0])


def propose(variables: Mapping[str, Variable], count: int = 3) -> list[Proposal]:
    """Return the likeliest readings. ``noise_power`` is None where no variable looks like it."""
    with collected():  # a variable warns once it is used
        numeric = [stored for stored in _numeric(variables) if stored.size]
    arrays = [s for s in numeric if not _is_named(s.name, f"{_NOISE}|{_DESIGNS}")]
    split = {
        s.name.partition("{")[0] for s in arrays if s.name.endswith("}")
    }  # cells whose items are offered
    arrays = [s for s in arrays if s.name not in split or _is_named(s.name, "|".join(_NAMES.values()))]
    arrays = sorted(arrays, key=lambda stored: -stored.size)[:_MOST_VARIABLES]
    named = {link: [stored for stored in arrays if _is_named(stored.name, _NAMES[link])] for link in LINKS}
    if not any(named.values()):
        named["direct"] = arrays
    guesses = {link: [g for stored in named[link] for g in _guesses(stored, link)] for link in LINKS}
    best = heapq.nsmallest(count, _fitting(guesses), key=lambda entry: entry[0])
    if not any(len(chosen) == 3 or chosen[-1].link == "cascaded" for _, _, chosen in best[:1]):
        best = [*_by_shapes_alone(arrays[:_MOST_UNNAMED], count), *best][:count]
    return [_proposal(chosen, sizes, numeric, arrays) for _, sizes, chosen in best]
