"""The hardware of the reflecting elements."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray, checks, warn
from .channels import Channels, to_coefficients
from .flat import Flat, balanced
from .hardware import Hardware, Site, SurfacePart, option

_MAX_BITS = 10


@checks.explains_keywords()
@dataclass(frozen=True)
class Surface(Hardware):
    """What each element can do. The default is the paper's: any phase, at amplitude 1.

    Parameters
    ----------
    amplitude : η in [0, 1]. It scales every coefficient, those of ``states`` too.
    phase_bits : b, for the 2^b phases 2π i / 2^b alone.
    min_amplitude, steepness, phase_offset : β_min, k and θ₀ of an amplitude that depends on the
        phase (see ``reflection``). At β_min = 1 it does not.
    states : a table of the complex coefficients that an element can take, as a data sheet gives
        them. It replaces ``phase_bits`` and ``min_amplitude``.

    >>> import numpy as np, toolbox as tb
    >>> tb.Surface(phase_bits=1).reflection([0, np.pi]).real
    array([ 1., -1.])
    """

    amplitude: float = option("of the reflection, 0 to 1", 1.0)
    phase_bits: int | None = option("for 2^b phases", None)
    min_amplitude: float = option("of an amplitude that depends on the phase", 1.0)
    steepness: float = option("k of that model", 1.6)
    phase_offset: float = option("of that model, in radians", 0.43 * np.pi)
    states: Any = option("a table of reflection states, as 0.9,-0.7+0.2j; or a variable's name", None)

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "amplitude": checks.number("amplitude", self.amplitude, 0, 1),
            "min_amplitude": checks.number("min_amplitude", self.min_amplitude, 0, 1),
            "steepness": checks.number("steepness", self.steepness, 0),
            "phase_offset": checks.number("phase_offset", self.phase_offset),
        }
        if self.phase_bits is not None:
            clean["phase_bits"] = checks.count("phase_bits", self.phase_bits)
            if clean["phase_bits"] > _MAX_BITS:
                raise ValueError(
                    f"phase_bits is {self.phase_bits}. Pass 1 to {_MAX_BITS}, or None for continuous phases."
                )
        if self.states is not None:
            clean["states"] = self._checked_states(clean["min_amplitude"])
        self._settle(**clean)
        if abs(offset := self.phase_offset) > 2 * np.pi:
            warn(
                f"phase_offset is {offset:g}, which is taken as radians. For degrees, pass "
                f"np.radians({offset:g})."
            )

    def _checked_states(self, min_amplitude: float) -> tuple[complex, ...]:
        states = checks.complex_array("states", self.states)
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

    def _part(self, site: Site) -> SurfacePart:
        return _Elements(self, site)

    def _record(self) -> dict[str, Any]:
        return vars(self) | {"states": self.states and [[z.real, z.imag] for z in self.states]}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Surface:
        states = record.get("states")
        values: dict[str, Any] = record | {"states": states and [complex(*pair) for pair in states]}
        return cls(**values)


HARDWARE_FIELDS = tuple(field.name for field in fields(Surface))
HARDWARE_HINTS = {
    name: f"It is a field of the hardware: pass surface=tb.Surface({name}=...)." for name in HARDWARE_FIELDS
}


def _relaxation(surface: Surface) -> tuple[Surface, complex, complex, complex]:
    """The curve on which a free element moves: φ = c + a z + b z*, with z the reflection of a Surface.

    A table of states becomes the ellipse with its mean and spread. For two states that is the line
    between them, whose optima lie mostly at its ends.
    """
    states = surface.alphabet()
    if states is None or (surface.phase_bits or 0) > 1:
        return surface, 0, 1, 0
    offset = states - states.mean()
    spread, skew = np.mean(abs(offset) ** 2), np.mean(offset**2)
    major, minor = np.sqrt(spread + abs(skew)), np.sqrt(max(spread - abs(skew), 0))
    if minor < 1e-6 * major:
        major = abs(offset).max()
    return Surface(), states.mean(), (major + minor) / 2, (major - minor) / 2 * np.exp(1j * np.angle(skew))


class _Elements(SurfacePart):
    """Elements that each reflect by themselves. A parameter is an angle, and η goes into the channels."""

    def __init__(self, surface: Surface, site: Site) -> None:
        super().__init__(surface, site)
        unit = surface if surface.amplitude == 1 else replace(surface, amplitude=1.0)
        self.size, self.states = self.n_elements, unit.alphabet()
        self._free, self._centre, self._a, self._b = free, *ellipse = _relaxation(unit)
        self.curve = free.min_amplitude, free.steepness, np.exp(-1j * free.phase_offset), *ellipse
        if surface.states is None and surface.min_amplitude == 1:
            self.modulus = surface.amplitude

    def beyond_the_paper(self) -> list[str]:
        asked = {
            "surface.phase_bits": self.surface.phase_bits is not None,
            "surface.states": self.surface.states is not None,
            "surface.min_amplitude": self.surface.min_amplitude < 1,
        }
        return [name for name in asked if asked[name]]

    def doubt(self, name: str, phi: ComplexArray) -> str:
        if (largest := abs(phi).max(initial=0)) > 1.001:
            return (
                f"{name} has modulus {largest:.3g}, but a passive element reflects at most 1. For angles, "
                "pass np.exp(1j * theta). For an active surface, pass surface= too, or its noise is left "
                "out and the rates are too high."
            )
        if self.surface == Surface() or not (doubt := super().doubt(name, phi)):
            return ""
        return (
            f"{doubt} Pass coefficients, not the numbers of states: a 1-bit pattern is +1 and -1, or "
            "surface.alphabet()[pattern]."
        )

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        if (alphabet := self.surface.alphabet()) is not None:
            return alphabet[abs(phi[:, None] - alphabet).argmin(axis=1)]
        weakest = np.exp(1j * (self.surface.phase_offset - np.pi / 2))  # for a zero, which has no phase
        return self.surface.realize(np.where(phi == 0, weakest, phi))

    def random(self, rng: np.random.Generator) -> ComplexArray:
        phi = np.exp(2j * np.pi * rng.random(self.size))
        if (alphabet := self.surface.alphabet()) is None:
            return self.surface.realize(phi)
        return alphabet[((np.angle(phi) / (2 * np.pi) + 0.5) * len(alphabet)).astype(int) % len(alphabet)]

    def largest_gain(self) -> float:
        return float(self.surface.amplitude)

    def tangent(self, phi: ComplexArray, gradient: ComplexArray) -> RealArray:
        if self.states is not None:
            return np.empty(0)
        return (gradient.conj() * self.surface.reflection_derivative(np.angle(phi))).real

    def best_gain(self, channels: Channels) -> float | None:
        """Every reflection arrives in phase with the direct path."""
        if self.modulus is None or self.states is not None:
            return None
        reflected = abs(to_coefficients(channels, np.ones_like(channels.direct))).sum()
        return float((abs(channels.direct.item()) + self.modulus * reflected) ** 2 / channels.noise_power)

    def prepared(self, flat: Flat) -> Flat:
        return balanced(flat, self.surface.amplitude)

    def coefficients(self, x: RealArray) -> ComplexArray:
        z = self._free.reflection(x)
        return self._centre + self._a * z + self._b * z.conj()

    def phi(self, coefficients: ComplexArray) -> ComplexArray:
        return self.surface.amplitude * coefficients

    def parameters(self, phi: ComplexArray) -> RealArray:
        offset = phi / (self.surface.amplitude or 1) - self._centre
        return np.angle(np.conj(self._a) * offset - 0.999 * self._b * offset.conj())
