"""A cheap model of the WSR's curvature, which preconditions L-BFGS.

For the precoders it is WMMSE's A + λ I (Eq. 17). For the surface it is a diagonal, chiefly that of Ξ.
"""

from typing import NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array, Lanes, abs2, conj, cplx, fma, im, join, maximum, re, real, several_zeros, sqrt, zero
from .workspace import Work


class Metric(NamedTuple):
    """Lanes, but for ``ridge``."""

    factor: Array  # (P · groups, n, n): Cholesky factors, with reciprocals on the diagonal
    multiplier: Array  # (L,): an estimate of λ
    bend: Array  # (parameters,): the curvature in the surface's parameters
    diagonal: Array  # (L + parameters,): inverse curvature of the slacks and the parameters
    stretch: Array  # (T,): from a change in F to one in X
    X: Array  # (S, T): √ω Uᴴ H̄
    y: Array  # (n,)
    ridge: float  # the share of its trace that keeps a factor positive under round-off


def make_metric(work: Work, parameters: int) -> Metric:
    """Zeros of the right shapes."""
    dtype, (P, S, n), T, L = work.F.dtype, work.F.shape[:3], work.H.shape[2], len(work.scale)
    shapes = {"factor": (P * T // n, n, n, 2), "multiplier": (L,), "bend": (parameters,)}
    shapes |= {"diagonal": (L + parameters,), "stretch": (T,), "X": (S, T, 2), "y": (n, 2)}
    return Metric(**several_zeros(dtype, shapes), ridge=8 * float(np.finfo(dtype).eps))


@internal
def add_curvature(
    H: Lanes, U: Lanes, first_stream: Lanes, weights: Lanes, share: float, precoder_set: int, metric: Metric
) -> None:
    """Add one sample's share of A and of λ."""
    X, A, multiplier = cplx(metric.X), cplx(metric.factor), real(metric.multiplier)
    (S, T), n, d, L = X.shape, A.shape[1], U.shape[1], multiplier.shape[0]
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
                value = conj(X[s, g * n + i])
                for j in range(i + 1):
                    block[i, j] = fma(value, X[s, g * n + j], block[i, j])


@internal
def factorise(scale: Lanes, grad_power: Lanes, metric: Metric) -> None:
    """Turn the curvature that was added up into what ``precondition`` needs."""
    A, multiplier, bend = cplx(metric.factor), real(metric.multiplier), real(metric.bend)
    diagonal, stretch = real(metric.diagonal), real(metric.stretch)
    (blocks, n, _), T, L, M = A.shape, stretch.shape[0], scale.shape[0], bend.shape[0]
    least = zero(scale[0]) + 1e-25
    for l in range(L):
        least += 1e-4 / L * multiplier[l]
    for l in range(L):
        diagonal[l] = 1.0 / ((multiplier[l] + least) * scale[l] * scale[l])
        multiplier[l] = maximum(multiplier[l], 0.0 - grad_power[l])  # where power has a price, that is λ
    for g in range(blocks):
        first, floor = g * n % T, least
        for i in range(n):
            floor += metric.ridge * re(A[g, i, i])
        for j in range(n):
            for i in range(j, n):
                value = A[g, i, j]
                for c in range(j):
                    value -= A[g, i, c] * conj(A[g, j, c])
                if i == j:
                    A[g, j, j] = 1.0 / sqrt(
                        maximum(re(value), 0.0) + floor + multiplier[(first + j) * L // T]
                    )
                else:
                    A[g, i, j] = value * re(A[g, j, j])
    for t in range(T):
        stretch[t] = 1.0 / scale[t * L // T]
    least = zero(least) + 1e-25
    for m in range(M):
        least += 1e-3 / M * bend[m]
    for m in range(M):
        diagonal[L + m] = 2.0 / (bend[m] + least)


@internal
def precondition(metric: Metric, first_stream: Lanes, x: Lanes, out: Lanes) -> None:
    """out = curvature⁻¹ x, up to a factor 2. The two may be the same array."""
    A, diagonal, stretch, y = cplx(metric.factor), real(metric.diagonal), real(metric.stretch), cplx(metric.y)
    (blocks, n, _), groups, S = A.shape, first_stream.shape[0] - 1, metric.X.shape[0]
    for g in range(blocks):
        group, before = g % groups, g // groups * S
        first = group * n
        for s in range(before + first_stream[group], before + first_stream[group + 1]):
            for i in range(n):
                value = join(x[2 * (s * n + i)], x[2 * (s * n + i) + 1]) * stretch[first + i]
                for c in range(i):
                    value -= A[g, i, c] * y[c]
                y[i] = value * re(A[g, i, i])
            for i in range(n - 1, -1, -1):
                y[i] = y[i] * re(A[g, i, i])
                for c in range(i):
                    y[c] -= conj(A[g, i, c]) * y[i]
                value = y[i] * stretch[first + i]
                out[2 * (s * n + i)], out[2 * (s * n + i) + 1] = re(value), im(value)
    first = x.shape[0] - diagonal.shape[0]
    for i in range(diagonal.shape[0]):
        out[first + i] = x[first + i] * diagonal[i]
