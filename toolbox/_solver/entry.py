"""The entry point: check the input, normalise it, run a method, build the Solution."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import ComplexArray, Seed, UserFunction, calling, checks, warn
from .._hardware import HARDWARE_HINTS, Hardware, Surface
from .._model import Channels, Solution, Wideband
from .._problem import (
    Constraint,
    Design,
    Outcome,
    Problem,
    Reduction,
    SearchLimits,
    Stop,
    missed_constraint,
    missed_min_rate,
    unless_stalled,
)
from ..ascent import _ascend
from ..bcd import PhaseStep, Steps
from . import bcd_methods
from .linear_methods import linear_design
from .options import Options, check_options, checked_phi
from .progress_bar import with_progress_bar

_IDEAL = Surface()
_AT_A_KINK = (
    ", as at a kink of the objective. Write min, max and abs in a smooth form such as log-sum-exp, or use "
    "objective='max_min' or min_rate"
)
NOT_CONVERGED = (
    "The solver did not converge, so a better design may lie near this one. The solution's message says why. "
    "Raise effort, or pass max_iter to accept where it stops."
)
NONE_FOUND = (
    "No design meets min_rate: none was found, which is no proof that there is none. The design is the one "
    "that comes nearest, and has feasible=False. Lower min_rate, or raise power or effort."
)
CONSTRAINT_MISSED = (
    "No design meets the constraints: none was found, which is no proof that there is none. The design "
    "is the one that comes nearest, and has feasible=False. Loosen a limit, or raise effort."
)
_CAPPED = " Least power keeps each base station under the cap power={:g} W, which is 1 W unless you set it."


@checks.explains_keywords(HARDWARE_HINTS)
def solve(
    channels: Channels | Wideband | Sequence[Channels | Wideband],
    *,
    objective: str | Callable[..., Any] = "sum_rate",
    min_rate: ArrayLike | None = None,
    constraints: Sequence[Constraint] = (),
    effective_channel: Callable[..., Any] | None = None,
    method: str | Steps | PhaseStep = "search",
    irs: str | ArrayLike | Callable[..., ArrayLike] = "optimize",
    power: ArrayLike = 1.0,
    weights: ArrayLike = 1.0,
    n_streams: int | None = None,
    network_mimo: bool = False,
    surface: Hardware = _IDEAL,
    start: Solution | tuple[ArrayLike, ArrayLike] | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    effort: float = 1.0,
    threads: int | None = None,
    rng: Seed = 0,
) -> Solution:
    """Choose precoders and phases for the highest weighted sum rate: problem (6). Or for another objective.

    Parameters
    ----------
    channels : one realization, which may be a ``Wideband``. A list stands for samples of one uncertain
        channel, and gives the one design with the highest mean WSR over them. To solve many realizations,
        loop, or use ``sweep``.
    objective : "sum_rate", "proportional_fair", "max_min", "min_power",
        ``objectives.energy_efficiency(...)``, or a function in ``autograd.numpy``, which is
        maximised. It may name ``rates``, ``power``, ``present``, ``H``, ``F``, ``phi`` and ``channels``.
    min_rate : the QoS constraints: minimum rates in bit/s/Hz, one number or (L, K); or for users of one
        stream an SINR such as "10 dB". If no design is found that meets them, there is a warning,
        ``feasible`` is false, and the design is the one that comes nearest.
    constraints : your own, from ``at_most`` and ``at_least``. They are treated as ``min_rate`` is.
    effective_channel : a function of ``channels`` and ``phi`` in ``autograd.numpy`` that returns H
        (L, L, K, Nr, Nt), in place of Eq. (3). With it, with constraints, or with an objective that names
        more than rates and powers, the default method is "ascent".
    method : "search", the toolbox's own solver; "ascent", its readable twin in NumPy; "mrt", "zf" or
        "rzf", the linear precoders of ``baselines``; "mm" or "ccm", Algorithm 4 compiled; "cvx",
        Algorithm 4 with CVXPY and Pymanopt as its steps, or for "min_power" and "max_min" their usual convex
        baseline; or ``Steps``, for the readable Algorithm 4 with steps of your own. A function alone is its
        phase step.
    irs : "optimize", "random" (RandPhase), "off" (No-IRS), a fixed phi (M,) that is used as it
        is, or a function (channels) -> phi that gives one. The function may also name ``rng``.
    power : each base station's budget, one or (L,): in W, or as text such as "30 dBm".
    weights : one number or (L, K).
    n_streams : d for each user; min(Nt, Nr) by default, with the Nt of one base station.
    network_mimo : let all base stations serve every user, Eqs. (55)-(58).
    surface : the hardware: a ``Surface``, ``ConnectedSurface``, ``StarSurface`` or ``ActiveSurface``.
    start : a feasible design, which is never made worse. Its phi counts when phases are optimised.
        Algorithm 4 otherwise starts at random, at full power.
    tol : stop at this relative gain.
    max_iter : 200 for Algorithm 4 and 5,000 for "search", whose first iteration is its whole search
        among starts. Reaching it gives ``converged=False``, and for "search" a warning unless you set it.
    effort : a factor on the attempts of "search" and "ascent". From 1 up, more never does worse with the
        same seed. Below 1 it shortens the one attempt.
    threads : the most that "search" may use on a large problem; by default all cores, or
        OMP_NUM_THREADS. The result does not depend on it.
    rng : a seed or a Generator. The same call gives the same result.

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(), rng=0)
    >>> tb.solve(channels).wsr > tb.solve(channels, irs="off").wsr + 5
    True
    """
    arguments, began = locals(), time.perf_counter()
    options = check_options(channels, **{name: arguments[name] for name in DEFAULTS})
    for_precoders, for_phases, for_the_user = _generators(rng)
    first = _first_design(options, channels, for_precoders, for_phases, for_the_user)
    problem = options.problem if options.designs_phases else options.problem.with_phases(first.phi)
    if isinstance(options.method, Steps):  # which see the surface even where its phases are fixed
        problem.check_snr()
        reduction = Reduction(options.problem, bcd_methods.sees_the_antennas(options.method))
    else:
        reduction = Reduction(problem)
        reduction.problem.check_snr()
    found = _run(options, reduction.problem, reduction.reduce(first), for_precoders, for_the_user)
    return _solution(options, found._replace(design=reduction.expand(found.design)), rng, began)


DEFAULTS = {n: p.default for n, p in list(inspect.signature(solve).parameters.items())[1:] if n != "rng"}


def _generators(
    rng: Seed,
) -> tuple[np.random.Generator, np.random.Generator, Callable[[], np.random.Generator]]:
    """Return the generators for the precoders and the phases, and what makes that of a user's function.

    The first two are separate so that the random precoders do not depend on M.
    """
    seeds = checks.generator(rng).integers(2**63, size=2)
    return (
        np.random.default_rng(seeds[0]),
        np.random.default_rng(seeds[1]),
        lambda: np.random.default_rng(seeds),
    )


@checks.explains_keywords(HARDWARE_HINTS)
def random_start(
    channels: Channels | Wideband,
    *,
    power: ArrayLike = 1.0,
    n_streams: int | None = None,
    network_mimo: bool = False,
    surface: Hardware = _IDEAL,
    rng: Seed = 0,
) -> tuple[ComplexArray, ComplexArray]:
    """The feasible design from which Algorithm 4 starts: random precoders at full power, and random phases.

    The arguments are those of ``solve``, which with the same ones begins at this very design.

    Returns the precoders (L, K, Nt, d) in √W, and phi (M,).

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(10), rng=0)
    >>> F, phi = tb.random_start(channels, power=2)
    >>> tb.rates.transmit_power(F).round(9)
    array([2., 2.])
    """
    given = {"power": power, "n_streams": n_streams, "network_mimo": network_mimo, "surface": surface}
    options = check_options(channels, **DEFAULTS | given | {"method": "ascent", "irs": "random"})
    F, phi = _first_design(options, channels, *_generators(rng))
    return options.problem.in_watts(F), phi


def check_call(channels: Any, options: dict[str, Any]) -> Options:
    """Raise what ``solve(channels, **options)`` would raise before it starts its method."""
    checked = check_options(channels, **{name: options.get(name, DEFAULTS[name]) for name in DEFAULTS})
    random = checks.generator(options.get("rng", 0))
    if not callable(checked.irs):  # a user's function is not called just to be checked
        first, problem = _first_design(checked, channels, random, random, lambda: random), checked.problem
        (problem if checked.designs_phases else problem.with_phases(first.phi)).check_snr()
    return checked


def _first_design(
    options: Options,
    channels: Any,
    for_precoders: np.random.Generator,
    for_phases: np.random.Generator,
    for_the_user: Callable[[], np.random.Generator],
) -> Design:
    """Return where a method starts, with the phases that stay if they are not designed."""
    problem, irs, start = options.problem, options.irs, options.start
    F = problem.from_watts(start[0]) * problem.useful if start else problem.random_precoders(for_precoders)
    if callable(irs):
        stated = {"rng"} & calling.parameters(irs).keys()
        rule = UserFunction(
            irs, "irs function", ("generator",), ("channels",), always_by_position=True, stated=stated
        )
        phi = rule({"channels": channels, "rng": for_phases, "generator": for_the_user()})
        return Design(F, checked_phi("what irs returned", phi, problem.surface))
    if not isinstance(irs, str):
        return Design(F, irs)
    if irs == "optimize" and start is not None:
        return Design(F, problem.surface.nearest(start[1]))
    phi = problem.surface.random(for_phases)
    return Design(F, np.zeros_like(phi) if irs == "off" else phi)


def _run(
    options: Options,
    problem: Problem,
    start: Design,
    rng: np.random.Generator,
    for_the_user: Callable[[], np.random.Generator],
) -> Outcome:
    """Run the method. Its libraries are loaded only when it is asked for."""
    tol, max_iter = options.tol, options.max_iter
    limits = SearchLimits(tol, max_iter, options.effort, options.threads, options.start is not None)
    if options.method == "search":
        from .._search import search

        with with_progress_bar(limits) as watched:
            return unless_stalled(problem, search(problem, start, watched, rng), tol)
    if options.method == "ascent":
        with with_progress_bar(limits) as watched:
            return unless_stalled(problem, _ascend(problem, start, watched, rng), tol)
    if isinstance(options.method, str) and options.family == "linear":
        return linear_design(options.method, problem, start, limits, rng)
    if problem.channels.sets:  # the other methods take one subcarrier as plain channels
        narrow = replace(problem, channels=replace(problem.channels, sets=()))
        found = _run(options, narrow, Design(start.F[0], start.phi), rng, for_the_user)
        return found._replace(design=Design(found.design.F[None], found.design.phi))
    if options.method == "cvx" and not problem.objective.is_plain_sum_rate:
        from .cone_method import alternate

        return alternate(problem, start, tol, max_iter, rng)
    if options.method == "cvx":
        from ..cvx_baseline import socp_step
        from ..manopt_baseline import manopt_phases

        steps = Steps(precoder=socp_step(), phase=manopt_phases)
        return bcd_methods.readable(problem, start, steps, options.designs_phases, tol, max_iter, rng)
    if isinstance(options.method, Steps):
        return bcd_methods.readable(
            problem, start, options.method, options.designs_phases, tol, max_iter, for_the_user()
        )
    return bcd_methods.compiled(problem, start, options.method, tol, max_iter)


def _message(options: Options, found: Outcome) -> str:
    """Return why the method stopped, with advice if it stalled."""
    message = found.stop.value.format(tol=options.tol, max_iter=options.max_iter, residual=found.residual)
    if found.dropped_steps:
        message += f"; the safeguard dropped {found.dropped_steps} of its steps"
    if found.stop is not Stop.STALLED:
        return message
    if options.family != "gradient":
        return f"{message}: its steps gain less than tol={options.tol:g}; try method='search'"
    return message + _AT_A_KINK if options.problem.objective.may_have_kinks else message


def _solution(options: Options, found: Outcome, rng: Seed, began: float) -> Solution:
    """Return the solution, with every figure from the equations, and warn of what went wrong."""
    problem, (F, phi) = options.problem, found.design
    precoders = problem.in_watts(F if problem.useful.all() else F * problem.useful)
    rates, power = problem.evaluate(precoders, phi)
    problem.objective.confirm(rates, power)
    value = problem.value_of(precoders, phi)
    constraints = problem.constraints_at(precoders, phi)
    seed = int(rng) if isinstance(rng, int | np.integer) else type(rng).__name__
    theta = np.angle(np.where(phi == 0, 1, phi)) % (2 * np.pi)
    converged = found.converged
    message = _message(options, found)
    if missed := missed_min_rate(problem, rates):
        warn(
            NONE_FOUND + _CAPPED.format(problem.budgets.max()) if problem.objective.sets_power else NONE_FOUND
        )
        message = f"NOT FEASIBLE: none was found that meets min_rate; the nearest {missed}"
    elif missed := missed_constraint(constraints):
        warn(CONSTRAINT_MISSED)
        message = f"NOT FEASIBLE: none was found that meets the constraints; the nearest {missed}"
    elif not np.isfinite(value):
        converged, message = False, f"no design was found at which the objective is defined: it is {value}"
        warn(f"objective={problem.objective.name}: {message}. Check its domain, or pass a start inside it.")
    elif found.stop is Stop.STALLED and problem.objective.may_have_kinks:
        warn(f"The solver did not converge for objective={problem.objective.name}: it {message}.")
    elif options.family == "gradient" and not (found.converged or options.given_max_iter):
        warn(NOT_CONVERGED)
    return Solution(
        precoders=precoders,
        phi=phi,
        theta=np.where(theta < 2 * np.pi, theta, 0.0),
        rates=rates,
        wsr=float((problem.objective.weights * rates).sum()),
        history=found.history,
        n_iter=len(found.history) - 1,
        converged=converged,
        message=message,
        seconds=time.perf_counter() - began,
        options=options.record() | {"rng": seed},
        value=value,
        feasible=not missed,
        power=power[: problem.n_stations],
        surface_power=power[problem.n_stations :],
        present=problem.objective.present,
        times=found.times - began,
        dropped_steps=found.dropped_steps,
        constraints=constraints,
    )
