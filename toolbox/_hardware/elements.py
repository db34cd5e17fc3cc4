"""The paper's surface, whose elements each reflect by themselves, and its imperfect relatives."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray, checks, warn
from .._model import Channels, Flat, paths_of
from .compiled import CompiledForm, Curve, Kernels, NoElements
from .hardware import Hardware, option
from .seam import PullBack, Site, SurfacePart, Traits

_MAX_BITS = 10  # finer phases lose under 0.0001 dB against continuous ones
_TIE_BREAK = 1e-9  # the weight of the amplitude in ``realize``, which thus decides only among equal phases
_FLATTEST = 0.999  # of an ellipse that is inverted: a line itself has no inverse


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
        """Return the amplitude β(θ) and its derivative."""
        angle = np.asarray(theta) - self.phase_offset
        base = (np.sin(angle) + 1) / 2
        swing = (1 - self.min_amplitude) * base**self.steepness
        slope = swing * self.steepness * np.cos(angle) / np.maximum(2 * base, 1e-30)
        return swing + self.min_amplitude, slope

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

        It takes the nearest phase that it has, with the amplitude that comes with it. Of several states with
        that phase, it takes the nearest. A state of 0 is taken for a 0, and where all others point away.
        """
        theta, alphabet = np.angle(np.asarray(phi)), self.alphabet()
        if alphabet is None:
            return self.reflection(theta)
        asked = np.asarray(phi)[..., None]
        alignment = np.cos(theta[..., None] - np.angle(alphabet))
        alignment = np.where(alphabet == 0, 2 * (asked == 0), alignment)
        return alphabet[np.argmax(alignment - _TIE_BREAK * abs(asked - alphabet), axis=-1)]

    def _part(self, site: Site) -> SurfacePart:
        return _Elements(self, site)

    def _elementwise_fields(self) -> dict[str, Any]:
        return dict(vars(self))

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


def coherent_sum(channels: Channels) -> float:
    """Return the amplitude that all elements give one antenna pair if they arrive in phase."""
    return float(abs(paths_of(channels).cascade()).sum())


def _co_phased(amplitude: float, channels: Channels) -> float:
    """Return |H̄| of one antenna pair, when every reflection arrives in phase with the direct path."""
    return abs(channels.direct.item()) + amplitude * coherent_sum(channels)


def _relaxed_curve(surface: Surface) -> Curve:
    """Return the curve on which an element moves, at an amplitude of 1, before it is put on a state.

    A table of states becomes the ellipse with its mean and spread. For two states that is the line
    between them, whose optima lie mostly at its ends.
    """
    if surface.states is None and surface.phase_bits != 1:
        return Curve(surface.min_amplitude, surface.steepness, np.exp(-1j * surface.phase_offset))
    states = np.asarray(surface.alphabet()) / (surface.amplitude or 1)
    offset = states - states.mean()
    spread = np.mean(abs(offset) ** 2)
    skew = np.mean(offset**2)
    major = np.sqrt(spread + abs(skew))
    minor = np.sqrt(max(spread - abs(skew), 0))
    if minor < 1e-6 * major:  # the states lie on a line, which must reach the outermost of them
        major = abs(offset).max()
    tilt = np.exp(1j * np.angle(skew))
    return Curve(centre=states.mean(), a=(major + minor) / 2, b=(major - minor) / 2 * tilt)


def _beyond_the_paper(surface: Surface) -> str:
    """Return the first field that Algorithm 4 cannot design for, or ""."""
    if surface.phase_bits is not None:
        return "surface.phase_bits"
    if surface.states is not None:
        return "surface.states"
    return "surface.min_amplitude" if surface.min_amplitude < 1 else ""


class _Elements(SurfacePart):
    """Each parameter is one element's angle. For discrete states, they move on the relaxed curve."""

    def __init__(self, surface: Surface, site: Site) -> None:
        super().__init__(surface, site)
        self._curve = _relaxed_curve(surface)
        beyond = _beyond_the_paper(surface)
        self.traits = Traits(
            largest_gain=surface.amplitude,
            is_diagonal=True,
            modulus=surface.amplitude if surface.states is None and surface.min_amplitude == 1 else None,
            states=surface.alphabet(),
            beyond_the_paper=beyond,
            best_amplitude=None if beyond else partial(_co_phased, surface.amplitude),
        )

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        surface, curve = self.surface, self._curve
        if surface.states is None and surface.phase_bits != 1:
            return surface.reflection(x), lambda grad: (grad.conj() * surface.reflection_derivative(x)).real
        z = surface.amplitude * np.exp(1j * x)
        phi = surface.amplitude * curve.centre + curve.a * z + curve.b * z.conj()
        return phi, lambda grad: (grad.conj() * 1j * (curve.a * z - curve.b * z.conj())).real

    def parameters(self, phi: ComplexArray) -> RealArray:
        curve = self._curve
        offset = phi / (self.surface.amplitude or 1) - curve.centre
        return np.angle(np.conj(curve.a) * offset - _FLATTEST * curve.b * offset.conj())

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        if (states := self.traits.states) is not None:
            return states[abs(phi[:, None] - states).argmin(axis=1)]
        weakest = np.exp(1j * (self.surface.phase_offset - np.pi / 2))  # for a zero, which has no phase
        return self.surface.realize(np.where(phi == 0, weakest, phi))

    def random(self, rng: np.random.Generator) -> ComplexArray:
        phi = np.exp(2j * np.pi * rng.random(self.shape))
        if (states := self.traits.states) is None:
            return self.surface.realize(phi)
        turns = np.angle(phi) / (2 * np.pi) + 0.5
        return states[(turns * len(states)).astype(int) % len(states)]

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        """An element on a discrete state cannot move at all."""
        return super().tangent(phi, grad_phi) if self.traits.states is None else np.empty(0)

    def warning_text(self, name: str, phi: ComplexArray) -> str:
        if (largest := abs(phi).max(initial=0)) > 1.001:
            return (
                f"{name} has modulus {largest:.3g}, but a passive element reflects at most 1. For angles, "
                "pass np.exp(1j * theta). For an active surface, pass surface= too, or its noise is left "
                "out and the rates are too high."
            )
        if self.surface == Surface() or not (text := super().warning_text(name, phi)):
            return ""
        return (
            f"{text} Pass coefficients, not the numbers of states: a 1-bit pattern is +1 and -1, or "
            "surface.alphabet()[pattern]."
        )

    def compiled(self) -> CompiledForm:
        if not self.site.n_elements:
            return NoElements()
        return _CompiledElements(self.site.n_elements, self._curve, self.surface.amplitude)


class _CompiledElements(CompiledForm):
    """The kernel moves the angles by itself, and the amplitude η goes into the channels."""

    def __init__(self, n_elements: int, curve: Curve, amplitude: float) -> None:
        self.size = n_elements
        self.curve = curve
        self.gain = amplitude

    def prepared(self, flat: Flat) -> Flat:
        return flat.balanced(self.gain)

    def stages(self, kernels: Kernels) -> Any:
        return kernels.angles()
