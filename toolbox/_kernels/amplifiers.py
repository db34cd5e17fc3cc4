"""An active surface. The twins are ``surfaces.amplifier_noise`` and ``surfaces.amplifier_power``."""

from typing import NamedTuple

from .jit import entry
from .lanes import Array, abs2, conj, cplx, fma, real, scalars, zero
from .paths import Paths
from .reflection import heard_power, incident_power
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
def amplify(coefficients: Array, model: Model, paths: Paths, work: Work, bank: Bank) -> None:
    """Set ``work.amplifier_noise`` (samples, R, M) and ``bank.power`` from the coefficients phi (M,).

    amplifier_noise = Hr diag(noise · phi),  power = Σ |phi|² (load · ‖G F‖² + idle)
    """
    phi, F, amplifier_noise, power = (
        cplx(coefficients),
        cplx(work.F),
        cplx(work.amplifier_noise),
        real(bank.power),
    )
    Hr, G, streams = scalars(paths.irs_user), scalars(paths.bs_irs), scalars(model.first_stream)
    for a in range(power.shape[0]):
        power[a] = 0.0
    for m in range(phi.shape[0]):
        power[bank.surface[m]] += abs2(phi[m]) * bank.idle[m]
        for i in range(G.shape[0]):
            incident = incident_power(G[i, m], F[i % F.shape[0]], streams)
            power[bank.surface[m]] += abs2(phi[m]) * incident * bank.load[m]
            for r in range(Hr.shape[1]):
                amplifier_noise[i, r, m] = phi[m] * (Hr[i, r, m] * bank.noise[m])


@entry
def amplify_back(coefficients: Array, model: Model, paths: Paths, work: Work, bank: Bank) -> None:
    """Add the share of that noise and power to the gradients in F and in phi."""
    phi, F, grad_F, grad_phi = cplx(coefficients), cplx(work.F), cplx(work.grad_F), cplx(work.grad_phi)
    Hr, G, streams = scalars(paths.irs_user), scalars(paths.bs_irs), scalars(model.first_stream)
    n_samples, n = G.shape[0], F.shape[2]
    for m in range(phi.shape[0]):
        price = real(bank.price)[bank.surface[m]]
        incident = heard = zero(price)
        for i in range(n_samples):
            p = i % F.shape[0]
            heard += heard_power(Hr[i], m, cplx(work.U)[i], real(work.weights))
            for g in range(streams.shape[0] - 1):
                for s in range(streams[g], streams[g + 1]):
                    value = zero(phi[m])
                    for t in range(n):
                        value = fma(F[p, s, t], G[i, m, g * n + t], value)
                    incident += abs2(value)
                    value = value * (price * abs2(phi[m]) * (2 * bank.load[m]))
                    for t in range(n):
                        grad_F[p, s, t] = fma(value, G[i, m, g * n + t].conjugate(), grad_F[p, s, t])
        drawn = incident * bank.load[m] + bank.idle[m]
        grad_phi[m] += conj(phi[m]) * (2.0 * (price * drawn - heard * (bank.noise[m] ** 2 / n_samples)))
