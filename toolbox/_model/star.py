"""A surface that both reflects and lets through."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import surfaces
from .._base import ComplexArray, RealArray, Seed, as_real, checks
from ..fading import rayleigh_fading
from .channels import Channels, through_elements, to_coefficients
from .flat import Flat, balanced
from .hardware import CIRCLE, Backward, Hardware, Site, SurfacePart, as_tuples, option
from .places import heights_over_surfaces
from .scenarios import Scenario

_HALVES = np.full((2, 2), 0.5, np.float32)


def _mask(name: str, value: Any) -> Any:
    return as_tuples(
        checks.mask(
            name, value, checks.real_array(name, value).shape, "which are behind the surface"
        ).tolist()
    )


@checks.explains_keywords()
@dataclass(frozen=True)
class StarSurface(Hardware):
    """A lossless surface that transmits and reflects at once. Its phi is (2, M): r, then t, with |r|² + |t|²
    = 1.

    A link uses r if its two ends are on one side, and else t.

    Parameters
    ----------
    users_behind, stations_behind : (L, K) and (L,), true on the far side; or one value for all.
    coupled_phases : whether r and t must also be a quarter turn apart, Re(r t*) = 0.
    """

    users_behind: Any = option("for a STAR surface: 0 or 1 for each user, as --weights")
    stations_behind: Any = option("0 or 1 for each station", False)
    coupled_phases: bool = option("whether r and t are a quarter turn apart", False)

    def __post_init__(self) -> None:
        self._settle(
            users_behind=_mask("users_behind", self.users_behind),
            stations_behind=_mask("stations_behind", self.stations_behind),
            coupled_phases=checks.flag("coupled_phases", self.coupled_phases),
        )

    @classmethod
    def from_scenario(cls, scenario: Scenario, rng: Seed = 0, *, coupled_phases: bool = False) -> StarSurface:
        """With the masks that follow from a planar surface's normal, for the users of
        ``draw_channels(scenario, rng)``.
        """
        stations, users = (heights < 0 for heights in heights_over_surfaces(scenario, rng))
        if not len(users) or np.any(users != users[0]) or np.any(stations != stations[0]):
            raise ValueError(
                "One pair of masks cannot describe this scenario. It needs one surface, or several that all "
                "have the same terminals behind them."
            )
        return cls(users[0], stations[0], coupled_phases)

    def _part(self, site: Site) -> SurfacePart:
        return _TwoSided(self, site)


def _half_sum(X: RealArray) -> RealArray:
    """Over the two coefficients of an element and their two parts: (2, M, 2, designs) to (M, 2, designs)."""
    return _HALVES @ (X[0] + X[1])


class _TwoSided(SurfacePart):
    """An element acts as two ordinary ones, with the coefficients r + t and r - t at half the gain. The
    second one's sign flips with each end that is behind.

    With coupled phases both lie on the unit circle. Otherwise |r + t|² + |r - t|² = 2.
    """

    def __init__(self, surface: StarSurface, site: Site) -> None:
        super().__init__(surface, site)
        B, L, K, Nr, Nt = site.samples[0].direct.shape
        users = checks.mask("users_behind", surface.users_behind, (L, K), "one for each (cell, user)")
        stations = checks.mask("stations_behind", surface.stations_behind, (B,), "one for each station")
        self._reflected = surfaces.same_side(users, stations)[..., None, None]
        self._signs = 1 - 2 * users.repeat(Nr)[:, None], 1 - 2 * stations.repeat(Nt)
        self.shape, self.size = (2, self.n_elements), (2 if surface.coupled_phases else 4) * self.n_elements
        self.curve = CIRCLE if surface.coupled_phases else None

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """The phi of an ordinary surface only reflects."""
        array = checks.complex_array(name, phi)
        if array.size == self.n_elements and array.squeeze().ndim < 2:
            return np.array([array.ravel(), 0 * array.ravel()])
        if array.shape != self.shape and not (self.n_elements == 1 and array.shape == (2,)):
            raise ValueError(
                f"{name} has shape {array.shape}. Expected {self.shape}: r in the first row, and t in the "
                "second."
            )
        return array.reshape(self.shape)

    def as_diagonal(self, channels: Channels, phi: ComplexArray) -> tuple[Channels, ComplexArray]:
        path = np.where(self._reflected, *(through_elements(channels, z) for z in phi))
        return replace(channels, direct=channels.direct + path), np.zeros(self.n_elements, complex)

    def gradient(
        self, channels: Channels, phi: ComplexArray, grad_H: ComplexArray, grad_noise: ComplexArray
    ) -> ComplexArray:
        return np.array(
            [to_coefficients(channels, grad_H * links) for links in (self._reflected, ~self._reflected)]
        )

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return surfaces.nearest_star(phi, self.surface.coupled_phases)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        return self.nearest(rayleigh_fading(self.shape, rng))

    def tangent(self, phi: ComplexArray, gradient: ComplexArray) -> RealArray:
        if self.surface.coupled_phases:
            return (self._pairs(phi).conj() * self._pairs(gradient) / 2).imag
        return np.ravel(gradient - phi * (phi.conj() * gradient).real.sum(axis=0)).view(float) / 2

    def best_gain(self, channels: Channels) -> float:
        reflected = abs(to_coefficients(channels, np.ones_like(channels.direct))).sum()
        return float((abs(channels.direct.item()) + reflected) ** 2 / channels.noise_power)

    def prepared(self, flat: Flat) -> Flat:
        (direct, Hr, G, C), (of_rows, of_columns) = balanced(flat, 0.5), self._signs
        both = None if C is None else np.concatenate([C, C * (of_rows * of_columns)[..., None]], axis=3)
        return Flat(
            direct,
            np.concatenate([Hr, Hr * of_rows], axis=2),
            np.concatenate([G, G * of_columns], axis=1),
            both,
        )

    def starts(self, angles: RealArray) -> RealArray:
        return angles if self.surface.coupled_phases else np.cos(angles)

    def unfold(self, x: RealArray) -> tuple[RealArray, Backward]:
        w = x.reshape(2, self.n_elements, 2, x.shape[1])
        scale = 1 / np.sqrt(_half_sum(w * w))
        z = w * scale

        def back(gradient: RealArray) -> RealArray:
            gradient = gradient.reshape(z.shape)
            return ((gradient - z * _half_sum(z * gradient)) * scale).reshape(x.shape)

        return z.reshape(2 * self.n_elements, 2, x.shape[1]), back

    def coefficients(self, x: RealArray) -> ComplexArray:
        return np.exp(1j * x) if self.surface.coupled_phases else super().coefficients(x)

    @staticmethod
    def _pairs(phi: ComplexArray) -> ComplexArray:
        return np.concatenate([phi[0] + phi[1], phi[0] - phi[1]])

    def phi(self, coefficients: ComplexArray) -> ComplexArray:
        return self._pairs(coefficients.reshape(self.shape)).reshape(self.shape) / 2

    def parameters(self, phi: ComplexArray) -> RealArray:
        return np.angle(self._pairs(phi)) if self.surface.coupled_phases else as_real(self._pairs(phi))
