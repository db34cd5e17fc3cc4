"""How far a design is from a stationary point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import ComplexArray, RealArray
from ..fading import rayleigh_fading
from .objective_parts import TINY, Slope
from .problem import Design, Outcome, Problem, Stop

_SHARES_WEIGHT = 1e4  # of the equation that the shares of a kink's pieces add up to 1, which must hold
STALLED = 0.1  # a KKT residual that is far from stationary; 200 iterations of Algorithm 4 leave about 0.05
_NEAR_ITS_LIMIT = 0.1  # the room within which a user's constraint may have a multiplier
_KINK_WIDTH = 1e-5  # the share by which a design is moved, to see whether its gradient jumps
_KINK_JUMP = 0.1  # the share of a gradient that counts as a jump. No smooth one changes so much so near
_FEWEST_SAMPLES, _MOST_SAMPLES = 4, 60  # of a gradient: to see a kink, and to see all its sides
_DEEP_NULL = 1e5  # the SINR, 50 dB, at which that residual promises a gain of 1e-7


class _Slope(NamedTuple):
    """A gradient: a row for each base station's precoders, and the gains along the surface's set."""

    of_stations: ComplexArray
    along: RealArray


class _Gradients:
    """The gradients of any weighted sum of one design's rates, and of its powers."""

    def __init__(self, problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> None:
        self._problem, self._F, self._phi = problem, precoders, phi
        self.precoders = problem.downlink.by_station(precoders)
        prices = np.eye(problem.n_stations + len(problem.surface.supply.budgets))
        self.of_powers = [self._slope(*problem.downlink.power_gradient(precoders, phi, p)) for p in prices]

    def _slope(self, grad_F: ComplexArray, grad_phi: ComplexArray) -> _Slope:
        along = self._problem.surface.tangent(self._phi, grad_phi) if self._phi.any() else np.zeros(1)
        return _Slope(self._problem.downlink.by_station(grad_F), along)

    def of_function(self, gradients: dict[str, Any]) -> _Slope:
        """Return the gradient of a user's function, from those in its arguments."""
        return self._slope(*self._problem.downlink.design_gradient(self._F, self._phi, gradients))

    def __call__(
        self, weights: RealArray, prices: RealArray, own: Sequence[tuple[float, _Slope]] = ()
    ) -> _Slope:
        """Return the gradient of Σ weights · rates of the present users + Σ prices · powers + own terms."""
        omega = self._problem.objective.spread(weights)
        of_stations, along = self._slope(*self._problem.downlink.rate_gradient(self._F, self._phi, omega))
        for price, slope in [*zip(prices, self.of_powers, strict=True), *own]:
            of_stations, along = of_stations + price * slope.of_stations, along + price * slope.along
        return _Slope(of_stations, along)


class _Point(NamedTuple):
    """The present users' rates and all powers, and the derivatives of a merit in them."""

    rates: RealArray
    power: RealArray
    weights: RealArray
    prices: RealArray
    own: Sequence[tuple[float, _Slope]] = ()  # the gradients of a user's functions, each with its factor


class _OwnSlopes(NamedTuple):
    """The gradients of an own model, on the scale at which the objective has the size 1."""

    of_objective: list[_Slope]  # one, or several samples around a kink
    of_limits: list[_Slope]  # one for each entry of a constraint that is near its limit
    room: list[float]  # of those entries


def _own_slopes(
    problem: Problem, gradients: _Gradients, precoders: ComplexArray, phi: ComplexArray
) -> _OwnSlopes:
    """Return the gradients of the user's functions at a design."""
    found = _OwnSlopes([], [], [])
    if (model := problem.model) is None:
        return found
    values = problem.own_values(precoders, phi)
    for limit in model.limits:
        value, pull_back = limit.function.with_pull_back(values)
        room = limit.room(value).ravel()
        for entry in np.flatnonzero(abs(room) < _NEAR_ITS_LIMIT):
            of_entry = (np.arange(value.size) == entry).reshape(value.shape) * limit.sign / limit.scale
            found.of_limits.append(gradients.of_function(pull_back(of_entry.reshape(value.shape))))
            found.room.append(room[entry])
    if model.objective:
        size, random = model.size(values), np.random.default_rng(0)

        def slope_at(values: dict[str, Any]) -> _Slope:
            assert model.objective is not None
            return gradients.of_function(model.objective.with_pull_back(values)[1](1 / size))

        def nearby(X: ComplexArray) -> ComplexArray:
            return X * (1 + _KINK_WIDTH * rayleigh_fading(X.shape, random))

        # The gradients around a kink differ widely, and a stationary point has 0 among their mixtures.
        samples = [slope_at(values)]
        for count in (_FEWEST_SAMPLES, _MOST_SAMPLES):
            samples += [slope_at(problem.own_values(nearby(precoders), nearby(phi))) for _ in range(count)]
            flat = np.array([np.append(sample.of_stations, sample.along) for sample in samples])
            if not abs(flat - flat[0]).max() > _KINK_JUMP * abs(flat).max():
                samples = samples[:1]
                break
        found.of_objective.extend(samples)
    return found


def _with_multipliers(
    problem: Problem,
    gradients: _Gradients,
    at: _Point,
    pieces: tuple[RealArray, RealArray],
    own: _OwnSlopes,
    joint: bool,
) -> tuple[_Point, float]:
    """Add the multipliers that fit the KKT conditions best, in the precoders or ``joint`` with the surface.

    They belong to the pieces of the merit at a kink, to the minimum rates, to the budgets and to the user's
    constraints. Returns the Lagrangian's derivatives, and what the multipliers of slack constraints add to
    the residual.
    """
    from scipy.optimize import nnls

    L, (rates, power, weights, prices, _), n_pieces = problem.n_stations, at, len(pieces[0])
    min_rates = problem.objective.min_rates[problem.objective.present]
    in_rates = np.vstack([pieces[0], np.eye(len(rates))[min_rates > 0]])
    budgets = np.append(problem.budgets, problem.surface.supply.budgets)
    own_pieces = own.of_objective if len(own.of_objective) > 1 else []
    own_slopes = [*own_pieces, *own.of_limits]
    of_rates = (rates - min_rates)[min_rates > 0]
    slack = abs(np.concatenate([pieces[1], of_rates, budgets - power, np.zeros(len(own_pieces)), own.room]))

    def column(slope: _Slope) -> RealArray:
        of_stations = slope.of_stations * np.sqrt(power[:L, None])
        return np.concatenate([of_stations.ravel().view(float), slope.along * joint])

    columns = [column(gradients(row, 0 * prices)) for row in in_rates]
    columns += [-column(slope) for slope in gradients.of_powers]
    is_piece = np.arange(len(slack)) < n_pieces
    is_piece[len(columns) : len(columns) + len(own_pieces)] = True
    columns += map(column, own_slopes)
    shares = _SHARES_WEIGHT * is_piece  # those of the pieces add up to 1
    A = np.vstack([np.transpose(columns), np.diag(slack), shares])
    b = np.concatenate([-column(gradients(weights, prices, at.own)), 0 * slack, [shares.max()]])
    size = np.linalg.norm(A, axis=0) + 1e-300
    multipliers = nnls(A / size, b, maxiter=100 * len(size))[0] / size
    of_rates, of_budgets, of_own = np.split(multipliers, [len(in_rates), len(in_rates) + len(budgets)])
    of_budgets[:L] = 0  # each base station's is found from its own precoders, later
    lagrangian = at._replace(
        weights=weights + of_rates @ in_rates,
        prices=prices - of_budgets,
        own=[*at.own, *zip(of_own, own_slopes, strict=True)],
    )
    return lagrangian, float(multipliers @ slack)


def kkt_residuals(problem: Problem, precoders: ComplexArray, phi: ComplexArray) -> tuple[float, float]:
    """Return the KKT residuals of the precoders, which are in √W, and of the surface.

    Each is the first-order gain of a unit step that keeps the constraints, as a share of the objective's
    size. Both are 0 at a stationary point.
    """
    objective, budgets, gradients = problem.objective, problem.budgets, _Gradients(problem, precoders, phi)
    rates, power = problem.evaluate(precoders, phi)
    rates = rates[objective.present]
    has_own_objective = problem.model is not None and problem.model.objective is not None
    slope = Slope(0.0, 0.0, 0.0) if has_own_objective else objective.slope(rates[:, None], power[:, None])
    pieces = objective.pieces(rates, power)
    weights = np.broadcast_to(slope.in_rates, (len(rates), 1))[:, 0] * (not len(pieces[0]))
    joint = at = _Point(rates, power, weights, np.broadcast_to(slope.in_power, (len(power), 1))[:, 0])
    own = _own_slopes(problem, gradients, precoders, phi)
    if len(own.of_objective) == 1:
        joint = at = at._replace(own=[(1.0, own.of_objective[0])])
    numbers = [weights, at.prices, *(part for slope in own.of_objective + own.of_limits for part in slope)]
    if not all(np.isfinite(part).all() for part in numbers):
        return np.nan, np.nan
    slackness = 0.0
    if problem.constrained or len(pieces[0]) or len(own.of_objective) > 1:
        joint, _ = _with_multipliers(problem, gradients, at, pieces, own, joint=True)
        # The precoders get their own multipliers, since the phases may be fixed.
        at, slackness = _with_multipliers(problem, gradients, at, pieces, own, joint=False)
    size = (
        max(
            float(abs(at.weights) @ (rates + TINY)),
            float(abs(at.prices) @ power),
            float(bool(own.of_objective)),
        )
        or 1.0
    )

    # Each base station is a row. Only its budget may hold back a gradient that points along its precoders.
    F = gradients.precoders
    grad_F, along = gradients(at.weights, at.prices, at.own)
    if joint is not at:
        along = gradients(joint.weights, joint.prices, joint.own).along
    station_power = power[: len(budgets)]
    step_length = np.sqrt(budgets if problem.merit_is_wsr else station_power)
    outward = (F.conj() * grad_F).real.sum(axis=1)
    budget_multiplier = (outward / np.where(station_power > 0, station_power, 1)).clip(0)

    # The residual is the gain along the rest of the gradient, plus the worth of the unused budget.
    of_stations = np.linalg.norm(grad_F - budget_multiplier[:, None] * F, axis=1) * step_length
    of_stations += budget_multiplier * abs(budgets - station_power)
    if not problem.merit_is_wsr:  # a budget may be far away, and then has no multiplier
        of_stations = np.minimum(of_stations, np.linalg.norm(grad_F, axis=1) * step_length)
    of_surface = float(abs(along).sum()) if len(along) else np.nan
    return float(of_stations.sum() + slackness) / size, of_surface / size


def kkt_residual(problem: Problem, design: Design) -> float:
    """Return the larger of a design's two residuals, or 0 where stationarity has no meaning.

    It has none for a design that misses its constraints, or whose objective is 0 or not defined, as when
    nothing reaches the weakest user.
    """
    score = problem.score(design)
    if score.feasibility < 1 or score.signed_value in (0, -np.inf):
        return 0.0
    residuals = kkt_residuals(problem, problem.in_watts(design.F), design.phi)
    return float(np.nan_to_num(residuals).max())


def stall_limit(problem: Problem, design: Design, tol: float) -> float:
    """Return the KKT residual above which a design is not converged. A loose ``tol`` asks for less.

    A null that gives the SINR γ has a curvature of about γ, so a residual r promises a gain of only r² / γ.
    Each update of the multipliers leaves such a residual. Under constraints on the rates, or a user's own,
    the limit therefore grows as √γ.
    """
    limit = max(STALLED, 10 * tol**0.5)
    if not problem.constrained or not (problem.objective.constrained or problem.model):
        return limit
    bits = problem.evaluate(problem.in_watts(design.F), design.phi)[0].max() / problem.n_streams
    return limit * max(float(np.sqrt(2**bits / _DEEP_NULL)), 1)


def unless_stalled(problem: Problem, found: Outcome, tol: float) -> Outcome:
    """Return the outcome, as not converged if it came to rest far from a stationary point."""
    if found.stop is not Stop.CONVERGED:
        return found
    limit = stall_limit(problem, found.design, tol)
    # The method's own figure may be an estimate, so it is trusted only well below the limit.
    if found.residual is not None and found.residual <= limit / 2:
        return found
    residual = kkt_residual(problem, found.design)
    return found._replace(stop=Stop.STALLED if residual > limit else found.stop, residual=residual)
