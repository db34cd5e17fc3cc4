"""The paper's two cells: its schemes and the toolbox's own solver, side by side.

python examples/two_cell.py                      ten realizations, in seconds
python examples/two_cell.py --channels FILE      your own realizations, in the standard layout
python examples/two_cell.py --figure all         the paper's Figs. 2 to 11
"""

import matplotlib.pyplot as plt
import numpy as np

import toolbox as tb

SCENARIO = tb.two_cell(n_elements=50, x_irs=300, x_user=280, irs_exponent=2.2)  # lengths in m
POWER = 1.0  # W at each base station
SCHEMES = {
    "No-IRS": {"method": "mm", "irs": "off"},
    "RandPhase": {"method": "mm", "irs": "random"},
    "BCD-MM": {"method": "mm"},
    "BCD-CCM": {"method": "ccm"},
    "Net-MIMO": {"method": "mm", "network_mimo": True},
    "Search": {},  # the default solver
}


def compare(args):
    if args.channels:
        draws = tb.load_channels(args.channels)[: args.draws]
    else:
        draws = [tb.draw_channels(SCENARIO, rng=args.seed + i) for i in range(args.draws or 10)]
    tb.warm_up(verbose=True)

    print(f"Means over {len(draws)} realizations of {draws[0]}")
    print("scheme       WSR (bit/s/Hz)  time (ms)  user rates (bit/s/Hz)")
    runs = {}
    for name, options in SCHEMES.items():
        solutions = [tb.solve(c, power=POWER, rng=args.seed + i, **options) for i, c in enumerate(draws)]
        wsr, interval = tb.mean_interval([s.wsr for s in solutions])
        rates = "".join(f"{rate:7.2f}" for rate in np.mean([s.rates for s in solutions], axis=0).flat)
        milliseconds = 1000 * np.mean([s.seconds for s in solutions])
        print(f"{name:11} {wsr:6.2f} +/- {interval:4.2f} {milliseconds:10.1f} {rates}")
        runs[name] = solutions

    _, axes = plt.subplots(
        1, 1 if args.channels else 2, figsize=(10, 3.8), layout="constrained", squeeze=False
    )
    if not args.channels:  # a file has no positions
        tb.plots.plot_layout(SCENARIO, rng=args.seed, ax=axes[0, 0])
    ax = tb.plots.plot_progress(runs, ax=axes[0, -1])
    tb.plots.save_figure(ax, args.out / "two_cell.png")
    print(f"Saved {args.out / 'two_cell.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, compare, figures=[*map(str, range(2, 12)), "4_iterations", "cdf"], channels=True)
