"""From channels in your own MATLAB layout to designs that MATLAB can load."""

import numpy as np
from scipy.io import savemat

import toolbox as tb

LAYOUT = {  # each variable's name, and its axes as they are stored
    "direct": "Hd: user tx draw",
    "bs_irs": "G: element tx",  # no realizations: this link stays fixed
    "irs_user": "conj(Hr): element user draw",  # for a script that writes Hr' * diag(phi) * G
    "noise_power": "sigma2",
}
POWER = tb.fading.dbm_to_watts(20)
WEIGHTS = [1, 1, 2]


def main(args):
    write_a_stand_in(args.out / "my_channels.mat", args.draws or 10, args.seed)
    draws = tb.load_channels(args.out / "my_channels.mat", **LAYOUT)
    tb.warm_up(verbose=True)
    solutions = [tb.solve(channels, power=POWER, weights=WEIGHTS) for channels in draws]
    tb.save_solutions(args.out / "my_designs.mat", solutions)

    print(f"{len(draws)} realizations of {draws[0]}. The first one:")
    print(solutions[0], tb.optimality_report(draws[0], solutions[0]), sep="\n\n")
    print(f"\nSaved {args.out / 'my_designs.mat'}")


def write_a_stand_in(path, draws, seed):
    """A file as a script might leave it: one cell, 3 single-antenna users, 4 antennas, 32 elements."""
    rng = np.random.default_rng(seed)
    sizes = {"Hd": (1e-6, (3, 4, draws)), "G": (1e-3, (32, 4)), "Hr": (1e-4, (32, 3, draws))}
    arrays = {name: gain * tb.fading.rayleigh_fading(shape, rng) for name, (gain, shape) in sizes.items()}
    savemat(path, arrays | {"sigma2": 1e-14, "note": "unrelated variables do no harm"})


if __name__ == "__main__":
    tb.run_example(__doc__, main)
