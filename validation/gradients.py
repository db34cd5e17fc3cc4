"""The gradients of the equation modules against autograd and finite differences, with its Taylor slope."""

import argparse
from collections.abc import Iterator
from typing import Any

import autograd.numpy as anp
import common
import matplotlib.pyplot as plt
import numpy as np
from common import Check

import toolbox as tb
from toolbox.manopt_baseline import autograd_wsr

LOSSY = tb.Surface(min_amplitude=0.2)
Case = tuple[str, Any, np.ndarray, np.ndarray]  # a name, a cost for autograd, our gradient, the point


def lossy_reflection(theta: Any) -> Any:
    return (0.8 * ((anp.sin(theta - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2) * anp.exp(1j * theta)


def phase_cases(p: common.Iterate) -> Iterator[Case]:
    xi, v = p.phase_problem()
    alpha, _ = tb.ccm.step_parameters(tb.phase_problem.top_eigenvalue(xi), v)

    def shifted(phi: Any) -> Any:
        return anp.real(anp.dot(anp.conj(phi), anp.dot(xi, phi) + alpha * phi) + 2 * anp.dot(phi, v))

    eta = tb.ccm.descent_direction(xi, v, p.phi, alpha)
    yield "Eq. (49)", shifted, -eta, p.phi
    projected = -tb.ccm.tangent_projection(eta, p.phi)
    yield "Eq. (50)", lambda x: shifted(x / anp.abs(x)) - alpha * len(v), projected, p.phi


def wsr_cases(name: str, p: common.Iterate, samples: list[tb.Channels]) -> Iterator[Case]:
    def wsr(F: Any, phi: Any) -> Any:
        return sum(autograd_wsr(c, F, phi, p.weights) for c in samples) / len(samples)

    grad_F, grad_phi = tb.gradients.mean_wsr_gradient(samples, p.F, p.phi, p.weights)
    yield f"{name} in F", lambda F: wsr(F, p.phi), grad_F, p.F
    yield f"{name} in phi", lambda phi: wsr(p.F, phi), grad_phi, p.phi
    theta = np.angle(p.phi)
    _, grad_phi = tb.gradients.mean_wsr_gradient(samples, p.F, LOSSY.reflection(theta), p.weights)
    grad_theta = tb.gradients.angle_gradient(grad_phi, theta, LOSSY)
    yield f"{name} in theta, lossy", lambda theta: wsr(p.F, lossy_reflection(theta)), grad_theta, theta


def cases(channels: tb.Channels, rng: np.random.Generator) -> Iterator[Case]:
    p, network = common.iterate(channels, rng), common.iterate(channels, rng, network_mimo=True)
    samples = tb.draw_around(channels, 0.05, 3, rng)
    yield from phase_cases(p)
    yield from wsr_cases("WSR", p, [channels])
    yield from wsr_cases("network WSR", network, [network.channels])
    yield from wsr_cases("mean WSR", p, samples)


def main(args: argparse.Namespace) -> list[Check]:
    rng, draws = np.random.default_rng(args.seed), common.surface_draws(args)
    found: dict[str, list[tb.gaps.GradientGap]] = {}
    for channels in draws:
        for name, *case in cases(channels, rng):
            found.setdefault(name, []).append(tb.gaps.gradient_gap(*case, rng))
    values = {name: np.array([gap[:3] for gap in gaps]) for name, gaps in found.items()}
    print("Largest relative errors. The slope is 2 for a right gradient and 1 for a wrong one.")
    common.table(
        ["gradient", "autograd", "finite difference", "least slope"],
        [(name, x[:, 0].max(), x[:, 1].max(), x[:, 2].min()) for name, x in values.items()],
    )
    ax = plt.subplots(figsize=(8, 4.4), layout="constrained")[1]
    for i, (name, (gap, *_)) in enumerate(found.items()):
        ax.loglog(gap.steps, gap.remainders, marker="os"[i // 10], markersize=3, label=name)
    ax.loglog(gap.steps, gap.steps**2, "k--", label="slope 2")
    ax.set(xlabel="Step", ylabel="Remainder after the first-order model")
    ax.figure.legend(loc="outside right", fontsize="small")
    common.save(ax, args, "gradients")
    every = np.vstack(list(values.values()))
    return [
        Check("against autograd", every[:, 0].max(), 1e-8),
        Check("against finite differences", every[:, 1].max(), 1e-5),
        Check("Taylor slope", every[:, 2].min(), 1.8, floor=True),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=10), main)
