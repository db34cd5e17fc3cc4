"""The base stations know only an estimate of the channels: design for the error, or trust the estimate?

Both designs are judged on samples that neither has seen. Each user is taken to know its own effective
channel and interference exactly, as it would from pilots sent through the precoders.
"""

import numpy as np

import toolbox as tb

SCENARIO = tb.two_cell()
ERRORS = [0, 0.01, 0.1, 0.2]  # normalised mean squared error of every link
FITTED, FRESH = 200, 200  # samples


def judged(design, estimate, error, rng):
    fresh = tb.draw_around(estimate, error, FRESH, rng=rng + 1)
    return np.mean([tb.weighted_sum_rate(channels, design.precoders, design.phi) for channels in fresh])


def robust(estimate, error, rng):
    samples = tb.draw_around(estimate, error, FITTED, rng=rng)
    return judged(tb.solve(samples), estimate, error, rng)


def trusting(estimate, error, rng):
    return judged(tb.solve(estimate), estimate, error, rng)


def main(args):
    tb.warm_up(verbose=True)
    schemes = {"Robust": robust, "Trusts the estimate": trusting}
    result = tb.sweep(
        SCENARIO, {"error": ERRORS}, schemes, draws=args.draws or 10, rng=args.seed, jobs=args.jobs
    )
    print(result)
    ax = result.plot(xlabel="Normalised channel error", ylabel="Mean WSR on fresh samples (bit/s/Hz)")
    tb.plots.save_figure(ax, args.out / "robust_design.png")
    print(f"Saved {args.out / 'robust_design.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
