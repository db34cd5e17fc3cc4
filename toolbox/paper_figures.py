"""The paper's figures, for ``two_cell.py --figure`` and ``four_cell.py --figure``. Import it by name.

Each is a function of a ``Study`` that returns its axes.
"""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from joblib import Parallel, delayed
from matplotlib.axes import Axes

import toolbox as tb
from toolbox import plots

from ._sweeps import checked_jobs

BCD_MM = {"BCD-MM": {"method": "mm"}}
NO_IRS = {"No-IRS": {"method": "mm", "irs": "off"}}
NET_MIMO = {"Net-MIMO": {"method": "mm", "network_mimo": True}}
PAPER = BCD_MM | {"BCD-CCM": {"method": "ccm"}, "RandPhase": {"method": "mm", "irs": "random"}} | NO_IRS
SEARCH: dict[str, Any] = {"Search": {}}

SIZES = 10, 20, 40  # M in Figs. 4 and 5
FIXED_USERS = tb.two_cell(users=[[(100, 0), (250, 0)], [(500, 0), (350, 0)]])  # Fig. 11
WEIGHTS = {"equal weights": 0.5, "unequal weights": [[0.15, 0.85], [0.3, 0.7]]}
POINTS = {"A": (300, 0), "B": (0, 300), "C": (300, 600), "D": (600, 300)}  # Fig. 12
STOPS = 50, 100, 200, 300, 400, 500, 550  # x along a route, in m


def one_irs(route: int, x_irs: float) -> tb.Scenario:
    """Return the scenario of Fig. 13. The IRS moves from BS 1 to BS 2, from B to D, or from BS 3 to BS 2."""
    return tb.four_cell(50, surfaces=[(x_irs, {1: 0, 2: 300, 3: 600 - x_irs}[route])])


def two_irs(route: int, x_irs: float) -> tb.Scenario:
    """Return the scenario of Fig. 14. The IRSs move along the sides, the diagonals, or B-D and C-A."""
    x = x_irs
    places = {1: [(x, 0), (x, 600)], 2: [(x, x), (x, 600 - x)], 3: [(x, 300), (300, 600 - x)]}
    return tb.four_cell(25, surfaces=places[route])


def outer_history(channels: tb.Channels, method: str, seed: int) -> np.ndarray:
    """Return the WSR over the first 200 iterations."""
    return tb.solve(channels, method=method, rng=seed).history[:201]


def inner_history(channels: tb.Channels, method: str, seed: int) -> np.ndarray:
    """Return the objective f over the phase step of the first iteration of Algorithm 4."""
    rng, weights, power = np.random.default_rng(seed), np.ones((2, 2)), np.ones(2)
    F = tb.fading.rayleigh_fading((2, 2, 4, 2), rng)
    F /= np.sqrt(tb.rates.transmit_power(F))[:, None, None, None]
    phi = np.exp(2j * np.pi * rng.random(channels.n_elements))
    H = tb.rates.effective_channel(channels, phi)
    U, W = tb.wmmse.decoders_and_weights(H, F, channels.noise_power)
    F, _ = tb.precoding.optimal_precoders(H, U, W, weights, power)
    xi, v = tb.phase_problem.phase_quadratic(channels, F, U, W, weights)
    return {"mm": tb.mm.mm_iterate, "ccm": tb.ccm.ccm_iterate}[method](xi, v, phi)[1]


@dataclass(frozen=True)
class Study:
    """How much to compute, and where its data go: ``stem`` is a path without an ending."""

    draws: int
    seed: int
    jobs: int | None
    stem: Path | None = None

    def sweep(self, source: Any, vary: Any, schemes: Any, part: str = "") -> tb.SweepResult:
        """Run a sweep that resumes from its .mat file, and is also written as CSV."""
        out = self.stem and f"{self.stem}{part}.mat"
        result = tb.sweep(source, vary, schemes, draws=self.draws, rng=self.seed, jobs=self.jobs, out=out)
        if self.stem:
            print(result)
            result.save(f"{self.stem}{part}.csv")
        return result

    def histories(self, history: Callable[..., np.ndarray], method: str, M: int) -> list[np.ndarray]:
        """Return the result of ``history`` for each realization of the two cells."""

        def one(seed: int) -> np.ndarray:
            return history(tb.draw_channels(tb.two_cell(M), seed), method, seed)

        return Parallel(checked_jobs("jobs", self.jobs))(
            delayed(one)(self.seed + i) for i in range(self.draws)
        )

    def save_lines(self, ax: Axes) -> Axes:
        """Write the points of a figure as CSV, where no sweep has written them."""
        lines = [line for line in ax.lines if not str(line.get_label()).startswith("_")]
        rows = [[line.get_label(), *xy, 1] for line in lines for xy in np.asarray(line.get_xydata()).tolist()]
        tb.save_table(f"{self.stem}.csv", [["curve", "x", "y", "format_version"], *rows])
        return ax


def outer_convergence(study: Study) -> Axes:
    """Fig. 4 against time. The realizations run one after another, so that the times are fair."""
    runs = {}
    for name, method in {"BCD-MM": "mm", "BCD-CCM": "ccm", "Search": "search"}.items():
        for M in SIZES:
            seeds = range(study.seed, study.seed + study.draws)
            draws = {seed: tb.draw_channels(tb.two_cell(M), seed) for seed in seeds}
            runs[f"{name}, M = {M}"] = [tb.solve(c, method=method, rng=seed) for seed, c in draws.items()]
    return study.save_lines(plots.plot_progress(runs))


def _curves(study: Study, history: Callable[..., np.ndarray]) -> dict[str, Any]:
    """The histories of both phase steps, for each size of the surface."""
    cases = itertools.product({"BCD-MM": "mm", "BCD-CCM": "ccm"}.items(), SIZES)
    return {f"{name}, M = {M}": study.histories(history, method, M) for (name, method), M in cases}


def _against_iterations(study: Study) -> Axes:
    """Fig. 4 on the paper's axes."""
    return study.save_lines(plots.plot_convergence(_curves(study, outer_history), bands=False))


def inner_convergence(study: Study) -> Axes:
    """Fig. 5: the objective of the phase problem over the first phase step."""
    curves = _curves(study, inner_history)
    ax = plots.plot_convergence(curves, ylabel="Objective f of Eq. (41) (nat/s/Hz)", bands=False)
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    low, high = ax.get_ylim()  # with room for the legend below the curves
    ax.set(xlim=(0, 1000), ylim=(low - 0.45 * (high - low), high), xlabel="Iteration of the first phase step")
    return study.save_lines(ax)


def wsr_against(name: str, values: Sequence[float], schemes: dict[str, Any], study: Study) -> Axes:
    """Figs. 6 to 10: the WSR of the two cells against one parameter."""
    return study.sweep(tb.two_cell, {name: values}, SEARCH | schemes).plot()


def rates_under_weights(study: Study) -> Axes:
    """Fig. 11: each user's rate, under equal and under unequal weights."""
    result = study.sweep(FIXED_USERS, {"weights": list(WEIGHTS.values())}, BCD_MM | SEARCH)
    cases = itertools.product(enumerate(result.schemes), enumerate(WEIGHTS))
    return plots.plot_user_rates(
        {f"{scheme}, {name}": result.rates[s, p] for (s, scheme), (p, name) in cases}
    )


def rate_distribution(study: Study) -> Axes:
    """The distribution of the users' rates under each scheme, which the paper does not show."""
    result = study.sweep(tb.two_cell, {}, SEARCH | PAPER | NET_MIMO)
    return plots.plot_rate_cdf(dict(zip(result.schemes, result.rates, strict=True)))


def four_cell_layout(study: Study) -> Axes:
    """Fig. 12: the four cells, and the points between which the IRS moves."""
    ax = plots.plot_layout(tb.four_cell(surfaces=[]), rng=study.seed)
    ax.plot(*np.transpose(list(POINTS.values())), "k.", label="Points")
    for name, point in POINTS.items():
        ax.annotate(name, point, xytext=(0, 9), textcoords="offset points", ha="center")
    return study.save_lines(ax)


def routes(scenario: Callable[..., tb.Scenario], study: Study) -> Axes:
    """Figs. 13 and 14: the WSR against the position of the IRS. The paper calls the routes schemes."""
    result = study.sweep(scenario, {"x_irs": STOPS, "route": [1, 2, 3]}, BCD_MM)
    first = study.sweep(partial(scenario, 1), {"x_irs": STOPS}, SEARCH | NO_IRS, "_references")
    curves = {f"Scheme {i + 1}": result["BCD-MM"][i::3] for i in range(3)}
    curves |= {"Search, 1": first["Search"], "No-IRS": first["No-IRS"]}
    return plots.plot_curves(STOPS, curves, xlabel="IRS position x (m)")


FIGURES: dict[str, Callable[[Study], Axes]] = {
    "2": lambda study: plots.plot_ccm_step(),
    "3": lambda study: study.save_lines(plots.plot_layout(tb.two_cell(), rng=study.seed)),
    "4": outer_convergence,
    "4_iterations": _against_iterations,
    "5": inner_convergence,
    "6": partial(wsr_against, "n_elements", range(10, 81, 10), PAPER | NET_MIMO),
    "7": partial(wsr_against, "irs_exponent", [2.0, 2.2, 2.4, 2.6, 2.8, 3.0], PAPER),
    "8": partial(wsr_against, "x_irs", range(50, 301, 50), PAPER),
    "9": partial(wsr_against, "x_user", range(120, 281, 40), PAPER),
    "10": partial(wsr_against, "amplitude", [0.2, 0.4, 0.6, 0.8, 1.0], PAPER),
    "11": rates_under_weights,
    "cdf": rate_distribution,
    "12": four_cell_layout,
    "13": partial(routes, one_irs),
    "14": partial(routes, two_irs),
}


def draw(names: Sequence[str], draws: int, seed: int, jobs: int | None, out: Path) -> None:
    """Write each figure as PNG, and as PDF for a column of a journal, beside its data."""
    tb.warm_up(verbose=True)
    for name in names:
        stem, began = out / f"figure_{name}", time.perf_counter()
        ax = FIGURES[name](Study(draws, seed, jobs, stem))
        plots.save_figure(ax, f"{stem}.png")
        plots.save_figure(ax, f"{stem}.pdf", width="column")
        plt.close("all")
        print(f"Saved {stem}.png and .pdf ({time.perf_counter() - began:.0f} s)", flush=True)
