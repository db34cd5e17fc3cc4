"""The form in which a kind of surface may offer itself to the compiled search.

The kernels know only a product Hr diag(z) G, or one with unitary blocks. So a kind rewrites the channels
until its *coefficients* z act on them in that way, and says how z follows from its
parameters. The result must equal that of its plain methods, and tests hold it to that.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from .._model import Flat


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


class CompiledForm(ABC):
    """A surface on one network, as the kernels take it.

    The kernels make the coefficients themselves if they are angles on a ``curve``, or unitary blocks. Any
    other form writes ``unfold``.
    """

    size: int  # the number of parameters
    curve: Curve | None = None  # if each parameter is one coefficient's angle, which allows some shortcuts
    gain: float = 1.0  # phi over the coefficient, on such a curve
    block_size: int = 0  # if the coefficients are the blocks that ``surfaces.unitary_blocks`` makes
    is_symmetric: bool = False  # whether those are
    amplifiers: Amplifiers | None = None

    @abstractmethod
    def prepared(self, flat: Flat) -> Flat:
        """Return the channels that the coefficients act on, scaled for single precision."""

    def unfold(self, x: RealArray) -> tuple[RealArray, Callable[[RealArray], RealArray]]:
        """Return the coefficients (M, 2, designs) of parameters (size, designs), as real and imaginary parts.

        Also return the function that takes a gradient in the coefficients back to the parameters.
        """
        raise NotImplementedError

    def curvature(self, of_coefficients: RealArray) -> RealArray:
        """Return a rough curvature in each parameter (size, designs), from that in each coefficient.

        By default, each coefficient has as many parameters as the next, and they stand together.
        """
        return of_coefficients.repeat(self.size // len(of_coefficients), axis=0)

    def starts(self, count: int, rng: np.random.Generator) -> RealArray:
        """Return random parameters (count, size)."""
        return rng.uniform(0, 2 * np.pi, (count, self.size))


class NoElements(CompiledForm):
    """The form of a surface that is fixed, or that has no elements."""

    size = 0
    curve = CIRCLE

    def prepared(self, flat: Flat) -> Flat:
        return flat
