"""From a point x to precoders and coefficients, and the gradient back.

The twin is ``ascent._merit_and_gradient``.
"""

import math

from .._hardware import Curve
from .jit import internal
from .lanes import Lanes, abs2, conj, dot, im, join, maximum, power, re, rint, scalars, sqrt, where, zero


@internal
def unfold_precoders(x: Lanes, first_stream: Lanes, F: Lanes, scale: Lanes, used: Lanes) -> None:
    """Set F (sets, S, n), and for each base station its ``scale`` and the share of its budget that it uses.

    F = scale · X,  scale = 1 / √(‖X‖² + σ²),  so that a base station may use less than full power
    """
    (P, S, n), L = F.shape, scale.shape[0]
    Nt = n * (first_stream.shape[0] - 1) // L
    for l in range(L):
        group, t0, slack = l * Nt // n, l * Nt % n, x[2 * P * S * n + l]
        size, used[l] = slack * slack + 1e-30, 0.0
        for p in range(P):
            for s in range(first_stream[group], first_stream[group + 1]):
                for t in range(t0, t0 + Nt):
                    i = 2 * ((p * S + s) * n + t)
                    F[p, s, t] = entry = join(x[i], x[i + 1])
                    size += abs2(entry)
                    used[l] += abs2(entry)
        scale[l], used[l] = 1.0 / sqrt(size), used[l] / size
        for p in range(P):
            for s in range(first_stream[group], first_stream[group + 1]):
                for t in range(t0, t0 + Nt):
                    F[p, s, t] *= scale[l]


@internal
def precoders_back(
    x: Lanes, first_stream: Lanes, F: Lanes, scale: Lanes, grad_F: Lanes, grad_power: Lanes, gradient: Lanes
) -> None:
    """Set the gradient in X and σ, from the gradients in F and in the base stations' powers.

    ∇X = scale (∇F - outward · F),  ∇σ = -outward · σ · scale²,  where outward = Re Tr(∇Fᴴ F)
    """
    (P, S, n), L = F.shape, scale.shape[0]
    Nt = n * (first_stream.shape[0] - 1) // L
    for l in range(L):
        group, t0, slack = l * Nt // n, l * Nt % n, x[2 * P * S * n + l]
        outward = zero(slack)
        for p in range(P):
            for s in range(first_stream[group], first_stream[group + 1]):
                for t in range(t0, t0 + Nt):
                    grad_F[p, s, t] += 2.0 * grad_power[l] * F[p, s, t]
                    outward += dot(grad_F[p, s, t], F[p, s, t])
        for p in range(P):
            for s in range(first_stream[group], first_stream[group + 1]):
                for t in range(t0, t0 + Nt):
                    value, i = (grad_F[p, s, t] - outward * F[p, s, t]) * scale[l], 2 * ((p * S + s) * n + t)
                    gradient[i], gradient[i + 1] = re(value), im(value)
        gradient[2 * P * S * n + l] = 0.0 - outward * slack * scale[l] * scale[l]


@internal
def _phasor(theta: Lanes) -> Lanes:
    """Return exp(jθ), from the Taylor series at a quarter of the reduced angle."""
    x = (theta - 2 * math.pi * rint(theta * (0.5 / math.pi))) * 0.25
    cos = sin = zero(x) + 1.0
    for k in range(16, 0, -2):
        cos, sin = 1.0 - x * x * (1 / (k * (k - 1))) * cos, 1.0 - x * x * (1 / (k * (k + 1))) * sin
    half = join(cos, x * sin) * join(cos, x * sin)
    return half * half


@internal
def unfold_elements(
    x: Lanes, curve: Curve, free: Lanes, fixed_values: Lanes, phi: Lanes, slope: Lanes
) -> None:
    """Set phi and dφ/dθ, both (M,), from the angles at the end of x. The twin is ``Surface.reflection``."""
    lowest, k, turn, _ = curve
    harmonics, first = scalars(curve.harmonics), x.shape[0] - phi.shape[0]
    for m in range(phi.shape[0]):
        unit = _phasor(x[first + m])
        value, change = unit, join(0.0 - im(unit), re(unit))
        if lowest < 1:  # Surface.reflection and its derivative
            base = maximum(0.5 * im(unit * turn) + 0.5, 1e-30)
            swing = (1 - lowest) * power(base, k)
            value = unit * (swing + lowest)
            change = unit * join(0.5 * k * swing * re(unit * turn) / base, swing + lowest)
        if harmonics.shape[0]:
            value, change, wave = zero(unit), zero(unit), zero(unit) + 1.0
            for order in range(harmonics.shape[0]):
                up, down = wave * harmonics[order, 0], conj(wave) * harmonics[order, 1]
                value, change, wave = value + up + down, change + (up - down) * order * 1j, wave * unit
        phi[m], slope[m] = where(free[m], value, fixed_values[m]), change * free[m]


@internal
def elements_back(
    slope: Lanes, grad_phi: Lanes, curvature: Lanes, gradient: Lanes, surface_curvature: Lanes
) -> None:
    """Set the gradient and the curvature in the angles. The former goes to the end of ``gradient``.

    ∇θ = Re(∇phi* ⊙ dφ/dθ),  as in ``gradients.angle_gradient``

    The curvature is Ξ's diagonal along the curve, plus a share of the gradient for the curve's own bend. A
    tenth of Ξ stays where the slope vanishes, as it does for a fixed element.
    """
    M = slope.shape[0]
    for m in range(M):
        gradient[gradient.shape[0] - M + m] = re(grad_phi[m] * slope[m])
        surface_curvature[m] = curvature[m] * (0.9 * abs2(slope[m]) + 0.1) + 0.25 * sqrt(abs2(grad_phi[m]))
