"""How near to optimal any design is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import bounds
from .._base import ComplexArray, RealArray, checks
from .._model import Channels, Hardware, Solution, check_channels, recorded_surface, surface_part
from ..gradients import wsr_gradient
from ..network_mimo import joint_channels, joint_precoders
from ..phase_problem import phase_quadratic
from ..rates import effective_channel, weighted_sum_rate
from ..wmmse import decoders_and_weights
from .channel_parts import channel_part
from .options import FEASIBLE, design_of

_MAX_CERTIFIED = 2000  # elements: the certificate needs the eigenvalues of an M × M matrix


@dataclass(frozen=True, eq=False)
class OptimalityReport:
    """The result of ``optimality_report``. A figure that does not apply is NaN.

    Attributes
    ----------
    wsr : recomputed from the channels, in bit/s/Hz.
    power_used, power : each station's use and budget in W, (L,).
    modulus_error : the farthest that a coefficient lies from one that the surface can take. It is 0 for
        a phi of zeros, which stands for no IRS.
    feasible : whether the budgets and the modulus hold to 1e-6.
    precoder_residual, phase_residual : the KKT residuals of problem (6), 0 at a stationary point. Each
        is the first-order gain, as a share of the WSR, of a step as long as the precoders themselves,
        or of one radian at every element. Discrete phases have none.
    phase_gap : in bit/s/Hz, the most that any phases could add to the surrogate (11) at this design's
        F, U and W. At 0 the phase step is solved globally. It needs a constant amplitude and M ≤ 2,000.
    upper_bound : a WSR that no design exceeds. It ignores interference, so it is loose.
    """

    wsr: float
    power_used: RealArray
    power: RealArray
    modulus_error: float
    feasible: bool
    precoder_residual: float
    phase_residual: float
    phase_gap: float
    upper_bound: float

    def __str__(self) -> str:
        def shown(value: float, unit: str = "") -> str:
            return "does not apply" if math.isnan(value) else f"{value:.2g}{unit}"

        budgets = ", ".join(f"{p:.6g} of {P:g}" for p, P in zip(self.power_used, self.power, strict=True))
        rows = {
            "WSR": f"{self.wsr:.4f} bit/s/Hz",
            "feasible": "yes" if self.feasible else "NO",
            "power used": f"{budgets} W",
            "modulus error": shown(self.modulus_error),
            "KKT residual, precoders": shown(self.precoder_residual),
            "KKT residual, phases": shown(self.phase_residual),
            "certified gap of the phase step": shown(self.phase_gap, " bit/s/Hz"),
            "upper bound on the WSR": f"{self.upper_bound:.2f} bit/s/Hz (loose: it ignores interference)",
        }
        return "\n".join(f"{name:33}{text}" for name, text in rows.items())


def _precoder_residual(gradient: ComplexArray, F: ComplexArray, power: RealArray) -> float:
    """Stationarity and complementary slackness at the multipliers that fit best."""

    def by_station(X: ComplexArray) -> ComplexArray:
        return X.swapaxes(1, 2).reshape(len(power), -1)

    g, f = by_station(gradient), by_station(F)
    used = (abs(f) ** 2).sum(axis=1)
    multiplier = ((f.conj() * g).real.sum(axis=1) / np.where(used > 0, used, 1)).clip(0)
    stationarity = np.linalg.norm(g - multiplier[:, None] * f, axis=1) * np.sqrt(power)
    return float(np.sum(stationarity + multiplier * abs(power - used)))


def _phase_gap(
    c: Channels, F: ComplexArray, phi: ComplexArray, weights: RealArray, amplitude: float
) -> float:
    U, W = decoders_and_weights(effective_channel(c, phi), F, c.noise_power)
    xi, v = phase_quadratic(c, F, U, W, weights)
    R = bounds.homogeneous_form(amplitude**2 * xi, amplitude * v)
    mu = bounds.stationary_multipliers(R, phi / amplitude)
    return max(float(mu.sum()) - bounds.dual_bound(R, mu), 0.0) / math.log(2)


def optimality_report(
    channels: Channels,
    solution: Solution | tuple[ArrayLike, ArrayLike],
    *,
    power: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    surface: Hardware | None = None,
) -> OptimalityReport:
    """Measure a design against problem (6): feasibility, stationarity and bounds.

    Parameters
    ----------
    solution : a ``Solution``, or (precoders, phi) from anywhere. Network MIMO is told by the shape.
    power, weights, surface : as in ``solve``. By default those that the ``Solution`` was solved for,
        and for a pair the defaults of ``solve``.

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(), rng=0)
    >>> report = tb.optimality_report(channels, tb.solve(channels))
    >>> report.feasible and report.wsr < report.upper_bound
    True
    """
    c = check_channels(channels)
    recorded = solution.options if isinstance(solution, Solution) else {}
    P = checks.power(recorded.get("power", 1) if power is None else power, c.n_cells)
    w = checks.weights(recorded.get("weights", 1) if weights is None else weights, c.n_cells, c.n_users)
    samples = channel_part(c)
    part = surface_part(recorded_surface(recorded.get("surface", {})) if surface is None else surface, [c])
    F, phi = design_of("solution", solution, samples, part)
    wsr, used = weighted_sum_rate(c, F, phi, w), samples.power(F)

    pooled = P
    if F.shape[2] != c.n_tx:
        c, F, w, pooled = joint_channels(c), joint_precoders(F), w.reshape(1, -1), P.sum(keepdims=True)
    grad_F, grad_phi = wsr_gradient(c, F, phi, w)
    error = phase_residual = phase_gap = 0.0
    if phi.any():
        error, phase_residual, phase_gap = part.distance(phi), part.residual(phi, grad_phi), math.nan
        if part.modulus and error <= FEASIBLE and len(phi) <= _MAX_CERTIFIED:
            phase_gap = _phase_gap(c, F, phi, w, part.modulus)
    return OptimalityReport(
        wsr=wsr,
        power_used=used,
        power=P,
        modulus_error=error,
        feasible=bool(error <= FEASIBLE and np.all(used <= P * (1 + FEASIBLE))),
        precoder_residual=_precoder_residual(grad_F, F, P) / (wsr or 1),
        phase_residual=phase_residual / (wsr or 1),
        phase_gap=phase_gap,
        upper_bound=bounds.wsr_upper_bound(c, pooled, w, part.largest_gain()),
    )
