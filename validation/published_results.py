"""Results of four other papers, each from its own set-up in published_setups.py.

Wu and Zhang, "Intelligent Reflecting Surface Enhanced Wireless Network via Joint Active and Passive
    Beamforming" (2019), and "Beamforming Optimization for Wireless Network Aided by Intelligent Reflecting
    Surface with Discrete Phase Shifts" (2020)
Björnson, Özdogan and Larsson, "Intelligent Reflecting Surface Versus Decode-and-Forward" (2020)
Jiang, Cheng and Yu, "Learning to Reflect and to Beamform for Intelligent Reflecting Surface with Implicit
    Channel Estimation" (2021)
"""

import argparse
import bisect

import common
import numpy as np
import published_setups as setups
from common import Check

import toolbox as tb

LEAST_POWER = {"objective": "min_power", "power": 100.0}
# Fig. 6a of Jiang, Cheng and Yu, in bit/s/Hz: with perfect knowledge, with 15 pilots, and with 60.
JIANG = {
    "published: LMMSE and BCD": (5.45, 3.36, 4.18),
    "published: their network": (5.45, 4.86, 5.29),
    "published: the same, given the positions": (5.45, 5.12, 5.27),
}
AT_THE_PLACES, ANYWHERE = 200, 400  # draws of a prior


def decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def closed_form_power(c: tb.Channels, snr: float) -> float:
    """The least power if the first hop has rank one, so that all reflections add up along one beam."""
    direct, beam = c.direct.ravel(), c.bs_irs[0, 0]
    reflected = abs(c.irs_user).sum()
    gain = (
        np.vdot(direct, direct)
        + reflected**2 * np.vdot(beam, beam)
        + 2 * reflected * abs(np.vdot(direct, beam))
    )
    return float(snr * c.noise_power / gain.real)


def square_law(args: argparse.Namespace) -> list[Check]:
    """Wu and Zhang, 2019: near the surface, each doubling of its elements tends to save 6 dB"""
    sizes, means, errors = [30, 60, 120, 240], [], []
    for M in sizes:
        draws = [tb.draw_channels(setups.wu_zhang_2019(M), args.seed + i) for i in range(2 * args.draws)]
        power = np.array([tb.solve(c, min_rate="10 dB", **LEAST_POWER).value for c in draws])
        errors += list(abs(power / [closed_form_power(c, 10) for c in draws] - 1))
        means.append(np.mean(10 * np.log10(power)) + 30)
    saved = -np.diff(means)
    common.table(["elements", "power (dBm)", "saved (dB)"], zip(sizes, means, ["", *saved], strict=True))
    labels = {"xlabel": "Elements M", "ylabel": "Power for an SNR of 10 dB (dBm)"}
    law = means[-1] - 20 * np.log10(np.divide(sizes, sizes[-1]))
    ax = tb.plots.plot_curves(sizes, {"Search": means, "6 dB for each doubling": law}, **labels)
    common.save(ax, args, "published_results")
    return [
        Check("least power against its closed form", max(errors), 1e-3),
        # One realization's saving scatters by 0.4 dB, and the direct link takes about 0.1 dB off the mean.
        Check("last doubling: dB off 6.02", abs(saved[-1] - 6.02), 0.2 + 1 / np.sqrt(args.draws)),
    ]


def best_discrete_gain(paths: np.ndarray, bits: int) -> float:
    """The exact optimum of |Σ paths · phi|². Each element takes the state nearest to some common direction.

    As that direction turns by one state, every element switches once. So there are only M patterns to try.
    """
    step = 2 * np.pi / 2**bits
    turned = abs(paths) * np.exp(1j * (np.angle(paths) % step))
    turned = turned[np.argsort(np.angle(paths) % step)]
    return float(np.max(abs(turned.sum() + np.cumsum(turned) * (np.exp(1j * step) - 1)) ** 2))


def loss_of_bits(args: argparse.Namespace) -> list[Check]:
    """Wu and Zhang, 2020: what one and two bits cost on 1,024 elements, in dB"""
    draws = [tb.draw_channels(setups.wu_zhang_2020(1024), args.seed + i) for i in range(1 + args.draws // 8)]
    paths = [c.irs_user.ravel() * c.bs_irs.ravel() for c in draws]
    ideal = np.array([abs(x).sum() ** 2 for x in paths])
    rows, checks = [], []
    for bits in (1, 2):
        designs = [tb.solve(c, surface=tb.Surface(phase_bits=bits)) for c in draws]
        ours = decibels(np.mean(ideal / [abs(x @ s.phi) ** 2 for x, s in zip(paths, designs, strict=True)]))
        exact = decibels(np.mean(ideal / [best_discrete_gain(x, bits) for x in paths]))
        limit = -2 * decibels(2**bits / np.pi * np.sin(np.pi / 2**bits))
        rows.append((bits, ours, exact, limit))
        checks.append(Check(f"{bits} bit: dB off the exact optimum", abs(ours - exact), 0.05))
    common.table(
        ["bits", "search", "exact optimum", "published, for endless M"], [(str(b), *r) for b, *r in rows]
    )
    return checks


def against_a_relay(args: argparse.Namespace) -> list[Check]:
    """Björnson, Özdogan and Larsson, 2020: from how many elements a surface needs less power than a relay"""
    c = tb.draw_channels(setups.bjornson_2020(1))
    sd, sr, rd = (abs(link.item()) ** 2 for link in (c.direct, c.bs_irs, c.irs_user))
    rows, checks = [], []
    for rate, published in ((4, 165), (6, 77)):
        relay = (4**rate - 1) * c.noise_power * (sr + rd - sd) / (2 * rd * sr)

        def beats_the_relay(M: int, rate: int = rate, relay: float = relay) -> bool:
            channels = tb.draw_channels(setups.bjornson_2020(M))
            return tb.solve(channels, min_rate=rate, **LEAST_POWER).value < relay

        elements = bisect.bisect_left(range(400), True, lo=1, key=beats_the_relay)
        rows.append((str(rate), decibels(relay) + 30, elements, published))
        checks.append(Check(f"elements off {published}", abs(elements - published), 0))
    common.table(["rate (bit/s/Hz)", "relay (dBm)", "elements", "published"], rows)
    return checks


def from_pilots(args: argparse.Namespace) -> list[Check]:
    """Jiang, Cheng and Yu, 2021: the sum rate on estimated channels, without the cost of the pilots"""
    first_unused = 2**53  # no realization of a sweep has a seed from here on
    anywhere = [setups.jiang_2021(first_unused + i) for i in range(ANYWHERE)]

    def on_an_estimate(channels: tb.Channels, prior: list[tb.Channels], pilots: int, rng: int) -> float:
        estimate = tb.estimate_channels(channels, setups.JIANG_PILOT_POWER, pilots // 3, prior, rng)
        design = tb.solve(estimate, power=setups.JIANG_POWER)
        return tb.weighted_sum_rate(channels, design.precoders, design.phi)

    def at_the_places(channels: tb.Channels, pilots: int, rng: int) -> float:
        prior = [setups.jiang_2021(rng, fading=i) for i in range(1, AT_THE_PLACES + 1)]
        return on_an_estimate(channels, prior, pilots, rng)

    schemes = {
        "perfect": {"power": setups.JIANG_POWER},
        f"LMMSE from {ANYWHERE} realizations at any positions": lambda c, pilots, rng: on_an_estimate(
            c, anywhere, pilots, rng
        ),
        f"LMMSE from {AT_THE_PLACES} realizations at the users' positions": at_the_places,
    }
    runs = {"draws": args.draws, "rng": args.seed, "jobs": 1, "progress": False}
    means = tb.sweep(setups.jiang_2021, {"pilots": [15, 60]}, schemes, **runs).wsr.mean(axis=2)
    ours = {
        f"ours: {name}": (means[0, 0], *rates)
        for name, rates in zip(list(schemes)[1:], means[1:], strict=True)
    }
    common.table(
        ["sum rate (bit/s/Hz)", "perfect", "15 pilots", "60 pilots", "kept at 15"],
        [(name, *rates, f"{rates[1] / rates[0]:.1%}") for name, rates in (JIANG | ours).items()],
    )
    return [
        Check(
            "share kept at 15 pilots, with the positions", means[2, 0] / means[0, 0], 5.12 / 5.45, floor=True
        )
    ]


PARTS = {part.__name__: part for part in (square_law, loss_of_bits, against_a_relay, from_pilots)}


def main(args: argparse.Namespace) -> list[Check]:
    if unknown := set(args.parts) - set(PARTS):
        raise ValueError(f"There is no part {unknown.pop()!r}. Choose from {', '.join(PARTS)}.")
    tb.warm_up(verbose=True)
    checks = []
    for name in args.parts or PARTS:
        print(f"== {PARTS[name].__doc__}")
        checks += PARTS[name](args)
    return checks


if __name__ == "__main__":
    flags = common.parser(__doc__, draws=20, channels=False)
    flags.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    common.run(flags, main)
