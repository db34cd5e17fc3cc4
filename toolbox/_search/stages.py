"""The steps from a surface's parameters to the streams at the users, and back.

Each kind of surface picks its own from ``SurfaceStages``, so nothing here asks which kind it has.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._base import ComplexArray, RealArray, as_complex, as_real
from .._hardware import Amplifiers, Curvature, UnfoldLanes
from .._kernels import Merit, Metric, Model, Paths, State, Work, amplifiers, blocks, climb, jit, lanes
from .._problem import Problem
from .large_product import LargeProduct

Step = int | Callable[[], None]  # stages of the kernel, or other code
_COLLAPSED = 0.15  # what is left of a row of X, of length 1 at first, outside the span of those before it
_OWN_CURVATURE = (
    0.25  # the share of a parameter's gradient that stands for the curvature of the surface's set
)


class Batch(Protocol):
    """What the steps use of ``batch.Batch``."""

    problem: Problem
    model: Model
    paths: Paths
    work: Work
    merit: Merit
    metric: Metric
    state: State
    parameters: slice
    amplitude: float
    n_designs: int
    iteration: int
    ill_conditioned: bool


class Steps(NamedTuple):
    """The steps before the rates, and the steps after their gradient."""

    there: list[Step]
    back: list[Step]


def _set_curvature(batch: Batch, curvature: Curvature) -> None:
    """Set the surface's share of the preconditioner, when it is due."""
    if climb.measures_curvature(batch.iteration):
        slope = abs(batch.state.trial_gradient[batch.parameters])
        batch.metric.surface_curvature[:] = curvature(batch.work.curvature) + _OWN_CURVATURE * slope


class _Unfolding:
    """Coefficients from the surface's own NumPy code."""

    def __init__(self, batch: Batch, unfold: UnfoldLanes, curvature: Curvature) -> None:
        self._batch, self._unfold, self._curvature = batch, unfold, curvature
        self._x = batch.state.trial[batch.parameters]
        self._gradient = batch.state.trial_gradient[batch.parameters]
        self._conjugate = np.ones_like(batch.work.grad_phi)  # the kernel holds the gradient conjugated
        self._conjugate[:, 1] = -1

    def there(self) -> None:
        self._batch.work.phi[:], self._pull_back = self._unfold(self._x)

    def back(self) -> None:
        self._gradient[:] = self._pull_back(self._batch.work.grad_phi * self._conjugate)
        _set_curvature(self._batch, self._curvature)


class _Connecting:
    """Unitary blocks of the size q, in a kernel that only they compile."""

    def __init__(self, batch: Batch, q: int, symmetric: bool, curvature: Curvature) -> None:
        self._batch, self._symmetric, self._curvature = batch, symmetric, curvature
        state, M = batch.state, len(batch.work.phi)
        shape = (M // q, q, q, 2)
        X = state.trial[batch.parameters].reshape(*shape, -1)
        grad_X = state.trial_gradient[batch.parameters].reshape(X.shape)
        shapes = {
            "U": shape,
            "C": shape,
            "phi": shape,
            "grad_phi": shape,
            "spare": (2, q, q, 2),
            "row": (M, 2),
        }
        self._groups = blocks.Groups(X, grad_X, **lanes.several_zeros(X.dtype, shapes))

    def _run(self, H: RealArray, back: bool) -> None:
        arguments = H, self._batch.model, self._batch.paths, self._groups, self._symmetric, back
        jit.bound(blocks.connect, *arguments)(*arguments)

    def there(self) -> None:
        batch = self._batch
        self._run(batch.work.H, back=False)
        if batch.iteration == 0:  # X = U is the same design, and the X at which steps are best scaled
            self._groups.X[:] = self._groups.U
            batch.state.x[batch.parameters] = batch.state.trial[batch.parameters]
            self._run(batch.work.H, back=False)

    def back(self) -> None:
        batch = self._batch
        self._run(batch.work.grad_H, back=True)
        if batch.n_designs == 1 and climb.measures_curvature(batch.iteration):
            reciprocal_lengths = self._groups.C[..., 0, 0].diagonal(0, 1, 2)
            batch.ill_conditioned = bool(reciprocal_lengths.max() > 1 / _COLLAPSED)
        _set_curvature(batch, self._curvature)


def _amplifying(batch: Batch, given: Amplifiers) -> tuple[Step, Step]:
    """Return the step to the amplifiers' noise and power, and the step back from them."""
    channels, work, dtype = batch.problem.channels, batch.work, batch.work.phi.dtype
    # A problem on fewer subcarriers than the surface's site has more noise on each.
    noise = given.noise * np.sqrt(batch.problem.surface.site.n_subcarriers / channels.n_sets)
    bank = amplifiers.Bank(
        surface=given.surface,
        noise=np.array(noise, dtype),
        load=np.array(given.load / channels.n_samples, dtype),
        idle=np.array(given.idle, dtype),
        power=batch.merit.surface_power,
        price=batch.merit.surface_price,
    )

    def run(back: bool) -> None:
        if batch.iteration == 0:  # a back-off weakens the signal, and leaves both kinds of noise
            bank.noise[:] = noise / batch.amplitude
        arguments = work.phi, batch.model, batch.paths, work, bank, back
        jit.bound(amplifiers.amplify, *arguments)(*arguments)

    return partial(run, False), partial(run, True)


def _in_blas(batch: Batch, product: LargeProduct) -> tuple[Step, Step]:
    """Return the steps of a large product, which go between the lanes of a shared design and plain arrays."""
    work, M = batch.work, product.n_elements

    def plain(X: RealArray) -> ComplexArray:
        return as_complex(X[..., 0])[..., 0]

    def set_lanes(X: RealArray, values: ComplexArray) -> None:
        X[:] = as_real(values[..., None])[..., None]

    def there() -> None:
        phi = (work.phi[:, 0] + 1j * work.phi[:, 1]).ravel()[:M]
        if climb.measures_curvature(batch.iteration) or product.is_stale(phi):
            set_lanes(work.H[0], batch.amplitude * product.renew(phi))
        set_lanes(work.Y, product.forward(phi, batch.amplitude * plain(work.F[0])))

    def back() -> None:
        in_F, in_phi = product.back(plain(work.Y))
        set_lanes(work.grad_F[0], batch.amplitude * in_F)
        padded = np.zeros(work.grad_phi[:, 0].shape, complex)
        padded.reshape(-1)[:M] = in_phi
        work.grad_phi[:, 0] = padded.real
        work.grad_phi[:, 1] = -padded.imag

    return there, back


class SurfaceStages:
    """The ``Kernels`` of ``_hardware.compiled``, for one batch."""

    def __init__(self, batch: Batch, product: LargeProduct | None) -> None:
        self._batch = batch
        self._hear: Step = climb.REFLECT | climb.HEAR
        self._hear_back: Step = climb.HEAR_BACK | climb.REFLECT_BACK
        if product is not None:
            self._hear, self._hear_back = _in_blas(batch, product)

    def no_elements(self) -> Steps:
        return Steps([self._hear], [self._hear_back])

    def angles(self) -> Steps:
        return Steps([climb.ELEMENTS, self._hear], [self._hear_back, climb.ELEMENTS_BACK])

    def in_numpy(
        self, unfold: UnfoldLanes, curvature: Curvature, amplifiers: Amplifiers | None = None
    ) -> Steps:
        unfolding = _Unfolding(self._batch, unfold, curvature)
        if amplifiers is None:
            return Steps([unfolding.there, self._hear], [self._hear_back, unfolding.back])
        amplify, amplify_back = _amplifying(self._batch, amplifiers)
        return Steps([unfolding.there, amplify, self._hear], [self._hear_back, amplify_back, unfolding.back])

    def unitary_blocks(self, size: int, symmetric: bool, curvature: Curvature) -> Steps:
        connecting = _Connecting(self._batch, size, symmetric, curvature)
        return Steps([connecting.there, climb.HEAR], [climb.HEAR_BACK, connecting.back])
