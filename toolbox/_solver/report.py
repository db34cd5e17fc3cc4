"""How near to optimal any design is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import bounds, rates
from .._base import ComplexArray, Public, RealArray, Table, checks, warn
from .._hardware import HARDWARE_HINTS, Hardware, recorded_surface, surface_part
from .._model import (
    Channels,
    Solution,
    Wideband,
    check_channels,
    constraint_text,
    objective_label,
    own_functions,
    serves_jointly,
)
from .._problem import FEASIBLE, Problem, channel_part, judge, kkt_residuals, recorded_objective
from ..network_mimo import joint_channels
from ..objectives import shortfall
from ..phase_problem import phase_quadratic
from ..wmmse import decoders_and_weights
from .exact import exact_optimum
from .options import check_problem, design_of

_MAX_CERTIFIED = 2000  # elements: the certificate needs the eigenvalues of an M × M matrix


@dataclass(frozen=True, eq=False)
class OptimalityReport(metaclass=Public):
    """The result of ``optimality_report``. A figure that does not apply is NaN.

    Attributes
    ----------
    wsr : recomputed from the channels, in bit/s/Hz.
    power_used, power : what each base station uses and may use in W, (L,). So ``power_used`` is what a
        ``Solution`` calls its ``power``.
    modulus_error : the farthest that a coefficient lies from one that the surface can take. It is 0 for
        a phi of zeros, which stands for no IRS.
    feasible : whether the budgets, the modulus, the minimum rates and your constraints hold to 1e-6.
    precoder_residual, phase_residual : the KKT residuals, 0 at a stationary point. Each
        is the first-order gain, as a share of the objective, of a step as long as the precoders themselves,
        or of one radian at every element. Discrete phases have none.
    phase_gap : the most, in bit/s/Hz, that any phases could add to the surrogate (11) at this design's
        F, U and W. At 0 the phase step is solved globally. It needs problem (6), a constant amplitude and M ≤
        2,000.
    upper_bound : a WSR that no design exceeds. It ignores interference, so it is loose. It does
        not apply to a channel of your own, or to an objective of H, F or phi.
    objective, value : as ``Solution.options`` records the former, and the design's value under it.
    shortfall : the most by which a user misses its minimum rate, in bit/s/Hz.
    optimum, exact_gap, exact_scope : the true best value where it can be had, how much worse the design is as
        a share of it, and whether that is "at these phases" or "over all designs".
    surface_power : what each active surface uses, in W.
    constraints : your own, as in ``Solution``.
    """

    wsr: float
    power_used: RealArray
    power: RealArray
    modulus_error: float
    feasible: bool
    precoder_residual: float
    phase_residual: float
    phase_gap: float
    upper_bound: float
    objective: Any = "sum_rate"
    value: float = None  # type: ignore[assignment]
    shortfall: float = 0.0
    optimum: float = math.nan
    exact_gap: float = math.nan
    exact_scope: str = ""
    surface_power: tuple[float, ...] = ()
    constraints: tuple[dict[str, Any], ...] = ()

    def __post_init__(self) -> None:
        """One of release 0.1.0 lacks the last fields."""
        if self.value is None:
            object.__setattr__(self, "value", self.wsr)

    def __setstate__(self, state: dict[str, Any]) -> None:
        OptimalityReport.__init__(self, **state)

    def __str__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        def shown(value: float, unit: str = "") -> str:
            return "does not apply" if math.isnan(value) else f"{value:.2g}{unit}"

        budgets = ", ".join(f"{p:.6g} of {P:g}" for p, P in zip(self.power_used, self.power, strict=True))
        rows = {
            "WSR": f"{self.wsr:.4f} bit/s/Hz",
            "feasible": "yes" if self.feasible else "NO",
            "power used": f"{budgets} W",
            "modulus error": shown(self.modulus_error),
            "KKT residual, precoders": shown(self.precoder_residual),
            "KKT residual, phases": shown(self.phase_residual),
            "certified gap of the phase step": shown(self.phase_gap, " bit/s/Hz"),
            "upper bound on the WSR": f"{self.upper_bound:.2f} bit/s/Hz (loose: it ignores interference)",
        }
        if math.isnan(self.upper_bound):
            del rows["upper bound on the WSR"]
        for i, entry in enumerate(self.constraints):
            rows[f"constraint {i + 1}"] = constraint_text(entry) + ("" if entry["met"] else ": NOT MET")
        if self.objective != "sum_rate":
            label, unit = objective_label(self.objective)
            rows = {label: f"{self.value:.6g} {unit}".rstrip()} | rows
        if self.surface_power:
            rows["power used by the surfaces"] = ", ".join(f"{p:.6g}" for p in self.surface_power) + " W"
        if self.shortfall > FEASIBLE:
            rows["shortfall from min_rate"] = shown(self.shortfall, " bit/s/Hz")
        if self.exact_scope:
            rows["exact gap"] = f"{self.exact_gap:.1e} of the optimum {self.exact_scope}, {self.optimum:.6g}"
        return Table([list(row) for row in rows.items()])


def _phase_gap(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> float:
    """Return the most that any phases could add to the surrogate (11), or NaN if that is not known."""
    amplitude, beyond = problem.surface.traits.modulus, problem.channels.beyond_the_paper(True)
    if problem.merit_is_wsr and not phi.any():
        return 0.0
    if not problem.merit_is_wsr or beyond or not amplitude or len(phi) > _MAX_CERTIFIED:
        return math.nan
    c, F = _in_groups(problem)[0], problem.downlink.grouped(precoders)[0]
    U, W = decoders_and_weights(rates.effective_channel(c, phi), F, c.noise_power)
    xi, v = phase_quadratic(c, F, U, W, problem.objective.weights.reshape(F.shape[:2]))
    R = bounds.homogeneous_form(amplitude**2 * xi, amplitude * v)
    mu = bounds.stationary_multipliers(R, phi / amplitude)
    return max(float(mu.sum()) - bounds.dual_bound(R, mu), 0.0) / math.log(2)


def _in_groups(problem: Problem) -> list[Channels]:
    """Return the channels for the equation modules, which with network MIMO are those of one cell."""
    return [joint_channels(c) if problem.network_mimo else c for c in problem.channels.members]


def _upper_bound(problem: Problem) -> float:
    """Return a WSR that no design exceeds. With network MIMO, the base stations may pool their budgets."""
    if problem.model and (problem.model.channel_name or problem.model.objective):
        return math.nan
    groups, traits = problem.precoder_shape[0], problem.surface.traits
    pooled = problem.budgets.reshape(groups, -1).sum(axis=1)
    weights = problem.objective.weights.reshape(groups, -1)
    return bounds._band_bound(_in_groups(problem), pooled, weights, traits.largest_gain, traits.is_diagonal)


def _warn_of_missing(recorded: dict[str, Any], **given: Any) -> None:
    """Warn of each function that the solution was made with, and that has not been passed again."""
    for option, name in own_functions(recorded).items():
        if given[option] is None:
            instead = {
                "objective": "is for the sum rate",
                "constraints": "leaves that out",
                "effective_channel": "is for Eq. (3)",
            }
            warn(
                f"The solution was made for a function of your own, {option}={name}, which it does not "
                f"hold. The report {instead[option]}: pass {option}= for yours."
            )


@checks.explains_keywords(HARDWARE_HINTS)
def optimality_report(
    channels: Channels | Wideband,
    solution: Solution | tuple[ArrayLike, ArrayLike],
    *,
    power: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    surface: Hardware | None = None,
    objective: Any = None,
    min_rate: ArrayLike | None = None,
    constraints: Any = None,
    effective_channel: Any = None,
) -> OptimalityReport:
    """Measure a design against its problem: feasibility, stationarity and bounds.

    Parameters
    ----------
    solution : a ``Solution``, or (precoders, phi) from anywhere. Network MIMO is told by the shape.
    power, weights, surface, objective, min_rate : as in ``solve``. By default those that the ``Solution`` was
        solved for, and for a pair the defaults of ``solve``. A function of your own is not recorded, so pass
        it again.
    constraints, effective_channel : as in ``solve``. The KKT residuals are then those of your problem.

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(), rng=0)
    >>> report = tb.optimality_report(channels, tb.solve(channels))
    >>> report.feasible and report.wsr < report.upper_bound
    True
    """
    recorded = solution.options if isinstance(solution, Solution) else {}
    _warn_of_missing(
        recorded, objective=objective, constraints=constraints, effective_channel=effective_channel
    )
    if objective is None:
        objective = recorded_objective(recorded.get("objective", "sum_rate")) or "sum_rate"
    if surface is None:
        surface = recorded_surface(recorded.get("surface", {}))
    samples = channel_part(check_channels(channels))
    hardware = surface_part(surface, samples.site(np.ones(samples.first.n_stations)))
    precoders, phi = design_of("solution", solution, samples, hardware)
    problem = check_problem(
        channels,
        power=recorded.get("power", 1) if power is None else power,
        weights=recorded.get("weights", 1) if weights is None else weights,
        surface=surface,
        network_mimo=serves_jointly(samples.first, precoders),
        objective=objective,
        min_rate=recorded.get("min_rate") if min_rate is None else min_rate,
        constraints=constraints,
        effective_channel=effective_channel,
    )
    budgets = problem.budgets
    problem = replace(problem, n_streams=precoders.shape[-1])
    problem.check_model()
    verdict, goal = judge(problem, precoders, phi), problem.objective
    value, (optimum, scope) = problem.value_of(precoders, phi), exact_optimum(problem, phi)
    precoder_residual, phase_residual = kkt_residuals(problem, precoders, phi)

    return OptimalityReport(
        wsr=float(np.sum(problem.objective.weights * verdict.rates)),
        power_used=verdict.power[: len(budgets)],
        power=budgets,
        modulus_error=verdict.modulus_error,
        feasible=not verdict.broken,
        precoder_residual=precoder_residual,
        phase_residual=phase_residual,
        phase_gap=_phase_gap(problem, precoders, phi) if verdict.modulus_error <= FEASIBLE else math.nan,
        upper_bound=_upper_bound(problem),
        objective=goal.record(),
        value=value,
        shortfall=shortfall(verdict.rates, goal.min_rates),
        optimum=optimum,
        exact_gap=goal.sign * (optimum - value) / (optimum or 1),
        exact_scope=scope,
        surface_power=tuple(verdict.power[len(budgets) :].tolist()),
        constraints=tuple(problem.constraints_at(precoders, phi)),
    )
