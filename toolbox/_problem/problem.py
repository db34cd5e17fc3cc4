"""The problem as every method sees it: three parts, on a scale where the noise and the budgets are 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base import ComplexArray, RealArray, limits
from .._hardware import CompiledForm, SurfacePart
from .._model import Channels, Flat, flatten, links_of, reached, serves_jointly
from ..fading import rayleigh_fading
from ..objectives import shortfall
from .downlink import Downlink
from .objective_parts import Objective
from .own_model import OwnModel
from .samples import Samples

WINDOW = 10  # iterations over which the search and the ascent set their gain against tol
FEASIBLE = 1e-6  # a design may miss its constraints by this much, as one stored in single precision does
_MAX_SNR_DB = 140  # above it, round-off in the interference exceeds the noise
_PROBED_AMPLITUDES = 1, 1, 0.9, 0.3, 0.03, 0.001  # a user's function may be defined at some powers only
_FLAT_COPIES = 4  # of the channels, while they are flattened and scaled


class Design(NamedTuple):
    """F has the ``precoder_shape`` after any axis of subcarriers, in units of each base station's budget."""

    F: ComplexArray
    phi: ComplexArray


class SearchLimits(NamedTuple):
    """The options of ``solve`` that say how hard to try."""

    tol: float
    max_iter: int
    effort: float
    threads: int | None
    given_start: bool = False  # whether the start is the user's, and so worth a run of its own
    tick: Callable[[], None] = lambda: None  # to be called often, so that a long solve can show its progress
    count_repetition: Callable[[], None] = lambda: None  # to be called after each unit of effort


class Stop(Enum):
    """Why a method stopped, in the words of ``Solution.message``."""

    CONVERGED = "converged to tol={tol:g}"
    CLOSED_FORM = "the precoders are in closed form"
    MAX_ITER = "stopped at max_iter={max_iter}"
    STALLED = "stalled at a KKT residual of {residual:.2g}"
    OUT_OF_REACH = "stopped, since the constraints came no nearer"
    FIRST_FEASIBLE = "stopped at the first design that met the minimum rates"

    @staticmethod
    def at_rest_or_limit(at_rest: bool) -> Stop:
        """Return the reason of a loop that ends either at ``tol`` or at ``max_iter``."""
        return Stop.CONVERGED if at_rest else Stop.MAX_ITER


class Outcome(NamedTuple):
    """What a method hands back."""

    design: Design
    history: RealArray  # in the objective's unit
    times: RealArray  # the readings of time.perf_counter at which the entries of the history were reached
    stop: Stop
    residual: float | None = None  # the design's KKT residual, if it has been measured
    dropped_steps: int = 0  # by the safeguard of Algorithm 4

    @property
    def converged(self) -> bool:
        return self.stop in (Stop.CONVERGED, Stop.CLOSED_FORM)


class Score(NamedTuple):
    """Of two designs, the better one has the higher score.

    ``feasibility`` is 1, or else the least share of its minimum rate that a user gets, or of its need that a
    surface may use. A user's constraint that is missed by the share e of its limit gives 1 / (1 + e).
    """

    feasibility: float
    signed_value: float


@dataclass(frozen=True)
class Problem:
    """Channels, a surface and an objective, with the budgets and streams of the base stations."""

    channels: Samples
    surface: SurfacePart
    objective: Objective
    budgets: RealArray  # (L,), in W
    n_streams: int
    network_mimo: bool
    model: OwnModel | None = None  # what the user has changed in the model
    _last_evaluated: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def n_stations(self) -> int:
        return len(self.budgets)

    @cached_property
    def downlink(self) -> Downlink:
        """Return what evaluates a design by the equations."""
        return Downlink(self.channels.members, self.surface, self.network_mimo)

    @cached_property
    def compiled(self) -> CompiledForm | None:
        """Return the surface as the kernels take it, if it offers such a form."""
        return None if self.model else self.surface.compiled()

    @property
    def has_angles(self) -> bool:
        """Return whether each parameter of the compiled form is the angle of one coefficient."""
        return self.compiled is not None and self.compiled.curve is not None

    @property
    def has_states(self) -> bool:
        """Return whether there are elements to design that can take only a few states."""
        return self.surface.traits.states is not None and self.surface.site.n_elements > 0

    @cached_property
    def precoder_shape(self) -> tuple[int, int, int, int]:
        """Return (groups, users of a group, antennas of a group, streams of a user)."""
        B, L, K, _, Nt = self.channels.first.direct.shape
        return (1, L * K, B * Nt, self.n_streams) if self.network_mimo else (L, K, Nt, self.n_streams)

    @cached_property
    def flat(self) -> Flat:
        """Return the normalised channels. Raw gains near 1e-6 would break absolute tolerances."""
        members = self.channels.members
        n_bytes = len(members) * sum(X.nbytes for X in links_of(members[0]).values())
        limits.check_work(f"{len(members)} samples or subcarriers of these sizes", _FLAT_COPIES * n_bytes)
        flat = flatten(members, self.budgets)
        return flat if self.compiled is None else self.compiled.prepared(flat)

    def check_snr(self) -> None:
        """Refuse an SNR at which no method can tell the noise from round-off."""
        flat, most = self.flat, 10 ** (_MAX_SNR_DB / 20)
        direct, irs_user, bs_irs = (np.vdot(X, X).real for X in flat[:3])
        if direct + irs_user * bs_irs <= most**2:  # a quick bound on the peak below
            return
        reflected = np.linalg.norm(abs(flat.bs_irs).max(axis=2) * abs(flat.irs_user).max(axis=1), axis=1)
        if (peak := max(abs(flat.direct).max(), reflected.max())) > most:
            raise ValueError(
                f"The channels, power and noise_power give an SNR of {20 * np.log10(peak):.0f} dB; above "
                f"{_MAX_SNR_DB} dB, round-off hides the noise. Pass linear amplitudes, and both powers in W."
            )

    @cached_property
    def normalised(self) -> list[Channels]:
        """Return ``flat`` for the equation modules, with a cell for each group."""
        (g, K, n, _), Nr, M = self.precoder_shape, self.channels.first.n_rx, self.flat.n_coefficients
        direct = np.moveaxis(self.flat.direct.reshape(-1, g, K, Nr, g, n), 4, 1)
        bs_irs = self.flat.bs_irs.reshape(len(direct), M, g, n).swapaxes(1, 2)
        irs_user = self.flat.irs_user.reshape(len(direct), g, K, Nr, M)
        return [Channels(H, G, Hr, 1.0) for H, G, Hr in zip(direct, bs_irs, irs_user, strict=True)]

    @cached_property
    def weights(self) -> RealArray:
        """Return the weights of the WSR as (groups, users of a group), with the largest at 1."""
        return self.objective.weights.reshape(self.precoder_shape[:2]) / self.weight_scale

    @property
    def weight_scale(self) -> float:
        return float(self.objective.weights.max()) or 1.0

    @cached_property
    def merit_is_wsr(self) -> bool:
        """Return whether the merit is the WSR, which the kernel knows by itself."""
        return self.objective.is_plain_sum_rate and not (len(self.surface.supply.budgets) or self.model)

    @property
    def constrained(self) -> bool:
        """Return whether the search needs multipliers."""
        has_limits = self.model is not None and bool(self.model.limits)
        return self.objective.constrained or bool(len(self.surface.supply.budgets)) or has_limits

    @cached_property
    def n_all_streams(self) -> int:
        return int(self.objective.present.sum()) * self.n_streams

    def with_part(self, surface: SurfacePart) -> Self:
        """Return the problem with another surface, on the channels of that surface's site."""
        channels = replace(self.channels, members=list(surface.site.samples))
        return replace(self, surface=surface, channels=channels)

    def with_phases(self, phi: ComplexArray) -> Self:
        """Return the problem in the precoders alone."""
        return self.with_part(self.surface.fixed(phi))

    def flat_precoders(self, F: ComplexArray) -> ComplexArray:
        """Return the precoders in the kernels' order, (groups, streams, antennas)."""
        return F.swapaxes(2, 3).reshape(len(F), -1, F.shape[2])

    def shaped_precoders(self, flat: ComplexArray) -> ComplexArray:
        """Return the inverse of ``flat_precoders``."""
        g, K, n, d = self.precoder_shape
        return flat.reshape(g, K, d, n).swapaxes(2, 3)

    def power(self, F: ComplexArray) -> RealArray:
        """Return each base station's share of its budget, (L,)."""
        squares = (abs(F) ** 2).reshape(-1, *self.precoder_shape)
        return squares.sum(axis=(0, 2, 4)).reshape(self.n_stations, -1).sum(axis=1)

    def per_antenna(self, values: NDArray[Any]) -> RealArray:
        """Return one value for each base station, shaped to multiply the precoders."""
        g, _, n, _ = self.precoder_shape
        return values.repeat(g * n // self.n_stations).reshape(g, 1, n, 1)

    def in_watts(self, F: ComplexArray) -> ComplexArray:
        """Return the precoders as the user gets them."""
        c, scaled = self.channels.first, F * self.per_antenna(np.sqrt(self.budgets))
        return np.ascontiguousarray(scaled).reshape(*F.shape[:-4], c.n_cells, c.n_users, *F.shape[-2:])

    def from_watts(self, precoders: ComplexArray) -> ComplexArray:
        """Return the inverse of ``in_watts``. What is above a budget by round-off is scaled down."""
        amplitude = self.per_antenna(np.sqrt(self.budgets))
        amplitude[amplitude == 0] = np.inf
        F = precoders.reshape(*self.channels.sets, *self.precoder_shape) / amplitude
        return F / self.per_antenna(np.sqrt(np.maximum(self.power(F), 1)))

    @cached_property
    def useful(self) -> Any:
        """Return a mask of the precoders that is false for absent users, and antennas that reach no one."""
        g, K, n, _ = self.precoder_shape
        reach: Any = np.full(g * n, self.model is not None).reshape(self.n_stations, -1)  # which may use any
        for channels in self.channels.members:
            reach = reach | reached(links_of(channels), "bs", "tx")
            if reach.all():
                break
        return self.objective.present.reshape(g, K, 1, 1) & reach.reshape(g, 1, n, 1)

    def random_precoders(self, rng: np.random.Generator) -> ComplexArray:
        """Return the paper's start, which is random and at full power."""
        F = rayleigh_fading((*self.channels.sets, *self.precoder_shape), rng) * self.useful
        return F / self.per_antenna(np.sqrt(np.maximum(self.power(F), 1e-300)))

    def evaluate(self, precoders: ComplexArray, phi: ComplexArray) -> tuple[RealArray, RealArray]:
        """Return the rates (L, K) in bit/s/Hz and the powers in W, by the equations. Precoders are in √W.

        The powers are those of the base stations, and then of each surface that has a budget. The last answer
        is kept, since a method, its checks and the ``Solution`` all ask for that of the final design.
        """
        if (design := (precoders.tobytes(), phi.tobytes())) not in self._last_evaluated:
            downlink = self.downlink._replace(network_mimo=serves_jointly(self.channels.first, precoders))
            self._last_evaluated.clear()
            self._last_evaluated[design] = downlink.rates(precoders, phi), downlink.power(precoders, phi)
        return self._last_evaluated[design]

    def own_values(self, precoders: ComplexArray, phi: ComplexArray) -> dict[str, Any]:
        """Return what the functions of the own model see of a design. Precoders are in √W."""
        assert self.model is not None
        return self.model.values(self.downlink, precoders, phi)

    def value_of(self, precoders: ComplexArray, phi: ComplexArray) -> float:
        """Return the objective's value, by the equations. Precoders are in √W."""
        if self.model and self.model.objective and not self.objective.sets_power:
            return float(self.model.objective.value(self.own_values(precoders, phi)).item())
        return self.objective.value(*self.evaluate(precoders, phi))

    def value(self, design: Design) -> float:
        """Return the objective's value for a design."""
        return self.value_of(self.in_watts(design.F), design.phi)

    def constraints_at(self, precoders: ComplexArray, phi: ComplexArray) -> list[dict[str, Any]]:
        """Return each of the user's constraints with its value. Precoders are in √W."""
        return self.model.listing(self.own_values(precoders, phi), FEASIBLE) if self.model else []

    def check_model(self) -> None:
        """Try the functions of the own model at random designs, from the full power down."""
        if self.model is None:
            return
        random = np.random.default_rng(0)
        starts = [
            (self.random_precoders(random) * a, self.surface.random(random)) for a in _PROBED_AMPLITUDES
        ]
        self.model.check([self.own_values(self.in_watts(F), phi) for F, phi in starts])

    def _feasibility(self, rates: RealArray, power: RealArray) -> float:
        """Return that of ``Score``, for the minimum rates and the surfaces' budgets."""
        min_rates, met = self.objective.min_rates, 1.0
        if self.objective.has_min_rates and shortfall(rates, min_rates) > FEASIBLE / 2:
            met = float(np.min(rates[min_rates > 0] / min_rates[min_rates > 0]))
        for used, budget in zip(power[self.n_stations :], self.surface.supply.budgets, strict=True):
            met = min(met, budget / used) if used > budget * (1 + 1e-10) else met
        return met

    def _signed(self, value: float) -> float:
        return -np.inf if np.isnan(value) else self.objective.sign * value

    def score_of(self, rates: RealArray, power: RealArray) -> Score:
        """Return the score of rates (L, K), and of powers as ``evaluate`` gives them."""
        return Score(self._feasibility(rates, power), self._signed(self.objective.value(rates, power)))

    def score(self, design: Design) -> Score:
        """Return the design's score, by the equations."""
        precoders = self.in_watts(design.F)
        met = self._feasibility(*self.evaluate(precoders, design.phi))
        if (
            self.model
            and (excess := self.model.excess(self.own_values(precoders, design.phi))) > FEASIBLE / 2
        ):
            met = min(met, 1 / (1 + excess))
        return Score(met, self._signed(self.value_of(precoders, design.phi)))
