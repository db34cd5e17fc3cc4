"""Command-line flags that describe channels, power and hardware, and their values as ``solve`` takes them."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from operator import methodcaller
from typing import Any

import numpy as np

from .._base import ComplexArray, checks, units, warn
from .._files import (
    LayoutError,
    Unclear,
    Variable,
    counting_order,
    find,
    formats,
    listing,
    load_solutions,
    read_phis,
    read_precoders,
    read_sources,
    unfinished_run,
    warning_about_units,
)
from .._hardware import Hardware, Surface, surface_kinds
from .._model import AXES, LINKS, Draw
from .._problem import Objective
from .._solver import DEFAULTS

HOW_TO_DESCRIBE = """Describe each link by its variable and axes (bs cell user rx tx element draw), as in
  --direct "Hd: user tx draw" --bs-irs "G: element tx draw" --irs-user "conj(Hr): element user draw"
Give --noise-power in W or dBm, or by a variable's name. With no direct link, pass --direct none.
`irs-toolbox inspect FILE` proposes a layout."""


def with_negative_values(arguments: list[str]) -> list[str]:
    """Join "--noise-power -104dBm", which argparse would take for two flags."""
    joined: list[str] = []
    for word in arguments:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def add_layout_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each keyword of ``load_channels``."""
    group = parser.add_argument_group(
        "layout",
        '"VARIABLE: axes", with the axes out of: bs cell user rx tx element surface subcarrier part draw; '
        "all_users for those of all cells; _ for an axis of length 1. "
        '"none" for no link.',
    )
    for link, axes in AXES.items():
        flags = dict.fromkeys([f"--{link.replace('_', '-')}", f"--{link}"])
        default = f"{link}: {' '.join(axes)} draw"
        group.add_argument(*flags, default=link, metavar="LAYOUT", help=f'default "{default}"')
    group.add_argument(
        "--cascaded", metavar="LAYOUT", help='in place of the two hops, as "C: user rx tx element"'
    )
    group.add_argument("--each-file", "--each_file", choices=["draw"], help="one realization in each file")
    noise = '4e-14 (W), -104dBm, or a variable, as sigma2 or "sigma2: user"'
    group.add_argument("--noise-power", "--noise_power", default="noise_power", metavar="POWER", help=noise)


_TAKEN = (*DEFAULTS, "noise_power", "angles")  # by other flags


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _of_surface(name: str) -> str:
    """Return the name of a surface's field on the command line, which must differ from those of ``solve``."""
    return f"surface_{name}" if name in _TAKEN else name


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that define the problem besides the channels."""
    group = parser.add_argument_group("problem")
    group.add_argument(
        "--power", help="1 (W), 30dBm, one for each base station as 1,0.5, or a variable's name"
    )
    group.add_argument("--weights", help="numbers, cell by cell, as 1,1,2,2; or a variable's name")
    with_underscores = methodcaller("replace", "-", "_")
    group.add_argument(
        "--objective", choices=Objective.KINDS, type=with_underscores, help="default: sum_rate"
    )
    group.add_argument("--min-rate", help="in bit/s/Hz, or an SINR target as 10dB: one, or as --weights")
    for kind in Objective.KINDS.values():
        for name, text in kind.flags.items():
            group.add_argument(_flag(name), help=f"of {kind.name}, {text}")
    group.add_argument(
        "--angles", choices=["radians", "degrees"], help="the variable of --irs or --phi holds phases"
    )
    group = parser.add_argument_group("surface", "The flags that are given tell its kind.")
    group.add_argument("--surface", choices=surface_kinds(), help="the kind, where no other flag tells it")
    every = {each.name: each for kind in reversed(surface_kinds().values()) for each in fields(kind)}
    for name, each in sorted(every.items()):
        action: Any = argparse.BooleanOptionalAction if each.type in ("bool", bool) else "store"
        group.add_argument(_flag(_of_surface(name)), help=each.metadata.get("help"), action=action)


def named_array(flag: str, name: str, variables: Mapping[str, Variable], otherwise: str) -> Any:
    """Return the numbers of the variable that a flag names."""
    try:
        return find(variables, name).values()
    except Unclear as error:
        raise ValueError(
            f"{flag}: {error} Pass {otherwise}, or the name of one of these:\n{listing(variables)}"
        ) from None


def _numbers(flag: str, text: str, variables: Mapping[str, Variable]) -> Any:
    try:
        words = re.split(r"[\s,;]+", text.strip("[] "))
        return np.array([complex(re.sub(r"(?<=\d)i$", "j", word)) for word in words])
    except ValueError:
        return named_array(flag, text, variables, "numbers with commas between them")


def sources(
    args: argparse.Namespace, files: list[str]
) -> Iterator[tuple[Mapping[str, Variable], list[Draw]]]:
    """Yield the variables and the realizations of the files, or of each file, by the layout flags."""
    typed = {link: getattr(args, link) for link in LINKS}
    texts = {link: None if str(text).lower() == "none" else text for link, text in typed.items()}
    try:
        yield from read_sources(in_order(args, files), args.each_file, texts, args.noise_power)
    except LayoutError as error:
        raise ValueError(f"{error.problem}\n{HOW_TO_DESCRIBE}") from None


def in_order(args: argparse.Namespace, files: list[str]) -> list[str]:
    """A shell puts 10 before 2 when it expands a pattern, so numbered files are sorted again."""
    if not args.each_file:
        return files
    series = [re.sub(r"[0-9]+", "", file) for file in files]
    return sorted(files, key=lambda file: (series.index(re.sub(r"[0-9]+", "", file)), counting_order(file)))


def warn_about_units(draws: list[Draw], power: Any = 1.0) -> None:
    """As ``load_channels`` does, but at the power that is asked for."""
    if text := warning_about_units(draws, float(np.max(power))):
        warn(text)


def parse_channel_arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse a script's command line, with ``--channels FILE...`` and the layout flags of ``irs-toolbox``.

    The result also has ``loaded``: the realizations of those files, or None. A mistake ends the script with
    one message and the status 2.
    """
    parser.add_argument("--channels", nargs="+", metavar="FILE", help="your own channel realizations")
    add_layout_flags(parser)
    args = parser.parse_args(with_negative_values(sys.argv[1:]))
    args.loaded = None
    if args.channels:
        try:
            args.loaded = [draw for _, some in sources(args, args.channels) for draw in some]
        except (ValueError, OSError) as error:
            parser.exit(2, f"error: {error}\n")
        warn_about_units(args.loaded)
    return args


def _for_each_user(flag: str, text: str, variables: Mapping[str, Variable], c: Draw) -> Any:
    """Typed numbers go cell by cell, and a variable keeps its shape."""
    values = _numbers(flag, text, variables).squeeze()
    if text.split(".")[0] not in variables and values.shape == (c.n_cells * c.n_users,):
        return values.reshape(c.n_cells, c.n_users)
    return values


def _objective(args: argparse.Namespace) -> Any:
    """Return the objective that the flags give, or None."""
    for kind in Objective.KINDS.values():
        given = {name: text for name in kind.flags if (text := getattr(args, name)) is not None}
        if kind.flags and (kind.name == args.objective) != bool(given):
            needed = " and ".join(map(_flag, kind.flags))
            raise ValueError(f"--objective {kind.name} and {needed} go together.")
        if kind.name == args.objective:
            objective = kind.configured(**{name: _number_or_text(text) for name, text in given.items()})
    return objective if args.objective else None


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _surface(args: argparse.Namespace, variables: Mapping[str, Variable], c: Draw) -> Hardware | None:
    """Return the first kind of surface that has all the given flags, or None if none are given."""

    def value(name: str, text: Any) -> Any:
        if not isinstance(text, str) or (name.endswith("power") and units.parse_watts(text)):
            return text
        flag = _flag(_of_surface(name))
        numbers = (
            _for_each_user(flag, text, variables, c) if "users" in name else _numbers(flag, text, variables)
        )
        if numbers.size != 1 or numbers.imag.any():
            return numbers
        return int(text) if text.isdecimal() else numbers.real.item()

    kinds = {name: {each.name: each for each in fields(kind)} for name, kind in surface_kinds().items()}
    typed = {name: getattr(args, _of_surface(name)) for names in kinds.values() for name in names}
    given = {name: text for name, text in typed.items() if text is not None}
    if not given and args.surface is None:
        return None
    words = [_flag(_of_surface(name)) for name in given]
    if args.surface:
        words.append(f"--surface {args.surface}")
    fitting = [kind for kind in kinds if given.keys() <= kinds[kind].keys() and args.surface in (None, kind)]
    if not fitting:
        raise ValueError(
            f"{' and '.join(words)} belong to different kinds of surface. Leave one of them out."
        )
    for name, each in kinds[fitting[0]].items():
        if each.default is MISSING and name not in given:
            raise ValueError(f"{words[0]} needs {_flag(_of_surface(name))}. Pass that too.")
    return surface_kinds()[fitting[0]](**{name: value(name, text) for name, text in given.items()})


def problem_from(args: argparse.Namespace, variables: Mapping[str, Variable], c: Draw) -> dict[str, Any]:
    """Return the options of ``solve`` that the flags give; what they leave open is left out."""
    options: dict[str, Any] = {}
    if args.power is not None:
        power = units.parse_watts(args.power) or named_array(
            "--power", args.power, variables, "W or dBm, as 1 or 30dBm"
        )
        options["power"] = checks.power(np.squeeze(power), c.n_stations)
    for name in ("weights", "min_rate"):
        if (text := getattr(args, name)) is None:
            continue
        if name == "min_rate" and None not in map(units.parse_decibels, words := text.split(",")):
            is_for_each = 1 < len(words) == c.n_cells * c.n_users
            options[name] = (
                np.reshape(words, (c.n_cells, -1)) if is_for_each else np.squeeze(words)
            ).tolist()
        else:
            options[name] = _for_each_user(_flag(name), text, variables, c)
    if (objective := _objective(args)) is not None:
        options["objective"] = objective
    return options | ({"surface": surface} if (surface := _surface(args, variables, c)) else {})


def phis_from(
    args: argparse.Namespace, flag: str, variables: Mapping[str, Variable], draws: list[Draw], options: Any
) -> list[ComplexArray]:
    """Return a phi for each realization, from the variable that a flag describes."""
    text, angles = (getattr(args, flag[2:]), args.angles) if flag != "--start" else ("phi", None)
    phis, moved = read_phis(variables, flag, text, draws, options.get("surface", Surface()), angles)
    if moved:
        warn(
            f"{flag} looks rounded. It was moved by at most {moved:.1e}, back onto the circle or to what the "
            "surface can take."
        )
    return phis


def designs_from(
    args: argparse.Namespace, flag: str, path: str, draws: list[Draw], options: dict[str, Any]
) -> list[Any]:
    """Return one design for each realization. Ours know their power, weights and surface."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "solutions":
            precoders = read_precoders(variables, getattr(args, "precoders", "precoders"), draws)
            return list(zip(precoders, phis_from(args, flag, variables, draws, options), strict=True))
        if unfinished_run(variables):
            raise ValueError(f"{path} holds an interrupted run. Repeat its command to finish it.")
    if len(ours := load_solutions(path)) not in (1, len(draws)):
        raise ValueError(
            f"{path} holds {len(ours)} designs. Expected 1 or {len(draws)}, one for each realization."
        )
    return [ours[i % len(ours)] for i in range(len(draws))]
