"""A planar surface whose elements are not ideal: design for them, or for the ideal and hope?"""

import numpy as np

import toolbox as tb

SCENARIO = tb.two_cell(surface_shape=(5, 10), surfaces=[(300, -25)], surface_azimuth=np.pi / 2)  # faces +y
DATA_SHEET = 10 ** (np.array([-0.5, -2.0, -4.5, -1.2]) / 20) * np.exp(1j * np.radians([0, 80, 170, 265]))
HARDWARE = {
    "1 bit": tb.Surface(phase_bits=1),
    "4 states": tb.Surface(states=DATA_SHEET),  # made-up values, in the form of a data sheet
    "2 bits": tb.Surface(phase_bits=2),
    "3 bits": tb.Surface(phase_bits=3),
    "lossy": tb.Surface(min_amplitude=0.2, steepness=1.6, phase_offset=0.43 * np.pi),
    "ideal": tb.Surface(),
}


def aware(channels, hardware):
    return tb.solve(channels, surface=HARDWARE[hardware])


def naive(channels, hardware):
    """Ask the hardware for the ideal design's phases, and fit the precoders to what it gives."""
    ideal, surface = tb.solve(channels), HARDWARE[hardware]
    return tb.solve(channels, irs=surface.realize(ideal.phi), surface=surface, start=ideal)


def main(args):
    tb.warm_up(verbose=True)
    schemes = {"Designed for the hardware": aware, "Ideal design on the hardware": naive}
    result = tb.sweep(
        SCENARIO, {"hardware": HARDWARE}, schemes, draws=args.draws or 30, rng=args.seed, jobs=args.jobs
    )
    print(result)
    tb.plots.save_figure(result.plot(), args.out / "real_hardware.png")
    print(f"Saved {args.out / 'real_hardware.png'}")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
