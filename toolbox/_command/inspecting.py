"""``irs-toolbox inspect``: what a file holds, and how it could be read."""

from __future__ import annotations

import argparse
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._files import Proposal, each_source, formats, listing, propose, snr_db
from .._model import AXES, LINKS, NOUNS, Draw, narrowbands, paths_of, precoder_sets
from . import flags

_NOUNS = {"draw": "realizations", "subcarrier": "subcarriers", **NOUNS, "surface": "surfaces"}


def _quoted(word: str) -> str:
    """Return a word as the shell needs it.

    cmd.exe knows only double quotes, which suit other shells too if the text is harmless. PowerShell would
    expand $ and ` inside them, so such a word gets its single quotes.
    """
    if re.fullmatch(r"[\w:./-]+", word):
        return word
    if sys.platform == "win32":
        return "'" + word.replace("'", "''") + "'" if re.search(r'[$`"]', word) else f'"{word}"'
    return f'"{word}"' if re.fullmatch(r"[\w:|{}(),.^/ -]*", word) else shlex.quote(word)


def _command(args: argparse.Namespace, options: Mapping[str, Any]) -> str:
    """Return the command that solves the files with these options, ready to paste."""
    words = ["irs-toolbox", "solve", *args.files]
    for name, text in {**options, "each_file": args.each_file}.items():
        if text is not None or name in AXES:
            words += [f"--{name.replace('_', '-')}", text or "none"]
    return "".join(c if c.isprintable() else "?" for c in " ".join(map(_quoted, words))) + " --out result.mat"


def _network(draws: list[Draw]) -> str:
    c, band = narrowbands(draws[0])[0], precoder_sets(draws[0])
    noise = np.unique([np.min(c.noise_power), np.max(c.noise_power)])
    rows = {
        "realizations": len(draws),
        "subcarriers": band and band[0],
        "base stations, cell-free": c.n_stations * (c.n_stations != c.n_cells),
        "cells": c.n_cells,
        "users per cell": c.n_users if c.present.all() else ", ".join(map(str, c.present.sum(axis=1))),
        "antennas": f"{c.n_tx} tx, {c.n_rx} rx",
        "elements": " + ".join(map(str, c.surface_sizes or [c.n_elements]))
        + ("" if paths_of(c).has_hops else ", cascaded"),
        "noise power": " to ".join(f"{x:.3g} W ({10 * np.log10(x) + 30:.1f} dBm)" for x in noise),
        "mean SNR at 1 W": f"{snr_db(draws[0], 1.0):.1f} dB",
    }
    return "Network:\n" + "\n".join(f"  {name}: {value}" for name, value in rows.items() if value)


def _proposals(args: argparse.Namespace, proposals: list[Proposal]) -> str:
    if not proposals:
        return f"No reading fits these shapes.\n{flags.HOW_TO_DESCRIBE}"
    lines = ["These readings fit the shapes, the likeliest first:"]
    for i, (options, sizes, open_points) in enumerate(proposals):
        counts = [f"{sizes[axis]} {noun}" for axis, noun in _NOUNS.items() if sizes.get(axis, 1) > 1]
        noise = options["noise_power"] or args.noise_power.replace("noise_power", "1")
        lines += [
            "",
            f"{i + 1}. {', '.join(counts)}",
            f"   {_command(args, options | {'noise_power': noise})}",
        ]
        lines += [f"   Open: {point}." for point in open_points]
    lines += [
        "",
        "No shape shows a conjugate. If your model has Hr' * Phi * G, write conj(Hr) for Hr, and so for any "
        "link.",
        "If none is right, name the axes yourself. Write _ for an axis of length 1, and all_users for one "
        "that holds the users of all cells.",
    ]
    if proposals[0].options["noise_power"] is None and args.noise_power == "noise_power":
        lines.append(
            "No variable looks like the noise. 1 W suits normalised channels alone: put in yours, as -104dBm."
        )
    return "\n".join(lines)


def inspect_files(args: argparse.Namespace) -> None:
    """Run the command."""
    first = each_source(flags.in_order(args, args.files), args.each_file)[0]
    described = {link: text for link in LINKS if (text := getattr(args, link)) not in (link, None)}
    with formats.opened(first, numbered=bool(args.each_file)) as variables:
        print(f"Variables:\n{listing(variables, None)}")
        if (content := formats.content_of(variables)) not in ("", "channels"):
            print(f"This file holds the toolbox's {content}, not channels.")
            return
        try:
            draws = [draw for _, some in flags.sources(args, args.files) for draw in some]
        except ValueError as error:
            if described or flags.HOW_TO_DESCRIBE not in str(error):
                raise
            print(f"Not in the standard layout. {str(error).splitlines()[0]}")
            print(_proposals(args, propose(variables)))
            return
    noise = {} if args.noise_power == "noise_power" else {"noise_power": args.noise_power}
    print(f"{_network(draws)}\nTo solve it:\n   {_command(args, described | noise)}")
    flags.warn_about_units(draws)
