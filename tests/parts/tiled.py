"""A whole new surface, to copy into ``toolbox/_hardware``."""

from dataclasses import dataclass

import numpy as np

from .hardware import Hardware
from .part import SurfacePart


@dataclass(frozen=True)
class TiledSurface(Hardware):
    """Neighbouring elements share one phase."""

    tile: int = 2

    def _part(self, site):
        return Tiles(self, site)


class Tiles(SurfacePart):
    """Each parameter is the angle of one tile."""

    def unfold(self, x):
        phi = np.exp(1j * x).repeat(self.surface.tile)
        return phi, lambda grad_phi: self.by_tile(phi.conj() * grad_phi).imag

    def parameters(self, phi):
        return np.angle(self.by_tile(phi))

    def nearest(self, phi):
        return self.unfold(self.parameters(phi))[0]

    def by_tile(self, of_elements):
        return of_elements.reshape(-1, self.surface.tile).sum(axis=1)
