"""What the solver, the report and a sweep may ask of a surface. Each kind answers in a class of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from .._base import ComplexArray, RealArray, as_complex
from .channels import Channels, to_coefficients
from .fitting import check_phi
from .flat import Flat


class Site(NamedTuple):
    """The network that a surface stands in."""

    samples: Sequence[Channels]  # and subcarriers
    power: RealArray  # each station's budget in W
    n_subcarriers: int = 1


class Blocks(NamedTuple):
    """Coefficients that are unitary matrices, as ``surfaces.unitary_blocks`` makes them from the
    parameters.
    """

    size: int
    symmetric: bool


class Amplifiers(NamedTuple):
    """What coefficients z cost and add on the ``prepared`` channels. All are (M,)."""

    surface: Any  # the number of the budget that an element draws on
    noise: RealArray  # a user hears Hr diag(noise · z) times white noise
    load: RealArray  # an element draws |z|² (load · ‖G F‖² + idle) in W
    idle: RealArray


CIRCLE = 1, 0, 1, 0, 1, 0  # the curve of exp(jθ)
Backward: TypeAlias = Callable[[RealArray], RealArray]


class SurfacePart(ABC):
    """A kind of surface on one network.

    ``phi`` is always what a user sees. The search moves free *parameters* instead, which give the
    *coefficients* of the ``prepared`` channels. Those two may have any number of leading axes.

    A part has ``unfold`` in NumPy, unless it names a compiled form: ``curve`` or ``blocks``.
    """

    size: int  # the number of parameters
    curve: tuple[Any, ...] | None = None  # the kernel's Curve, if each parameter is one coefficient's angle
    blocks: Blocks | None = None
    amplifiers: Amplifiers | None = None
    budgets: RealArray = np.empty(0)  # its own, in W
    states: ComplexArray | None = None  # the only values that a coefficient may take, if they are few
    modulus: float | None = None  # of every entry of phi, if the paper's phase problem (41) applies

    def __init__(self, surface: Any, site: Site) -> None:
        self.surface, self.site, self.n_elements = surface, site, site.samples[0].n_elements
        self.sizes = site.samples[0].surface_sizes or (self.n_elements,) * bool(self.n_elements)
        self.shape: tuple[int, ...] = (self.n_elements,)  # of phi

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """A user's phi in its proper shape."""
        return check_phi(name, phi, self.n_elements)

    def as_diagonal(self, channels: Channels, phi: ComplexArray) -> tuple[Channels, ComplexArray]:
        """Channels and a diagonal of Φ on which the paper's equations give this design's rates."""
        return channels, phi

    def power(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        """What the design takes of each of the surface's own budgets, in W."""
        return self.budgets

    def power_gradients(self, F: ComplexArray, phi: ComplexArray) -> list[tuple[ComplexArray, ComplexArray]]:
        """Of each entry of ``power``, in F and in phi."""
        return []

    def within_budgets(self, F: ComplexArray, phi: ComplexArray) -> tuple[float, ComplexArray]:
        """A factor on the precoders, and a phi, that keep the surface's own budgets."""
        return 1.0, phi

    def held(self, phi: ComplexArray) -> SurfacePart | None:
        """The part with phi fixed, unless nothing is left of it once phi is taken into the channels."""
        return None

    def gradient(
        self, channels: Channels, phi: ComplexArray, grad_H: ComplexArray, grad_noise: ComplexArray
    ) -> ComplexArray:
        """In phi, from those in the effective channel and the users' noise covariance of ``as_diagonal``."""
        return to_coefficients(channels, grad_H)

    def needs_hops(self, what: str) -> None:
        """Refuse cascaded channels."""
        if self.site.samples[0].cascaded is not None:
            raise ValueError(
                f"{what} does not go with cascaded channels, which hold only each element's own path. Pass "
                "the two hops, bs_irs and irs_user."
            )

    def doubt(self, name: str, phi: ComplexArray) -> str:
        """A warning's text if a phi that is used as it is cannot be meant for this hardware, else empty."""
        if not phi.any() or (distance := self.distance(phi)) <= 1e-3:
            return ""
        return f"{name} lies {distance:.3g} from what the surface can take, and is used as it is."

    def beyond_the_paper(self) -> list[str]:
        """What Algorithm 4 cannot design for."""
        return [f"surface={self.surface}"]

    def distance(self, phi: ComplexArray) -> float:
        """How far phi is from what the hardware can do."""
        return float(abs(phi - self.nearest(phi)).max(initial=0))

    @abstractmethod
    def nearest(self, phi: ComplexArray) -> ComplexArray:
        """Remove the round-off from a phi that the hardware can take."""

    @abstractmethod
    def random(self, rng: np.random.Generator) -> ComplexArray:
        """A phi from the hardware's own set."""

    def largest_gain(self) -> float:
        """A bound on ‖Φ‖."""
        return 1.0

    @abstractmethod
    def tangent(self, phi: ComplexArray, gradient: ComplexArray) -> RealArray:
        """The first-order gain of a unit step in each direction that the hardware can take, for this
        gradient.
        """

    def best_gain(self, channels: Channels) -> float | None:
        """The highest |H̄|² / σ² that it can give one antenna pair, if a formula tells."""
        return None

    @abstractmethod
    def prepared(self, flat: Flat) -> Flat:
        """The channels that the coefficients act on, scaled for single precision."""

    def starts(self, angles: RealArray) -> RealArray:
        """Random parameters, from as many uniform angles."""
        return angles

    def unfold(self, x: RealArray) -> tuple[RealArray, Backward]:
        """From parameters (size, designs) to coefficients (M, 2, designs), as real and imaginary parts.

        Also returns the function that takes a gradient in those back to the parameters.
        """
        raise NotImplementedError

    def curvature(self, of_coefficients: RealArray) -> RealArray:
        """A rough one in each parameter. By default they are the real and imaginary parts, one pair after
        another.
        """
        return of_coefficients.repeat(2, axis=-1)

    def coefficients(self, x: RealArray) -> ComplexArray:
        """From the parameters."""
        return as_complex(self.unfold(x[:, None])[0].ravel())

    @abstractmethod
    def phi(self, coefficients: ComplexArray) -> ComplexArray:
        """What the user sees of one set of coefficients."""

    @abstractmethod
    def parameters(self, phi: ComplexArray) -> RealArray:
        """Those that give phi, or come near it."""


def option(help: str, default: Any = MISSING, flag: str = "") -> Any:
    """A field that the command line offers, by default as --its-name. One that is true or false becomes a
    switch.
    """
    return field(default=default, metadata={"help": help, "flag": flag})


def as_tuples(values: Any) -> Any:
    """Nested lists in a form that is frozen."""
    return tuple(as_tuples(v) for v in values) if isinstance(values, list) else values


def _short(value: Any) -> str:
    return (
        f"<{np.size(value)}>"
        if isinstance(value, tuple)
        else f"{value:.3g}"
        if isinstance(value, float)
        else str(value)
    )


@dataclass(frozen=True)
class Hardware(ABC):
    """What ``surface=`` takes. A subclass is known to the files as soon as it is defined, and to the command
    line by its fields' ``option``.
    """

    _KINDS: ClassVar[dict[str, type[Hardware]]] = {}

    def __init_subclass__(cls) -> None:
        Hardware._KINDS.setdefault(cls.__name__, cls)

    def __str__(self) -> str:
        """Short, as for a legend: only what differs from the defaults."""
        given = [
            f"{f.name}={_short(getattr(self, f.name))}"
            for f in fields(self)
            if getattr(self, f.name) != f.default
        ]
        return f"{type(self).__name__}({', '.join(given)})"

    def _settle(self, **clean: Any) -> None:
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def _part(self, site: Site) -> SurfacePart:
        """This hardware on a network. It refuses one that it does not fit."""

    def _record(self) -> dict[str, Any]:
        """Plain values that JSON can hold, for ``recorded_surface``."""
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
    """The hardware on a network."""
    return check_surface(surface)._part(site)


def surface_record(surface: Hardware) -> dict[str, Any]:
    """As ``Solution.options`` holds it."""
    return surface._record()


def recorded_surface(record: dict[str, Any]) -> Hardware:
    """The inverse of ``surface_record``."""
    kind = Hardware._KINDS[record.get("kind", "Surface")]
    return kind._from_record({name: value for name, value in record.items() if name != "kind"})


def surface_kinds() -> list[type[Hardware]]:
    """Those of the toolbox."""
    return [kind for kind in Hardware._KINDS.values() if kind.__module__.partition(".")[0] == "toolbox"]
