"""One set of phases must serve a whole band. What do the phases for its centre give the rest of it?"""

import numpy as np

import toolbox as tb

BANDWIDTH, N = 20e6, 32  # Hz, subcarriers
PROFILE = [(0, 0), (50e-9, -3), (120e-9, -6), (250e-9, -10)]  # delay in s, power in dB
SCENARIO = tb.two_cell(
    surfaces=[(300, -25)], bandwidth=BANDWIDTH, n_subcarriers=N, delay_profile=PROFILE, noise_power="-101 dBm"
)


def of_each_subcarrier(band, design):
    return [tb.weighted_sum_rate(band[i], design.precoders[i], design.phi) for i in range(N)]


def main(args):
    tb.warm_up(verbose=True)
    rates = {"Phases for the band": [], "Phases for the centre": [], "No-IRS": []}
    for seed in range(args.seed, args.seed + (args.draws or 10)):
        band = tb.draw_channels(SCENARIO, seed)
        centre = tb.solve(band[N // 2], power=1 / N)
        for name, irs in zip(rates, ("optimize", centre.phi, "off"), strict=True):
            design = tb.solve(band, irs=irs)  # each subcarrier always has its own precoders
            rates[name].append(of_each_subcarrier(band, design))
    for name in rates:
        print(f"{name:22} {np.mean(rates[name]):6.2f} bit/s/Hz over the band")
    offsets = (np.arange(N) - N // 2) * BANDWIDTH / N / 1e6
    ax = tb.plots.plot_curves(
        offsets, {name: np.transpose(x) for name, x in rates.items()}, xlabel="Offset from the carrier (MHz)"
    )
    tb.plots.save_figure(ax, args.out / "wideband.png")
    print(f"Saved {args.out / 'wideband.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
