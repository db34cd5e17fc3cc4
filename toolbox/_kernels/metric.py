"""A cheap model of the WSR's curvature, which preconditions L-BFGS.

For the precoders it is WMMSE's A + λ I (Eq. 17). For the surface it is a diagonal, chiefly that of Ξ.

A = Xᴴ X has no more rank than there are streams. Where antennas far outnumber those, it is never formed:

    (λ I + Xᴴ X)⁻¹ = (I - Wᴴ W) / λ,  where W is X after Gram-Schmidt on the rows of [X, √λ I]
"""

from typing import NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array, Lanes, abs2, conj, cplx, fma, im, join, maximum, re, real, several_zeros, sqrt, zero
from .rates import whiten
from .workspace import Work

_LOW_RANK_FROM = 3  # antennas for each stream. A solve takes 2 S n operations in place of n²


class Metric(NamedTuple):
    """The arrays are lanes. A *block* is one group of antennas on one subcarrier."""

    factor: Array  # (blocks, n, n): Cholesky factors with reciprocals on the diagonal; or the matrices W
    multiplier: Array  # (L,): an estimate of λ
    surface_curvature: Array  # (parameters,)
    diagonal: Array  # (L + parameters,): inverse curvature of the slacks and the parameters
    stretch: Array  # (blocks, n): from a change in F to one in X
    X: Array  # (S, T): √ω Uᴴ H̄
    y: Array  # (n,)
    along_rows: Array  # (S,): W y
    along_streams: Array  # (d, d): the overlaps of a user's precoders with its part of a vector
    scale_step: Array  # (users,): the inverse curvature in the scale of a user's precoders
    ridge: float  # the share of its trace that keeps a factor positive under round-off
    is_low_rank: bool
    scales_streams: bool  # whether ``scale_step`` is used


def make_metric(work: Work, n_parameters: int, one_sample: bool, scales_streams: bool) -> Metric:
    """Return zeros of the right shapes."""
    dtype, (P, S, n) = work.F.dtype, work.F.shape[:3]
    T, L, d = work.H.shape[2], len(work.scale), work.U.shape[2]
    blocks, is_low_rank = P * T // n, one_sample and n >= _LOW_RANK_FROM * S
    shapes = {
        "factor": (blocks, S, n + S, 2) if is_low_rank else (blocks, n, n, 2),
        "multiplier": (L,),
        "surface_curvature": (n_parameters,),
        "diagonal": (L + n_parameters,),
        "stretch": (blocks, n),
        "X": (S, T, 2),
        "y": (n, 2),
        "along_rows": (S, 2),
        "along_streams": (d, d, 2),
        "scale_step": (S // d,),
    }
    ridge = 8 * float(np.finfo(dtype).eps)
    arrays = several_zeros(dtype, shapes)
    return Metric(**arrays, ridge=ridge, is_low_rank=is_low_rank, scales_streams=scales_streams)


@internal
def add_curvature(
    H: Lanes, U: Lanes, first_stream: Lanes, weights: Lanes, share: float, precoder_set: int, metric: Metric
) -> None:
    """Add one sample's share of A = Xᴴ X and of λ. The twin is ``precoding.quadratic_term``."""
    X, A, multiplier = cplx(metric.X), cplx(metric.factor), real(metric.multiplier)
    (S, T), n, d, L = X.shape, metric.y.shape[0], U.shape[1], multiplier.shape[0]
    Nr, groups = U.shape[0] // weights.shape[0], T // n
    for u in range(weights.shape[0]):
        weight = weights[u] * share
        root = sqrt(weight)
        for a in range(d):
            for t in range(T):
                value = zero(X[0, 0])
                for r in range(u * Nr, (u + 1) * Nr):
                    value = fma(conj(U[r, a]), H[r, t], value)
                X[u * d + a, t] = value * root
            for l in range(L):  # at a stationary point, the multipliers add up to Σ ω ‖U‖²
                if first_stream[l * groups // L] <= u * d < first_stream[l * groups // L + 1]:
                    for r in range(u * Nr, (u + 1) * Nr):
                        multiplier[l] += abs2(U[r, a]) * (weight * (groups / L))
    for g in range(groups):
        block = A[precoder_set * groups + g]
        for s in range(S):
            for i in range(n):
                if metric.is_low_rank:
                    block[s, i] = X[s, g * n + i]
                    continue
                value = conj(X[s, g * n + i])
                for j in range(i + 1):
                    block[i, j] = fma(value, X[s, g * n + j], block[i, j])


@internal
def _factorise_block(A: Lanes, damping: Lanes, ridge: float) -> None:
    """Overwrite A with the Cholesky factor of A + diag(damping), and the damping with ones."""
    n, floor = A.shape[0], zero(damping[0])
    for i in range(n):
        floor += ridge * re(A[i, i])
    for j in range(n):
        for i in range(j, n):
            value = A[i, j]
            for c in range(j):
                value -= A[i, c] * conj(A[j, c])
            if i == j:
                A[j, j] = 1.0 / sqrt(maximum(re(value), 0.0) + floor + damping[j])
            else:
                A[i, j] = value * re(A[j, j])
        damping[j] = 1.0


@internal
def _factorise_rows(X: Lanes, damping: Lanes, ridge: float) -> None:
    """Overwrite X with W, and the damping λ with 1 / √λ."""
    S, n, floor = X.shape[0], damping.shape[0], zero(damping[0])
    for s in range(S):
        for i in range(n):
            floor += ridge * abs2(X[s, i])
    for i in range(n):
        damping[i] = 1.0 / sqrt(damping[i] + floor)
    for s in range(S):
        X[s, n + s] = 1.0
        for i in range(n):
            X[s, i] *= damping[i]
    whiten(X, n + S, n)


@internal
def factorise(scale: Lanes, grad_power: Lanes, metric_weights: Lanes, metric: Metric) -> None:
    """Turn the curvature that was added up into what ``precondition`` needs."""
    A, multiplier, of_surface = cplx(metric.factor), real(metric.multiplier), real(metric.surface_curvature)
    diagonal, stretch, scale_step = real(metric.diagonal), real(metric.stretch), real(metric.scale_step)
    (blocks, n), T, L, M = stretch.shape, metric.X.shape[1], scale.shape[0], of_surface.shape[0]

    # No base station and no element counts as flatter than a share of the mean, or its steps would be
    # endless.
    least = zero(scale[0]) + 1e-25
    for l in range(L):
        least += 1e-4 / L * multiplier[l]
    for l in range(L):
        diagonal[l] = 1.0 / ((multiplier[l] + least) * scale[l] * scale[l])
        multiplier[l] = maximum(multiplier[l], 0.0 - grad_power[l])  # where power has a price, that is λ
    for g in range(blocks):
        for i in range(n):
            stretch[g, i] = least + multiplier[(g * n + i) % T * L // T]
        if metric.is_low_rank:
            _factorise_rows(A[g], stretch[g], metric.ridge)
        else:
            _factorise_block(A[g], stretch[g], metric.ridge)
        for i in range(n):
            stretch[g, i] = stretch[g, i] / scale[(g * n + i) % T * L // T]
    least = zero(least) + 1e-25
    for m in range(M):
        least += 1e-3 / M * of_surface[m]
    for m in range(M):
        diagonal[L + m] = 2.0 / (of_surface[m] + least)
    for u in range(scale_step.shape[0]):
        scale_step[u] = (0.5 * blocks * n / T) / (metric_weights[u] + 1e-25)


@internal
def _solve_block(C: Lanes, y: Lanes) -> None:
    """Overwrite y with (C Cᴴ)⁻¹ y."""
    for i in range(y.shape[0]):
        value = y[i]
        for c in range(i):
            value -= C[i, c] * y[c]
        y[i] = value * re(C[i, i])
    for i in range(y.shape[0] - 1, -1, -1):
        y[i] = y[i] * re(C[i, i])
        for c in range(i):
            y[c] -= conj(C[i, c]) * y[i]


@internal
def _solve_rows(W: Lanes, y: Lanes, along_rows: Lanes) -> None:
    """Overwrite y with (I - Wᴴ W) y."""
    for s in range(W.shape[0]):
        value = zero(y[0])
        for i in range(y.shape[0]):
            value = fma(W[s, i], y[i], value)
        along_rows[s] = value
    for s in range(W.shape[0]):
        value = 0.0 - along_rows[s]
        for i in range(y.shape[0]):
            y[i] = fma(conj(W[s, i]), value, y[i])


@internal
def _entry(x: Lanes, i: int) -> Lanes:
    """Return the complex number i of a vector that holds real and imaginary parts in turn."""
    return join(x[2 * i], x[2 * i + 1])


@internal
def precondition(metric: Metric, first_stream: Lanes, at: Lanes, x: Lanes, out: Lanes) -> None:
    """Set out = curvature⁻¹ x at the point ``at``, up to a factor 2. The two may be the same array.

    A overrates the curvature along a user's own precoders by its SINR, since a rate grows only with the
    logarithm of their scale. ``scale_step`` makes up for that.
    """
    A, diagonal, stretch, y = cplx(metric.factor), real(metric.diagonal), real(metric.stretch), cplx(metric.y)
    overlap, scale_step = cplx(metric.along_streams), real(metric.scale_step)
    (blocks, n), groups, S = stretch.shape, first_stream.shape[0] - 1, metric.X.shape[0]
    d = overlap.shape[0]
    scaled = d if metric.scales_streams else 0
    for g in range(blocks):
        group, before = g % groups, g // groups * S
        for first in range(before + first_stream[group], before + first_stream[group + 1], d):
            for a in range(scaled):
                for b in range(scaled):
                    value = zero(y[0])
                    for i in range(n):
                        precoder = _entry(at, (first + b) * n + i)
                        value = fma(conj(precoder), _entry(x, (first + a) * n + i), value)
                    overlap[a, b] = value * scale_step[(first - before) // d]
            for a in range(d):
                s = first + a
                for i in range(n):
                    y[i] = _entry(x, s * n + i) * stretch[g, i]
                if metric.is_low_rank:
                    _solve_rows(A[g], y, cplx(metric.along_rows))
                else:
                    _solve_block(A[g], y)
                for i in range(n):
                    value = y[i] * stretch[g, i]
                    for b in range(scaled):
                        value = fma(_entry(at, (first + b) * n + i), overlap[a, b], value)
                    out[2 * (s * n + i)], out[2 * (s * n + i) + 1] = re(value), im(value)
    first = x.shape[0] - diagonal.shape[0]
    for i in range(diagonal.shape[0]):
        out[first + i] = x[first + i] * diagonal[i]
