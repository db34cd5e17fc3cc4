"""Connected, STAR and active surfaces: Pymanopt goes on from the search's answer, on the matching manifold.

It moves the surface at fixed precoders, with rates and gradients of its own from autograd.
"""

import argparse

import common
import surface_manifolds
from common import Check

import toolbox as tb


def main(args: argparse.Namespace) -> list[Check]:
    draws, gains, errors = common.surface_draws(args), {}, []
    tb.warm_up(verbose=True)
    for name, surface in surface_manifolds.kinds(draws[0]).items():
        for i, c in enumerate(draws):
            s = tb.solve(c, surface=surface, rng=args.seed + i)
            errors.append(abs(surface_manifolds.sum_rate(c, surface, s.precoders, s.phi) / s.wsr - 1))
            reached = surface_manifolds.climb(c, surface, s.precoders, s.phi, joint=False, max_iter=60)
            gains.setdefault(name, []).append(reached / s.wsr - 1)
    common.save(
        common.plot_gaps(gains, "What Pymanopt gains, as a share of the WSR", 1e-4),
        args,
        "surfaces_vs_pymanopt",
    )
    return [
        Check("rates against autograd's", max(errors), 1e-8),
        *(Check(f"Pymanopt improves {name}", max(gain), 1e-4) for name, gain in gains.items()),
    ]


if __name__ == "__main__":
    common.run(common.parser(__doc__, draws=5), main)
