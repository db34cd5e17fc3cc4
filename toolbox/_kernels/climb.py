"""One iteration of the search, as a chain of stages that can be run together or apart.

Each stage is a bit of ``stages``. With all of them, the kernel climbs the WSR of the paper's surface by
itself. A part that is written in NumPy takes the place of its stages, between two calls. So one
compilation serves every part.
"""

from .design import elements_back, precoders_back, unfold_elements, unfold_precoders
from .jit import entry, internal
from .lanes import Array, Lanes, cplx, flat, real
from .lbfgs import State, judge, propose
from .metric import Metric, add_curvature, factorise
from .rates import add_rates, rates_back, weigh
from .reflection import add_direct, add_xi_diagonal, reflect, reflect_back
from .workspace import Model, Work

PROPOSE = 1  # a trial point, and its precoders
ELEMENTS = 2  # its angles to phi
REFLECT = 4  # phi to H̄
RATES = 8  # H̄ and F to the rates
SUM_RATE = 16  # the rates to the value, at fixed weights
RATES_BACK = 32  # the weights to the gradients in F and H̄
REFLECT_BACK = 64  # on to phi
ELEMENTS_BACK = 128  # on to the angles
JUDGE = 256  # take the trial or not
CURVATURE = 512  # the diagonal of Ξ, between RATES_BACK and ELEMENTS_BACK
STAY = 1024  # not a stage: evaluate x itself, as a first iteration must, or one after the objective changed

_PERIOD = 10


def measures_curvature(iteration: int) -> bool:
    """Whether this iteration renews the preconditioner."""
    return iteration % _PERIOD == 0 or iteration < 4


_measures_curvature = internal(measures_curvature)


@internal
def _clear(x: Lanes) -> None:
    for i in range(x.shape[0]):
        x[i] = 0.0


@entry
def climb(
    model: Model, work: Work, metric: Metric, state: State, history: Array, done: int, stages: int
) -> None:
    """One iteration for each row of ``history``, which gets the objective after it. ``done`` came before."""
    F, grad_F, H, grad_H = cplx(work.F), cplx(work.grad_F), cplx(work.H), cplx(work.grad_H)
    phi, grad_phi, slope, row = cplx(work.phi), cplx(work.grad_phi), cplx(work.slope), cplx(work.row)
    U, V, grad_Y, curvature = cplx(work.U), cplx(work.V), cplx(work.grad_Y), real(work.curvature)
    rates, weights, value, scale = real(work.rates), real(work.weights), real(work.value), real(work.scale)
    emphasis, runs = real(work.emphasis), model.runs
    x, trial, trial_gradient = real(state.x), real(state.trial), real(state.trial_gradient)
    streams, shared, N = model.first_stream, model.shared_bs_irs.shape[1] > 0, len(model.direct)
    own, share = x.shape[0] - phi.shape[0] if shared else x.shape[0], 1 / N
    for step in range(len(history)):
        iteration = done + step
        stay, measure = iteration == 0 or stages & STAY, _measures_curvature(iteration)
        if stages & PROPOSE:
            if stay:
                for i in range(x.shape[0]):
                    trial[i] = x[i]
            else:
                propose(state, metric, streams, iteration, own)
            unfold_precoders(trial, streams, F, scale, real(work.power))
            for total_so_far in (rates, flat(work.grad_F), flat(work.grad_phi)):
                _clear(total_so_far)
            if measure:
                for total_so_far in (curvature, flat(metric.factor), real(metric.multiplier)):
                    _clear(total_so_far)
        if stages & ELEMENTS:
            unfold_elements(trial, model.curve, real(work.free), cplx(work.pinned), phi, slope)
        for i in range(N):
            slot, p = i % H.shape[0], i % F.shape[0]
            if stages & REFLECT:
                _clear(flat(work.H[slot]))
                if shared:
                    reflect(
                        cplx(model.shared_irs_user)[i],
                        phi,
                        cplx(model.shared_bs_irs_t)[i],
                        runs,
                        H[slot],
                        row,
                    )
                else:
                    reflect(model.irs_user[i], phi, model.bs_irs_t[i], runs, H[slot], row)
                add_direct(H[slot], model.direct[i], shared)
            if stages & RATES:
                add_rates(
                    H[slot],
                    F[p],
                    cplx(work.hum)[slot],
                    streams,
                    share,
                    rates,
                    U[slot],
                    V[slot],
                    cplx(work.q),
                    cplx(work.z),
                )
            if stages & RATES_BACK:
                weigh(U[slot], V[slot], weights, share, grad_Y)
                rates_back(H[slot], F[p], streams, grad_Y, grad_F[p], grad_H[slot], len(metric.bend) > 0)
                if measure:
                    add_curvature(H[slot], U[slot], streams, emphasis, share, p, metric)
            if shared:
                Hr_lanes, G_lanes = cplx(model.shared_irs_user)[i], cplx(model.shared_bs_irs)[i]
                if stages & REFLECT_BACK:
                    reflect_back(Hr_lanes, G_lanes, runs, grad_H[slot], grad_phi, row)
                if stages & CURVATURE and measure:
                    add_xi_diagonal(Hr_lanes, G_lanes, F[p], streams, U[slot], emphasis, share, curvature)
            else:
                Hr, G = model.irs_user[i], model.bs_irs[i]
                if stages & REFLECT_BACK:
                    reflect_back(Hr, G, runs, grad_H[slot], grad_phi, row)
                if stages & CURVATURE and measure:
                    add_xi_diagonal(Hr, G, F[p], streams, U[slot], emphasis, share, curvature)
        if stages & SUM_RATE:
            value[0] = 0.0
            for u in range(rates.shape[0]):
                value[0] += weights[u] * rates[u]
        if stages & ELEMENTS_BACK:
            elements_back(slope, grad_phi, curvature, trial_gradient, real(metric.bend))
        if stages & JUDGE:
            precoders_back(trial, streams, F, scale, grad_F, real(work.grad_power), trial_gradient)
            if measure:
                factorise(scale, real(work.grad_power), metric)
            if stay:
                real(state.value)[0] = value[0]
                for i in range(x.shape[0]):
                    real(state.gradient)[i] = trial_gradient[i]
            else:
                judge(state, metric, streams, value[0], iteration, own)
            real(history)[step] = real(state.value)[0]
