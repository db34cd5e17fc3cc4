"""Command-line flags that describe channels, power and hardware, and their values as ``solve`` takes them."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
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
from .._problem import OBJECTIVES
from ..objectives import energy_efficiency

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
        group.add_argument(
            *flags, default=link, metavar="LAYOUT", help=f'default "{link}: {" ".join(axes)} draw"'
        )
    group.add_argument(
        "--cascaded", metavar="LAYOUT", help='in place of the two hops, as "C: user rx tx element"'
    )
    group.add_argument("--each-file", "--each_file", choices=["draw"], help="every file holds another draw")
    group.add_argument(
        "--noise-power",
        "--noise_power",
        default="noise_power",
        metavar="POWER",
        help='4e-14 (W), -104dBm, or a variable, as sigma2 or "sigma2: user"',
    )


def _flag(of_surface: Any) -> str:
    return str(of_surface.metadata["flag"] or f"--{of_surface.name.replace('_', '-')}")


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that define the problem besides the channels."""
    group = parser.add_argument_group("problem")
    group.add_argument("--power", help="1 (W), 30dBm, one for each station as 1,0.5, or a variable's name")
    group.add_argument("--weights", help="numbers, cell by cell, as 1,1,2,2; or a variable's name")
    group.add_argument(
        "--objective",
        choices=(*OBJECTIVES, "energy_efficiency"),
        type=lambda name: name.replace("-", "_"),
        help="default: sum_rate",
    )
    group.add_argument("--min-rate", help="floors in bit/s/Hz, or on the SINR as 10dB: one, or as --weights")
    group.add_argument("--static-power", metavar="POWER", help="of energy_efficiency, in W or dBm")
    group.add_argument("--amplifier-efficiency", type=float, help="of energy_efficiency, up to 1")
    group.add_argument(
        "--angles", choices=["radians", "degrees"], help="the variable of --irs or --phi holds phases"
    )
    group = parser.add_argument_group("surface", "The flags that are given tell its kind.")
    for kind in surface_kinds():
        for each in fields(kind):
            switch: dict[str, Any] = {"action": argparse.BooleanOptionalAction} if each.type == "bool" else {}
            group.add_argument(_flag(each), help=each.metadata["help"], **switch)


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
    """Yield the variables and the draws of the files, or of each file, by the layout flags."""
    texts = {
        link: None if str(getattr(args, link)).lower() == "none" else getattr(args, link) for link in LINKS
    }
    try:
        yield from read_sources(in_order(args, files), args.each_file, texts, args.noise_power)
    except LayoutError as error:
        raise ValueError(f"{error.problem}\n{HOW_TO_DESCRIBE}") from None


def in_order(args: argparse.Namespace, files: list[str]) -> list[str]:
    """A shell puts 10 before 2 when it expands a pattern, so numbered files are sorted again."""
    series = [re.sub(r"[0-9]+", "", file) for file in files]
    return (
        sorted(files, key=lambda f: (series.index(re.sub(r"[0-9]+", "", f)), counting_order(f)))
        if args.each_file
        else files
    )


def warn_about_units(draws: list[Draw], power: Any = 1.0) -> None:
    """As ``load_channels`` does, but at the power that is asked for."""
    if text := warning_about_units(draws, float(np.max(power))):
        warn(text)


def parse_channel_arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse a script's command line, with ``--channels FILE...`` and the layout flags of ``irs-toolbox``.

    The result also has ``loaded``: the draws of those files, or None. A mistake ends the script with one
    message and the status 2.
    """
    parser.add_argument("--channels", nargs="+", metavar="FILE", help="your own draws")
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
    given = {
        name: x for name in ("static_power", "amplifier_efficiency") if (x := getattr(args, name)) is not None
    }
    if args.objective == "energy_efficiency" and "static_power" in given:
        return energy_efficiency(**given)
    if given or args.objective == "energy_efficiency":
        raise ValueError(
            "--objective energy_efficiency and --static-power go together, and --amplifier-efficiency with "
            "them."
        )
    return args.objective


def _surface(args: argparse.Namespace, variables: Mapping[str, Variable], c: Draw) -> Hardware | None:
    def value(flag: str) -> Any:
        text = getattr(args, flag[2:].replace("-", "_"))
        if not isinstance(text, str) or (flag.endswith("power") and units.parse_watts(text)):
            return text
        numbers = (
            _for_each_user(flag, text, variables, c) if "users" in flag else _numbers(flag, text, variables)
        )
        return numbers.real.item() if numbers.size == 1 and not numbers.imag.any() else numbers

    asked = {
        kind: {each: x for each in fields(kind) if (x := value(_flag(each))) is not None}
        for kind in surface_kinds()
    }
    if len(kinds := [kind for kind in asked if asked[kind]]) > 1:
        one, other = (_flag(next(iter(asked[kind]))) for kind in kinds[:2])
        raise ValueError(f"{one} and {other} belong to different kinds of surface. Leave one of them out.")
    for kind in kinds:
        for each in fields(kind):
            if each.default is MISSING and each not in asked[kind]:
                raise ValueError(f"{_flag(next(iter(asked[kind])))} needs {_flag(each)}. Pass that too.")
        return kind(**{each.name: x for each, x in asked[kind].items()})
    return None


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
            for_each = 1 < len(words) == c.n_cells * c.n_users
            options[name] = (
                np.reshape(words, (c.n_cells, -1)).tolist() if for_each else np.squeeze(words).tolist()
            )
        else:
            options[name] = _for_each_user(f"--{name.replace('_', '-')}", text, variables, c)
    if (objective := _objective(args)) is not None:
        options["objective"] = objective
    return options | ({"surface": surface} if (surface := _surface(args, variables, c)) else {})


def phis_from(
    args: argparse.Namespace,
    flag: str,
    variables: Mapping[str, Variable],
    draws: list[Draw],
    options: dict[str, Any],
) -> list[ComplexArray]:
    """Return a phi for each draw, from the variable that a flag describes."""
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
    """Return one design for each draw. Ours know their power, weights and surface."""
    with formats.opened(path) as variables:
        if formats.content_of(variables) != "solutions":
            precoders = read_precoders(variables, getattr(args, "precoders", "precoders"), draws)
            return list(zip(precoders, phis_from(args, flag, variables, draws, options), strict=True))
        if unfinished_run(variables):
            raise ValueError(f"{path} holds an interrupted run. Repeat its command to finish it.")
    if len(ours := load_solutions(path)) not in (1, len(draws)):
        raise ValueError(f"{path} holds {len(ours)} designs. Expected 1 or {len(draws)}, one for each draw.")
    return [ours[i % len(ours)] for i in range(len(draws))]
