"""The steps from a surface's parameters to the streams at the users, and back.

``surface_steps`` picks them by the surface's ``CompiledForm``. A ``batch`` is the ``Batch`` of ``batch.py``,
of which the steps see the ``Arrays``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base import RealArray, as_complex, as_real
from .._hardware import Amplifiers, CompiledForm
from .._kernels import Merit, Metric, Model, Paths, State, Work, amplifiers, blocks, iteration, jit, lanes
from .._problem import Problem

Step = int | Callable[[], None]  # stages of the kernel, or other code
_FORWARD = iteration.REFLECT | iteration.RECEIVE
_BACKWARD = iteration.RECEIVE_BACK | iteration.REFLECT_BACK
_COLLAPSED = 0.15  # what is left of a row of X, of length 1 at first, outside the span of those before it
_OWN_CURVATURE = 0.25  # the share of a parameter's gradient that stands for the curvature of its set


class Arrays(Protocol):
    """What the steps use of a ``Batch``."""

    problem: Problem
    form: CompiledForm
    model: Model
    paths: Paths
    work: Work
    merit: Merit
    metric: Metric
    state: State
    parameters: slice  # the rows of a point that hold the surface's parameters
    amplitude: float  # of the channels, against the problem's
    n_designs: int
    n_iterations: int
    ill_conditioned: bool
    uses_blas: bool

    def run_stages(self, stages: int) -> None: ...


class Steps(NamedTuple):
    """The steps before the rates, and the steps after their gradient."""

    forward: list[Step]
    backward: list[Step]


def _set_curvature(batch: Arrays) -> None:
    """Set the surface's share of the preconditioner, when it is due."""
    if iteration.measures_curvature(batch.n_iterations):
        own = _OWN_CURVATURE * abs(batch.state.trial_gradient[batch.parameters])
        batch.metric.surface_curvature[:] = batch.form.curvature(batch.work.curvature) + own


def _in_numpy(batch: Arrays) -> Steps:
    """Return the steps for a form that makes its coefficients in NumPy."""
    form, work, held = batch.form, batch.work, dict[str, Any]()
    x, gradient = batch.state.trial[batch.parameters], batch.state.trial_gradient[batch.parameters]
    conjugate = np.ones_like(work.grad_phi)  # the kernel holds the gradient conjugated
    conjugate[:, 1] = -1

    def forward() -> None:
        work.phi[:], held["pull_back"] = form.unfold(x)

    def backward() -> None:
        gradient[:] = held["pull_back"](work.grad_phi * conjugate)
        _set_curvature(batch)

    if form.amplifiers is None:
        return Steps([forward, _FORWARD], [_BACKWARD, backward])
    amplify, amplify_back = _amplifying(batch, form.amplifiers)
    return Steps([forward, amplify, _FORWARD], [_BACKWARD, amplify_back, backward])


def _amplifying(batch: Arrays, given: Amplifiers) -> tuple[Step, Step]:
    """Return the step to the amplifiers' noise and power, and the step back from them."""
    work, n_samples = batch.work, batch.problem.channels.n_samples
    noise, load, idle = np.array([given.noise, given.load / n_samples, given.idle], work.phi.dtype)
    bank = amplifiers.Bank(
        given.surface, noise, load, idle, batch.merit.surface_power, batch.merit.surface_price
    )

    def run(kernel: Any) -> None:
        if batch.n_iterations == 0:  # a reduced SNR weakens the signal, and leaves both kinds of noise
            bank.noise[:] = given.noise / batch.amplitude
        arguments = work.phi, batch.model, batch.paths, work, bank
        jit.bound(kernel, *arguments)(*arguments)

    return partial(run, amplifiers.amplify), partial(run, amplifiers.amplify_back)


def _unitary_blocks(batch: Arrays) -> Steps:
    """Return the steps for unitary blocks, which run in a kernel that only they compile."""
    form, state, M = batch.form, batch.state, len(batch.work.phi)
    q = form.block_size
    shape = (M // q, q, q, 2)
    X = state.trial[batch.parameters].reshape(*shape, -1)
    grad_X = state.trial_gradient[batch.parameters].reshape(X.shape)
    shapes = dict.fromkeys(["U", "C", "phi", "grad_phi"], shape) | {"spare": (2, q, q, 2), "row": (M, 2)}
    groups = blocks.Groups(X, grad_X, **lanes.several_zeros(X.dtype, shapes))

    def run(H: RealArray, back: bool) -> None:
        arguments = H, batch.model, batch.paths, groups, form.is_symmetric, back
        jit.bound(blocks.connect, *arguments)(*arguments)

    def forward() -> None:
        run(batch.work.H, back=False)
        if batch.n_iterations == 0:  # X = U is the same design, and the X at which steps are best scaled
            groups.X[:] = groups.U
            state.x[batch.parameters] = state.trial[batch.parameters]
            run(batch.work.H, back=False)

    def backward() -> None:
        run(batch.work.grad_H, back=True)
        if batch.n_designs == 1 and iteration.measures_curvature(batch.n_iterations):
            reciprocal_lengths = groups.C[..., 0, 0].diagonal(0, 1, 2)
            batch.ill_conditioned = bool(reciprocal_lengths.max() > 1 / _COLLAPSED)
        _set_curvature(batch)

    return Steps([forward, iteration.RECEIVE], [iteration.RECEIVE_BACK, backward])


def suits_blas(problem: Problem) -> bool:
    """Return whether the effective channel is one product, and so large that BLAS outweighs the calls."""
    N, R, T = problem.flat.direct.shape
    return bool(N == 1 and R * T >= 4000 and problem.flat.is_product and problem.objective.present.all())


def _in_blas(batch: Arrays) -> Steps:
    """Return the steps to Y = H̄ F and back, for one design of a large network.

    The kernel would repeat these products in every lane. Massive MIMO then takes 2.5 times as long.
    """
    work, (groups, _, n, _), held = batch.work, batch.problem.precoder_shape, dict[str, Any]()
    direct, Hr, G = (X[0].astype(np.result_type(work.F, 1j)) for X in batch.problem.flat[:3])
    R, M = Hr.shape

    def forward() -> None:
        if iteration.measures_curvature(batch.n_iterations):  # for which the kernel needs H̄ itself
            batch.run_stages(iteration.REFLECT)
        phi = (work.phi[:, 0] + 1j * work.phi[:, 1]).ravel()[:M]
        H = batch.amplitude * (direct + (Hr * phi) @ G)
        held["H"] = H.reshape(R, groups, n).swapaxes(0, 1)
        held["F"] = as_complex(work.F[0, ..., 0]).reshape(groups, -1, n)  # with the streams as rows
        Y = (held["H"] @ held["F"].swapaxes(1, 2)).swapaxes(0, 1)
        work.Y[:] = as_real(Y).reshape(R, -1, 2, 1)

    def backward() -> None:
        grad_Y = as_complex(work.Y[..., 0]).reshape(R, groups, -1).swapaxes(0, 1)
        work.grad_F[0] = as_real(grad_Y.swapaxes(1, 2) @ held["H"].conj()).reshape(-1, n, 2, 1)
        if M:  # the kernel holds the gradients in H̄ and in phi conjugated
            grad_H = batch.amplitude * (grad_Y.conj() @ held["F"]).swapaxes(0, 1).reshape(R, -1)
            work.grad_phi[:] = lanes.split_among_lanes(((grad_H @ G.T) * Hr).sum(axis=0), 0, work.F.dtype)

    return Steps([iteration.ELEMENTS, forward], [backward, iteration.ELEMENTS_BACK])


def surface_steps(batch: Arrays) -> Steps:
    """Return the steps that suit the compiled form of the batch's surface."""
    form = batch.form
    if form.curve is not None and batch.uses_blas:
        return _in_blas(batch)
    if form.curve is not None:
        return Steps([iteration.ELEMENTS | _FORWARD], [_BACKWARD | iteration.ELEMENTS_BACK])
    return _unitary_blocks(batch) if form.block_size else _in_numpy(batch)
