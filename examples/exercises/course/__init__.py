"""The course's checker. A lab needs these functions and nothing else from here."""

from .derivations import check_gradient, check_majoriser
from .feedback import check, finish, hint, working

__all__ = ["check", "check_gradient", "check_majoriser", "finish", "hint", "working"]
