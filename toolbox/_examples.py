"""The command line that the examples share."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ._base import escape_unprintable_output


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"got {text}; pass a whole number from 1 up")
    return int(text)


def run_example(
    doc: str, main: Callable[[argparse.Namespace], None], figures: Sequence[str] = (), channels: bool = False
) -> None:
    """Give a script the flags of the examples, and call its ``main`` with them.

    The flags are ``--draws``, ``--seed``, ``--jobs`` and ``--out``, whose folder is made. A mistake in the
    input ends the script with one line.

    Parameters
    ----------
    doc : the text of ``--help``.
    figures : numbers of the paper's figures, which ``--figure`` then draws in place of calling ``main``.
    channels : whether to offer ``--channels FILE`` too.
    """
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=_at_least_one, help="how many channel realizations")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    parser.add_argument("--jobs", type=_at_least_one, help="worker processes of a sweep")
    parser.add_argument("--out", type=Path, default=Path("results"), help="a folder; default results")
    either = parser.add_mutually_exclusive_group() if figures or channels else parser
    if figures:
        either.add_argument(
            "--figure", nargs="+", choices=[*figures, "all"], help="by default of 200 realizations"
        )
    if channels:
        either.add_argument("--channels", metavar="FILE", help="a .mat or .npz file in the standard layout")
    args = parser.parse_args()
    escape_unprintable_output()
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        if figures and args.figure:
            from .paper_figures import draw

            names = figures if "all" in args.figure else args.figure
            draw(names, args.draws or 200, args.seed, args.jobs, args.out)
        else:
            main(args)
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted")
