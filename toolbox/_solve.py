"""The entry point: check the input, normalise it, run a method, build the Solution."""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _bcd_methods, _checks
from ._arrays import ComplexArray, Seed
from ._channels import Channels
from ._options import Options, check_options
from ._problem import Outcome, Problem, normalised_problem
from ._solution import Solution
from ._surface import Surface
from .bcd import PhaseStep

_IDEAL = Surface()


def solve(
    channels: Channels | Sequence[Channels],
    *,
    method: str | PhaseStep = "search",
    irs: str | ArrayLike = "optimize",
    power: ArrayLike = 1.0,
    weights: ArrayLike = 1.0,
    n_streams: int | None = None,
    network_mimo: bool = False,
    surface: Surface = _IDEAL,
    start: Solution | tuple[ArrayLike, ArrayLike] | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    effort: float = 1.0,
    threads: int | None = None,
    rng: Seed = 0,
) -> Solution:
    """Choose precoders and phases for the highest weighted sum rate: problem (6).

    Parameters
    ----------
    channels : one draw. A list stands for samples of one uncertain channel, and gives the one design
        with the highest mean WSR over them. To solve many draws, loop, or use ``sweep``.
    method : "search", the toolbox's own solver; "mm" or "ccm", Algorithm 4 compiled; "cvx",
        Algorithm 4 with CVXPY and Pymanopt as its steps; or a function (xi, v, phi) -> phi,
        which becomes the phase step of the readable Algorithm 4.
    irs : "optimize", "random" (RandPhase), "off" (No-IRS), or a fixed phi (M,), used as it is.
    power : each station's budget in W, one number or (L,).
    weights : one number or (L, K).
    n_streams : d for each user; min(Nt, Nr) by default.
    network_mimo : let all stations serve every user, Eqs. (55)-(58).
    surface : the hardware.
    start : a feasible design, which is never made worse. Its phi counts when phases are optimised.
        Algorithm 4 otherwise starts at random, at full power.
    tol : stop at this relative gain in WSR.
    max_iter : 200 for Algorithm 4 and 5,000 for "search", whose first iteration is its whole search
        among starts. Reaching it gives ``converged=False``.
    effort : scales the number of starts of "search".
    threads : the most that "search" may use on a large problem; by default all cores, or
        OMP_NUM_THREADS. The result does not depend on it.
    rng : a seed or a Generator. The same call gives the same result.

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(), rng=0)
    >>> tb.solve(channels).wsr > tb.solve(channels, irs="off").wsr + 5
    True
    """
    given, began = dict(locals()), time.perf_counter()
    o = check_options(channels, given)
    generator = _checks.generator(rng)
    L, K, M = o.samples[0].n_cells, o.samples[0].n_users, o.samples[0].n_elements
    # Two streams, so that the random precoders do not depend on M.
    for_precoders, for_phases = (np.random.default_rng(seed) for seed in generator.integers(2**63, size=2))
    phi = np.exp(2j * np.pi * for_phases.random(M))

    fixed = _fixed_phases(o, phi)
    problem = normalised_problem(o.samples, o.power, o.weights, o.n_streams, o.network_mimo, o.surface, fixed)
    amplitude = problem.per_antenna(np.sqrt(o.power))
    if o.start is None:
        F, phi = problem.random_precoders(for_precoders), problem.surface.realize(phi)
    else:
        F = o.start[0].reshape(problem.precoder_shape) / np.where(amplitude > 0, amplitude, np.inf)
        F /= problem.per_antenna(np.sqrt(np.maximum(problem.power(F), 1)))
        phi = _nearest(problem.surface, o.start[1] / (o.surface.amplitude or 1))

    found = _run(o, problem, F, phi if fixed is None else phi[:0], for_precoders)

    rates = problem.rates(found.F, found.phi).reshape(L, K)
    phi = o.surface.amplitude * found.phi if fixed is None else fixed
    theta = np.angle(np.where(phi == 0, 1, phi)) % (2 * np.pi)
    return Solution(
        precoders=np.ascontiguousarray(found.F * amplitude).reshape(L, K, -1, o.n_streams),
        phi=phi,
        theta=np.where(theta < 2 * np.pi, theta, 0.0),
        rates=rates,
        wsr=float(np.sum(o.weights * rates)),
        history=found.history * o.weights.max(),
        n_iter=len(found.history) - 1,
        converged=found.converged,
        message=f"converged to tol={o.tol:g}" if found.converged else f"stopped at max_iter={o.max_iter}",
        seconds=time.perf_counter() - began,
        options=o.record() | {"rng": int(rng) if isinstance(rng, int | np.integer) else type(rng).__name__},
    )


def _fixed_phases(o: Options, random_phi: ComplexArray) -> ComplexArray | None:
    if not isinstance(o.irs, str):
        return o.irs
    if o.irs == "optimize":
        return None
    if o.irs == "off":
        return np.zeros_like(random_phi)
    alphabet = o.surface.alphabet()
    if alphabet is None:
        return o.surface.realize(random_phi)
    return alphabet[((np.angle(random_phi) / (2 * np.pi) + 0.5) * len(alphabet)).astype(int) % len(alphabet)]


def _nearest(surface: Surface, phi: ComplexArray) -> ComplexArray:
    """Remove the round-off from coefficients that the surface can take."""
    alphabet = surface.alphabet()
    if alphabet is not None:
        return alphabet[abs(phi[:, None] - alphabet).argmin(axis=1)]
    return surface.realize(np.where(phi == 0, np.exp(1j * (surface.phase_offset - np.pi / 2)), phi))


def _run(
    o: Options, problem: Problem, F: ComplexArray, phi: ComplexArray, rng: np.random.Generator
) -> Outcome:
    if o.method == "search":
        from ._search import search

        return search(problem, F, phi, o.tol, o.max_iter, o.effort, o.threads, rng)
    if o.method == "cvx":
        from .cvx_baseline import socp_step
        from .manopt_baseline import manopt_phases

        return _bcd_methods.readable(problem, F, phi, manopt_phases, o.tol, o.max_iter, socp_step())
    if callable(o.method):
        return _bcd_methods.readable(problem, F, phi, o.method, o.tol, o.max_iter)
    return _bcd_methods.compiled(problem, F, phi, o.method, o.tol, o.max_iter)
