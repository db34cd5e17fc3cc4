"""A user's effective channel in place of Eq. (3)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, UserFunction
from .._hardware import SurfacePart
from .._model import Channels
from .traced import Traced

CHANNEL_NAMES = "channels", "phi"


class OwnChannel(SurfacePart):
    """A surface whose coefficients act as the user's function says. All else is the hardware's own."""

    def __init__(self, hardware: SurfacePart, function: Traced, channels: Channels) -> None:
        super().__init__(hardware.surface, hardware.site)
        self.shape = hardware.shape
        self.supply = hardware.supply
        self.traits = hardware.traits._replace(modulus=None, best_amplitude=None)
        self._hardware = hardware
        self._function = function
        self._channels = channels
        self._last: tuple[bytes, ComplexArray, Any] | None = None  # phi, with its H and the way back

    @staticmethod
    def checked_for(function: Callable[..., Any], hardware: SurfacePart) -> OwnChannel:
        """Return the surface with this channel, or refuse a function that cannot be one."""
        channels = hardware.site.samples[0]
        traced = Traced(
            UserFunction(function, "effective_channel", CHANNEL_NAMES, CHANNEL_NAMES), is_complex=True
        )
        probe = {"channels": channels, "phi": hardware.random(np.random.default_rng(0))}
        shape = channels.direct.shape
        traced.check([probe], shape.__eq__, f"the shape of channels.direct, {shape}")
        return OwnChannel(hardware, traced, channels)

    def effective_channel(self, channels: Channels, phi: ComplexArray) -> ComplexArray:
        if self._last is None or self._last[0] != phi.tobytes():
            H, pull_back = self._function.with_pull_back({"channels": self._channels, "phi": phi})
            self._last = phi.tobytes(), H.astype(complex), pull_back
        return self._last[1]

    def gradient(self, channels: Channels, grad_H: ComplexArray) -> ComplexArray:
        """The gradient is taken at the phi of the last effective channel."""
        assert self._last is not None
        return self._last[2](grad_H).get("phi", 0j)

    def fixed(self, phi: ComplexArray) -> SurfacePart:
        return OwnChannel(self._hardware.fixed(phi), self._function, self._channels)

    def unfold(self, x: RealArray) -> Any:
        return self._hardware.unfold(x)

    def parameters(self, phi: ComplexArray) -> RealArray:
        return self._hardware.parameters(phi)

    def nearest(self, phi: ComplexArray) -> ComplexArray:
        return self._hardware.nearest(phi)

    def random(self, rng: np.random.Generator) -> ComplexArray:
        return self._hardware.random(rng)

    def tangent(self, phi: ComplexArray, grad_phi: ComplexArray) -> RealArray:
        return self._hardware.tangent(phi, grad_phi)

    def checked(self, name: str, phi: Any) -> ComplexArray:
        return self._hardware.checked(name, phi)

    def warning_text(self, name: str, phi: ComplexArray) -> str:
        return self._hardware.warning_text(name, phi)
