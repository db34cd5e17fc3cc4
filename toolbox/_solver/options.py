"""The options of ``solve``, checked once against the channels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import ComplexArray, RealArray, checks, limits, warn
from .._model import Hardware, Solution, SurfacePart, check_surface, surface_part, surface_record
from .channel_parts import Samples, channel_part
from .objective_names import objective_part
from .objective_parts import Terms
from .problem import FEASIBLE, Problem

METHODS = ("search", "mm", "ccm", "cvx")
CONE_OBJECTIVES = ("min_power", "max_min")  # for which method="cvx" is the alternation of Wu and Zhang
IRS_MODES = ("optimize", "random", "off")


@dataclass(frozen=True)
class Options:
    """As in ``solve``, with defaults filled in. ``irs`` is a mode or a fixed phi."""

    problem: Problem
    n_samples: int
    method: Any
    irs: Any
    surface: Hardware
    start: tuple[ComplexArray, ComplexArray] | None
    tol: float
    max_iter: int
    effort: float
    threads: int | None

    @property
    def designs_phases(self) -> bool:
        return isinstance(self.irs, str) and self.irs == "optimize"

    def record(self) -> dict[str, Any]:
        """Plain values that JSON can hold."""
        return {
            "method": getattr(self.method, "__name__", str(self.method)),
            "irs": self.irs if isinstance(self.irs, str) else "fixed",
            "power": self.problem.budgets.tolist(),
            "weights": np.where(self.problem.objective.present, self.problem.objective.weights, 1.0).tolist(),
            "surface": surface_record(self.surface),
            "n_samples": self.n_samples,
            "n_streams": self.problem.n_streams,
            "network_mimo": self.problem.network_mimo,
            "tol": self.tol,
            "max_iter": self.max_iter,
            "effort": self.effort,
            "objective": self.problem.objective.record(),
            "min_rate": self.problem.objective.floors.tolist(),
        }


def design_of(
    name: str, design: Any, channels: Samples, surface: SurfacePart
) -> tuple[ComplexArray, ComplexArray]:
    """The checked precoders and phi of a Solution or a pair."""
    if isinstance(design, Solution):
        design = design.precoders, design.phi
    if not isinstance(design, tuple | list) or len(design) != 2:
        raise TypeError(f"{name} is {design!r:.60}. Pass a Solution, or a pair (precoders, phi).")
    try:
        return channels.checked_precoders(design[0]), surface.checked("phi", design[1])
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _method(method: Any, beyond_the_paper: list[str]) -> Any:
    if not callable(method) and not (isinstance(method, str) and method in METHODS):
        raise ValueError(
            f"method is {method!r:.60}. {checks.suggestion(method, METHODS)} "
            "A function (xi, v, phi) -> phi also serves."
        )
    if beyond_the_paper and method != "search":
        name = getattr(method, "__name__", method)
        raise ValueError(f"method={name!r} cannot honour {beyond_the_paper[0]}. Use method='search'.")
    if method in ("search", "mm", "ccm"):
        limits.check_compiler()
    return method


def _irs(irs: Any, surface: SurfacePart) -> Any:
    if isinstance(irs, str) or irs is None or isinstance(irs, bool):
        if irs not in IRS_MODES:
            raise ValueError(f"irs is {irs!r}. {checks.suggestion(irs, IRS_MODES)} A fixed phi also serves.")
        return irs
    phi = surface.checked("irs", irs)
    if abs(phi).max(initial=0) > max(surface.largest_gain(), 1) * (1 + FEASIBLE):
        raise ValueError(
            f"irs has modulus {abs(phi).max():g}. Pass reflection coefficients of modulus at most "
            f"{max(surface.largest_gain(), 1):.3g}, "
            "np.exp(1j * theta), not angles."
        )
    if doubt := surface.doubt("irs", phi):
        warn(doubt)
    return phi


def _start_precoders(
    F: ComplexArray, channels: Samples, network_mimo: bool, budgets: RealArray
) -> ComplexArray:
    B, L, K, _, Nt = channels.first.direct.shape
    if network_mimo and F.shape[-2] != B * Nt:  # each station serves its own users: a feasible start
        F = np.einsum("li,...lktd->...lkitd", np.eye(L), F).reshape(*channels.sets, L, K, L * Nt, -1)
    if not network_mimo and F.shape[-2] != Nt:
        raise ValueError(f"start has network MIMO precoders, shape {F.shape}. Pass network_mimo=True.")
    used = channels.power(F)
    for l in np.flatnonzero(used > budgets * (1 + FEASIBLE)):
        raise ValueError(
            f"start uses {used[l]:g} W at station {l + 1}, above its budget of {budgets[l]:g} W. "
            "Scale its precoders down, or pass that power."
        )
    return F


def _streams(n_streams: Any, of_start: int | None, channels: Samples, network_mimo: bool) -> int:
    c = channels.first
    d = of_start or min(c.n_tx, c.n_rx) if n_streams is None else checks.count("n_streams", n_streams)
    if of_start not in (None, d):
        raise ValueError(f"n_streams is {d} but start has {of_start}. Leave n_streams out.")
    if d > (most := min(c.n_tx * (c.n_stations if network_mimo else 1), c.n_rx)):
        raise ValueError(f"n_streams is {d}, but these antennas carry at most {most}. Pass 1 to {most}.")
    return d


def check_problem(
    channels: Any, *, power: Any, weights: Any, surface: Any, network_mimo: Any, objective: Any, min_rate: Any
) -> Problem:
    """The options that say what a design is judged by. The streams are as many as the antennas carry."""
    samples = channel_part(channels)
    c, present, distinct = samples.first, samples.present, samples.distinct()
    budgets, floors = checks.power(power, c.n_stations), checks.floors(min_rate, *present.shape)
    terms = Terms(checks.weights(weights, *present.shape) * present, floors * present, present)
    return Problem(
        channels=distinct,
        surface=surface_part(surface, distinct.site(budgets)),
        objective=objective_part(objective, terms, budgets),
        budgets=budgets,
        n_streams=c.n_rx,
        network_mimo=checks.flag("network_mimo", network_mimo) or c.n_stations != c.n_cells,
    )


def _check_size(problem: Problem) -> None:
    """The equations form every stream at every receive antenna, and its conjugate, for each method."""
    groups, users, _, streams = problem.precoder_shape
    entries = (groups * users) ** 2 * problem.channels.first.n_rx * streams
    limits.check_work(f"The interference among {groups * users} users", 2 * 16 * entries)


def check_options(
    channels: Any,
    *,
    objective: Any,
    min_rate: Any,
    method: Any,
    irs: Any,
    power: Any,
    weights: Any,
    n_streams: Any,
    network_mimo: Any,
    surface: Any,
    start: Any,
    tol: Any,
    max_iter: Any,
    effort: Any,
    threads: Any,
) -> Options:
    """Every option of ``solve`` but the seed."""
    problem = check_problem(
        channels,
        power=power,
        weights=weights,
        surface=surface,
        network_mimo=network_mimo,
        objective=objective,
        min_rate=min_rate,
    )
    samples, part, budgets, network_mimo = (
        channel_part(channels),
        problem.surface,
        problem.budgets,
        problem.network_mimo,
    )
    irs, effort = _irs(irs, part), checks.positive("effort", effort)
    designs_phases = isinstance(irs, str) and irs == "optimize"
    beyond = (
        part.beyond_the_paper() * (designs_phases or len(part.budgets) > 0)
        + samples.beyond_the_paper(designs_phases)
        + ["effort"] * (effort != 1)
    )
    if method == "cvx" and problem.objective.record() in CONE_OBJECTIVES:
        beyond += [f"objective={problem.objective.name!r} for users with several antennas"] * (
            samples.first.n_rx > 1
        )
    else:
        beyond += problem.objective.beyond_the_paper()
    method = _method(method, beyond)

    if start is not None:
        F, phi = design_of("start", start, samples, part)
        start = _start_precoders(F, samples, network_mimo, budgets), phi
        if designs_phases and (error := part.distance(phi)) > FEASIBLE:
            raise ValueError(
                f"start has a phi that lies {error:.3g} from what the surface can take (by default the unit "
                "circle). Pass np.exp(1j * theta), or surface.realize(phi) for other hardware."
            )
        if designs_phases and np.any((used := part.power(*start)) > part.budgets * (1 + FEASIBLE)):
            raise ValueError(
                f"start uses {used} W at the surface, above its power of {part.budgets} W. Scale its phi "
                "down, or pass that power."
            )
        if isinstance(irs, str) and irs == "random":
            warn(
                "irs='random' draws new phases, so only the precoders of start are used. To keep its "
                "phases, pass irs=start.phi."
            )
    problem = replace(
        problem, n_streams=_streams(n_streams, start and start[0].shape[-1], samples, network_mimo)
    )
    _check_size(problem)
    if max_iter is None:
        max_iter = 5000 if method == "search" else 200
    return Options(
        problem=problem,
        n_samples=samples.n_samples,
        method=method,
        irs=irs,
        surface=check_surface(surface),
        start=start,
        tol=checks.number("tol", tol, 0),
        max_iter=checks.count("max_iter", max_iter),
        effort=effort,
        threads=None if threads is None else checks.count("threads", threads),
    )
