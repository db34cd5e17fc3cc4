"""The course's checker. A lab needs these four functions and nothing else from here."""

from .feedback import check, finish, hint, working

__all__ = ["check", "finish", "hint", "working"]
