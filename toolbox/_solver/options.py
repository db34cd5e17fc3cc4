"""The options of ``solve``, checked once against the channels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import ComplexArray, checks, limits, units, warn
from .._hardware import Hardware, SurfacePart, check_surface, surface_part, surface_record
from .._model import Solution, serves_jointly
from .._problem import (
    FEASIBLE,
    OF_ONE_CHANNEL,
    DesignObjective,
    OwnChannel,
    OwnModel,
    Problem,
    Samples,
    Terms,
    channel_part,
    checked_constraints,
    design_function,
    judge,
    objective_part,
    saved_power,
)
from ..bcd import Steps
from .bcd_methods import sees_the_antennas
from .methods import checked_method, method_name, method_of

_MOST_EFFORT = 1e6  # takes hours on the smallest problem
IRS_MODES = ("optimize", "random", "off")


@dataclass(frozen=True)
class Options:
    """As in ``solve``, with defaults filled in. ``irs`` is a mode, a function or a fixed phi."""

    problem: Problem
    n_samples: int
    method: str | Steps
    irs: Any
    surface: Hardware
    start: tuple[ComplexArray, ComplexArray] | None
    tol: float
    max_iter: int
    given_max_iter: bool
    effort: float
    threads: int | None

    @property
    def designs_phases(self) -> bool:
        return isinstance(self.irs, str) and self.irs == "optimize"

    @property
    def family(self) -> str:
        return method_of(self.method).family

    def record(self) -> dict[str, Any]:
        """Return plain values that JSON can hold."""
        return {
            "method": method_name(self.method),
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
            "min_rate": self.problem.objective.min_rates.tolist(),
        } | (self.problem.model.record() if self.problem.model else {})


def design_of(
    name: str, design: Any, channels: Samples, surface: SurfacePart
) -> tuple[ComplexArray, ComplexArray]:
    """Return the checked precoders and phi of a Solution or a pair."""
    if isinstance(design, Solution):
        design = design.precoders, design.phi
    if not isinstance(design, tuple | list) or len(design) != 2:
        raise TypeError(f"{name} is {design!r:.60}. Pass a Solution, or a pair (precoders, phi).")
    try:
        return channels.checked_precoders(design[0]), surface.checked("phi", design[1])
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def checked_phi(name: str, given: Any, surface: SurfacePart) -> ComplexArray:
    """Return a phi that is to be used as it is, or refuse what cannot be one."""
    phi, largest = surface.checked(name, given), max(surface.traits.largest_gain, 1)
    if abs(phi).max(initial=0) > largest * (1 + FEASIBLE):
        raise ValueError(
            f"{name} has modulus {abs(phi).max():g}. Pass reflection coefficients of modulus at most "
            f"{largest:.3g}, np.exp(1j * theta), not angles."
        )
    if text := surface.warning_text(name, phi):
        warn(text)
    return phi


def _irs(irs: Any, surface: SurfacePart) -> Any:
    """Return a mode, a function or a fixed phi."""
    if isinstance(irs, str) or irs is None or isinstance(irs, bool):
        if irs not in IRS_MODES:
            raise ValueError(
                f"irs is {irs!r}. {checks.suggestion(irs, IRS_MODES)} A fixed phi also serves, and so does a "
                "function (channels) -> phi."
            )
        return irs
    return irs if callable(irs) else checked_phi("irs", irs, surface)


def _start(given: Any, problem: Problem, designs_phases: bool) -> tuple[ComplexArray, ComplexArray]:
    """Return the precoders and phi of a user's start, or refuse one that is not feasible."""
    channels, part = problem.channels, problem.surface
    F, phi = design_of("start", given, channels, part)
    _, L, K, _, Nt = channels.first.direct.shape
    is_joint = serves_jointly(channels.first, F)
    if is_joint and not problem.network_mimo:
        raise ValueError(f"start has network MIMO precoders, shape {F.shape}. Pass network_mimo=True.")
    if problem.network_mimo and not is_joint:  # each base station serves its own users: a feasible start
        F = np.einsum("li,...lktd->...lkitd", np.eye(L), F).reshape(*channels.sets, L, K, L * Nt, -1)

    broken = judge(replace(problem, n_streams=F.shape[-1], model=None), F, phi).broken
    if "power" in broken:
        raise ValueError(f"start {broken['power']}. Scale its precoders down, or pass that power.")
    if designs_phases and not phi.any() and abs(part.nearest(phi)).max(initial=0) > FEASIBLE:
        broken["surface"] = "has a phi of zeros, which the surface cannot take"
    if designs_phases and "surface" in broken:
        raise ValueError(
            f"start {broken['surface']}. The default surface takes the unit circle: pass np.exp(1j * theta), "
            "or surface.realize(phi) for other hardware. Scale the phi of an active surface down."
        )
    return F, phi


def _streams(n_streams: Any, of_start: int | None, channels: Samples, network_mimo: bool) -> int:
    c = channels.first
    d = of_start or min(c.n_tx, c.n_rx) if n_streams is None else checks.count("n_streams", n_streams)
    if of_start not in (None, d):
        raise ValueError(f"n_streams is {d} but start has {of_start}. Leave n_streams out.")
    if d > (most := min(c.n_tx * (c.n_stations if network_mimo else 1), c.n_rx)):
        raise ValueError(f"n_streams is {d}, but these antennas carry at most {most}. Pass 1 to {most}.")
    if n_streams is None and of_start is None and d < most:
        warn(
            f"n_streams defaults to {d}, the antennas of one base station, but together they can send a user "
            f"{most} streams. Pass n_streams={most} for the highest rates, or n_streams={d} to keep this."
        )
    return d


def _with_own_model(problem: Problem, constraints: list[Any], effective_channel: Any) -> Problem:
    """Return the problem with the user's functions, or refuse channels for which those have no shapes."""
    objective = problem.objective.function if isinstance(problem.objective, DesignObjective) else None
    if problem.objective.sets_power and not problem.objective.has_min_rates:
        # The usual merit, -log P, would grow without end as P falls to 0, and outweigh any penalty.
        objective = design_function(saved_power, "objective")
    model = OwnModel(objective, constraints, effective_channel, problem.downlink, problem.objective.present)
    has_several = problem.channels.sets or problem.channels.n_samples > 1
    if has_several and (effective_channel is not None or model.names & OF_ONE_CHANNEL):
        kind = "Wideband channels" if problem.channels.sets else "a list of channels"
        raise ValueError(
            f"{model.feature()} does not go with {kind}, since H, F, phi and channels are those of one "
            "narrowband realization. Solve each by itself, or name only rates, power and present."
        )
    surface = problem.surface
    if effective_channel is not None:
        surface = OwnChannel.checked_for(effective_channel, surface)
    return replace(problem, surface=surface, model=model)


def check_problem(
    channels: Any,
    *,
    power: Any,
    weights: Any,
    surface: Any,
    network_mimo: Any,
    objective: Any,
    min_rate: Any,
    constraints: Any = (),
    effective_channel: Any = None,
) -> Problem:
    """Return the problem, from the options that say what a design is judged by.

    The streams are as many as the antennas carry. Call ``check_model`` once they are settled.
    """
    samples = channel_part(channels)
    c, present, distinct = samples.first, samples.present, samples.distinct()
    budgets, min_rates = checks.power(power, c.n_stations), checks.min_rates(min_rate, *present.shape)
    terms = Terms(checks.weights(weights, *present.shape) * present, min_rates * present, present)
    constraints = checked_constraints(constraints)
    has_own_model = bool(constraints) or effective_channel is not None
    problem = Problem(
        channels=distinct,
        surface=surface_part(surface, distinct.site(budgets)),
        objective=objective_part(objective, terms, budgets, has_own_model),
        budgets=budgets,
        n_streams=c.n_rx,
        network_mimo=checks.flag("network_mimo", network_mimo) or c.n_stations != c.n_cells,
    )
    has_a_lower_bound = problem.objective.has_min_rates or (
        constraints and not len(problem.surface.supply.budgets)
    )
    if problem.objective.sets_power and not has_a_lower_bound:
        raise ValueError(
            "objective='min_power' needs a min_rate above 0, or it sends nothing. Pass one in bit/s/Hz. On a "
            "passive surface, constraints of your own also serve."
        )
    if has_own_model or isinstance(problem.objective, DesignObjective):
        return _with_own_model(problem, constraints, effective_channel)
    return problem


def _check_size(problem: Problem) -> None:
    """The equations form every stream at every receive antenna, and its conjugate, for each method."""
    groups, users, _, streams = problem.precoder_shape
    entries = (groups * users) ** 2 * problem.channels.first.n_rx * streams
    limits.check_work(f"The interference among {groups * users} users", 2 * 16 * entries)


def check_options(
    channels: Any,
    *,
    method: Any,
    irs: Any,
    n_streams: Any,
    start: Any,
    tol: Any,
    max_iter: Any,
    effort: Any,
    threads: Any,
    **of_problem: Any,
) -> Options:
    """Check every option of ``solve`` but the seed. ``of_problem`` has those of ``check_problem``."""
    problem, min_rate = check_problem(channels, **of_problem), of_problem["min_rate"]
    irs, effort = _irs(irs, problem.surface), checks.positive("effort", effort)
    designs_phases = isinstance(irs, str) and irs == "optimize"
    if effort > _MOST_EFFORT:
        raise ValueError(
            f"effort is {effort:g}, which would repeat the whole search so many times, and never end. Pass "
            f"at most {_MOST_EFFORT:g}; effort=10 already makes a good yardstick."
        )
    method = checked_method(method, problem, designs_phases, effort, start is not None)
    if isinstance(method, Steps):
        sees_the_antennas(method)
    if start is not None:
        start = _start(start, problem, designs_phases)
        if isinstance(irs, str) and irs == "random":
            warn(
                "irs='random' draws new phases, so only the precoders of start are used. To keep its "
                "phases, pass irs=start.phi."
            )
    d = _streams(n_streams, start and start[0].shape[-1], problem.channels, problem.network_mimo)
    problem = replace(problem, n_streams=d)
    _check_size(problem)
    problem.check_model()
    if units.holds_text(min_rate) and d > 1:
        raise ValueError(
            f"min_rate is an SINR in dB, which only a user of one stream has, but users have {d}. Pass "
            "n_streams=1, or a rate in bit/s/Hz."
        )
    if units.holds_text(min_rate) and len(problem.channels.members) > 1:
        warn(
            "min_rate is an SINR in dB, but over subcarriers or samples only the mean of log2(1 + SINR) is "
            "held to its rate, so single ones may miss it. To accept that, pass the rate in bit/s/Hz."
        )
    return Options(
        problem=problem,
        n_samples=len(channels) if isinstance(channels, list | tuple) else 1,
        method=method,
        irs=irs,
        surface=check_surface(of_problem["surface"]),
        start=start,
        tol=checks.number("tol", tol, 0),
        max_iter=method_of(method).max_iter if max_iter is None else checks.count("max_iter", max_iter),
        given_max_iter=max_iter is not None,
        effort=effort,
        threads=None if threads is None else checks.count("threads", threads),
    )
