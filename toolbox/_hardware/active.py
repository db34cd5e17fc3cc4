"""A surface whose elements amplify, at the cost of power and of their own noise."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import surfaces
from .._base import (
    ComplexArray,
    RealArray,
    as_complex,
    as_real,
    checks,
    collected,
    herm,
    plausible,
    side_by_side,
    units,
)
from .._model import Channels, Flat
from .compiled import Amplifiers, CompiledForm, NoElements
from .hardware import Hardware, option
from .part import PullBack, Site, Supply, SurfacePart

# Starts stay below this share of the cap. At the cap itself, the gain has no slope in the parameters.
_BELOW_THE_CAP = 0.8
_AT_THE_CAP = 0.999  # the share of the cap from which the report takes a gain to be unable to rise


@checks.explains_keywords()
@dataclass(frozen=True)
class ActiveSurface(Hardware):
    """A surface with an amplifier in each element. Its phi is (M,), of any modulus.

    What it sends counts in least power and in energy efficiency. In a robust design, the budget holds
    for the mean over the samples.

    Parameters
    ----------
    power : the budget for Σ ‖Φ G F‖² + σ_v² ‖phi‖², in W or as text. Each surface has its own: one number, or
        one for each.
    noise_power : σ_v² of an amplifier, in W or as text; by default the receivers'. On a wideband channel,
        that of one subcarrier.
    max_gain : a cap on |phi|, as a linear amplitude.
    """

    power: Any = option("the budget of an active surface, in W or dBm")
    noise_power: Any = option("of its amplifiers; by default the receivers'", None)
    max_gain: float | None = option("a cap on its |phi|, as a linear amplitude", None)

    def __post_init__(self) -> None:
        budgets = [checks.positive_power("power", x) for x in np.ravel(units.in_watts("power", self.power))]
        if self.noise_power is None or units.holds_text(self.noise_power):  # else it may be normalised
            plausible.check("ActiveSurface power", self.power)
        self._settle(power=budgets[0] if len(budgets) == 1 else tuple(budgets))
        if self.noise_power is not None:
            watts = units.in_watts("noise_power", self.noise_power)
            self._settle(noise_power=checks.number("noise_power", watts, 0))
        if self.max_gain is not None:
            gain = checks.positive("max_gain", self.max_gain, ", the linear amplitude 10**(dB / 20)")
            self._settle(max_gain=gain)
            plausible.check("max_gain", gain)

    def _part(self, site: Site) -> SurfacePart:
        return _Amplifying(self, site)

    def _with_noise_scaled(self, factor: float) -> ActiveSurface:
        with collected():  # it has given its warnings
            return self if self.noise_power is None else replace(self, noise_power=factor * self.noise_power)


def _amplifier_noise(surface: ActiveSurface, site: Site) -> float:
    """Return σ_v² on one subcarrier, which by default is the receivers' noise."""
    if surface.noise_power is not None:
        return float(surface.noise_power)
    noise = float(np.max(site.samples[0].noise_power))
    if any(np.any(c.noise_power != noise) for c in site.samples):
        raise ValueError(
            "The receivers' noise differs, so it cannot stand for the amplifiers'. Pass "
            "ActiveSurface(noise_power=...)."
        )
    return noise


class _AmplifierSupply(Supply):
    """The amplifiers' noise and power, by the formulas of ``toolbox.surfaces``."""

    def __init__(self, surface: ActiveSurface, site: Site) -> None:
        sizes = site.surface_sizes
        self._site = site
        self.budgets = checks.non_negative(
            "The surface's power", surface.power, (len(sizes),), "one for each surface"
        )
        self.surface_of = np.repeat(np.arange(len(sizes)), sizes)  # each element's
        self.noise_power = _amplifier_noise(surface, site)
        self.total_noise = self.noise_power * site.n_subcarriers  # over all subcarriers

    def by_surface(self, of_elements: RealArray) -> RealArray:
        """Return the sum over the elements of each surface."""
        return np.bincount(self.surface_of, of_elements, len(self.budgets)).astype(float)

    def _each_sample(self, F: ComplexArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Yield the first hop of each group of antennas (groups, M, antennas), and the precoders for it."""
        for channels, precoders in zip(self._site.samples, itertools.cycle(F)):
            B, M, Nt = channels.bs_irs.shape
            yield side_by_side(channels.bs_irs.reshape(len(precoders), B // len(precoders), M, Nt)), precoders

    def noise(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        return surfaces.amplifier_noise(channels.irs_user, phi, self.noise_power)

    def noise_gradient(self, channels: Channels, phi: ComplexArray, grad_noise: ComplexArray) -> ComplexArray:
        Hr = channels.irs_user
        return 2 * self.noise_power * (Hr.conj() * (grad_noise @ Hr)).real.sum(axis=(0, 1, 2)) * phi

    def power(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        total = sum(surfaces.amplifier_power(G, f, phi, self.noise_power) for G, f in self._each_sample(F))
        return self.by_surface(np.asarray(total)) * len(F) / len(self._site.samples)

    def power_gradient(self, F: ComplexArray, phi: ComplexArray, prices: RealArray) -> tuple[Any, Any]:
        price = 2 * prices[self.surface_of] * len(F) / len(self._site.samples)
        grad_F, grad_phi = np.zeros_like(F), np.zeros_like(phi)
        for i, (G, f) in enumerate(self._each_sample(F)):
            incident = G[:, None] @ f
            grad_F[i % len(F)] += herm(G)[:, None] @ ((price * abs(phi) ** 2)[:, None] * incident)
            grad_phi += price * phi * ((abs(incident) ** 2).sum(axis=(0, 1, 3)) + self.noise_power)
        return grad_F, grad_phi

    def within_budgets(self, F: ComplexArray, phi: ComplexArray) -> tuple[float, ComplexArray]:
        """A surface that is above its budget lowers its gains."""
        used = np.maximum(self.power(F, phi), self.budgets)
        return 1.0, phi * np.sqrt(self.budgets / used)[self.surface_of]


class _FixedGainSupply(_AmplifierSupply):
    """The same at fixed gains."""

    def within_budgets(self, F: ComplexArray, phi: ComplexArray) -> tuple[float, ComplexArray]:
        """Only the base stations can send less."""
        used = np.maximum(self.power(F, phi), self.budgets)
        idle = self.power(np.zeros_like(F), phi)
        return float(np.sqrt(np.min((self.budgets - idle) / (used - idle), initial=1))), phi


class _Amplifying(SurfacePart):
    """The parameters are the real and imaginary parts of w, which is phi over the nominal gain.

    That gain about fills the budget when the base stations send at full power. Under a cap c, the modulus
    bends over into c sin(nominal |w| / c). The solvers keep the budget as they do a minimum rate.
    """

    supply: _AmplifierSupply

    def __init__(self, surface: ActiveSurface, site: Site) -> None:
        super().__init__(surface, site)
        site.require_hops(surface)
        self.supply = supply = _AmplifierSupply(surface, site)
        self.cap = surface.max_gain or np.inf

        # What each surface receives in W, if the base stations send in all directions.
        incident = np.mean([site.power @ (abs(c.bs_irs) ** 2).mean(axis=2) for c in site.samples], axis=0)
        self.received = np.maximum(supply.by_surface(incident + supply.total_noise), 1e-30)
        self._filling_gain = np.minimum(np.sqrt(supply.budgets / self.received), self.cap)[supply.surface_of]
        self.nominal_gain = np.minimum(self._filling_gain, _BELOW_THE_CAP * self.cap)

        on_noise_alone = np.sqrt(supply.budgets.max(initial=0) / max(supply.total_noise, 1e-100))
        largest_gain = float(min(self.cap, on_noise_alone))
        self.traits = self.traits._replace(largest_gain=largest_gain, is_diagonal=True)

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        w, pull_back = self.unfold_lanes(x[:, None])
        phi = self.nominal_gain * as_complex(w.ravel())
        return phi, lambda grad: pull_back(as_real(self.nominal_gain * grad).reshape(w.shape)).ravel()

    def unfold_lanes(self, x: RealArray) -> tuple[RealArray, Any]:
        """Return phi over the nominal gain, as ``CompiledForm.unfold`` does."""
        w = x.reshape(-1, 2, x.shape[1])
        if self.surface.max_gain is None:
            return w, lambda gradient: gradient.reshape(x.shape)
        modulus = np.hypot(w[:, :1], w[:, 1:]) + 1e-20
        direction = w / modulus
        angle = modulus * (self.nominal_gain / self.cap).astype(x.dtype)[:, None, None] + 1e-20
        shrink = np.sin(angle) / angle

        def pull_back(gradient: RealArray) -> RealArray:
            outward = (direction * gradient).sum(axis=1, keepdims=True)
            return (shrink * gradient + (np.cos(angle) - shrink) * outward * direction).reshape(x.shape)

        return w * shrink, pull_back

    def parameters(self, phi: ComplexArray) -> RealArray:
        if self.surface.max_gain is not None:
            phi = self.cap * np.arcsin(np.minimum(abs(phi) / self.cap, 1)) * np.exp(1j * np.angle(phi))
        return as_real(phi / self.nominal_gain)

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return phi / np.maximum(abs(phi) / self.cap, 1)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        """The phases are random. The gain fills the budget if the base stations send in all directions."""
        return self._filling_gain * np.exp(2j * np.pi * rng.random(self.shape))

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        """The steps are in the phase and in the logarithm of the gain, which at the cap can only fall."""
        turned = phi.conj() * grad_phi
        in_gain = np.where(abs(phi) > _AT_THE_CAP * self.cap, np.minimum(turned.real, 0), turned.real)
        return np.append(turned.imag, in_gain)

    def fixed(self, phi: ComplexArray) -> SurfacePart:
        """The hops stay as they are, since the budget still binds the precoders."""
        supply = self.supply
        if np.any((idle := supply.by_surface(abs(phi) ** 2 * supply.total_noise)) >= supply.budgets):
            raise ValueError(
                f"At this irs, the amplifiers' noise alone takes {idle} W of the surface's power, "
                f"{supply.budgets} W. Lower the gains, or raise that power."
            )
        return _FixedGains((self.surface, phi), self.site)

    def compiled(self) -> CompiledForm:
        return _CompiledAmplifiers(self) if self.site.n_elements else NoElements()


class _FixedGains(_Amplifying):
    """An active surface whose phi is fixed, so that it has no parameters."""

    def __init__(self, surface_and_phi: tuple[ActiveSurface, ComplexArray], site: Site) -> None:
        surface, self._phi = surface_and_phi
        super().__init__(surface, site)
        self.surface = surface_and_phi
        self.supply = _FixedGainSupply(surface, site)
        self._lanes = as_real((self._phi / self.nominal_gain)[:, None])[..., None]

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        return self._phi, lambda grad_phi: np.empty(0)

    def unfold_lanes(self, x: RealArray) -> tuple[RealArray, Any]:
        return self._lanes, lambda gradient: x

    def parameters(self, phi: ComplexArray) -> RealArray:
        return np.empty(0)

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return self._phi

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        return np.empty(0)


class _CompiledAmplifiers(CompiledForm):
    """A coefficient is phi over the nominal gain. The first hop is scaled to about unit size."""

    def __init__(self, part: _Amplifying) -> None:
        supply = part.supply
        self._part = part
        self.size = len(part.parameters(np.zeros(part.shape, complex)))
        self._hop_size = np.sqrt(part.received / part.site.surface_sizes)[supply.surface_of]
        self.amplifiers = Amplifiers(
            surface=supply.surface_of,
            noise=np.sqrt(supply.noise_power) / self._hop_size,
            load=(part.nominal_gain * self._hop_size) ** 2,
            idle=part.nominal_gain**2 * supply.total_noise,
        )

    def prepared(self, flat: Flat) -> Flat:
        irs_user = flat.irs_user * (self._part.nominal_gain * self._hop_size)
        return Flat(flat.direct, irs_user, flat.bs_irs / self._hop_size[:, None])

    def unfold(self, x: RealArray) -> tuple[RealArray, Any]:
        return self._part.unfold_lanes(x)

    def starts(self, count: int, rng: np.random.Generator) -> RealArray:
        return as_real(np.exp(2j * np.pi * rng.random((count, self.size // 2))))
