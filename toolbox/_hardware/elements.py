"""The paper's surface, whose elements each reflect by themselves, and its imperfect relatives."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, RealArray, checks, plausible
from .._model import Channels, Flat, paths_of
from .compiled import CompiledForm, Curve, NoElements
from .hardware import Hardware, option
from .part import PullBack, Site, SurfacePart, Traits

_MAX_BITS = 10  # finer phases lose under 0.0001 dB against continuous ones
_TIE_BREAK = 1e-9  # the weight of the amplitude in ``realize``, which thus decides only among equal phases
_GRID = 256  # angles at which a curve is sampled. Their spacing is far below the width of its features
_HARMONICS = 4  # of the curve through a table of states, which follow a lossy element's curve within 2%
_STEP = 1e-5  # radians, of a central difference. It balances the errors of truncation and of rounding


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
        for name in ("phase_offset", "steepness"):
            plausible.check(name, clean[name])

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

    def _gain(self, theta: ArrayLike) -> tuple[Any, Any]:
        """Return the amplitude β(θ) and its derivative."""
        if self.min_amplitude == 1:
            return 1.0, 0.0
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
        that phase, it takes the nearest. A state of 0 is chosen only for a coefficient of 0, or if every
        other state is more than a quarter turn away.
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
        record = vars(self) | {"states": self.states and [[z.real, z.imag] for z in self.states]}
        return record | {"kind": type(self).__name__} if _has_own_reflection(self) else record

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Surface:
        states = record.get("states")
        values: dict[str, Any] = record | {"states": states and [complex(*pair) for pair in states]}
        return cls(**values)


HARDWARE_FIELDS = tuple(field.name for field in fields(Surface))
HARDWARE_HINTS = {
    name: f"It is a field of the hardware: pass surface=tb.Surface({name}=...)." for name in HARDWARE_FIELDS
}


def co_phased(amplitude: float, channels: Channels) -> float:
    """Return |H̄| of one antenna pair, when every reflection arrives in phase with the direct path."""
    return abs(channels.direct.item()) + amplitude * float(abs(paths_of(channels).cascade()).sum())


def _curve_through(states: ComplexArray) -> Curve:
    """Return the smooth curve on which an element moves before it is put on one of these states.

    It is a short Fourier series of the states' convex hull, since the best states lie on that hull. Evenly
    spaced phases give their circle, and two states give the line between them.
    """
    directions = np.exp(2j * np.pi * (np.arange(_GRID) + 0.5) / _GRID)
    outermost = states[(directions.conj()[:, None] * states).real.argmax(axis=1)]
    corners = np.array(list(dict.fromkeys(outermost)))
    outline = np.append(corners, corners[0])
    distance = np.append(0, abs(np.diff(outline)).cumsum())
    n = len(corners)
    evenly_spaced = np.interp(np.arange(n) * distance[-1] / n, distance, outline)

    orders = np.arange(min(n // 2, _HARMONICS) + 1)
    spectrum = np.fft.fft(evenly_spaced) / n
    harmonics = np.column_stack([spectrum[orders], spectrum[-orders]])
    harmonics[2 * orders % n == 0] /= 2  # at these orders, the two terms are one
    is_needed = abs(harmonics).max(axis=1) > 1e-9
    return Curve(harmonics=harmonics[: max(orders[is_needed], default=0) + 1])


def _has_own_reflection(surface: Surface) -> bool:
    """Return whether a subclass overrides the formula of the coefficients."""
    return type(surface).reflection is not Surface.reflection


def _beyond_the_paper(surface: Surface) -> str:
    """Return the first field that Algorithm 4 cannot design for, or ""."""
    if surface.phase_bits is not None:
        return "surface.phase_bits"
    if surface.states is not None:
        return "surface.states"
    if _has_own_reflection(surface):
        return f"{type(surface).__name__}.reflection"
    return "surface.min_amplitude" if surface.min_amplitude < 1 else ""


class _Elements(SurfacePart):
    """Each parameter is one element's angle on a curve. Discrete states lie on or near that curve."""

    def __init__(self, surface: Surface, site: Site) -> None:
        super().__init__(surface, site)
        states, beyond = surface.alphabet(), _beyond_the_paper(surface)
        is_own, is_table = _has_own_reflection(surface), surface.states is not None
        self.curve: Curve | None = None  # the kernels cannot follow a subclass's own formula
        if states is not None and (is_own or is_table or len(states) == 2):
            self.curve = _curve_through(states / (surface.amplitude or 1))
        elif not is_own:
            self.curve = Curve(surface.min_amplitude, surface.steepness, np.exp(-1j * surface.phase_offset))
        self._is_formula = self.curve is not None and not len(self.curve.harmonics)
        self.traits = Traits(
            largest_gain=1.0 if is_own else surface.amplitude,
            is_diagonal=True,
            modulus=None if is_own or is_table or surface.min_amplitude < 1 else surface.amplitude,
            states=states,
            beyond_the_paper=beyond,
            best_amplitude=None if beyond else partial(co_phased, surface.amplitude),
        )

    def on_curve(self, theta: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the coefficients at these angles, and their derivatives."""
        surface = self.surface
        if self.curve is None:
            ahead, behind = surface.reflection(theta + _STEP), surface.reflection(theta - _STEP)
            return np.asarray(surface.reflection(theta), complex), (ahead - behind) / (2 * _STEP)
        if self._is_formula:
            return surface.reflection(theta), surface.reflection_derivative(theta)
        orders, (a, b) = np.arange(len(self.curve.harmonics)), surface.amplitude * self.curve.harmonics.T
        waves = np.exp(1j * theta[..., None] * orders)
        return waves @ a + waves.conj() @ b, 1j * (waves @ (orders * a) - waves.conj() @ (orders * b))

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        phi, slope = self.on_curve(x)
        return phi, lambda grad: (grad.conj() * slope).real

    def parameters(self, phi: ComplexArray) -> RealArray:
        """Where the angle is not the phase, Gauss-Newton steps go on from the nearest point of a grid."""
        if self._is_formula:
            return np.angle(phi)
        grid, spacing = np.linspace(-np.pi, np.pi, _GRID, endpoint=False, retstep=True)
        theta = grid[abs(phi[..., None] - self.on_curve(grid)[0]).argmin(axis=-1)]
        for _ in range(3):
            point, slope = self.on_curve(theta)
            step = (slope.conj() * (phi - point)).real / (abs(slope) ** 2 + 1e-30)
            theta = theta + step.clip(-spacing, spacing)
        return theta

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        if (states := self.traits.states) is not None:
            return states[abs(phi[:, None] - states).argmin(axis=1)]
        if not self._is_formula:
            return self.on_curve(self.parameters(phi))[0]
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
        return _CompiledElements(self) if self.site.n_elements else NoElements()


class _CompiledElements(CompiledForm):
    """The kernel moves the angles by itself if it knows their curve.

    The amplitude η goes into the channels.
    """

    def __init__(self, part: _Elements) -> None:
        self._part = part
        self.size = part.site.n_elements
        self.curve = part.curve
        self.gain = 1.0 if part.curve is None else part.surface.amplitude

    def prepared(self, flat: Flat) -> Flat:
        return flat.balanced(self.gain)

    def unfold(self, x: RealArray) -> tuple[RealArray, Any]:
        """Do so for the formula of a user's subclass, which the kernel cannot follow."""
        on_curve = self._part.on_curve(x.ravel().astype(float))
        phi, slope = (np.stack([z.real.reshape(x.shape), z.imag.reshape(x.shape)], axis=1) for z in on_curve)
        return phi, lambda gradient: (gradient * slope).sum(axis=1)
