"""The steps from a surface's parameters to the streams at the users, and back.

Each kind of surface picks its own from ``SurfaceStages``, so nothing here asks which kind it has. A
``batch`` is the ``Batch`` of ``batch.py`` on whose arrays the steps work.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import RealArray, as_complex, as_real
from .._hardware import Amplifiers, Curvature, UnfoldLanes
from .._kernels import amplifiers, blocks, iteration, jit, lanes

Step = int | Callable[[], None]  # stages of the kernel, or other code
_FORWARD = iteration.REFLECT | iteration.RECEIVE
_BACKWARD = iteration.RECEIVE_BACK | iteration.REFLECT_BACK
_COLLAPSED = 0.15  # what is left of a row of X, of length 1 at first, outside the span of those before it
_OWN_CURVATURE = 0.25  # the share of a parameter's gradient that stands for the curvature of its set


class Steps(NamedTuple):
    """The steps before the rates, and the steps after their gradient."""

    forward: list[Step]
    backward: list[Step]


def _set_curvature(batch: Any, curvature: Curvature) -> None:
    """Set the surface's share of the preconditioner, when it is due."""
    if iteration.measures_curvature(batch.n_iterations):
        slope = abs(batch.state.trial_gradient[batch.parameters])
        batch.metric.surface_curvature[:] = curvature(batch.work.curvature) + _OWN_CURVATURE * slope


class _Unfolding:
    """Coefficients from the surface's own NumPy code."""

    def __init__(self, batch: Any, unfold: UnfoldLanes, curvature: Curvature) -> None:
        self._batch, self._unfold, self._curvature = batch, unfold, curvature
        self._x = batch.state.trial[batch.parameters]
        self._gradient = batch.state.trial_gradient[batch.parameters]
        self._conjugate = np.ones_like(batch.work.grad_phi)  # the kernel holds the gradient conjugated
        self._conjugate[:, 1] = -1

    def forward(self) -> None:
        self._batch.work.phi[:], self._pull_back = self._unfold(self._x)

    def backward(self) -> None:
        self._gradient[:] = self._pull_back(self._batch.work.grad_phi * self._conjugate)
        _set_curvature(self._batch, self._curvature)


class _Connecting:
    """Unitary blocks of the size q, in a kernel that only they compile."""

    def __init__(self, batch: Any, q: int, symmetric: bool, curvature: Curvature) -> None:
        self._batch, self._symmetric, self._curvature = batch, symmetric, curvature
        state, M = batch.state, len(batch.work.phi)
        shape = (M // q, q, q, 2)
        X = state.trial[batch.parameters].reshape(*shape, -1)
        grad_X = state.trial_gradient[batch.parameters].reshape(X.shape)
        shapes = dict.fromkeys(["U", "C", "phi", "grad_phi"], shape) | {"spare": (2, q, q, 2), "row": (M, 2)}
        self._groups = blocks.Groups(X, grad_X, **lanes.several_zeros(X.dtype, shapes))

    def _run(self, H: RealArray, back: bool) -> None:
        arguments = H, self._batch.model, self._batch.paths, self._groups, self._symmetric, back
        jit.bound(blocks.connect, *arguments)(*arguments)

    def forward(self) -> None:
        batch = self._batch
        self._run(batch.work.H, back=False)
        if batch.n_iterations == 0:  # X = U is the same design, and the X at which steps are best scaled
            self._groups.X[:] = self._groups.U
            batch.state.x[batch.parameters] = batch.state.trial[batch.parameters]
            self._run(batch.work.H, back=False)

    def backward(self) -> None:
        batch = self._batch
        self._run(batch.work.grad_H, back=True)
        if batch.n_designs == 1 and iteration.measures_curvature(batch.n_iterations):
            reciprocal_lengths = self._groups.C[..., 0, 0].diagonal(0, 1, 2)
            batch.ill_conditioned = bool(reciprocal_lengths.max() > 1 / _COLLAPSED)
        _set_curvature(batch, self._curvature)


def _amplifying(batch: Any, given: Amplifiers) -> tuple[Step, Step]:
    """Return the step to the amplifiers' noise and power, and the step back from them."""
    channels, work, dtype = batch.problem.channels, batch.work, batch.work.phi.dtype
    bank = amplifiers.Bank(
        surface=given.surface,
        noise=np.array(given.noise, dtype),
        load=np.array(given.load / channels.n_samples, dtype),
        idle=np.array(given.idle, dtype),
        power=batch.merit.surface_power,
        price=batch.merit.surface_price,
    )

    def run(back: bool) -> None:
        if batch.n_iterations == 0:  # a reduced SNR weakens the signal, and leaves both kinds of noise
            bank.noise[:] = given.noise / batch.amplitude
        arguments = work.phi, batch.model, batch.paths, work, bank, back
        jit.bound(amplifiers.amplify, *arguments)(*arguments)

    return partial(run, False), partial(run, True)


def suits_blas(problem: Any) -> bool:
    """Return whether the effective channel is one product, and so large that BLAS outweighs the calls."""
    N, R, T = problem.flat.direct.shape
    return bool(N == 1 and R * T >= 4000 and problem.flat.is_product and problem.objective.present.all())


def _in_blas(batch: Any) -> Steps:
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


class SurfaceStages:
    """The ``Kernels`` of ``_hardware.compiled``, for one batch."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def angles(self) -> Steps:
        if self._batch.uses_blas:
            return _in_blas(self._batch)
        return Steps([iteration.ELEMENTS | _FORWARD], [_BACKWARD | iteration.ELEMENTS_BACK])

    def in_numpy(
        self, unfold: UnfoldLanes, curvature: Curvature, amplifiers: Amplifiers | None = None
    ) -> Steps:
        unfolding = _Unfolding(self._batch, unfold, curvature)
        if amplifiers is None:
            return Steps([unfolding.forward, _FORWARD], [_BACKWARD, unfolding.backward])
        amplify, amplify_back = _amplifying(self._batch, amplifiers)
        return Steps([unfolding.forward, amplify, _FORWARD], [_BACKWARD, amplify_back, unfolding.backward])

    def unitary_blocks(self, size: int, symmetric: bool, curvature: Curvature) -> Steps:
        connecting = _Connecting(self._batch, size, symmetric, curvature)
        return Steps([connecting.forward, iteration.RECEIVE], [iteration.RECEIVE_BACK, connecting.backward])
