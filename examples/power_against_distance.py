"""How much power does a user need as it walks from the base station to the surface?

The set-up is that of Wu and Zhang (2019).
"""

import numpy as np

import toolbox as tb

DISTANCES = range(20, 61, 5)  # in m along the line from the base station to the surface, which is at 51
LINKS = {
    "direct_exponent": 3.5,
    "irs_exponent": {"bs_irs": 2.0, "irs_user": 2.8},
    "rician_factor": {"bs_irs": np.inf, "irs_user": 0},  # pure line of sight, and Rayleigh
    "noise_power": "-80 dBm",
}


def scenario(distance):
    places = {"stations": [(0, 0, 0)], "surfaces": [(51, 0, 0)], "users": [[(distance, 2, 0)]]}
    return tb.Scenario(**places, **LINKS, n_tx=4, n_rx=1, n_elements=50)


def power_of_mrt(channels, target):
    """The base station aims at this channel, and only the phases adapt.

    All paths then add up in amplitude.
    """
    beam = target.conj() / np.linalg.norm(target)
    amplitude = abs(channels.direct @ beam).sum() + abs(channels.irs_user * (channels.bs_irs @ beam)).sum()
    return 10 * channels.noise_power / amplitude**2  # for an SNR of 10 dB


SCHEMES = {
    "No-IRS": {"irs": "off"},
    "RandPhase": {"irs": "random"},
    "MRT to the user": lambda channels: power_of_mrt(channels, channels.direct.ravel()),
    "MRT to the surface": lambda channels: power_of_mrt(channels, channels.bs_irs[0, 0]),
    "Search": {},
}


def main(args):
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 30, "rng": args.seed, "jobs": args.jobs}
    goal = {"objective": "min_power", "min_rate": "10 dB", "power": "50 dBm"}
    result = tb.sweep(scenario, {"distance": DISTANCES}, SCHEMES, **goal, **runs)
    print(result.table("power_dbm"))
    ax = result.plot(show="power_dbm", xlabel="Distance from the base station (m)")
    tb.plots.save_figure(ax, args.out / "power_against_distance.png")
    print(f"Saved {args.out / 'power_against_distance.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
