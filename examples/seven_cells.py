"""Do surfaces along the cell edges help the users there, in a network of seven hexagonal cells?"""

import matplotlib.pyplot as plt

import toolbox as tb

SCENARIO = tb.hexagonal(7, site_distance=400, n_elements=64, surfaces_per_cell=2, user_region="edge", n_rx=1)
SCHEMES = {"No-IRS": {"irs": "off"}, "RandPhase": {"irs": "random"}, "Search": {}}


def main(args):
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 10, "rng": args.seed, "jobs": args.jobs}
    result = tb.sweep(SCENARIO, schemes=SCHEMES, objective="proportional_fair", **runs)
    print(result)
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    tb.plots.plot_layout(SCENARIO, rng=int(result.seeds[0]), ax=left)
    tb.plots.plot_rate_cdf(dict(zip(SCHEMES, result.rates, strict=True)), ax=right)
    tb.plots.save_figure(right, args.out / "seven_cells.png")
    print(f"Saved {args.out / 'seven_cells.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
