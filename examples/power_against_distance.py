"""How much power does a user need as it walks from the station to the surface? After Wu and Zhang (2019)."""

import numpy as np

import toolbox as tb

DISTANCES = range(20, 61, 5)  # in m along the line from the station to the surface, which is at 51
LINKS = {
    "direct_exponent": 3.5,
    "irs_exponent": {"bs_irs": 2.0, "irs_user": 2.8},
    "rician_factor": {"bs_irs": np.inf, "irs_user": 0},  # pure line of sight, and Rayleigh
    "noise_power": "-80 dBm",
}


def scenario(distance):
    places = {"stations": [(0, 0, 0)], "surfaces": [(51, 0, 0)], "users": [[(distance, 2, 0)]]}
    return tb.Scenario(**places, **LINKS, n_tx=4, n_rx=1, n_elements=50)


def along_the_direct_beam(channels):
    """Align all reflections with the beam that the station would use without a surface."""
    beam = channels.direct.ravel().conj()
    return np.exp(-1j * np.angle(channels.irs_user.ravel() * (channels.bs_irs[0] @ beam)))


SCHEMES = {
    "No-IRS": {"irs": "off"},
    "RandPhase": {"irs": "random"},
    "Phases by a rule": {"irs": along_the_direct_beam},
    "Search": {},
}


def main(args):
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 30, "rng": args.seed, "jobs": args.jobs}
    goal = {"objective": "min_power", "min_rate": "10 dB", "power": "50 dBm"}
    result = tb.sweep(scenario, {"distance": DISTANCES}, SCHEMES, **goal, **runs)
    print(result.table("power_dbm"))
    ax = result.plot(show="power_dbm", xlabel="Distance from the station (m)")
    tb.plots.save_figure(ax, args.out / "power_against_distance.png")
    print(f"Saved {args.out / 'power_against_distance.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
