"""What does the surface do on the ground, and where does it point?"""

import numpy as np

import toolbox as tb

SCENARIO = tb.two_cell(
    users=[[(282, 0)], [(312, 8)]],  # in m
    surfaces=[(300, -25)],
    surface_shape=(4, 24),
    surface_azimuth=np.pi / 2,  # faces +y
    element_pattern="cosine",
    rician_factor=30,
    n_rx=1,
)


def main(args):
    design = tb.solve(tb.draw_channels(SCENARIO, args.seed))
    print(design)
    pictures = {
        "coverage": tb.plots.plot_coverage(SCENARIO, design, rng=args.seed),
        "beam_pattern": tb.plots.plot_beam_pattern(SCENARIO, design, rng=args.seed),
    }
    for name, ax in pictures.items():
        tb.plots.save_figure(ax, args.out / f"{name}.png")
        print(f"Saved {args.out / name}.png")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
