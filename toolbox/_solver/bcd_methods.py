"""Algorithm 4: compiled on the normalised problem, or readable with given steps."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import bcd, ccm, mm
from .._base import ComplexArray, RealArray, UserFunction, limits
from .._problem import FEASIBLE, Design, Outcome, Problem, Stop, unless_stalled
from ..network_mimo import joint_channels, network_precoders
from ..precoding import optimal_precoders

_SLACK = 0.03  # how far the bound on √λ_max may drift before it is certified anew
_PHASE_PROBLEM = frozenset({"xi", "v", "phi"})


def _met(history: RealArray, tol: float) -> bool:
    return bool(abs(history[-1] - history[-2]) <= tol * history[-1])


def unit_phases(problem: Problem, start: Design) -> ComplexArray:
    """Return the start's phi at the modulus 1. The normalised channels hold η, or all of a fixed phi."""
    return np.exp(1j * np.angle(start.phi)) if problem.flat.n_coefficients else np.empty(0, complex)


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
    history = times = np.empty(0)
    size = 2
    while len(history) <= max_iter and not (
        len(history) and not history[-1] - history[-2] > tol * history[-1]
    ):
        part, clock = np.empty((2, min(size, max_iter + 1 - len(history))))
        began = time.perf_counter()
        filled = kernel.iterate(*work, part, clock, history[-1] if len(history) else -1.0, *options)
        history = np.concatenate([history, part[:filled]])
        times = np.concatenate([times, clock[:filled]])
        if len(history) == 1:
            raise ValueError(
                "Round-off hides the noise at this SNR. Check the units of power and noise_power."
            )
        size = max(1, min(8 * size, int(size * 0.05 / (time.perf_counter() - began))))  # Ctrl-C within 50 ms
    state = work[0]
    flat, blocks = state.F, state.phi
    if not history[-1] >= history[-2]:  # the steps have reached the limit of their precision
        flat, blocks, history[-1] = state.last_F, state.last_phi, history[-2]
    design = Design(problem.shaped_precoders(flat), problem.surface.nearest(kernel.unpack(blocks, M)))
    found = Outcome(
        design, history * problem.weight_scale / np.log(2), times, Stop.at_rest_or_limit(_met(history, tol))
    )
    # At a high SNR, the steps gain little only because they are short.
    return unless_stalled(problem, found, tol)


def sees_the_antennas(steps: bcd.Steps) -> bool:
    """Return whether a step gets more than the phase problem. Refuse one whose parameters get no value."""
    if steps.precoder is not None:
        bcd._precoder_step(steps.precoder)
    names = bcd._phase_step(steps.phase).names if steps.phase is not None else frozenset()
    return steps.precoder is not None or not names <= _PHASE_PROBLEM


def _on_the_hardware(step: UserFunction, problem: Problem) -> Callable[[dict[str, Any]], ComplexArray]:
    """Return the phase step, with what it returns checked against the hardware.

    Problem (41) is stated on the unit circle. So a step that sees only that problem gets the amplitude η
    inside Ξ and v, whose largest weight is 1. Any step may return its phases with or without η.
    """
    surface = problem.surface
    amplitude = surface.traits.modulus or 1.0
    factor = amplitude / problem.weight_scale

    def checked_step(values: dict[str, Any]) -> ComplexArray:
        if step.names <= _PHASE_PROBLEM and (amplitude != 1 or factor != 1):
            values = {
                "xi": amplitude * factor * values["xi"],
                "v": factor * values["v"],
                "phi": values["phi"] / amplitude,
            }
        phi = bcd._returned_array(step.title, step(values), "phi", surface.shape)
        for candidate in phi, amplitude * phi:
            allowed = surface.nearest(candidate)
            if (distance := abs(candidate - allowed).max()) <= FEASIBLE:
                return allowed
        raise ValueError(
            f"The {step.title} returned a phi that lies {distance:.3g} from what the surface can take. The "
            "default surface takes the unit circle: return np.exp(1j * theta), or surface.realize(phi) "
            "for other hardware."
        )

    return checked_step


def readable(
    problem: Problem,
    start: Design,
    steps: bcd.Steps,
    designs_phases: bool,
    tol: float,
    max_iter: int,
    generator: np.random.Generator,
) -> Outcome:
    """Run the loop of ``bcd.py`` in physical units, on a problem whose phases have not been fixed."""
    channels, (groups, _, antennas, _) = problem.channels.first, problem.precoder_shape
    designs_phases = designs_phases and channels.n_elements > 0 and problem.surface.traits.modulus != 0
    M = channels.n_elements if designs_phases else 0
    entries = M**2 + M * problem.objective.present.size * channels.n_rx + groups * antennas**2
    limits.check_work("Algorithm 4 in NumPy at these sizes", 5 * 16 * entries)

    judged = problem if designs_phases else problem.with_phases(start.phi)
    phi = start.phi
    if not (designs_phases or (problem.surface.traits.is_diagonal and phi.shape == (channels.n_elements,))):
        channels, phi = judged.channels.first, np.empty(0, complex)  # Eq. (3) does not hold for this surface
    values = {
        "channels": joint_channels(channels) if problem.network_mimo else channels,
        "F": problem.downlink.grouped(problem.in_watts(start.F))[0],
        "phi": phi,
        "weights": problem.objective.weights.reshape(problem.precoder_shape[:2]),
        "power": problem.budgets,
        "generator": generator,
    }
    the_papers = network_precoders if problem.network_mimo else optimal_precoders
    precoder_step = bcd._precoder_step(steps.precoder or the_papers)
    phase_step = (
        _on_the_hardware(bcd._phase_step(steps.phase or mm.mm_phases), problem) if designs_phases else None
    )
    end = bcd._descend(values, precoder_step, phase_step, steps.safeguard, tol, max_iter)

    design = Design(problem.from_watts(end.F), end.phi if designs_phases else start.phi)
    stop = Stop.at_rest_or_limit(_met(end.history, tol))
    return unless_stalled(
        judged, Outcome(design, end.history, end.times, stop, dropped_steps=end.dropped_steps), tol
    )
