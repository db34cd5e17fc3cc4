"""Channels must be estimated, and pilots take time from the data. How many pilots give the highest net rate?

Each design is made on what its scheme knows, and is judged on the true channels.
"""

import warnings

import toolbox as tb

SCENARIO = tb.two_cell(surface_shape=(4, 8), surfaces=[(300, -15)])
PATTERNS = [2, 5, 12, 33, 66, 130]  # least squares needs M + 1 = 33
BLOCK = 4000  # symbols for which the channels stay the same
PILOT_POWER = "30 dBm"  # of each user
PRIOR, SAMPLES = 100, 20  # realizations at the users' positions, for LMMSE and for the statistical phases


def other_fading(seed, count):
    return [tb.draw_channels(SCENARIO, seed, fading=i) for i in range(1, count + 1)]


def net_rate(channels, design, n_patterns):
    data_share = 1 - tb.estimation.pilot_symbols(channels, n_patterns) / BLOCK
    return data_share * tb.weighted_sum_rate(channels, design.precoders, design.phi)


def least_squares(channels, n_patterns, rng):
    estimate = tb.estimate_channels(channels, PILOT_POWER, n_patterns, rng=rng)
    return net_rate(channels, tb.solve(estimate), n_patterns)


def lmmse(channels, n_patterns, rng):
    estimate = tb.estimate_channels(channels, PILOT_POWER, n_patterns, other_fading(rng, PRIOR), rng=rng)
    return net_rate(channels, tb.solve(estimate), n_patterns)


def statistical(channels, rng):
    """The surface stays as it is, so all that is left to estimate is one effective channel."""
    phi = tb.statistical_phases(other_fading(rng, SAMPLES))
    effective = tb.Channels(tb.rates.effective_channel(channels, phi), noise_power=channels.noise_power)
    return net_rate(effective, tb.solve(tb.estimate_channels(effective, PILOT_POWER, rng=rng)), 1)


SCHEMES = {
    "Perfect CSI": {},
    "LMMSE": lmmse,
    "Least squares": least_squares,
    "Statistical phases": statistical,
}


def main(args):
    warnings.filterwarnings("ignore", ".* patterns cannot show")  # the plot shows what that warning means
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 10, "rng": args.seed, "jobs": args.jobs}
    result = tb.sweep(SCENARIO, {"n_patterns": PATTERNS}, SCHEMES, **runs)
    print(result)
    pilots = [tb.estimation.pilot_symbols(tb.draw_channels(SCENARIO), n) for n in PATTERNS]
    labels = {"xlabel": f"Pilot symbols in a block of {BLOCK}", "ylabel": "Net sum rate (bit/s/Hz)"}
    ax = tb.plots.plot_curves(pilots, {name: result[name] for name in SCHEMES}, **labels)
    tb.plots.save_figure(ax, args.out / "pilots.png")
    print(f"Saved {args.out / 'pilots.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
