"""The highest sum rate starves the cell edge. What does serving everyone cost in the paper's four cells?"""

import matplotlib.pyplot as plt
import numpy as np

import toolbox as tb

SCENARIO = tb.four_cell()
OBJECTIVES = {
    "Sum rate": {},
    "Minimum rates of 0.3": {"min_rate": 0.3},  # bit/s/Hz
    "Proportional fair": {"objective": "proportional_fair"},
    "Max-min": {"objective": "max_min"},
    "Least power for 0.3": {"objective": "min_power", "min_rate": 0.3},
    "Energy efficiency": {
        "objective": tb.objectives.energy_efficiency(static_power=1, amplifier_efficiency=0.4)
    },
}
# The minimum rates along the trade-off, as shares of a realization's max-min rate
SHARES = [0.1, 0.25, 0.5, 0.75, 0.9]


def with_min_rates(channels, share, rng):
    fair = tb.solve(channels, objective="max_min", rng=rng)
    # Minimum rates near the max-min rate converge slowly, and a curve needs only the first digits.
    return tb.solve(channels, min_rate=share * fair.value, start=fair, max_iter=2000, rng=rng)


def main(args):
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 10, "rng": args.seed, "jobs": args.jobs}
    result = tb.sweep(SCENARIO, schemes=OBJECTIVES, **runs)
    trade = tb.sweep(SCENARIO, {"share": SHARES}, {"Minimum rates": with_min_rates}, **runs)
    print(*(result.table(show) for show in ("wsr", "least_rate", "power")), sep="\n\n")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    tb.plots.plot_rate_cdf(dict(zip(OBJECTIVES, result.rates, strict=True)), ax=left)
    labels = {"xlabel": "Rate of the weakest user (bit/s/Hz)", "ylabel": "Sum rate (bit/s/Hz)", "ax": right}
    for name, rates in zip(OBJECTIVES, result.rates, strict=True):
        tb.plots.plot_curves([np.mean(rates.min(axis=(2, 3)))], {name: result[name]}, **labels)
    tb.plots.plot_curves(
        trade.rates[0].min(axis=(2, 3)).mean(axis=1),
        {"Rising minimum rates": trade["Minimum rates"]},
        **labels,
    )
    right.get_legend().set(bbox_to_anchor=(0.5, 1.0), loc="lower center")
    tb.plots.save_figure(right, args.out / "fairness.png")
    print(f"Saved {args.out / 'fairness.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
