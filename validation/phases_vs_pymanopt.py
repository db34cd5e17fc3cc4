"""MM and CCM against Pymanopt on the phase problem (41), from the same starts.

The problem is not convex, so two methods may end in different local minima. That is counted, and is no
failure. A failure is a point of ours that Pymanopt can improve, or an f that is not the weighted MSE.

A right step can also come to rest on a saddle, or crawl along a flat valley, which only a second-order method
leaves. Such a point has no gradient and a flat or falling direction. The step is then judged where trust
regions end: it must stay there, and Pymanopt must gain nothing on it.
"""

import argparse
import time

import common
import numpy as np
from common import Check

import toolbox as tb
from toolbox.manopt_baseline import manopt_phases

METHODS = {
    "MM": lambda *p: tb.mm.mm_iterate(*p, tol=1e-14, max_iter=200_000)[0],
    "CCM": lambda *p: tb.ccm.ccm_iterate(*p, tol=1e-13, max_iter=2_000_000)[0],
    "Pymanopt CG": lambda *p: manopt_phases(*p, optimizer="conjugate_gradient", tol=1e-8),
    "Pymanopt TR": lambda *p: manopt_phases(*p, optimizer="trust_regions", tol=1e-8),
}


TOLERANCE = 1e-6  # on what Pymanopt gains, relative
STATIONARY = 1e-5  # the Riemannian gradient's norm, over f's scale
FLAT = 1e-3  # the least curvature over the greatest


def improvement(name: str, xi: np.ndarray, v: np.ndarray, phi: np.ndarray) -> float:
    """What Pymanopt gains on a method's answer, past a saddle or a slow valley."""
    gain, gradient = tb.gaps.local_gap(xi, v, phi), tb.gaps.riemannian_gradient_norm(xi, v, phi)
    least, greatest = tb.gaps.riemannian_curvatures(xi, v, phi)[[0, -1]]
    if gain <= TOLERANCE or gradient > STATIONARY or least > FLAT * greatest:
        return gain
    print(
        f"{name} ended {'on a saddle' if least < -FLAT * greatest else 'in a slow valley'}, {gain:.0e} "
        f"above a minimum: gradient {gradient:.0e}, curvatures from {least:.0e} to {greatest:.0e}."
    )
    minimum = manopt_phases(xi, v, phi, optimizer="trust_regions", tol=1e-9)
    again = METHODS[name](xi, v, minimum)
    low, ours = (tb.phase_problem.phase_objective(xi, v, x) for x in (minimum, again))
    return max(tb.gaps.local_gap(xi, v, again), (ours - low) / abs(low))


def main(args: argparse.Namespace) -> list[Check]:
    rng, rows, model_errors = np.random.default_rng(args.seed), [], []
    improvements: dict[str, list[float]] = {"MM": [], "CCM": []}
    for channels in common.surface_draws(args):
        p = common.iterate(channels, rng)
        model_errors.append(tb.gaps.phase_model_error(channels, p.F, p.U, p.W, p.weights, rng))
        xi, v = p.phase_problem()
        rows.append([])
        for name, method in METHODS.items():
            began = time.perf_counter()
            phi = method(xi, v, p.phi)
            seconds = time.perf_counter() - began
            rows[-1].append(
                (
                    tb.phase_problem.phase_objective(xi, v, phi),
                    tb.gaps.riemannian_gradient_norm(xi, v, phi),
                    seconds,
                )
            )
            if name in improvements:
                improvements[name].append(improvement(name, xi, v, phi))
    f, gradient, seconds = np.transpose(rows)
    excess = (f - f.min(axis=0)) / np.maximum(abs(f.min(axis=0)), 1e-300)
    common.table(
        ["method", "mean f", "most above the best", "in another minimum", "gradient norm", "median ms"],
        [
            (
                name,
                f[i].mean(),
                excess[i].max(),
                f"{np.sum(excess[i] > 1e-6)} of {len(rows)}",
                gradient[i].max(),
                1e3 * np.median(seconds[i]),
            )
            for i, name in enumerate(METHODS)
        ],
    )
    common.save(
        common.plot_gaps(improvements, "Relative fall of f when Pymanopt goes on", TOLERANCE),
        args,
        "phases_vs_pymanopt",
    )
    return [
        Check("f against the weighted MSE", np.max(model_errors), 1e-8),
        *(
            Check(f"Pymanopt improves {name}", np.max(gains), TOLERANCE)
            for name, gains in improvements.items()
        ),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=10), main)
