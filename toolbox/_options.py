"""The options of ``solve``, checked once against the channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._arrays import ComplexArray, RealArray
from ._channels import Channels, check_design, check_draws, check_phi
from ._solution import Solution
from ._surface import Surface, check_surface, modulus_error
from .network_mimo import station_power
from .rates import transmit_power

METHODS = ("search", "mm", "ccm", "cvx")
IRS_MODES = ("optimize", "random", "off")
FEASIBLE = 1e-6  # a start may miss its constraints by this much, as one stored in single precision does


@dataclass(frozen=True)
class Options:
    """As in ``solve``, with defaults filled in. ``irs`` is a mode or a fixed phi."""

    samples: list[Channels]
    method: Any
    irs: Any
    power: RealArray
    weights: RealArray
    n_streams: int
    network_mimo: bool
    surface: Surface
    start: tuple[ComplexArray, ComplexArray] | None
    tol: float
    max_iter: int
    effort: float
    threads: int | None

    def record(self) -> dict[str, Any]:
        """Plain values that JSON can hold."""
        states = self.surface.states and [[z.real, z.imag] for z in self.surface.states]
        return {
            "method": getattr(self.method, "__name__", str(self.method)),
            "irs": self.irs if isinstance(self.irs, str) else "fixed",
            "power": self.power.tolist(),
            "weights": self.weights.tolist(),
            "surface": vars(self.surface) | {"states": states},
            "n_samples": len(self.samples),
        } | {name: getattr(self, name) for name in ("n_streams", "network_mimo", "tol", "max_iter", "effort")}


def design_of(name: str, design: Any, channels: Channels) -> tuple[ComplexArray, ComplexArray]:
    """The checked precoders and phi of a Solution or a pair."""
    if isinstance(design, Solution):
        design = design.precoders, design.phi
    if not isinstance(design, tuple | list) or len(design) != 2:
        raise TypeError(f"{name} is {design!r:.60}. Pass a Solution, or a pair (precoders, phi).")
    try:
        return check_design(channels, *design)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def power_used(channels: Channels, F: ComplexArray) -> RealArray:
    """Each station's power in W, with or without network MIMO."""
    return transmit_power(F) if F.shape[2] == channels.n_tx else station_power(F, channels.n_cells)


def _method(method: Any, surface: Surface, irs: Any, n_samples: int, effort: float) -> Any:
    if not callable(method) and not (isinstance(method, str) and method in METHODS):
        raise ValueError(
            f"method is {method!r:.60}. {_checks.suggestion(method, METHODS)} "
            "A function (xi, v, phi) -> phi also serves."
        )
    designs_phases = isinstance(irs, str) and irs == "optimize"
    beyond_the_paper = {
        "surface.phase_bits": designs_phases and surface.phase_bits is not None,
        "surface.states": designs_phases and surface.states is not None,
        "surface.min_amplitude": designs_phases and surface.min_amplitude < 1,
        "a list of channels": n_samples > 1,
        "effort": effort != 1,
    }
    for name, asked in beyond_the_paper.items():
        if asked and method != "search":
            raise ValueError(
                f"method={getattr(method, '__name__', method)!r} cannot honour {name}. Use method='search'."
            )
    return method


def _irs(irs: Any, M: int) -> Any:
    if isinstance(irs, str) or irs is None or isinstance(irs, bool):
        if irs not in IRS_MODES:
            raise ValueError(f"irs is {irs!r}. {_checks.suggestion(irs, IRS_MODES)} A fixed phi also serves.")
        return irs
    phi = check_phi("irs", irs, M)
    if abs(phi).max(initial=0) > 1 + FEASIBLE:
        raise ValueError(
            f"irs has modulus {abs(phi).max():g}. Pass reflection coefficients of modulus at most 1, "
            "np.exp(1j * theta), not angles."
        )
    return phi


def _start(
    start: Any, channels: Channels, network_mimo: bool, power: RealArray, surface: Surface | None
) -> tuple[ComplexArray, ComplexArray]:
    F, phi = design_of("start", start, channels)
    L, K, Nt = channels.n_cells, channels.n_users, channels.n_tx
    if network_mimo and F.shape[2] != L * Nt:  # each station serves its own users: a feasible start
        F = np.einsum("li,lktd->lkitd", np.eye(L), F).reshape(L, K, L * Nt, -1)
    if not network_mimo and F.shape[2] != Nt:
        raise ValueError(f"start has network MIMO precoders, shape {F.shape}. Pass network_mimo=True.")
    used = power_used(channels, F)
    for l in np.flatnonzero(used > power * (1 + FEASIBLE)):
        raise ValueError(
            f"start uses {used[l]:g} W at station {l + 1}, above its budget of {power[l]:g} W. "
            "Scale its precoders down, or pass that power."
        )
    if surface is not None and (error := modulus_error(surface, phi)) > FEASIBLE:
        raise ValueError(
            f"start has a phi that lies {error:.3g} from what the surface can take (by default the unit "
            "circle). Pass np.exp(1j * theta), or surface.realize(phi) for other hardware."
        )
    return F, phi


def check_options(channels: Any, given: dict[str, Any]) -> Options:
    """``given`` holds every option of ``solve`` but the seed."""
    samples = check_draws(channels)
    c = samples[0]
    power, surface = _checks.power(given["power"], c.n_cells), check_surface(given["surface"])
    network_mimo = _checks.flag("network_mimo", given["network_mimo"])
    irs, effort = _irs(given["irs"], c.n_elements), _checks.positive("effort", given["effort"])
    method = _method(given["method"], surface, irs, len(samples), effort)

    start, d = None, min(c.n_tx, c.n_rx)
    if given["start"] is not None:
        designs_phases = isinstance(irs, str) and irs == "optimize"
        start = _start(given["start"], c, network_mimo, power, surface if designs_phases else None)
        d = start[0].shape[3]
    if given["n_streams"] is not None:
        d = _checks.count("n_streams", given["n_streams"])
    if start is not None and start[0].shape[3] != d:
        raise ValueError(f"n_streams is {d} but start has {start[0].shape[3]}. Leave n_streams out.")
    if d > (most := min(c.n_tx * (c.n_cells if network_mimo else 1), c.n_rx)):
        raise ValueError(f"n_streams is {d}, but these antennas carry at most {most}. Pass 1 to {most}.")

    max_iter = given["max_iter"] if given["max_iter"] is not None else 5000 if method == "search" else 200
    return Options(
        samples=samples,
        method=method,
        irs=irs,
        power=power,
        weights=_checks.weights(given["weights"], c.n_cells, c.n_users),
        n_streams=d,
        network_mimo=network_mimo,
        surface=surface,
        start=start,
        tol=_checks.number("tol", given["tol"], 0),
        max_iter=_checks.count("max_iter", max_iter),
        effort=effort,
        threads=None if given["threads"] is None else _checks.count("threads", given["threads"]),
    )
