"""A surface whose elements amplify, at the cost of power and of their own noise."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import surfaces
from .._base import ComplexArray, RealArray, as_real, checks, herm, side_by_side, units
from .channels import Channels, to_coefficients
from .flat import Flat
from .hardware import Amplifiers, Backward, Hardware, Site, SurfacePart, option


@checks.explains_keywords()
@dataclass(frozen=True)
class ActiveSurface(Hardware):
    """A surface with an amplifier in each element. Its phi is (M,), of any modulus.

    What it sends counts in least power and in energy efficiency. Over samples, the budget holds for the mean.

    Parameters
    ----------
    power : the budget for Σ ‖Φ G F‖² + σ_v² ‖phi‖², in W or as text. Each surface has its own: one number, or
        one for each.
    noise_power : σ_v² of an amplifier, in W or as text; by default the receivers'. On a band, that of one
        subcarrier.
    max_gain : a cap on |phi|, as a linear amplitude.
    """

    power: Any = option("the budget of an active surface, in W or dBm", flag="--surface-power")
    noise_power: Any = option("of its amplifiers; by default the receivers'", None, "--surface-noise-power")
    max_gain: float | None = option("a cap on its |phi|, as a linear amplitude", None)

    def __post_init__(self) -> None:
        budgets = [checks.positive_power("power", x) for x in np.ravel(units.in_watts("power", self.power))]
        self._settle(power=budgets[0] if len(budgets) == 1 else tuple(budgets))
        if self.noise_power is not None:
            self._settle(
                noise_power=checks.number("noise_power", units.in_watts("noise_power", self.noise_power), 0)
            )
        if self.max_gain is not None:
            self._settle(
                max_gain=checks.positive("max_gain", self.max_gain, ", the linear amplitude 10**(dB / 20)")
            )

    def _part(self, site: Site) -> SurfacePart:
        return _Amplifying(self, site)


class _Amplifying(SurfacePart):
    """A coefficient is phi over the nominal gain, which about fills the budget. The search keeps the budget
    as it does a floor.
    """

    _fixed: ComplexArray | None = None

    def __init__(self, surface: ActiveSurface, site: Site) -> None:
        super().__init__(surface, site)
        self.needs_hops(f"surface={surface}")
        self._noise = surface.noise_power
        if self._noise is None:
            self._noise = float(np.max(site.samples[0].noise_power))
            if any(np.any(c.noise_power != self._noise) for c in site.samples):
                raise ValueError(
                    "The receivers' noise differs, so it cannot stand for the amplifiers'. Pass "
                    "ActiveSurface(noise_power=...)."
                )
        self.budgets = checks.non_negative(
            "The surface's power", surface.power, (len(self.sizes),), "one for each surface"
        )
        self.size, self._of = 2 * self.n_elements, np.repeat(np.arange(len(self.sizes)), self.sizes)
        self._idle, self._cap = self._noise * site.n_subcarriers, surface.max_gain or np.inf

        incident = np.mean([site.power @ (abs(c.bs_irs) ** 2).mean(axis=2) for c in site.samples], axis=0)
        load = np.maximum(self._by_surface(incident + self._idle), 1e-30)
        self._full = np.minimum(np.sqrt(self.budgets / load), self._cap)[self._of]
        self._nominal = np.minimum(self._full, 0.8 * self._cap)
        self._root = np.sqrt(load / self.sizes)[self._of]  # takes G to about unit size
        noise, draw = np.sqrt(self._noise) / self._root, self._nominal**2
        self.amplifiers = Amplifiers(self._of, noise, draw * self._root**2, draw * self._idle)

    def _by_surface(self, of_elements: RealArray) -> RealArray:
        return np.bincount(self._of, of_elements, len(self.sizes)).astype(float)

    def _applied(self, phi: ComplexArray) -> ComplexArray:
        return phi if self._fixed is None else self._fixed

    def _with_precoders(self, F: ComplexArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        return zip((c.bs_irs for c in self.site.samples), itertools.cycle(F.reshape(-1, *F.shape[-4:])))

    def power(self, F: ComplexArray, phi: ComplexArray) -> RealArray:
        each = [
            surfaces.amplifier_power(G, f, self._applied(phi), self._noise)
            for G, f in self._with_precoders(F)
        ]
        return self._by_surface(np.mean(each, axis=0) * self.site.n_subcarriers)

    def power_gradients(self, F: ComplexArray, phi: ComplexArray) -> list[tuple[ComplexArray, ComplexArray]]:
        P, gradients = self.site.n_subcarriers, list[Any]()
        for own in phi * (self._of == np.arange(len(self.sizes))[:, None]):
            in_F, in_phi = np.zeros((P, *F.shape[-4:]), complex), np.zeros_like(phi)
            for i, (G, f) in enumerate(self._with_precoders(F)):
                G = G[:, None] if f.shape[2] == G.shape[2] else side_by_side(G)
                in_F[i % P] += herm(G) @ (abs(own[:, None]) ** 2 * (GF := G @ f))
                in_phi += own * ((abs(GF) ** 2).sum(axis=(0, 1, 3)) + self._noise)
            gradients.append((in_F * (share := 2 * P / len(self.site.samples)), in_phi * share))
        return gradients

    def within_budgets(self, F: ComplexArray, phi: ComplexArray) -> tuple[float, ComplexArray]:
        used = np.maximum(self.power(F, phi), self.budgets)
        if self._fixed is None:
            return 1.0, phi * np.sqrt(self.budgets / used)[self._of]
        idle = self.power(0 * F, phi)
        return float(np.sqrt(np.min((self.budgets - idle) / (used - idle), initial=1))), phi

    def held(self, phi: ComplexArray) -> SurfacePart:
        """The budget then binds the precoders."""
        if np.any((idle := self._by_surface(abs(phi) ** 2 * self._idle)) >= self.budgets):
            raise ValueError(
                f"At this irs, the amplifiers' noise alone takes {idle} W of the surface's power, "
                f"{self.budgets} W. Lower the gains, or raise that power."
            )
        part = copy.copy(self)
        part._fixed, part.size = phi, 0
        return part

    def as_diagonal(self, channels: Channels, phi: ComplexArray) -> tuple[Channels, ComplexArray]:
        """Each user whitens its noise, which changes no rate."""
        c, phi = channels, self._applied(phi)
        noise = surfaces.amplifier_noise(c.irs_user, phi, self._noise) + np.multiply.outer(
            c.noise_power, np.eye(c.n_rx)
        )
        white = np.linalg.inv(np.linalg.cholesky(noise))
        return Channels(white @ c.direct, c.bs_irs, white @ c.irs_user, 1.0), phi

    def gradient(
        self, channels: Channels, phi: ComplexArray, grad_H: ComplexArray, grad_noise: ComplexArray
    ) -> ComplexArray:
        white = self.as_diagonal(channels, phi)[0]
        heard = (white.irs_user.conj() * (grad_noise @ white.irs_user)).real.sum(axis=(0, 1, 2))
        return to_coefficients(white, grad_H) + 2 * self._noise * heard * phi

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return phi / np.maximum(abs(phi) / self._cap, 1)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        """Random phases, at the one gain that fills the budget when the stations send in all directions."""
        return self._full * np.exp(2j * np.pi * rng.random(self.n_elements))

    def largest_gain(self) -> float:
        return float(min(self._cap, np.sqrt(self.budgets.max(initial=0) / max(self._idle, 1e-100))))

    def tangent(self, phi: ComplexArray, gradient: ComplexArray) -> RealArray:
        """Steps in the phase and in the logarithm of the gain, which at the cap can only fall."""
        turned = phi.conj() * gradient
        return np.append(
            turned.imag, np.where(abs(phi) > 0.999 * self._cap, np.minimum(turned.real, 0), turned.real)
        )

    def prepared(self, flat: Flat) -> Flat:
        return Flat(
            flat.direct, flat.irs_user * (self._nominal * self._root), flat.bs_irs / self._root[:, None]
        )

    def starts(self, angles: RealArray) -> RealArray:
        return as_real(np.exp(1j * angles[..., ::2]))

    def curvature(self, of_coefficients: RealArray) -> RealArray:
        return super().curvature(of_coefficients)[..., : self.size]

    def unfold(self, x: RealArray) -> tuple[RealArray, Backward]:
        """Under a cap c, the modulus is c sin(|w| / c)."""
        if self._fixed is not None:
            return as_real((self._fixed / self._nominal)[:, None])[..., None], lambda gradient: x
        w = x.reshape(self.n_elements, 2, x.shape[1])
        if self.surface.max_gain is None:
            return w, lambda gradient: gradient.reshape(x.shape)
        modulus = np.hypot(w[:, :1], w[:, 1:]) + 1e-20
        angle, unit = modulus * (self._nominal / self._cap)[:, None, None], w / modulus
        shrink = np.sin(angle) / angle

        def back(gradient: RealArray) -> RealArray:
            outward = (unit * gradient).sum(axis=1, keepdims=True)
            return (shrink * gradient + (np.cos(angle) - shrink) * outward * unit).reshape(x.shape)

        return w * shrink, back

    def phi(self, coefficients: ComplexArray) -> ComplexArray:
        return self._nominal * coefficients if self._fixed is None else coefficients[:0]

    def parameters(self, phi: ComplexArray) -> RealArray:
        if self._fixed is not None:
            return np.empty(0)
        if self.surface.max_gain is not None:
            phi = self._cap * np.arcsin(np.minimum(abs(phi) / self._cap, 1)) * np.exp(1j * np.angle(phi))
        return as_real(phi / self._nominal)
