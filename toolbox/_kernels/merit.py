"""The built-in objectives with their minimum rates and budgets. The twin is ``Lagrangian.slope``."""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit import internal
from .lanes import Array, exp, log, maximum, minimum, real, scalars, several_zeros, zero
from .workspace import Work

BITS = 1 / math.log(2)
LEAST_METRIC_WEIGHT = 0.3  # of a user whom the objective ignores for now, against an even share of the rates
_TINY = 1e-12  # as in objective_parts


class Merit(NamedTuple):
    """The first arrays are plain, and the same for all designs. From ``multipliers`` on they are lanes."""

    has_sum: bool
    has_minimum: bool
    idle_power: float  # negative if the power does not count
    summed: Array  # (users,)
    logged: Array  # (users,)
    log_due: Array  # (users,)
    budgets: Array  # (L,): in W
    log_limits: Array  # (users + surfaces,)
    multipliers: Array  # (users + surfaces,): λ
    penalty: Array  # (users + surfaces,): ρ
    shares: Array  # (users,): μ
    sharpness: Array  # (1,): β
    surface_power: Array  # (surfaces,): in W
    surface_price: Array  # (surfaces,): the merit's derivative in that


def make_merit(form: Any, n_users: int, budgets: Array, n_surfaces: int, dtype: Any) -> Merit:
    """Return the arrays for a ``Logarithms``. The minimum rates and the multipliers are filled in later."""
    n_limits = n_users + n_surfaces
    of_users = [np.zeros(n_users, dtype) if x is None else np.array(x, dtype) for x in form[:3]]
    lengths = n_limits, n_limits, n_users, 1, n_surfaces, n_surfaces
    shapes: dict[str, Any] = {
        name: (n,) for name, n in zip(Merit._fields[-len(lengths) :], lengths, strict=True)
    }
    idle_power = -1.0 if form.idle_power is None else float(form.idle_power)
    plain = *of_users, np.array(budgets, dtype), np.zeros(n_limits, dtype)
    flags = form.summed is not None, form.log_due is not None
    return Merit._make([*flags, idle_power, *plain, *several_zeros(dtype, shapes).values()])


@internal
def _add_soft_minimum(merit: Merit, work: Work) -> None:
    """Add -log(Σ μ exp(-β m)) / β to the value, and its derivatives to the weights."""
    rates, weights, value = real(work.rates), real(work.weights), real(work.value)
    shares, beta, log_due = real(merit.shares), real(merit.sharpness)[0], scalars(merit.log_due)
    least = zero(beta) + 1e30
    for u in range(rates.shape[0]):
        least = minimum(least, log(rates[u] * BITS + _TINY) - log_due[u])
    total = zero(beta)
    for u in range(rates.shape[0]):
        weights[u] = shares[u] * exp(beta * (least + log_due[u] - log(rates[u] * BITS + _TINY)))
        total += weights[u]
    for u in range(rates.shape[0]):
        weights[u] = weights[u] / (total * (rates[u] * BITS + _TINY))
    value[0] += least - log(total) / beta


@internal
def evaluate_merit(merit: Merit, work: Work, measure: bool) -> None:
    """Set the value and its derivatives, and with ``measure`` also the metric's weights.

    The value is the sum of ``Logarithms``, less (max(0, λ - ρ c)² - λ²) / 2ρ for each constraint c ≥ 0.
    """
    rates, weights, value = real(work.rates), real(work.weights), real(work.value)
    used, grad_power, budgets = real(work.power), real(work.grad_power), scalars(merit.budgets)
    surface_power, surface_price = real(merit.surface_power), real(merit.surface_price)
    summed, logged, log_limits = scalars(merit.summed), scalars(merit.logged), scalars(merit.log_limits)
    multipliers, penalty, n_users = real(merit.multipliers), real(merit.penalty), rates.shape[0]

    value[0] = 0.0
    weighted_sum = plain_sum = zero(value[0]) + _TINY
    for u in range(n_users):
        weights[u] = 0.0
        weighted_sum += rates[u] * BITS * summed[u]
        plain_sum += rates[u] * BITS
    if merit.has_minimum:
        _add_soft_minimum(merit, work)
    if merit.has_sum:
        value[0] += log(weighted_sum)

    price = zero(value[0])
    if merit.idle_power >= 0:
        total = price + merit.idle_power + 1e-35
        for l in range(used.shape[0]):
            total += used[l] * budgets[l]
        for a in range(surface_power.shape[0]):
            total += surface_power[a]
        value[0] -= log(total)
        price = -1.0 / total
    for l in range(used.shape[0]):
        grad_power[l] = price * budgets[l]

    for i in range(multipliers.shape[0]):
        limited = rates[i] * BITS + _TINY if i < n_users else 1.0 / (surface_power[i - n_users] + 1e-35)
        logarithm = log(limited)
        estimate = maximum(multipliers[i] + penalty[i] * (log_limits[i] - logarithm), 0.0)
        value[0] -= (estimate - multipliers[i]) * (estimate + multipliers[i]) / (2.0 * penalty[i])
        if i >= n_users:
            surface_price[i - n_users] = price - estimate * limited
            continue
        value[0] += logarithm * logged[i]
        weights[i] = (weights[i] + summed[i] / weighted_sum + (estimate + logged[i]) / limited) * BITS
        if measure:
            real(work.metric_weights)[i] = maximum(weights[i], (LEAST_METRIC_WEIGHT * BITS) / plain_sum)
