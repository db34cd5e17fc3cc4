"""Public classes are defined in private modules, but pickle under their public names.

So a stored pickle opens wherever a class has moved since, and ``inspect.getsource`` still finds its code.
"""

from __future__ import annotations

import copyreg
import inspect
import pkgutil
from abc import ABCMeta
from typing import Any


class Public(ABCMeta):
    """The metaclass of each class that ``toolbox`` offers."""


def hide_private_arguments(kind: Any) -> None:
    """Keep the fields that start with an underscore out of the class's signature, and so out of its help."""
    shown = [p for p in inspect.signature(kind).parameters.values() if not p.name.startswith("_")]
    kind.__signature__ = inspect.Signature(shown)


def _reduce(kind: type) -> Any:
    package = kind.__module__.partition(".")[0]
    if package == "toolbox" and getattr(pkgutil.resolve_name(package), kind.__name__, None) is kind:
        return pkgutil.resolve_name, (f"{package}:{kind.__name__}",)
    return kind.__qualname__  # a user's subclass pickles as any class does


copyreg.pickle(Public, _reduce)
