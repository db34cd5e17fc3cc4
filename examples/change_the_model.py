"""Five models that the toolbox does not have, each written as a short function and set against a baseline.

The manual's page "Change the model" states each problem. The functions use autograd's NumPy, which gives
their gradients.
"""

import autograd.numpy as anp
import numpy as np

import toolbox as tb

ELEMENTS = [10, 30, 50]
POWER = "15 dBm"
BOB, OTHERS = (50, 2), [(46, 3), (48, -3), (52, 4)]  # positions in m: the served user, and those who overhear


def network(n_elements=50, n_others=1, n_surfaces=1):
    """Return one base station of four antennas, with single-antenna users near an IRS."""
    return tb.Scenario(
        stations=[(0, 0)],
        users=[[BOB, *OTHERS[:n_others]]],
        surfaces=[(51, 0, 10), (1, 2, 30)][:n_surfaces],
        n_elements=n_elements // n_surfaces,
        n_tx=4,
        n_rx=1,
        noise_power="-80 dBm",
    )


def heard(H, F):
    """Return the power in W that each user (row) receives of each stream (column)."""
    return anp.abs(H[0, 0, :, 0] @ F[0, :, :, 0].T) ** 2


def secrecy_rate(H, F, channels):
    """The first stream is the message, and the others are artificial noise. The eavesdroppers cooperate."""
    power = heard(H, F)
    sinr = power[:, 0] / (anp.sum(power[:, 1:], axis=1) + channels.noise_power)
    return anp.log2(1 + sinr[0]) - anp.log2(1 + anp.sum(sinr[1:]))


def at_second_user(H, F):
    """Return all that the second user receives, in W: what it harvests, or what disturbs it."""
    return anp.sum(heard(H, F)[1])


def two_reflections(channels, phi):
    """Eq. (3), plus the path from the second IRS, near the base station, by way of the first."""
    M = channels.n_elements // 2
    between = 1e-2 * np.outer(tb.fading.steering_vector(M, 0.5), tb.fading.steering_vector(M, -0.2).conj())
    twice = (channels.irs_user[..., :M] * phi[:M]) @ between @ (phi[M:, None] * channels.bs_irs[0, M:])
    return tb.rates.effective_channel(channels, phi) + twice


def own_elements(channels, phi):
    """Eq. (3) for elements that lose amplitude near the phase 0, and that couple to their neighbours."""
    reflected = phi * (0.7 - 0.3 * anp.real(phi))
    neighbours = anp.roll(reflected, 1) + anp.roll(reflected, -1)
    return tb.rates.effective_channel(channels, 0.8 * reflected + 0.1j * neighbours)


def phases_for_the_papers_model(channels):
    return tb.solve(channels, power=POWER).phi


# Each model's network, its options of solve, and the label of its value.
MODELS = {
    "secrecy": ({"n_others": 3}, {"objective": secrecy_rate}, "Secrecy rate (bit/s/Hz)"),
    "harvesting": ({}, {"objective": at_second_user, "min_rate": [[1, 0]]}, "Harvested power (W)"),
    "interference_cap": (
        {},
        {"weights": [[1, 0]], "constraints": [tb.at_most(at_second_user, "-100 dBm")]},
        "Rate (bit/s/Hz)",
    ),
    "two_reflections": ({"n_surfaces": 2}, {"effective_channel": two_reflections}, "WSR (bit/s/Hz)"),
    "own_elements": ({}, {"effective_channel": own_elements}, "WSR (bit/s/Hz)"),
}
SCHEMES = {
    "Designed for this model": {},
    "Phases for the paper's model": {"irs": phases_for_the_papers_model},
    "No-IRS": {"irs": "off"},
}


def main(args):
    runs = {"draws": args.draws or 6, "rng": args.seed, "jobs": args.jobs}
    for name, (sizes, options, label) in MODELS.items():

        def source(n_elements, sizes=sizes):
            return network(n_elements, **sizes)

        result = tb.sweep(source, {"n_elements": ELEMENTS}, SCHEMES, power=POWER, **options, **runs)
        print(result)
        path = args.out / f"model_{name}.png"
        tb.plots.save_figure(result.plot(ylabel=label), path)
        print(f"Saved {path}\n")


if __name__ == "__main__":
    tb.run_example(__doc__, main)
