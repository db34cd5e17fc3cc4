"""Block coordinate descent, Algorithm 4, in plain NumPy, with steps that you can replace."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._base import ComplexArray, Public, RealArray, UserFunction, checks, name_of, warn
from ._model import Channels
from .phase_problem import phase_objective, phase_quadratic
from .rates import effective_channel
from .wmmse import decoders_and_weights

_ROUND_OFF = 1e-4  # the share of the WSR that a numerical solver of problem (14) may lose
_SOLVER_EXCESS = 1e-3  # the share by which such a solver may exceed a budget. Its precoders are scaled down

_OF_A_PRECODER_STEP = "phi", "H", "F", "U", "W", "channels", "weights", "power", "iteration", "generator"
_OF_A_PHASE_STEP = "xi", "v", *_OF_A_PRECODER_STEP

PrecoderStep: TypeAlias = Callable[..., Any]
PhaseStep: TypeAlias = Callable[..., ComplexArray]
_Step: TypeAlias = Callable[[dict[str, Any]], Any]


@checks.explains_keywords()
@dataclass(frozen=True, repr=False)
class Steps(metaclass=Public):
    """A ``method`` for ``solve``: Algorithm 4 with steps of your own. One that is left out is the paper's.

    A step gets what its parameters name, in physical units: ``H`` (L, L, K, Nr, Nt), ``F`` (L, K, Nt, d),
    ``phi`` (M,), ``U`` (L, K, Nr, d), ``W`` (L, K, d, d), ``channels``, ``weights`` (L, K), the budgets
    ``power`` (L,), ``iteration`` from 1, and a random ``generator``.

    Parameters
    ----------
    precoder : returns F, or (F, multipliers). It must keep the budgets.
    phase : returns a phi that the surface can take. It may also name ``xi`` (M, M) and ``v`` (M,) of Eq.
        (41), and its F is the new one.
    safeguard : whether a phase step that raises f is dropped, and a precoder step that lowers the WSR ends
        the loop. Without it every step is taken, the history may fall, and the last design is returned.

    >>> import toolbox as tb
    >>> steps = tb.Steps(precoder=tb.precoding.optimal_precoders, phase=tb.ccm.ccm_phases)
    >>> tb.solve(tb.draw_channels(tb.two_cell(4), rng=0), method=steps, max_iter=3).dropped_steps
    0
    """

    precoder: PrecoderStep | None = None
    phase: PhaseStep | None = None
    safeguard: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "safeguard", checks.flag("safeguard", self.safeguard))
        for name, step in ("precoder", self.precoder), ("phase", self.phase):
            if step is not None and not callable(step):
                raise TypeError(
                    f"{name} is {step!r:.60}. Pass a function, or leave it out for the paper's step."
                )

    def __repr__(self) -> str:
        given = [f"{name}={name_of(step)}" for name in ("precoder", "phase") if (step := getattr(self, name))]
        return f"Steps({', '.join(given if self.safeguard else [*given, 'safeguard=False'])})"


def _precoder_step(function: PrecoderStep) -> UserFunction:
    """Return a precoder step. Under other names, it takes (H, U, W, weights, power) by position."""
    return UserFunction(function, "precoder step", _OF_A_PRECODER_STEP, ("H", "U", "W", "weights", "power"))


def _phase_step(function: PhaseStep) -> UserFunction:
    """Return a phase step. Under other names, it takes (xi, v, phi) by position."""
    return UserFunction(function, "phase step", _OF_A_PHASE_STEP, ("xi", "v", "phi"))


def _returned_array(title: str, returned: Any, name: str, shape: tuple[int, ...]) -> ComplexArray:
    """Return what a step gave as a complex array, or refuse anything but finite numbers in this shape."""
    array = np.asarray(returned) if isinstance(returned, np.ndarray | list) else np.array(None)
    if array.shape != shape or array.dtype.kind not in "iufc":
        came = f"shape {array.shape}" if array.ndim else f"{returned!r:.60}"
        raise ValueError(f"The {title} returned {came}. It must return {name} of shape {shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"The {title} returned NaN or infinity. Check it for a division by zero.")
    return array.astype(complex)


def _within_budgets(step: UserFunction, values: dict[str, Any]) -> ComplexArray:
    """Call a precoder step, and refuse precoders that exceed a budget."""
    returned, power = step(values), values["power"]
    is_pair = isinstance(returned, tuple | list) and len(returned) == 2 and np.ndim(returned[0]) == 4
    F = _returned_array(step.title, returned[0] if is_pair else returned, "F", values["F"].shape)
    of_antennas = (abs(F) ** 2).sum(axis=(1, 3))
    used = of_antennas.reshape(len(power), -1).sum(axis=1)  # with network MIMO, one cell holds all antennas
    for l in np.flatnonzero(used > power * (1 + _SOLVER_EXCESS) + 1e-12 * power.max()):
        raise ValueError(
            f"The {step.title} used {used[l]:.4g} W at base station {l + 1}, above its budget of "
            f"{power[l]:g} W, "
            f"in iteration {values['iteration']}. Scale each base station's precoders to its power."
        )
    factors = np.sqrt(np.minimum(power / np.maximum(used, 1e-300), 1))
    return F * factors.repeat(of_antennas.size // len(power)).reshape(len(F), 1, -1, 1)


class _Descent(NamedTuple):
    """The end of Algorithm 4, with its record."""

    F: ComplexArray
    phi: ComplexArray
    history: RealArray
    times: RealArray  # the readings of time.perf_counter at which the history was reached
    dropped_steps: int


def _descend(
    start: dict[str, Any],
    precoder_step: UserFunction,
    phase_step: _Step | None,
    safeguard: bool,
    tol: float,
    max_iter: int,
) -> _Descent:
    """Run Algorithm 4. ``start`` has channels, F, phi, weights, power and generator."""
    channels, F, phi, weights = (start[name] for name in ("channels", "F", "phi", "weights"))
    history: list[float] = []
    times: list[float] = []
    held = F, phi
    dropped_phase_steps = dropped_precoder_steps = 0
    while True:
        H = effective_channel(channels, phi)
        U, W = decoders_and_weights(H, F, channels.noise_power)  # steps 2 and 3
        wsr = float(np.sum(weights * np.linalg.slogdet(W)[1]) / np.log(2))  # R = log det W
        times.append(time.perf_counter())
        # The steps have reached their precision, or one is wrong.
        if safeguard and history and wsr < history[-1]:
            if history[-1] - wsr > _ROUND_OFF * history[-1]:
                dropped_precoder_steps = 1
                warn(
                    f"The precoder step lowered the WSR from {history[-1]:.6g} to {wsr:.6g}, so the loop "
                    "stopped before it. If it should solve problem (14), check its signs and conjugates. "
                    "To take every step, pass safeguard=False."
                )
            history.append(history[-1])
            break
        held = F, phi
        history.append(wsr)
        if len(history) > max_iter or (len(history) > 1 and abs(wsr - history[-2]) <= tol * wsr):  # step 6
            break

        values = start | {"H": H, "F": F, "phi": phi, "U": U, "W": W, "iteration": len(history)}
        F = _within_budgets(precoder_step, values)  # step 4
        if phase_step is not None:  # step 5
            xi, v = phase_quadratic(channels, F, U, W, weights)
            proposal = phase_step(values | {"F": F, "xi": xi, "v": v})
            before, after = phase_objective(xi, v, phi), phase_objective(xi, v, proposal)
            if after <= before or not safeguard:
                phi = proposal
            elif after - before > 1e-9 * abs(before):  # by more than round-off
                dropped_phase_steps += 1
    if dropped_phase_steps and 2 * dropped_phase_steps >= len(history) - 1:
        warn(
            f"The phase step raised f, and was rejected, in {dropped_phase_steps} of {len(history) - 1} "
            "iterations. If it should lower f of Eq. (41), phi' Xi phi + 2 Re(phi' conj(v)), check its "
            "signs and conjugates. To take every step, pass safeguard=False."
        )
    return _Descent(*held, np.array(history), np.array(times), dropped_phase_steps + dropped_precoder_steps)


def block_coordinate_descent(
    channels: Channels,
    F: ComplexArray,
    phi: ComplexArray,
    *,
    weights: RealArray,
    power: RealArray,
    precoder_step: PrecoderStep,
    phase_step: PhaseStep | None,
    tol: float = 1e-6,
    max_iter: int = 200,
    safeguard: bool = True,
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Algorithm 4: improve U, W, F and phi in turn, until the WSR changes by at most tol · WSR.

    Parameters
    ----------
    channels : one realization. Its ``noise_power`` is σ².
    F, phi : a feasible start, (L, K, Nt, d) and (M,), such as ``tb.random_start`` gives.
    weights, power : the users' weights (L, K), and the budgets (L,) in W. One number stands for all.
    precoder_step : such as ``precoding.optimal_precoders``. It gets what it names, as in ``Steps``, and must
        keep the budgets.
    phase_step : such as ``mm.mm_phases``; None keeps the phases. It must not amplify.
    safeguard : as in ``Steps``. There is a warning if it drops half of the phase steps.

    Returns F, phi and the history of the WSR in bit/s/Hz, from the start on.
    """
    phase = None if phase_step is None else _phase_step(phase_step)
    largest = max(abs(np.asarray(phi)).max(initial=0), 1)

    def passive_step(values: dict[str, Any]) -> ComplexArray:
        assert phase is not None
        proposal = _returned_array(phase.title, phase(values), "phi", np.shape(phi))
        if (modulus := abs(proposal).max(initial=0)) > largest * (1 + _SOLVER_EXCESS):
            raise ValueError(
                f"The {phase.title} returned a modulus of {modulus:.4g}, but an element reflects at most "
                f"{largest:g}. Return np.exp(1j * theta)."
            )
        return proposal

    n_stations = len(F) if len(F) > 1 else np.size(power)  # network MIMO has one cell, and several budgets
    start = {
        "channels": channels,
        "F": F,
        "phi": phi,
        "weights": np.zeros(F.shape[:2]) + weights,
        "power": checks.power(power, n_stations),
        "generator": np.random.default_rng(0),
    }
    step = None if phase is None else passive_step
    return _descend(start, _precoder_step(precoder_step), step, safeguard, tol, max_iter)[:3]
