"""An active surface: ``surfaces.amplifier_noise`` and ``amplifier_power``, and the gradients back from
them.
"""

from typing import NamedTuple

from .jit import entry
from .lanes import Array, abs2, conj, cplx, fma, real, zero
from .paths import Paths
from .workspace import Model, Work


class Bank(NamedTuple):
    """The amplifiers of one batch.

    The first four are as in ``_hardware.Amplifiers``, and the rest are lanes.
    """

    surface: Array  # (M,)
    noise: Array  # (M,)
    load: Array  # (M,)
    idle: Array  # (M,)
    power: Array  # (surfaces,)
    price: Array  # (surfaces,): the merit's derivative in that


@entry
def amplify(coefficients: Array, model: Model, paths: Paths, work: Work, bank: Bank, back: bool) -> None:
    """Set ``amplifier_noise`` and ``power``.

    Or, with ``back``, add their share to the gradients in F and phi.
    """
    phi, F, grad_F, grad_phi = cplx(coefficients), cplx(work.F), cplx(work.grad_F), cplx(work.grad_phi)
    amplifier_noise, U, weights = cplx(work.amplifier_noise), cplx(work.U), real(work.weights)
    power, price = real(bank.power), real(bank.price)
    (N, R, M), n, streams, nothing = paths.irs_user.shape, F.shape[2], model.first_stream, zero(F[0, 0, 0])
    Nr = R // weights.shape[0]
    for a in range(0 if back else power.shape[0]):
        power[a] = 0.0
    for m in range(M):
        gain, own = abs2(phi[m]), bank.surface[m]
        incident = heard = zero(gain)
        for i in range(N):
            G, Hr, p = paths.bs_irs[i, m], paths.irs_user[i], i % F.shape[0]
            for g in range(len(streams) - 1):
                for s in range(streams[g], streams[g + 1]):
                    value = nothing
                    for t in range(n):
                        value = fma(F[p, s, t], G[g * n + t], value)
                    incident += abs2(value)
                    value = value * (price[own] * gain * (2 * bank.load[m]))
                    for t in range(n if back else 0):
                        grad_F[p, s, t] = fma(value, G[g * n + t].conjugate(), grad_F[p, s, t])
            for r in range(0 if back else R):
                amplifier_noise[i, r, m] = phi[m] * (Hr[r, m] * bank.noise[m])
            for u in range(weights.shape[0] if back else 0):
                for a in range(U.shape[2]):
                    value = nothing
                    for r in range(u * Nr, (u + 1) * Nr):
                        value = fma(conj(U[i, r, a]), Hr[r, m], value)
                    heard += weights[u] * abs2(value)
        drawn = incident * bank.load[m] + bank.idle[m]
        if back:
            grad_phi[m] += conj(phi[m]) * (2.0 * (price[own] * drawn - heard * (bank.noise[m] ** 2 / N)))
        else:
            power[own] += gain * drawn
