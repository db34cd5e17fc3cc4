"""What the validation scripts share: arguments, test problems, tables and the verdict."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import toolbox as tb


class Check(NamedTuple):
    """A measured gap, which must be at most its tolerance; or with ``floor``, at least.

    One without a tolerance is only reported.
    """

    name: str
    value: float
    tolerance: float = np.inf
    floor: bool = False

    @property
    def passed(self) -> bool:
        """NaN never passes."""
        return bool(self.value >= self.tolerance if self.floor else self.value <= self.tolerance)


class Iterate(NamedTuple):
    """A point of Algorithm 4 at physical scale, with unequal weights and budgets."""

    channels: tb.Channels
    F: np.ndarray
    phi: np.ndarray
    H: np.ndarray
    U: np.ndarray
    W: np.ndarray
    weights: np.ndarray
    power: np.ndarray

    def phase_problem(self) -> tuple[np.ndarray, np.ndarray]:
        """Ξ and v"""
        return tb.phase_problem.phase_quadratic(self.channels, self.F, self.U, self.W, self.weights)


def iterate(channels: tb.Channels, rng: np.random.Generator, network_mimo: bool = False) -> Iterate:
    """Where the readable Algorithm 4 stands after one to five iterations."""
    weights = rng.uniform(0.5, 2, (channels.n_cells, channels.n_users))
    power = rng.uniform(0.5, 2, channels.n_cells)
    options = {"weights": weights, "power": power, "network_mimo": network_mimo, "rng": rng}
    solution = tb.solve(channels, method=tb.mm.mm_phases, max_iter=rng.integers(1, 6), **options)
    F = solution.precoders
    if network_mimo:
        channels, F = tb.network_mimo.joint_channels(channels), tb.network_mimo.joint_precoders(F)
    H = tb.rates.effective_channel(channels, solution.phi)
    U, W = tb.wmmse.decoders_and_weights(H, F, channels.noise_power)
    return Iterate(channels, F, solution.phi, H, U, W, weights.reshape(F.shape[:2]), power)


def parser(doc: str, draws: int, channels: bool = True) -> argparse.ArgumentParser:
    """The flags that every script takes."""
    flags = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    flags.add_argument(
        "--draws", type=int, default=draws, help=f"at most so many realizations; default {draws}"
    )
    flags.add_argument("--seed", type=int, default=0, help="default 0")
    flags.add_argument(
        "--out", type=Path, default=Path("results"), help="a folder for the plot; default results"
    )
    flags.set_defaults(takes_channels=channels)
    return flags


def channel_draws(args: argparse.Namespace) -> list[tb.Channels]:
    """From the file, or drawn."""
    if args.channels:
        return args.loaded[: args.draws]
    return [tb.draw_channels(tb.two_cell(), args.seed + i) for i in range(args.draws)]


def surface_draws(args: argparse.Namespace) -> list[tb.Channels]:
    """The same, for a script about the phases."""
    if not (draws := channel_draws(args))[0].n_elements:
        raise ValueError("These channels have no surface, so there are no phases to check.")
    return draws


def first_elements(channels: tb.Channels, M: int) -> tb.Channels:
    """The same realization, with the surface cut to at most M elements."""
    return replace(channels, bs_irs=channels.bs_irs[:, :M], irs_user=channels.irs_user[..., :M])


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns, with numbers to four digits."""
    cells = [list(header)] + [[f"{x:.4g}" if isinstance(x, float) else str(x) for x in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        print(first.ljust(widths[0]), *(x.rjust(n) for x, n in zip(rest, widths[1:], strict=True)), sep="  ")
    print(flush=True)


def plot_gaps(gaps: dict[str, Any], ylabel: str, tolerance: float | None = None) -> Any:
    """Each realization's gap on a logarithmic axis."""
    import matplotlib.pyplot as plt

    ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    for (name, values), marker in zip(gaps.items(), "osx^v+D*p", strict=False):
        ax.semilogy(
            np.arange(len(values)) + 1, np.maximum(values, 1e-17), marker, fillstyle="none", label=name
        )
    if tolerance is not None:
        ax.axhline(tolerance, color="k", linestyle="--", label="tolerance")
    ax.set(xlabel="Draw", ylabel=ylabel)
    ax.locator_params("x", integer=True)
    ax.figure.legend(loc="outside upper center", ncols=2, fontsize="small")
    return ax


def save(ax: Any, args: argparse.Namespace, name: str) -> None:
    """Into the output folder."""
    tb.plots.save_figure(ax, args.out / f"{name}.png")
    print(f"Saved {args.out / name}.png\n")


def run(flags: argparse.ArgumentParser, main: Callable[[argparse.Namespace], list[Check]]) -> None:
    """Run on one thread. Exit with 1 if a check fails, and with 2 on a mistake in the input."""
    args = tb.parse_channel_arguments(flags) if flags.get_default("takes_channels") else flags.parse_args()
    if args.draws < 1 or args.seed < 0:
        flags.error("pass --draws from 1 up, and --seed from 0 up")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        with threadpool_limits(1):
            checks = main(args)
    except (ValueError, OSError, RuntimeError) as error:
        flags.exit(1 if isinstance(error, RuntimeError) else 2, f"error: {error}\n")
    table(
        ["check", "measured", "limit", "result"],
        [
            (
                c.name,
                float(c.value),
                f"{'>=' if c.floor else '<='} {c.tolerance:g}" if c.tolerance < np.inf else "",
                "ok" if c.passed else "FAILED",
            )
            for c in checks
        ],
    )
    sys.exit(0 if all(check.passed for check in checks) else 1)
