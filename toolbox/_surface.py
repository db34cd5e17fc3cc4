"""The hardware of the reflecting elements."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import ComplexArray, RealArray

_MAX_BITS = 10


@dataclass(frozen=True)
class Surface:
    """What each element can do. The default is the paper's: any phase, at amplitude 1.

    Parameters
    ----------
    amplitude : η in [0, 1]. It scales every coefficient, those of ``states`` too.
    phase_bits : b, for the 2^b phases 2π i / 2^b alone.
    min_amplitude, steepness, phase_offset : β_min, k and θ₀ of an amplitude that depends on the
        phase (see ``reflection``). At β_min = 1 it does not.
    states : a table of the complex coefficients that an element can take, as a data sheet gives
        them. It replaces ``phase_bits`` and ``min_amplitude``.

    >>> Surface(phase_bits=1).reflection([0, np.pi]).real
    array([ 1., -1.])
    """

    amplitude: float = 1.0
    phase_bits: int | None = None
    min_amplitude: float = 1.0
    steepness: float = 1.6
    phase_offset: float = 0.43 * np.pi
    states: Any = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "amplitude": _checks.number("amplitude", self.amplitude, 0, 1),
            "min_amplitude": _checks.number("min_amplitude", self.min_amplitude, 0, 1),
            "steepness": _checks.number("steepness", self.steepness, 0),
            "phase_offset": _checks.number("phase_offset", self.phase_offset),
        }
        if self.phase_bits is not None:
            clean["phase_bits"] = _checks.count("phase_bits", self.phase_bits)
            if clean["phase_bits"] > _MAX_BITS:
                raise ValueError(
                    f"phase_bits is {self.phase_bits}. Pass 1 to {_MAX_BITS}, or None for continuous phases."
                )
        if self.states is not None:
            clean["states"] = self._checked_states(clean["min_amplitude"])
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    def _checked_states(self, min_amplitude: float) -> tuple[complex, ...]:
        states = _checks.complex_array("states", self.states)
        if self.phase_bits is not None or min_amplitude != 1:
            raise ValueError("states lists every coefficient, so leave out phase_bits and min_amplitude.")
        if states.squeeze().ndim > 1 or not 1 <= states.size <= 2**_MAX_BITS:
            raise ValueError(f"states has shape {states.shape}. Pass a list of 1 to {2**_MAX_BITS} numbers.")
        if abs(states).max() > 1 + 1e-6:
            raise ValueError(
                f"states has modulus {abs(states).max():g}. A passive element has at most 1: pass linear "
                "complex coefficients, 10**(dB / 20) * exp(1j * radians)."
            )
        return tuple(states.ravel().tolist())

    def _gain(self, theta: ArrayLike) -> tuple[RealArray, RealArray]:
        """β(θ) and its derivative."""
        angle = np.asarray(theta) - self.phase_offset
        base = (np.sin(angle) + 1) / 2
        swing = (1 - self.min_amplitude) * base**self.steepness
        return swing + self.min_amplitude, swing * self.steepness * np.cos(angle) / np.maximum(
            2 * base, 1e-30
        )

    def reflection(self, theta: ArrayLike) -> ComplexArray:
        """The coefficient at phase θ, after Abeywickrama, Zhang, Wu and Yuen (2020).

        φ(θ) = η β(θ) exp(jθ),  β(θ) = (1 - β_min) ((sin(θ - θ₀) + 1) / 2)^k + β_min
        """
        return self.amplitude * (self._gain(theta)[0] * np.exp(1j * np.asarray(theta)))

    def reflection_derivative(self, theta: ArrayLike) -> ComplexArray:
        """dφ/dθ = η (β'(θ) + j β(θ)) exp(jθ)"""
        beta, slope = self._gain(theta)
        return self.amplitude * (slope + 1j * beta) * np.exp(1j * np.asarray(theta))

    def alphabet(self) -> ComplexArray | None:
        """Every coefficient that an element can take, or None if the phase is continuous."""
        if self.states is not None:
            return self.amplitude * np.array(self.states)
        if self.phase_bits is None:
            return None
        return self.reflection(2 * np.pi * np.arange(2**self.phase_bits) / 2**self.phase_bits)

    def realize(self, phi: ArrayLike) -> ComplexArray:
        """What this hardware reflects when it is asked for the phases of ``phi``.

        It takes the nearest phase that it has, with the amplitude that comes with it.
        """
        theta, alphabet = np.angle(np.asarray(phi)), self.alphabet()
        if alphabet is None:
            return self.reflection(theta)
        return alphabet[np.argmax(np.cos(theta[..., None] - np.angle(alphabet)), axis=-1)]


def check_surface(surface: Any) -> Surface:
    """Refuse anything but a Surface."""
    if not isinstance(surface, Surface):
        raise TypeError(f"surface is {surface!r:.60}. Pass a Surface, such as Surface(amplitude=0.8).")
    return surface


def modulus_error(surface: Surface, phi: ComplexArray) -> float:
    """The largest distance from a coefficient to one that the surface can take."""
    alphabet = surface.alphabet()
    if alphabet is not None:
        return float(abs(phi[:, None] - alphabet).min(axis=1).max(initial=0))
    lowest = abs(surface.reflection(surface.phase_offset - np.pi / 2))  # a zero has no phase to read
    return float(np.where(phi == 0, lowest, abs(phi - surface.realize(phi))).max(initial=0))
