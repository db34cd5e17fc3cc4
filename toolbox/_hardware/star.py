"""A surface that both reflects and lets through."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import surfaces
from .._base import ComplexArray, RealArray, Seed, as_complex, as_real, as_tuples, checks, collected, warn
from .._model import Channels, Flat, paths_of
from .._scenarios import Scenario, heights_over_surfaces
from ..rates import effective_channel
from .compiled import CIRCLE, CompiledForm, NoElements
from .elements import co_phased
from .hardware import Hardware, option
from .part import PullBack, Site, SurfacePart

_HALVES = np.full((2, 2), 0.5, np.float32)


def _mask(name: str, value: Any) -> Any:
    """Return a mask of any shape as nested tuples."""
    shape = checks.real_array(name, value).shape
    return as_tuples(checks.mask(name, value, shape, "which are behind the surface").tolist())


@checks.explains_keywords()
@dataclass(frozen=True)
class StarSurface(Hardware):
    """A lossless surface that transmits and reflects at once. Its phi is (2, M): r, then t.

    |r|² + |t|² = 1. A link uses r if its two ends are on one side, and else t.

    Parameters
    ----------
    users_behind, stations_behind : (L, K) and (L,), true on the far side; or one value for all.
    coupled_phases : whether r and t must also be a quarter turn apart, Re(r t*) = 0.
    """

    users_behind: Any = option("for a STAR surface: 0 or 1 for each user, as --weights")
    stations_behind: Any = option("0 or 1 for each base station", False)
    coupled_phases: bool = option("whether r and t are a quarter turn apart", False)

    def __post_init__(self) -> None:
        self._settle(
            users_behind=_mask("users_behind", self.users_behind),
            stations_behind=_mask("stations_behind", self.stations_behind),
            coupled_phases=checks.flag("coupled_phases", self.coupled_phases),
        )
        if not self.coupled_phases and np.any(self.stations_behind) and not np.all(self.stations_behind):
            warn(
                "With base stations on both sides and independent phases, a STAR surface can emit up to "
                "twice the power that it receives, so its rates may be too high. Pass coupled_phases=True, "
                "which is lossless from both sides."
            )

    @classmethod
    def from_scenario(cls, scenario: Scenario, rng: Seed = 0, *, coupled_phases: bool = False) -> StarSurface:
        """Return the surface whose masks follow from a planar surface's normal.

        The users stand where ``draw_channels(scenario, rng)`` puts them.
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

    def _with_users_on_one_side(self, behind: bool) -> StarSurface:
        with collected():  # it has given its warning
            return replace(self, users_behind=behind)


def _sum_and_difference(pair: ComplexArray) -> ComplexArray:
    """Return [a + b, a - b] for [a, b]. Applied twice, it doubles its argument."""
    return np.array([pair[0] + pair[1], pair[0] - pair[1]])


class _TwoSided(SurfacePart):
    """The parameters give the two coefficients z = [r + t, r - t] of each element.

    With coupled phases both lie on the unit circle, and the parameters are their angles. Otherwise
    ‖z‖² = 2, and the parameters are the real and imaginary parts of any multiple of z.
    """

    def __init__(self, surface: StarSurface, site: Site) -> None:
        super().__init__(surface, site)
        B, L, K, _, _ = site.samples[0].direct.shape
        self.users_behind = checks.mask(
            "users_behind", surface.users_behind, (L, K), "one for each (cell, user)"
        )
        self.stations_behind = checks.mask(
            "stations_behind", surface.stations_behind, (B,), "one for each base station"
        )
        self._is_reflected = surfaces.same_side(self.users_behind, self.stations_behind)[..., None, None]
        self.shape = (2, site.n_elements)
        self.traits = self.traits._replace(is_diagonal=True, best_amplitude=partial(co_phased, 1.0))

    def unfold(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        if self.surface.coupled_phases:
            z = np.exp(1j * x).reshape(self.shape)
            phi = _sum_and_difference(z) / 2
            return phi, lambda grad: (z.conj() * _sum_and_difference(grad) / 2).imag.ravel()
        w = as_complex(x).reshape(self.shape)
        scale = np.sqrt(2) / np.linalg.norm(w, axis=0)
        z = w * scale

        def pull_back(grad_phi: ComplexArray) -> RealArray:
            grad_z = _sum_and_difference(grad_phi) / 2
            outward = (z.conj() * grad_z).real.sum(axis=0) / 2
            return as_real(((grad_z - outward * z) * scale).ravel())

        return _sum_and_difference(z) / 2, pull_back

    def parameters(self, phi: ComplexArray) -> RealArray:
        z = _sum_and_difference(phi).ravel()
        return np.angle(z) if self.surface.coupled_phases else as_real(z)

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return surfaces.nearest_star(phi, self.surface.coupled_phases)

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        if self.surface.coupled_phases:
            return super().tangent(phi, grad_phi)
        outward = (phi.conj() * grad_phi).real.sum(axis=0)
        return as_real(np.ravel(grad_phi - outward * phi)) / 2

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        r, t = phi
        return np.where(self._is_reflected, effective_channel(channels, r), effective_channel(channels, t))

    def gradient(self, channels: Channels, grad_H: ComplexArray) -> ComplexArray:
        of_r, of_t = grad_H * self._is_reflected, grad_H * ~self._is_reflected
        return np.array([paths_of(channels).gradient(of_r), paths_of(channels).gradient(of_t)])

    def checked(self, name: str, phi: Any) -> ComplexArray:
        """It also takes the phi of an ordinary surface, which only reflects."""
        array, M = checks.complex_array(name, phi), self.site.n_elements
        if array.size == M and array.squeeze().ndim < 2:
            return np.array([array.ravel(), np.zeros(M)])
        if array.shape != self.shape and not (M == 1 and array.shape == (2,)):
            raise ValueError(
                f"{name} has shape {array.shape}. Expected {self.shape}: r in the first row, and t in the "
                "second."
            )
        return array.reshape(self.shape)

    def compiled(self) -> CompiledForm:
        return _CompiledTwoSided(self) if self.site.n_elements else NoElements()


def _half_sum(X: RealArray) -> RealArray:
    """Return half the sum of (2, M, 2, designs) over an element's two coefficients and their two parts."""
    return _HALVES @ (X[0] + X[1])  # one product, where a sum and a broadcast would take longer


class _CompiledTwoSided(CompiledForm):
    """An element acts as two ordinary ones at half the gain, with the coefficients r + t and r - t.

    The second one's sign flips with each end of a link that is behind the surface.
    """

    def __init__(self, part: _TwoSided) -> None:
        self._part = part
        self._coupled = part.surface.coupled_phases
        self.size = (2 if self._coupled else 4) * part.site.n_elements
        self.curve = CIRCLE if self._coupled else None

    def prepared(self, flat: Flat) -> Flat:
        users, stations = self._part.users_behind.ravel(), self._part.stations_behind
        _, R, T = flat.direct.shape
        of_rows = np.where(users, -1, 1).repeat(R // len(users))[:, None]
        of_columns = np.where(stations, -1, 1).repeat(T // len(stations))
        return flat.balanced(0.5).with_mirror_images(of_rows, of_columns)

    def unfold(self, x: RealArray) -> tuple[RealArray, Any]:
        """Do what ``_TwoSided.unfold`` does for independent phases."""
        w = x.reshape(2, -1, 2, x.shape[1])
        scale = 1 / np.sqrt(_half_sum(w * w))
        z = w * scale

        def pull_back(grad_z: RealArray) -> RealArray:
            grad_z = grad_z.reshape(z.shape)
            return ((grad_z - z * _half_sum(z * grad_z)) * scale).reshape(x.shape)

        return z.reshape(-1, 2, x.shape[1]), pull_back

    def starts(self, count: int, rng: np.random.Generator) -> RealArray:
        angles = super().starts(count, rng)
        return angles if self._coupled else np.cos(angles)
