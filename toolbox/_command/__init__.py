"""The command line, and the flags that scripts share with it."""

from .cli import main
from .examples import run_example
from .flags import parse_channel_arguments

__all__ = ["main", "parse_channel_arguments", "run_example"]
