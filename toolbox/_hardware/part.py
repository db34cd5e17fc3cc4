"""What a surface is, to the solvers, the report and a sweep.

``phi`` is always what a user sees. A solver moves *parameters* instead: real numbers without constraints,
each choice of which gives a phi that the hardware can take. A gradient in a complex array X is
∂/∂Re X + j ∂/∂Im X, as in ``toolbox.gradients``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Channels, check_phi, paths_of
from ..fading import rayleigh_fading
from ..rates import effective_channel
from .compiled import CompiledForm, NoElements

PullBack: TypeAlias = Callable[[ComplexArray], RealArray]  # from a gradient in phi to that in the parameters
_ROUNDED = 1e-3  # how far a phi that was written down with a few digits may lie from the true one


class Site(NamedTuple):
    """The network that a surface stands in."""

    samples: Sequence[Channels]  # on a wideband channel, the subcarriers of one sample after another
    power: RealArray  # each base station's budget in W
    n_subcarriers: int = 1

    @staticmethod
    def at_unit_power(subcarriers: Sequence[Channels]) -> Site:
        """Return the site of one realization, for a use that does not depend on the budgets."""
        return Site(subcarriers, np.ones(subcarriers[0].n_stations), len(subcarriers))

    @property
    def n_elements(self) -> int:
        """Return M, over all surfaces."""
        return self.samples[0].n_elements

    @property
    def surface_sizes(self) -> tuple[int, ...]:
        """Return the number of elements of each surface. If the channels do not tell, there is one."""
        return self.samples[0].surface_sizes or ((self.n_elements,) if self.n_elements else ())

    def require_hops(self, surface: Any) -> None:
        """Refuse cascaded channels on behalf of this surface."""
        if not paths_of(self.samples[0]).has_hops:
            raise ValueError(
                f"surface={surface} does not go with cascaded channels, which hold only each element's own "
                "path. Pass the two hops, bs_irs and irs_user."
            )


class Traits(NamedTuple):
    """Facts for the report's bounds and for the choice of a method. The defaults fit any passive surface."""

    largest_gain: float = 1.0  # a bound on ‖Φ‖
    is_diagonal: bool = False  # whether each element sends on only what it receives itself
    modulus: float | None = None  # of every entry of phi, if the paper's phase problem (41) applies
    states: ComplexArray | None = None  # the only values that an entry of phi may take, if they are few
    beyond_the_paper: str = "this surface"  # what Algorithm 4 cannot design for, or "" if it can
    best_amplitude: Callable[[Channels], float] | None = None  # the highest |H̄| of one antenna pair


class Supply:
    """The power that a surface draws, and the noise that it adds. This base is a passive surface's: none.

    Precoders F are in √W, as (subcarriers, groups, users of a group, antennas of a group, streams).
    """

    budgets: RealArray = np.empty(0)  # in W, one for each surface

    def noise(self, channels: Channels, phi: ComplexArray) -> ComplexArray | None:
        """Return the covariance (L, K, Nr, Nr) of the noise that each user hears from it, if there is any."""
        return None

    def noise_gradient(self, channels: Channels, phi: ComplexArray, grad_noise: ComplexArray) -> Any:
        """Return the gradient in phi, from the gradient in that covariance."""
        return 0.0

    def power(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        """Return what the design takes of each budget, in W."""
        return np.empty(0)

    def power_gradient(self, F: ComplexArray, phi: ComplexArray, prices: RealArray) -> tuple[Any, Any]:
        """Return the gradients of Σ prices · power in F and in phi."""
        return 0.0, 0.0

    def within_budgets(self, F: ComplexArray, phi: ComplexArray) -> tuple[float, ComplexArray]:
        """Return a factor on the precoders, and a phi, with which the design keeps the budgets."""
        return 1.0, phi


class SurfacePart(ABC):
    """A kind of surface on one network.

    A new kind writes the three abstract methods. The others have defaults that fit a diagonal Φ, whose phi
    is one coefficient for each element.
    """

    supply = Supply()

    def __init__(self, surface: Any, site: Site) -> None:
        self.surface = surface
        self.site = site
        self.shape: tuple[int, ...] = (site.n_elements,)  # of phi
        self.traits = Traits(beyond_the_paper=f"surface={surface}")

    # The geometry

    @abstractmethod
    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        """Return the phi that the parameters x give, and the function that takes a gradient back to them."""

    @abstractmethod
    def parameters(self, phi: ComplexArray) -> RealArray:
        """Return parameters that give this phi, or come near it."""

    @abstractmethod
    def nearest(self, phi: ComplexArray) -> ComplexArray:
        """Return the phi that the hardware can take and that lies nearest to this one."""

    def random(self, rng: np.random.Generator) -> ComplexArray:
        """Return a random phi that the hardware can take."""
        return self.nearest(rayleigh_fading(self.shape, rng))

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        """Return the first-order gain of a unit step in each direction in which phi can move."""
        pull_back = self.unfold(self.parameters(phi))[1]
        return pull_back(grad_phi)

    # The effective channel

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        """Return H̄, in the shape of the direct link."""
        return effective_channel(channels, phi)

    def gradient(self, channels: Channels, grad_H: ComplexArray) -> ComplexArray:
        """Return the gradient in phi, from the gradient in H̄."""
        return paths_of(channels).gradient(grad_H)

    # What a user passes

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """Return a user's phi in its proper shape, or refuse it."""
        return check_phi(name, phi, self.site.n_elements)

    def warning_text(self, name: str, phi: ComplexArray) -> str:
        """Return a warning if a phi that is used as it is cannot be meant for this hardware, and else ""."""
        if (distance := distance_from(self, phi)) <= _ROUNDED:
            return ""
        return f"{name} lies {distance:.3g} from what the surface can take, and is used as it is."

    # What the solvers start from

    def fixed(self, phi: ComplexArray) -> SurfacePart:
        """Return this surface with phi fixed, which has no parameters. Its site has the channels to use."""
        samples = [
            Channels(self.effective_channel(c, phi), noise_power=c.noise_power) for c in self.site.samples
        ]
        return FixedPart(phi, self.site._replace(samples=samples))

    def compiled(self) -> CompiledForm | None:
        """Return the form in which the kernels take this surface. Without one, the search runs ``ascent``."""
        return None


class FixedPart(SurfacePart):
    """A surface whose phi is fixed, and has been taken into the direct links of its site."""

    def __init__(self, phi: ComplexArray, site: Site) -> None:
        super().__init__(phi, site)
        self._phi = phi
        self.traits = Traits(is_diagonal=True, beyond_the_paper="")

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        return self._phi, lambda grad_phi: np.empty(0)

    def parameters(self, phi: ComplexArray) -> RealArray:
        return np.empty(0)

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return self._phi

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        return channels.direct

    def gradient(self, channels: Channels, grad_H: ComplexArray) -> ComplexArray:
        return np.zeros_like(self._phi)

    def compiled(self) -> CompiledForm:
        return NoElements()


def distance_from(part: SurfacePart, phi: ComplexArray) -> float:
    """Return how far phi is from what the hardware can do. Zeros stand for no surface, and are allowed."""
    return float(abs(phi - part.nearest(phi)).max()) if phi.any() else 0.0


def moved(part: SurfacePart, site: Site) -> SurfacePart:
    """Return the same surface in another network."""
    return type(part)(part.surface, site)
