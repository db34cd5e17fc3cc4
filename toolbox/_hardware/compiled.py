"""The form in which a kind of surface may offer itself to the compiled search.

The kernels know only a product Hr diag(z) G, or one with unitary blocks. So a kind rewrites the channels
until its *coefficients* z act on them in that way, and says which of the kernels' stages make z from its
parameters. The result must equal that of its plain methods, and tests hold it to that.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Flat

# From parameters (size, designs) to coefficients (M, 2, designs), as real and imaginary parts. It also
# returns the function that takes a gradient in the coefficients back to the parameters.
UnfoldLanes: TypeAlias = Callable[[RealArray], tuple[RealArray, Callable[[RealArray], RealArray]]]
# From a rough curvature in each coefficient (M, designs) to one in each parameter (size, designs).
Curvature: TypeAlias = Callable[[RealArray], RealArray]


class Curve(NamedTuple):
    """An element's coefficient at the angle θ: β(θ) exp(jθ), with the amplitude β of ``Surface.reflection``.

    If ``harmonics`` has rows (a_k, b_k), k = 0, 1, ..., it is instead Σ a_k exp(jkθ) + b_k exp(-jkθ).
    """

    min_amplitude: float = 1.0
    steepness: float = 0.0
    turn: complex = 1  # exp(-jθ₀)
    harmonics: ComplexArray = np.empty((0, 2), complex)


CIRCLE = Curve()


class Amplifiers(NamedTuple):
    """What coefficients z cost and add on the prepared channels. The arrays are (M,)."""

    surface: Any  # the number of the budget that an element draws on
    noise: RealArray  # a user hears Hr diag(noise · z) times white noise
    load: RealArray  # an element draws |z|² (load · ‖G F‖² + idle) in W
    idle: RealArray


class Kernels(Protocol):
    """The stages that the search offers. Each method returns a value that only the search looks into."""

    def angles(self) -> Any:
        """Each parameter is the angle of one coefficient on the form's ``curve``."""

    def in_numpy(
        self, unfold: UnfoldLanes, curvature: Curvature, amplifiers: Amplifiers | None = None
    ) -> Any:
        """The form's own code makes the coefficients."""

    def unitary_blocks(self, size: int, symmetric: bool, curvature: Curvature) -> Any:
        """The coefficients are the blocks that ``surfaces.unitary_blocks`` makes of the parameters."""


class CompiledForm(ABC):
    """A surface on one network, as the kernels take it."""

    size: int  # the number of parameters
    curve: Curve | None = None  # if each parameter is one coefficient's angle, which allows some shortcuts
    gain: float = 1.0  # phi over the coefficient, on such a curve
    block_size: int = 1  # of the matrices that the coefficients form
    added_noise: Any = 0.0  # the amplitude of the noise that each element sends at a coefficient of 1

    @abstractmethod
    def prepared(self, flat: Flat) -> Flat:
        """Return the channels that the coefficients act on, scaled for single precision."""

    @abstractmethod
    def stages(self, kernels: Kernels) -> Any:
        """Return the stages that lead from the parameters to the effective channel, and back."""

    def starts(self, count: int, rng: np.random.Generator) -> RealArray:
        """Return random parameters (count, size)."""
        return rng.uniform(0, 2 * np.pi, (count, self.size))


class NoElements(CompiledForm):
    """The form of a surface that is fixed, or that has no elements."""

    size = 0
    curve = CIRCLE

    def prepared(self, flat: Flat) -> Flat:
        return flat

    def stages(self, kernels: Kernels) -> Any:
        return kernels.angles()


def in_both_parts(of_coefficients: RealArray) -> RealArray:
    """Return the curvature in parameters that are the coefficients' real and imaginary parts in turn."""
    return of_coefficients.repeat(2, axis=0)
