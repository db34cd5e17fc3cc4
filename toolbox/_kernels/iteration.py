"""One iteration of the search, as a chain of stages that can be run together or apart.

Each stage is a bit of ``stages``. With all of them, the kernel maximises a built-in objective on the paper's
surface by itself. A part that is written in NumPy takes the place of its stages, between two calls. So one
compilation serves every part.
"""

from .design import elements_back, precoders_back, unfold_elements, unfold_precoders
from .jit import entry, internal
from .lanes import Array, Lanes, cplx, flat, real, scalars
from .lbfgs import State, judge, propose
from .merit import Merit, evaluate_merit
from .metric import Metric, add_curvature, factorise
from .paths import Paths
from .rates import add_rates, rates_back, received_streams, received_streams_back
from .reflection import add_direct, add_xi_diagonal, reflect, reflect_back
from .workspace import Model, Work

PROPOSE = 1  # a trial point, and its precoders
ELEMENTS = 2  # its angles to phi
REFLECT = 4  # phi to H̄
RECEIVE = 8  # H̄ and F to Y = H̄ F
RATES = 16  # Y to the rates
SUM_RATE = 32  # the rates to the value, at fixed weights
RATES_BACK = 64  # the weights to the gradient in Y, and now and then to the curvature
RECEIVE_BACK = 128  # on to F and H̄
REFLECT_BACK = 256  # on to phi
ELEMENTS_BACK = 512  # on to the angles
JUDGE = 1024  # take the trial or not
STAY = 2048  # not a stage: evaluate x itself, as a first iteration must, or one after the objective changed
MERIT = 4096  # in place of SUM_RATE: the rates and powers to the value and the weights

_FORWARD = PROPOSE | ELEMENTS | REFLECT | RECEIVE | RATES
_PERIOD = 10  # iterations between two renewals of the preconditioner, each of which costs about two of them


def measures_curvature(iteration: int) -> bool:
    """Return whether this iteration renews the preconditioner."""
    return iteration % _PERIOD == 0 or iteration < 3


_measures_curvature = internal(measures_curvature)


@internal
def _clear(x: Lanes) -> None:
    for i in range(x.shape[0]):
        x[i] = 0.0


@internal
def _copy(out: Lanes, x: Lanes) -> None:
    for i in range(x.shape[0]):
        out[i] = x[i]


@entry
def iterate(
    history: Array,
    model: Model,
    paths: Paths,
    shared: Paths,
    work: Work,
    merit: Merit | None,
    metric: Metric,
    state: State,
    done: int,
    stages: int,
) -> None:
    """Do one iteration for each row of ``history``, which gets what it gained. ``done`` came before.

    ``shared`` has the paths if the lanes share the elements of one design, and ``paths`` has them otherwise.
    The other of the two is empty. ``merit`` is None unless the stage ``MERIT`` is asked for, and Numba then
    does not compile that stage.
    """
    F, grad_F, H, grad_H = cplx(work.F), cplx(work.grad_F), cplx(work.H), cplx(work.grad_H)
    phi, grad_phi, slope, row = cplx(work.phi), cplx(work.grad_phi), cplx(work.slope), cplx(work.row)
    U, V, Y, curvature = cplx(work.U), cplx(work.V), cplx(work.Y), real(work.curvature)
    rates, weights, value, scale = real(work.rates), real(work.weights), real(work.value), real(work.scale)
    x, trial, trial_gradient = real(state.x), real(state.trial), real(state.trial_gradient)
    streams, direct = scalars(model.first_stream), scalars(model.direct)
    metric_weights = real(work.metric_weights)
    n_samples = direct.shape[0]
    is_shared = shared.rows.shape[0] > 0
    spans, share = scalars(shared.spans) if is_shared else scalars(paths.spans), 1 / n_samples
    for step in range(history.shape[0]):
        iteration = done + step
        stay, measure = iteration == 0 or stages & STAY, _measures_curvature(iteration)
        if stages & PROPOSE:
            if stay:
                _copy(trial, x)
            else:
                propose(state, metric, streams, iteration)
            unfold_precoders(trial, streams, F, scale, real(work.power))
            for total_so_far in (rates, flat(real(work.grad_F)), flat(real(work.grad_phi))):
                _clear(total_so_far)
            if measure:
                for total_so_far in (curvature, flat(real(metric.factor)), real(metric.multiplier)):
                    _clear(total_so_far)
        if stages & ELEMENTS:
            unfold_elements(trial, model.curve, real(work.free), cplx(work.fixed_values), phi, slope)
        # The weights of a MERIT depend on all samples, so the way back then is a second pass over them.
        for visit in range(2 * n_samples if stages & MERIT else n_samples):
            i, due = visit % n_samples, stages
            if stages & MERIT:
                due &= _FORWARD if visit < n_samples else ~_FORWARD
                if merit is not None and visit == n_samples:
                    evaluate_merit(merit, work, measure)
            slot, p = i % H.shape[0], i % F.shape[0]
            if due & REFLECT:
                _clear(flat(real(work.H)[slot]))
                if is_shared:
                    reflect(cplx(shared.rows)[i], phi, cplx(shared.forward)[i], spans, flat(H[slot]), row)
                else:
                    reflect(scalars(paths.rows)[i], phi, scalars(paths.forward)[i], spans, flat(H[slot]), row)
                add_direct(flat(H[slot]), flat(direct[i]), is_shared)
            if due & RECEIVE:
                received_streams(H[slot], F[p], streams, Y)
            if due & RATES:
                noise = cplx(work.amplifier_noise)[slot]
                add_rates(Y, noise, share, rates, U[slot], V[slot], cplx(work.q), cplx(work.z))
            if due & RATES_BACK:
                rates_back(U[slot], V[slot], weights, share, Y)
                if measure:
                    add_curvature(H[slot], U[slot], streams, metric_weights, share, p, metric)
                    design = F[p], streams, U[slot], metric_weights, share, curvature
                    if is_shared:
                        add_xi_diagonal(cplx(shared.irs_user)[i], cplx(shared.bs_irs)[i], *design)
                    else:
                        add_xi_diagonal(scalars(paths.irs_user)[i], scalars(paths.bs_irs)[i], *design)
            if due & RECEIVE_BACK:
                has_parameters = metric.surface_curvature.shape[0] > 0
                received_streams_back(H[slot], F[p], streams, Y, grad_F[p], grad_H[slot], has_parameters)
            if due & REFLECT_BACK:
                gradients = spans, flat(grad_H[slot]), grad_phi, row
                if is_shared:
                    reflect_back(cplx(shared.rows)[i], cplx(shared.backward)[i], *gradients)
                else:
                    reflect_back(scalars(paths.rows)[i], scalars(paths.backward)[i], *gradients)
        if stages & SUM_RATE:
            value[0] = 0.0
            for u in range(rates.shape[0]):
                value[0] += weights[u] * rates[u]
        if stages & ELEMENTS_BACK:
            elements_back(slope, grad_phi, curvature, trial_gradient, real(metric.surface_curvature))
        if stages & JUDGE:
            precoders_back(trial, streams, F, scale, grad_F, real(work.grad_power), trial_gradient)
            if measure:
                factorise(scale, real(work.grad_power), metric_weights, metric)
            if stay:
                real(state.value)[0] = value[0]
                _copy(real(state.gradient), trial_gradient)
                real(history)[step] = 0.0
            else:
                real(history)[step] = judge(state, metric, streams, value[0], iteration)
