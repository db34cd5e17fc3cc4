"""The command line, and the flags that scripts share with it."""

from .cli import main
from .flags import parse_channel_arguments
