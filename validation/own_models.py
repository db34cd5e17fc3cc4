"""The models of examples/change_the_model.py, solved as users' functions, against independent answers.

At fixed phases each has a known optimum: a closed form, or a convex program for CVXPY. With free phases, two
elements are set against a grid of those optima, and eight against Pymanopt. All is in physical units.
"""

import argparse
import itertools
import sys
from pathlib import Path
from typing import Any

import autograd.numpy as anp
import common
import cvxpy as cp
import numpy as np
import pymanopt
from common import Check
from scipy.linalg import eigh

import toolbox as tb

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
import change_the_model as example

POWER = 10**-1.5  # W, as in the example
CAP, MIN_SINR = 1e-13, 1.0  # the example's -100 dBm, and its 1 bit/s/Hz
GRID = 16  # phases of each of two elements
FIXED_TOLERANCE = 2e-3
FREE_TOLERANCE = 1e-4


def draw(name: str, n_elements: int, seed: int) -> tb.Channels:
    """Return a realization of a model's network. Only one eavesdropper or one user leaves a known optimum."""
    sizes = example.MODELS[name][0] | {"n_others": 0 if "effective_channel" in example.MODELS[name][1] else 1}
    return tb.draw_channels(example.network(n_elements, **sizes), seed)


def rows_at(name: str, channels: tb.Channels, phi: np.ndarray) -> np.ndarray:
    """Return the users' channels (K, Nt) on the scale at which the noise and the budget are 1."""
    effective_channel = example.MODELS[name][1].get("effective_channel", tb.rates.effective_channel)
    return effective_channel(channels, phi)[0, 0, :, 0] * np.sqrt(POWER / channels.noise_power)


def secrecy_capacity(h: np.ndarray, noise_power: float) -> float:
    """The top generalised eigenvalue, after Khisti and Wornell (2010). Artificial noise cannot add to it."""
    bob, eve = (np.eye(h.shape[1]) + np.outer(row.conj(), row) for row in h)
    return float(np.log2(eigh(bob, eve, eigvals_only=True)[-1]))


def most_harvested(h: np.ndarray, noise_power: float) -> float:
    """A semidefinite program in the covariances of the message and of an energy signal. It is tight."""
    message, energy = (cp.Variable((h.shape[1],) * 2, hermitian=True) for _ in range(2))
    size = np.linalg.norm(h, axis=1)

    def received(k: int, covariance: Any) -> Any:
        return cp.real(h[k] @ covariance @ h[k].conj()) / size[k] ** 2

    constraints = [message >> 0, energy >> 0, cp.real(cp.trace(message + energy)) <= 1]
    constraints.append(received(0, message) >= MIN_SINR * (received(0, energy) + 1 / size[0] ** 2))
    best = cp.Problem(cp.Maximize(received(1, message + energy)), constraints).solve(cp.SCS, eps=1e-8)
    return best * size[1] ** 2 * noise_power


def rate_under_the_cap(h: np.ndarray, noise_power: float) -> float:
    """A second-order cone program, since the phase of the wanted signal is free."""
    w = cp.Variable(h.shape[1], complex=True)
    constraints = [cp.norm(w) <= 1, cp.abs(h[1] @ w) <= np.sqrt(CAP / noise_power)]
    return float(np.log2(1 + cp.Problem(cp.Maximize(cp.real(h[0] @ w)), constraints).solve(cp.CLARABEL) ** 2))


def matched_filter_rate(h: np.ndarray, noise_power: float) -> float:
    return float(np.log2(1 + np.linalg.norm(h) ** 2))


OPTIMA = {
    "secrecy": secrecy_capacity,
    "harvesting": most_harvested,
    "interference_cap": rate_under_the_cap,
    "two_reflections": matched_filter_rate,
    "own_elements": matched_filter_rate,
}


def optimum_at(name: str, channels: tb.Channels, phi: np.ndarray) -> float:
    """Return the best value over the precoders, or -inf if the minimum rate is out of reach."""
    return OPTIMA[name](rows_at(name, channels, phi), channels.noise_power)


def solved(name: str, channels: tb.Channels, **options: Any) -> tb.Solution:
    return tb.solve(channels, power=POWER, **example.MODELS[name][1], **options)


def gap_at_fixed_phases(name: str, seed: int) -> float:
    """Return how far the value lies from the optimum, on either side, as a share of it."""
    channels = draw(name, 50, seed)
    solution = solved(name, channels, irs="random", rng=seed)
    return abs(solution.value / optimum_at(name, channels, solution.phi) - 1) if solution.feasible else np.inf


def gain_of_a_grid(name: str, seed: int) -> float:
    """Return the share by which the best phases of a grid beat the solution."""
    channels = draw(name, 2, seed)
    grid = itertools.product(np.exp(2j * np.pi * np.arange(GRID) / GRID), repeat=2)
    return max(optimum_at(name, channels, np.array(phi)) for phi in grid) / solved(name, channels).value - 1


def gains_of_pymanopt(name: str, seed: int) -> tuple[float, float]:
    """Return the share by which Pymanopt beats the solution: from that design, and from random starts."""
    channels, options = draw(name, 8, seed), example.MODELS[name][1]
    solution = solved(name, channels)
    shape, size = solution.precoders.shape, solution.precoders.size
    manifold = pymanopt.manifolds.Product(
        [pymanopt.manifolds.Sphere(2 * size), pymanopt.manifolds.Euclidean(8)]
    )

    @pymanopt.function.autograd(manifold)
    def cost(x: Any, theta: Any) -> Any:
        F = np.sqrt(POWER) * anp.reshape(x[:size] + 1j * x[size:], shape)
        H = options.get("effective_channel", tb.rates.effective_channel)(channels, anp.exp(1j * theta))
        if "objective" in options:
            return -options["objective"](H, F, channels)
        return -anp.log2(1 + example.heard(H, F)[0, 0] / channels.noise_power)

    def gain_from(x: np.ndarray, theta: np.ndarray) -> float:
        optimizer = pymanopt.optimizers.ConjugateGradient(max_iterations=300, verbosity=0)
        end = optimizer.run(pymanopt.Problem(manifold, cost), initial_point=[x / np.linalg.norm(x), theta])
        return -end.cost / solution.value - 1

    rng, ours = np.random.default_rng(seed), solution.precoders.ravel()
    from_random = max(
        gain_from(rng.standard_normal(2 * size), rng.uniform(0, 2 * np.pi, 8)) for _ in range(3)
    )
    return gain_from(np.append(ours.real, ours.imag), solution.theta), from_random


def main(args: argparse.Namespace) -> list[Check]:
    seeds = range(args.seed, args.seed + args.draws)
    few = seeds[: max(args.draws // 4, 1)]  # for the slower checks
    fixed = {name: [gap_at_fixed_phases(name, seed) for seed in seeds] for name in OPTIMA}
    grid = {name: max(gain_of_a_grid(name, seed) for seed in few[:2]) for name in OPTIMA}
    unconstrained = "secrecy", "two_reflections", "own_elements"  # Pymanopt takes no constraints
    manopt = {name: np.max([gains_of_pymanopt(name, seed) for seed in few], axis=0) for name in unconstrained}
    common.table(
        [
            "model",
            "gap at fixed phases",
            "gain of a grid",
            "of Pymanopt from our design",
            "from random starts",
        ],
        [[name, max(fixed[name]), grid[name], *manopt.get(name, ["", ""])] for name in OPTIMA],
    )
    common.save(
        common.plot_gaps(fixed, "Gap to the optimum at fixed phases", FIXED_TOLERANCE), args, "own_models"
    )
    return [
        Check("gap to the optimum at fixed phases", np.max(list(fixed.values())), FIXED_TOLERANCE),
        Check("gain of a grid on two elements", max(grid.values()), FREE_TOLERANCE),
        Check("gain of Pymanopt from our design", max(gains[0] for gains in manopt.values()), FREE_TOLERANCE),
        Check("gain of Pymanopt from random starts", max(gains[1] for gains in manopt.values())),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=20, channels=False), main)
