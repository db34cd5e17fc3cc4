"""Algorithm 4 on a normalised problem: compiled, or readable with given steps."""

from __future__ import annotations

import time

import numpy as np

from .. import ccm, mm
from .._base import ComplexArray, RealArray, limits
from .._problem import Design, Outcome, Problem, Stop, unless_stalled
from ..bcd import PhaseStep, PrecoderStep, block_coordinate_descent
from ..network_mimo import network_precoders
from ..precoding import optimal_precoders

_SLACK = 0.03  # how far the bound on √λ_max may drift before it is certified anew


def _met(history: RealArray, tol: float) -> bool:
    return bool(history[-1] - history[-2] <= tol * history[-1])


def unit_phases(problem: Problem, start: Design) -> ComplexArray:
    """Return the start's phi at the modulus 1. The normalised channels hold η, or all of a fixed phi."""
    return np.exp(1j * np.angle(start.phi)) if problem.flat.n_coefficients else np.empty(0, complex)


def _outcome(problem: Problem, F: ComplexArray, phi: ComplexArray, history: RealArray, tol: float) -> Outcome:
    """Small gains are no proof of convergence: at a high SNR, the steps are just very short."""
    design = Design(F, problem.surface.nearest(phi))
    found = Outcome(
        design, history * problem.weight_scale, history * 0, Stop.at_rest_or_limit(_met(history, tol))
    )
    return unless_stalled(problem, found, tol)


def compiled(
    problem: Problem, start: Design, method: str, tol: float, max_iter: int, slack: float = _SLACK
) -> Outcome:
    """Run BCD-MM or BCD-CCM in Numba."""
    from .._kernels import bcd as kernel

    g, K, n, d = problem.precoder_shape
    F, phi, M = problem.flat_precoders(start.F), unit_phases(problem, start), problem.flat.n_coefficients
    rank = min(M, g * K * d * g * min(n, K * d))
    R, S = problem.flat.direct.shape[1], g * K * d
    entries = 2 * rank * (rank + M) + 4 * n * n + (3 * (R + S) + 4 * g * n) * (M + g * n)
    limits.check_work(f"method={method!r} at these sizes", 16 * entries)
    direct, irs_user, bs_irs = (X[0] for X in problem.flat[:3])
    work = kernel.bcd_work(direct, irs_user, bs_irs, problem.weights.ravel(), F, phi, problem.n_stations)
    options = M, method == "ccm", tol, slack, ccm._MAX_ITER if method == "ccm" else mm._MAX_ITER
    history, size = np.empty(0), 2
    while len(history) <= max_iter and not (len(history) and (_met(history, tol) or np.isnan(history[-1]))):
        part, began = np.empty(min(size, max_iter + 1 - len(history))), time.perf_counter()
        filled = kernel.iterate(*work, part, history[-1] if len(history) else -1.0, *options)
        history = np.concatenate([history, part[:filled]])
        if len(history) == 1:
            raise ValueError(
                "Round-off hides the noise at this SNR. Check the units of power and noise_power."
            )
        size = max(1, min(8 * size, int(size * 0.05 / (time.perf_counter() - began))))  # Ctrl-C within 50 ms
    state = work[0]
    flat, blocks = state.F, state.phi
    if not history[-1] >= history[-2]:  # the steps have reached the limit of their precision
        flat, blocks, history[-1] = state.last_F, state.last_phi, history[-2]
    F, phi = problem.shaped_precoders(flat), kernel.unpack(blocks, M)
    return _outcome(problem, F, phi, history / np.log(2), tol)


def readable(
    problem: Problem,
    start: Design,
    phase_step: PhaseStep,
    tol: float,
    max_iter: int,
    precoder_step: PrecoderStep | None = None,
) -> Outcome:
    """Run the loop of ``bcd.py``. What the phase step returns is checked, since it may be a user's."""
    M, (groups, _, antennas, _) = problem.flat.n_coefficients, problem.precoder_shape
    entries = M**2 + problem.flat.irs_user.size + groups * antennas**2
    limits.check_work("Algorithm 4 in NumPy at these sizes", 5 * 16 * entries)

    def checked_step(xi: ComplexArray, v: ComplexArray, phi: ComplexArray) -> ComplexArray:
        for array in (xi, v):
            array.flags.writeable = False
        result = np.asarray(phase_step(xi, v, phi.copy()))
        if result.shape != phi.shape or not np.all(abs(abs(result) - 1) <= 1e-6):
            came = f"moduli up to {abs(abs(result) - 1).max():g} from 1" if result.shape == phi.shape else ""
            raise ValueError(
                f"method returned {came or f'shape {result.shape}'}. A phase step (xi, v, phi) must return "
                f"phi of shape {phi.shape} on the unit circle, such as np.exp(1j * theta)."
            )
        return (result / abs(result)).astype(complex)

    F, phi, history = block_coordinate_descent(
        problem.normalised[0],
        start.F,
        unit_phases(problem, start),
        weights=problem.weights,
        power=np.ones(problem.n_stations),
        precoder_step=precoder_step or (network_precoders if problem.network_mimo else optimal_precoders),
        phase_step=checked_step if problem.flat.n_coefficients else None,
        tol=tol,
        max_iter=max_iter,
    )
    return _outcome(problem, F, phi, history, tol)
