"""The way from a surface's parameters to the effective channel and back, where the kernel needs help."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import RealArray
from .._kernels import Metric, Model, State, Work, climb
from .._model import Flat
from .problem import Problem

Step = int | Callable[[], None]  # stages of the kernel, or other code


class Bench:
    """What the steps of one batch share."""

    def __init__(self, problem: Problem, work: Work, metric: Metric, state: State) -> None:
        self.problem, self.work, self.metric, self.state = problem, work, metric, state
        self.parameters = slice(len(state.x) - len(metric.bend), None)
        # Of each surface with a budget: its use in W, and the merit's derivative in that.
        self.surface_power, self.surface_price = np.zeros((2, len(problem.surface.budgets), state.x.shape[1]))

    def begin(self, model: Model, amplitude: float, n_designs: int) -> None:
        """``amplitude`` is that of the model's channels against the problem's."""
        self.model, self.amplitude, self.iteration = model, amplitude, 0
        self.designs, self.lanes = slice(n_designs), slice(n_designs if n_designs > 1 else None)

    def set_bend(self) -> None:
        """The surface's share of the preconditioner, when it is due."""
        if climb.measures_curvature(self.iteration):
            slope = abs(self.state.trial_gradient[self.parameters])
            self.metric.bend[:] = self.problem.surface.curvature(self.work.curvature.T).T + 0.25 * slope


class _Unfolding:
    """Coefficients from the part's own NumPy code."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    def forward(self) -> None:
        bench, phi = self.bench, self.bench.work.phi
        z, self._back = bench.problem.surface.unfold(bench.state.trial[bench.parameters, bench.designs].T)
        phi[:, 0, bench.lanes], phi[:, 1, bench.lanes] = z.real.T, z.imag.T

    def back(self) -> None:
        bench, conjugated = self.bench, self.bench.work.grad_phi[..., self.bench.designs]
        gradient = self._back((conjugated[:, 0] - 1j * conjugated[:, 1]).T)
        bench.state.trial_gradient[bench.parameters, bench.lanes] = gradient.T
        bench.set_bend()


def cascade_matrix(flat: Flat, rows: Any, dtype: Any) -> RealArray | None:
    """The real matrices (N, 2 R T, 2 M) that act on lanes as the cascaded channels act on phi."""
    if flat.cascaded is None:
        return None
    C = flat.cascaded[:, rows].reshape(len(flat.cascaded), -1, 1, flat.cascaded.shape[-1], 1)
    pairs = C.real * np.eye(2)[:, None] + C.imag * np.array([[0, -1], [1, 0]])[:, None]
    return np.array(pairs.reshape(len(C), 2 * C.shape[1], -1), dtype)


class _Cascade:
    """H̄ = H + C phi, as one product in BLAS."""

    def __init__(self, bench: Bench, matrix: RealArray) -> None:
        self.bench, self._matrix, work = bench, matrix, bench.work
        self._H, self._grad_H = (X.reshape(*matrix.shape[:2], -1) for X in (work.H, work.grad_H))
        self._phi, self._grad_phi = (X.reshape(matrix.shape[2], -1) for X in (work.phi, work.grad_phi))

    def forward(self) -> None:
        np.matmul(self._matrix, self._phi * self.bench.amplitude, out=self._H)
        self._H += self.bench.model.direct.view(self._H.dtype).reshape(len(self._H), -1, 1)

    def back(self) -> None:
        """The kernel holds both gradients conjugated."""
        self._grad_H[:, 1::2] *= -1
        np.dot(
            self._matrix.reshape(-1, len(self._phi)).T,
            self._grad_H.reshape(-1, self._phi.shape[1]),
            out=self._grad_phi,
        )
        self._grad_phi[::2] *= self.bench.amplitude
        self._grad_phi[1::2] *= -self.bench.amplitude


def reflection_steps(bench: Bench, cascade: RealArray | None) -> tuple[list[Step], list[Step]]:
    """Those before the rates, and those after their gradient."""
    surface = bench.problem.surface
    forward: list[Step] = [climb.ELEMENTS, climb.REFLECT]
    backward: list[Step] = [climb.REFLECT_BACK, climb.ELEMENTS_BACK]
    if surface.curve is None:
        unfolding = _Unfolding(bench)
        forward[0], backward[1] = unfolding.forward, unfolding.back
    if cascade is not None:
        product = _Cascade(bench, cascade)
        forward[1], backward[0] = product.forward, product.back
    return forward, backward
