"""The way from a surface's parameters to the effective channel and back, where the kernel needs help."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base import ComplexArray, RealArray, as_complex, as_real
from .._kernels import Metric, Model, Paths, State, Work, amplifiers, blocks, climb, jit, lanes
from .._model import Amplifiers, Blocks
from .large_product import LargeProduct
from .problem import Problem

Step = int | Callable[[], None]  # stages of the kernel, or other code
_COLLAPSED = 0.15  # what is left of a row of X, of length 1 at first, outside the span of those before it


class Bench:
    """What the steps of one batch share."""

    def __init__(self, problem: Problem, work: Work, metric: Metric, state: State) -> None:
        self.problem, self.work, self.metric, self.state = problem, work, metric, state
        self.parameters = slice(len(state.x) - len(metric.bend), None)
        # Of each surface with a budget: its use in W, and the merit's derivative in that.
        self.surface_power, self.surface_price = lanes.zeros(state.x.dtype, 2, len(problem.surface.budgets))

    def begin(self, model: Model, paths: Paths, amplitude: float, n_designs: int) -> None:
        """``amplitude`` is that of the model's channels against the problem's."""
        self.model, self.paths, self.amplitude, self.iteration = model, paths, amplitude, 0
        self.worn = False  # whether the parameters have become ill-conditioned, which a fresh start mends
        self.designs, self.lanes = slice(n_designs), slice(n_designs if n_designs > 1 else None)

    def set_bend(self) -> None:
        """The surface's share of the preconditioner, when it is due."""
        if climb.measures_curvature(self.iteration):
            slope = abs(self.state.trial_gradient[self.parameters])
            self.metric.bend[:] = self.problem.surface.curvature(self.work.curvature.T).T + 0.25 * slope


class _Unfolding:
    """Coefficients from the part's own NumPy code."""

    def __init__(self, bench: Bench) -> None:
        self.bench, state = bench, bench.state
        self._x, self._gradient = state.trial[bench.parameters], state.trial_gradient[bench.parameters]
        self._conjugate = np.ones_like(bench.work.grad_phi)  # the kernel holds the gradient conjugated
        self._conjugate[:, 1] = -1

    def forward(self) -> None:
        self.bench.work.phi[:], self._back = self.bench.problem.surface.unfold(self._x)

    def back(self) -> None:
        self._gradient[:] = self._back(self.bench.work.grad_phi * self._conjugate)
        self.bench.set_bend()


class _Connecting:
    """Unitary blocks, in a kernel that only they compile."""

    def __init__(self, bench: Bench, kind: Blocks) -> None:
        self.bench, self._symmetric, state, q = bench, kind.symmetric, bench.state, kind.size
        shape = (len(bench.work.phi) // q, q, q, 2)
        X, grad_X = (
            x[bench.parameters].reshape(*shape, x.shape[1]) for x in (state.trial, state.trial_gradient)
        )
        shapes = dict.fromkeys(["U", "C", "phi", "grad_phi"], shape) | {
            "spare": (2, q, q, 2),
            "row": (shape[0] * q, 2),
        }
        self._groups = blocks.Groups(X, grad_X, **lanes.several_zeros(X.dtype, shapes))

    def _run(self, H: RealArray, back: bool) -> None:
        arguments = H, self.bench.model, self.bench.paths, self._groups, self._symmetric, back
        jit.bound(blocks.connect, *arguments)(*arguments)

    def forward(self) -> None:
        self._run(self.bench.work.H, False)
        if self.bench.iteration == 0:  # the same design, from the X at which steps are best scaled
            self._groups.X[:], state = self._groups.U, self.bench.state
            state.x[self.bench.parameters] = state.trial[self.bench.parameters]
            self._run(self.bench.work.H, False)

    def back(self) -> None:
        self._run(self.bench.work.grad_H, True)
        if self.bench.designs.stop == 1 and climb.measures_curvature(self.bench.iteration):
            self.bench.worn = bool(self._groups.C[..., 0, 0].diagonal(0, 1, 2).max() > 1 / _COLLAPSED)
        self.bench.set_bend()


def _amplifying(bench: Bench, given: Amplifiers) -> tuple[Step, Step]:
    """Their noise and power, and the way back. A problem on fewer subcarriers has more noise on each."""
    channels, work = bench.problem.channels, bench.work
    noise = given.noise * np.sqrt(bench.problem.surface.site.n_subcarriers / channels.n_sets)
    numbers = (np.array(x, work.phi.dtype) for x in (noise, given.load / channels.n_samples, given.idle))
    bank = amplifiers.Bank._make([given.surface, *numbers, bench.surface_power, bench.surface_price])

    def run(back: bool) -> None:
        if not bench.iteration:  # a back-off weakens the signal, and leaves both kinds of noise
            bank.noise[:] = noise / bench.amplitude
        arguments = work.phi, bench.model, bench.paths, work, bank, back
        jit.bound(amplifiers.amplify, *arguments)(*arguments)

    return partial(run, False), partial(run, True)


def product_steps(bench: Bench, product: LargeProduct) -> tuple[Step, Step]:
    """Between the lanes of a shared design and plain arrays."""
    work, M = bench.work, product.n_elements

    def plain(X: RealArray) -> ComplexArray:
        return as_complex(X[..., 0])[..., 0]

    def set_lanes(X: RealArray, values: ComplexArray) -> None:
        X[:] = as_real(values[..., None])[..., None]

    def forward() -> None:
        phi, amplitude = (work.phi[:, 0] + 1j * work.phi[:, 1]).ravel()[:M], bench.amplitude
        measuring = climb.measures_curvature(bench.iteration)
        if measuring or product.is_stale(phi):
            set_lanes(work.H[0], amplitude * product.renew(phi))
        set_lanes(work.Y, product.forward(phi, amplitude * plain(work.F[0])))

    def back() -> None:
        in_F, in_phi = product.back(plain(work.Y))
        set_lanes(work.grad_F[0], bench.amplitude * in_F)
        dealt = np.append(in_phi, np.zeros(work.grad_phi[:, 0].size - M)).reshape(len(work.phi), -1)
        work.grad_phi[:, 0], work.grad_phi[:, 1] = dealt.real, -dealt.imag

    return forward, back


def reflection_steps(bench: Bench, product: LargeProduct | None) -> tuple[list[Step], list[Step]]:
    """Those before the rates, and those after their gradient."""
    surface = bench.problem.surface
    if not len(bench.work.phi):
        return [climb.REFLECT, climb.HEAR], [climb.HEAR_BACK]
    if surface.blocks is not None:
        connecting = _Connecting(bench, surface.blocks)
        return [connecting.forward, climb.HEAR], [climb.HEAR_BACK, connecting.back]
    forward: list[Step] = [climb.ELEMENTS, climb.REFLECT | climb.HEAR]
    backward: list[Step] = [climb.HEAR_BACK | climb.REFLECT_BACK, climb.ELEMENTS_BACK]
    if surface.curve is None:
        unfolding = _Unfolding(bench)
        forward[0], backward[1] = unfolding.forward, unfolding.back
    if product is not None:
        forward[1], backward[0] = product_steps(bench, product)
    if surface.amplifiers is not None:
        there, back = _amplifying(bench, surface.amplifiers)
        forward.insert(1, there)
        backward.insert(1, back)
    return forward, backward
