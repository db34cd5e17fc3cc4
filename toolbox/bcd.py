"""Block coordinate descent, Algorithm 4, in plain NumPy."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ._base import ComplexArray, RealArray, warn
from ._model import Channels
from .phase_problem import phase_objective, phase_quadratic
from .rates import effective_channel
from .wmmse import decoders_and_weights

_ROUND_OFF = 1e-4  # the share of the WSR that a numerical solver of problem (14) may lose

PrecoderStep: TypeAlias = Callable[
    [ComplexArray, ComplexArray, ComplexArray, RealArray, RealArray], tuple[ComplexArray, RealArray]
]
PhaseStep: TypeAlias = Callable[[ComplexArray, ComplexArray, ComplexArray], ComplexArray]


def block_coordinate_descent(
    channels: Channels,
    F: ComplexArray,
    phi: ComplexArray,
    *,
    weights: RealArray,
    power: RealArray,
    precoder_step: PrecoderStep,
    phase_step: PhaseStep | None,
    tol: float = 1e-6,
    max_iter: int = 200,
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Algorithm 4: improve U, W, F and phi in turn, until the WSR changes by at most tol · WSR.

    Parameters
    ----------
    F, phi : a feasible start, (L, K, Nt, d) and (M,).
    weights, power : the users' weights (L, K), and the budgets (L,) in W.
    precoder_step : (H, U, W, weights, power) -> (F, λ), such as ``precoding.optimal_precoders``. A
        step that lowers the WSR ends the loop, with a warning.
    phase_step : (xi, v, phi) -> phi, such as ``mm.mm_phases``; None keeps the phases. A step that
        raises f is not taken, and there is a warning if half of them do.

    Returns F, phi and the history of the WSR in bit/s/Hz, from the start on.
    """
    history: list[float] = []
    best, rejected = (F, phi), 0
    while True:
        H = effective_channel(channels, phi)
        U, W = decoders_and_weights(H, F, channels.noise_power)  # steps 2 and 3
        wsr = float(np.sum(weights * np.linalg.slogdet(W)[1]) / np.log(2))  # R = log det W
        if history and wsr < history[-1]:  # either the steps have reached their precision, or one is wrong
            if history[-1] - wsr > _ROUND_OFF * history[-1]:
                warn(
                    f"The precoder step lowered the WSR from {history[-1]:.6g} to {wsr:.6g}, so the loop "
                    "stopped before it. It must solve problem (14): check its signs, conjugates and budgets."
                )
            history.append(history[-1])
            break
        best = F, phi
        history.append(wsr)
        if len(history) > max_iter or (len(history) > 1 and wsr - history[-2] <= tol * wsr):  # step 6
            break
        F, _ = precoder_step(H, U, W, weights, power)  # step 4
        if phase_step is not None:  # step 5
            xi, v = phase_quadratic(channels, F, U, W, weights)
            proposal = phase_step(xi, v, phi)
            before, after = phase_objective(xi, v, phi), phase_objective(xi, v, proposal)
            phi = proposal if after <= before else phi
            rejected += after - before > 1e-9 * abs(before)  # by more than round-off
    if rejected and 2 * rejected >= len(history) - 1:
        warn(
            f"The phase step raised f, and was rejected, in {rejected} of {len(history) - 1} iterations. It "
            "must lower f of Eq. (41), phi' Xi phi + 2 Re(phi' conj(v)): check its signs and conjugates."
        )
    return *best, np.array(history)
