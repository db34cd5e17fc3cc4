"""The users' rates, and the gradient of their weighted sum.

The twins are ``rates.rate`` and ``gradients.effective_gradient``. Covariances are never formed here, since
Gram-Schmidt on their square roots keeps single precision usable.
"""

from .jit import internal
from .lanes import Lanes, abs2, conj, fma, log, sqrt, where, zero


@internal
def whiten(A: Lanes, counted: int, unit: int) -> Lanes:
    """Make the rows orthonormal over the first ``counted`` columns, which hold I from column ``unit``.

    Returns log det(A Aᴴ) if all columns are counted, else 0.
    """
    result = zero(abs2(A[0, 0]))
    for i in range(A.shape[0]):
        for j in range(i):
            overlap = zero(A[0, 0])
            for c in range(counted):
                overlap = fma(A[i, c], conj(A[j, c]), overlap)
            for c in range(A.shape[1]):
                A[i, c] -= overlap * A[j, c]
        excess = zero(result)
        for c in range(unit + i):  # the next entry is exactly 1, and the rest are 0
            excess += abs2(A[i, c])
        size = 1.0 + excess
        shrink = 1.0 / sqrt(size)
        for c in range(A.shape[1]):
            A[i, c] *= shrink
        if counted == A.shape[1]:
            result += where(size > 1.0, log(size) * excess / (size - 1.0), excess)  # log1p
    return result


@internal
def received_streams(H: Lanes, F: Lanes, first_stream: Lanes, Y: Lanes) -> None:
    """Set Y (R, S) = H̄ F, which is each stream at each receive antenna."""
    R, n = H.shape[0], F.shape[1]
    for r in range(0, R, 2):
        other = r + (r + 1 < R)  # two rows at once
        for g in range(first_stream.shape[0] - 1):
            for s in range(first_stream[g], first_stream[g + 1]):
                a = b = zero(F[0, 0])
                for t in range(n):
                    a, b = fma(H[r, g * n + t], F[s, t], a), fma(H[other, g * n + t], F[s, t], b)
                Y[r, s], Y[other, s] = a, b


@internal
def add_rates(
    Y: Lanes, amplifier_noise: Lanes, share: float, rates: Lanes, U: Lanes, V: Lanes, q: Lanes, z: Lanes
) -> None:
    """Add one sample's share of the rates (users,), Eqs. (3)-(5). It leaves U and V for the gradient.

    R = log det(I + Zᴴ Z),  where Z = C⁻¹ H̄ F for the user's own streams, and J = C Cᴴ
    """
    S, Nr, d, nothing = Y.shape[1], q.shape[0], z.shape[0], zero(Y[0, 0])
    E = S + amplifier_noise.shape[1]  # the amplifiers' noise is heard as further streams are
    for u in range(rates.shape[0]):
        for i in range(Nr):
            for s in range(S, E):
                q[i, s] = amplifier_noise[u * Nr + i, s - S]
            for s in range(S):
                q[i, s] = Y[u * Nr + i, s]
            for j in range(Nr):
                q[i, E + j] = nothing + (1.0 if i == j else 0.0)
            for a in range(d):
                q[i, E + Nr + a], q[i, u * d + a] = q[i, u * d + a], nothing
        whiten(q, E + Nr, E)  # with J = C Cᴴ: [C⁻¹ Y, C⁻¹, Z]
        for a in range(d):
            for i in range(Nr + d):
                z[a, i] = conj(q[i, E + Nr + a]) if i < Nr else nothing + (1.0 if i == Nr + a else 0.0)
        rates[u] += share * whiten(z, Nr + d, Nr)  # with I + Zᴴ Z = D Dᴴ: [D⁻¹ Zᴴ, D⁻¹]
        for a in range(d):
            for j in range(Nr):
                value = nothing
                for i in range(j, Nr):
                    value = fma(q[i, E + j], z[a, i], value)
                U[u * Nr + j, a] = conj(value)
            row = V[u * d + a]
            for i in range(Nr):
                factor, heard = 0.0 - z[a, i], q[i]
                for s in range(S):
                    row[s] = fma(factor, heard[s], row[s] if i else nothing)
            for b in range(d):
                row[u * d + b] += z[a, Nr + b]


@internal
def rates_back(U: Lanes, V: Lanes, weights: Lanes, share: float, grad_Y: Lanes) -> None:
    """Set ∇Y (R, S) = 2 ω U V, which is the gradient of one sample's share of Σ ω R in Y = H̄ F."""
    (R, S), d, users = grad_Y.shape, U.shape[1], weights.shape[0]
    Nr = R // users
    for u in range(users):
        factor = weights[u] * (2 * share)
        for r in range(u * Nr, (u + 1) * Nr):
            for a in range(d):
                value, row, out = U[r, a] * factor, V[u * d + a], grad_Y[r]
                for s in range(S):
                    out[s] = fma(value, row[s], out[s] if a else zero(value))


@internal
def received_streams_back(
    H: Lanes, F: Lanes, first_stream: Lanes, grad_Y: Lanes, grad_F: Lanes, grad_H: Lanes, for_surface: bool
) -> None:
    """Add H̄ᴴ ∇Y to the gradient in F (S, n). If a surface needs it, set the conjugate of ∇H̄ = ∇Y Fᴴ."""
    R, n = H.shape[0], F.shape[1]
    for g in range(first_stream.shape[0] - 1):
        for t in range(0, n, 2):
            other = t + (t + 1 < n)  # two antennas at once
            for s in range(first_stream[g], first_stream[g + 1]):
                a, b = grad_F[s, t], grad_F[s, other]
                for r in range(R):
                    a = fma(conj(H[r, g * n + t]), grad_Y[r, s], a)
                    b = fma(conj(H[r, g * n + other]), grad_Y[r, s], b)
                grad_F[s, t], grad_F[s, other] = a, b
            for r in range(R if for_surface else 0):
                a = b = zero(H[0, 0])
                for s in range(first_stream[g], first_stream[g + 1]):
                    a, b = fma(conj(grad_Y[r, s]), F[s, t], a), fma(conj(grad_Y[r, s]), F[s, other], b)
                grad_H[r, g * n + t], grad_H[r, g * n + other] = a, b
