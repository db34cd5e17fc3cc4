"""Which kind of surface gives the paper's two cells the most, for the same total power?"""

import toolbox as tb

ELEMENTS = [10, 20, 40, 80]
POWER, SHARE = 1.0, 0.01  # W at each base station, and the share of it that goes to an active surface instead
BEHIND = [[False, True], [False, True]]  # the STAR surface has one user of each cell on its far side


SCHEMES = {
    "Active": {"surface": tb.ActiveSurface(power=2 * SHARE * POWER), "power": (1 - SHARE) * POWER},
    "Fully connected": {"surface": tb.ConnectedSurface()},
    "Groups of 5": {"surface": tb.ConnectedSurface(group_size=5)},
    "STAR": {"surface": tb.StarSurface(users_behind=BEHIND)},
    "The paper's": {},
    "No-IRS": {"irs": "off"},
}


def main(args):
    tb.warm_up(verbose=True)
    runs = {"draws": args.draws or 10, "rng": args.seed, "jobs": args.jobs}
    result = tb.sweep(tb.two_cell, {"n_elements": ELEMENTS}, SCHEMES, power=POWER, **runs)
    print(result)
    tb.plots.save_figure(result.plot(), args.out / "surfaces.png")
    print(f"Saved {args.out / 'surfaces.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
