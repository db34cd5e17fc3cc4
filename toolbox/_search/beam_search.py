"""Whole patterns of discrete states that keep the nulls, by the K-best algorithm of MIMO detection.

At fixed precoders the interference is a quadratic form in the coefficients, and making it small on a finite
alphabet is an integer least-squares problem. A few elements at a time cannot solve it, since a good pattern
differs from its neighbours in many. The K-best algorithm (Guo and Nilsson, 2006) chooses one element after
another, and keeps the best partial patterns at each step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._base import ComplexArray, RealArray, herm
from .._problem import Lagrangian, Problem
from ..rates import effective_channel
from ..wmmse import decoders_and_weights
from .optimizer import Optimizer
from .tuning import TUNING

_MOST_STATES = 16  # finer states keep the nulls when they are rounded
_FEWEST_PATTERNS = 16  # in the beam. A narrower one finds nothing that the dives have not


class PhaseModel(NamedTuple):
    """The merit that coefficients z lose, up to a constant: ‖A z + b‖² - 2 Re(gᴴ z)."""

    A: ComplexArray  # (nulls, M): each element's part in each term of the interference
    b: ComplexArray  # (nulls,): the direct links' part
    g: ComplexArray  # (M,): the pull of the users' own signals


def _width(n_elements: int) -> int:
    return min(TUNING.beam_width, int(TUNING.beam_work / n_elements**2))


def suits_beam_search(problem: Problem, n_states: int) -> bool:
    """Return whether there is interference to null on one channel, and a useful beam is affordable."""
    is_one_product = len(problem.channels.members) == 1 and problem.flat.is_product
    is_affordable = 1 < n_states <= _MOST_STATES and _width(problem.flat.n_coefficients) >= _FEWEST_PATTERNS
    return is_one_product and is_affordable and problem.objective.present.sum() > 1


def _rate_weights(optimizer: Optimizer, row: RealArray, rates: RealArray, F: ComplexArray) -> RealArray:
    """Return the merit's derivative in each user's rate, as (groups, users of a group)."""
    problem = optimizer.problem
    if problem.merit_is_wsr:
        return problem.weights
    lagrangian = Lagrangian(problem, row[optimizer.multipliers, None])
    power = problem.power(F) * problem.budgets
    slope = lagrangian.slope(rates.ravel()[problem.objective.present.ravel(), None], power[:, None])
    return problem.objective.spread(np.nan_to_num(slope.in_rates[:, 0]).clip(0)).reshape(rates.shape)


def phase_model(optimizer: Optimizer, row: RealArray, z: ComplexArray) -> PhaseModel:
    """Return the model around one design, whose coefficients are z.

    A rate falls with the interference covariance at the slope U W Uᴴ, and rises with the user's own signal
    H̄ F at the slope 2 U. The weighted MSE would also hold the signal at its present size, which no rate asks.
    """
    channels, F = optimizer.problem.normalised[0], optimizer.unpack(row).F
    U, W = decoders_and_weights(effective_channel(channels, z), F, 1.0)
    weights = _rate_weights(optimizer, row, np.linalg.slogdet(W)[1] / np.log(2), F)
    receivers = np.sqrt(weights)[..., None, None] * herm(U @ np.linalg.cholesky((W + herm(W)) / 2))
    sent = channels.bs_irs[:, None] @ F  # [n, j]: the streams of user j of base station n, at each element
    is_other = 1 - np.eye(weights.size).reshape(2 * weights.shape)
    A = np.einsum("lknj,lkam,njms->lkanjsm", is_other, receivers @ channels.irs_user, sent)
    b = np.einsum("lknj,nlkat,njts->lkanjs", is_other, receivers @ channels.direct, F)
    g = np.einsum("lk,lkam,lkma->m", weights, herm(U) @ channels.irs_user, sent).conj()
    return PhaseModel(A.reshape(-1, len(z)), b.ravel(), g)


def _sorted_factor(Q: ComplexArray) -> tuple[ComplexArray, Any]:
    """Return an upper triangular R and an order with Q[order, order] = Rᴴ R, with the large pivots last.

    The search begins at the last element, so it makes the surest choices first (Wübben et al., 2001).
    """
    M = len(Q)
    R, left, order = np.zeros_like(Q), Q.diagonal().real.copy(), np.empty(M, int)
    for i in range(M):
        order[i] = m = left.argmin()
        R[i] = (Q[m] - R[:i, m].conj() @ R[:i]) / np.sqrt(max(left[m], 1e-300))
        left -= abs(R[i]) ** 2
        left[m] = np.inf
    return np.triu(R[:, order]), order


def best_patterns(model: PhaseModel, states: ComplexArray, count: int) -> ComplexArray:
    """Return so many patterns (count, M) of the states that lose the least by the model.

    With Q = Aᴴ A + μ I = Rᴴ R, the loss is ‖R z - y‖² - μ ‖z‖², where Rᴴ y = g - Aᴴ b. Any μ gives the same
    loss. The mean pull on an element makes Q⁻¹ (g - Aᴴ b) about as large as the states, and so makes the cost
    of a partial pattern a good guide.
    """
    A, b, g = model
    M, gram = len(g), herm(A) @ A
    # The two small terms keep Q positive definite where the own signals do not depend on the elements.
    mu = abs(g).mean() / abs(states).max() + 1e-9 * gram.trace().real / M + 1e-200
    R, order = _sorted_factor(gram + mu * np.eye(M))
    y = solve_triangular(R, (g - herm(A) @ b)[order], trans="C")

    # Each partial pattern is a row, which holds the states from element i on. Single precision halves
    # what each step copies, and only the order of the patterns rests on it.
    R_single, choices = R.astype(np.complex64), states.astype(np.complex64)
    patterns, costs, width = np.empty((1, M), np.complex64), np.zeros(1), _width(M)
    for i in reversed(range(M)):
        # Entry i of R z - y depends only on the elements from i on, since R is upper triangular.
        of_later_elements = patterns[:, i + 1 :] @ R_single[i, i + 1 :] - y[i]
        residual = of_later_elements[:, None] + R[i, i] * states  # for each pattern and state of element i
        new_costs = (costs[:, None] + residual.real**2 + residual.imag**2 - mu * abs(states) ** 2).ravel()

        # Of all these longer patterns, the beam keeps the cheapest.
        kept = np.argpartition(new_costs, min(width, len(new_costs)) - 1)[:width]
        parent, state = np.divmod(kept, len(states))
        patterns = patterns.take(parent, axis=0)
        patterns[:, i] = choices[state]
        costs = new_costs[kept]

    # Put the elements back in their own order, and the states back in double precision.
    best = patterns[costs.argsort()[:count]][:, np.argsort(order)]
    return states[abs(best[..., None] - states).argmin(axis=-1)]
