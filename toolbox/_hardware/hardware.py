"""The base of what ``surface=`` takes, and how files and the command line know each kind."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from .._base import Public, collected
from .part import Site, SurfacePart


def option(help: str, default: Any = MISSING) -> Any:
    """Return a field with a text for the help of the command line. A plain field serves too."""
    return field(default=default, metadata={"help": help})


def _short(value: Any) -> str:
    """Return a field's value as a legend shows it. Of a table, that is only its size."""
    if isinstance(value, tuple):
        return f"<{np.size(value)}>"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Hardware(metaclass=Public):
    """What ``surface=`` takes.

    A subclass is known to the files and to the command line once it is imported. Each of its fields becomes a
    flag, and a field of the type bool becomes a switch.
    """

    _KINDS: ClassVar[dict[str, type[Hardware]]] = {}

    def __init_subclass__(cls) -> None:
        Hardware._KINDS.setdefault(cls.__name__, cls)

    def __str__(self) -> str:
        """Return a text for a legend, with only the fields that differ from their defaults."""
        given = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return f"{type(self).__name__}({', '.join(f'{name}={_short(x)}' for name, x in given.items())})"

    def _settle(self, **clean: Any) -> None:
        """Replace fields by their checked values, although the class is frozen."""
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def _part(self, site: Site) -> SurfacePart:
        """Return this hardware on a network, or refuse a network that it does not fit."""

    def _with_users_on_one_side(self, behind: bool) -> Hardware:
        """Return the hardware that serves users who all stand behind it, or all in front of it."""
        return self

    def _with_noise_scaled(self, factor: float) -> Hardware:
        """Return the hardware with this factor on any noise that it states."""
        return self

    def _elementwise_fields(self) -> dict[str, Any] | None:
        """Return its fields if they are those of ``Surface``, which a sweep can set one by one."""
        return None

    def _record(self) -> dict[str, Any]:
        """Return plain values that JSON can hold, for ``recorded_surface``."""
        return {"kind": type(self).__name__} | {f.name: getattr(self, f.name) for f in fields(self)}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Hardware:
        return cls(**record)


def check_surface(surface: Any) -> Hardware:
    """Refuse anything but a surface."""
    if not isinstance(surface, Hardware):
        raise TypeError(f"surface is {surface!r:.60}. Pass a Surface, such as Surface(amplitude=0.8).")
    return surface


def surface_part(surface: Any, site: Site) -> SurfacePart:
    """Return the hardware on a network."""
    return check_surface(surface)._part(site)


def elementwise_fields(surface: Any) -> dict[str, Any] | None:
    """Return the fields of a ``Surface``, or None for anything else."""
    return surface._elementwise_fields() if isinstance(surface, Hardware) else None


def surface_record(surface: Hardware) -> dict[str, Any]:
    """Return the surface as ``Solution.options`` holds it."""
    return surface._record()


def recorded_surface(record: dict[str, Any]) -> Hardware:
    """Return the surface that ``surface_record`` describes. It gave its warnings when it was first made."""
    if (name := record.get("kind", "Surface")) not in Hardware._KINDS:
        raise ValueError(f"The design is for a {name}, which is not defined. Import the module that has it.")
    with collected():
        return Hardware._KINDS[name]._from_record({key: x for key, x in record.items() if key != "kind"})


def surface_kinds() -> dict[str, type[Hardware]]:
    """Return the toolbox's own kinds by the names that ``--surface`` takes, with the paper's first."""
    ours = [kind for kind in Hardware._KINDS.values() if kind.__module__.partition(".")[0] == "toolbox"]
    ours.sort(key=lambda kind: kind.__name__ != "Surface")
    return {kind.__name__.removesuffix("Surface").lower() or "diagonal": kind for kind in ours}
