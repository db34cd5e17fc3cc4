"""Every function of the course: its reference, its random inputs and its hints."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

import toolbox as tb

from . import references
from .grading import Task

Inputs = dict[str, Any]


def _normal(rng: Generator, *shape: int) -> Any:
    return tb.fading.rayleigh_fading(shape, rng)


def _definite(rng: Generator, n: int) -> Any:
    X = _normal(rng, n, n + 1)
    return X @ X.conj().T


def _phases(rng: Generator, n: int) -> Any:
    return np.exp(2j * np.pi * rng.random(n))


def _sizes(trial: int) -> tuple[int, int, int]:
    """Nr, Nt and d: small and square at first, so that a wrong answer is easy to read."""
    return [(2, 2, 2), (2, 4, 2), (3, 4, 2), (2, 3, 1)][trial % 4]


def _link(rng: Generator, trial: int) -> Inputs:
    return {"direct": complex(_normal(rng)), "g": _normal(rng, 3 + trial), "h": _normal(rng, 3 + trial)}


def _user(rng: Generator, trial: int) -> Inputs:
    Nr, Nt, d = _sizes(trial)
    return {"H": _normal(rng, Nr, Nt), "F": _normal(rng, Nt, d), "J": _definite(rng, Nr)}


def _interferers(rng: Generator, trial: int) -> Inputs:
    (Nr, Nt, d), n = _sizes(trial), 2 + trial % 3
    return {"H": _normal(rng, n, Nr, Nt), "F": _normal(rng, n, Nt, d), "noise_power": rng.uniform(0.1, 2)}


def _spectrum(rng: Generator, trial: int) -> Inputs:
    return {"eigenvalues": rng.uniform(0.1, 3, 2 + trial % 3), "z": rng.uniform(0.1, 3, 2 + trial % 3)}


def _budget(rng: Generator, trial: int) -> Inputs:
    inputs = _spectrum(rng, trial)
    unconstrained = tb.precoding.power_function(inputs["eigenvalues"], inputs["z"], 0)
    return inputs | {"budget": unconstrained * [0.3, 2, 0.001, 0.05][trial % 4]}


def _quadratic(rng: Generator, trial: int) -> Inputs:
    return {"xi": _definite(rng, 2 + trial), "v": _normal(rng, 2 + trial), "phi": _phases(rng, 2 + trial)}


def _majorised(rng: Generator, trial: int) -> Inputs:
    inputs = _quadratic(rng, trial)
    return inputs | {"lambda_max": rng.uniform(1.1, 1.4) * tb.phase_problem.top_eigenvalue(inputs["xi"])}


def _network(rng: Generator, trial: int) -> Inputs:
    Nr, Nt, d = _sizes(trial)
    return {
        "channels": tb.Channels(
            _normal(rng, 2, 2, 2, Nr, Nt),
            _normal(rng, 2, 3, Nt),
            _normal(rng, 2, 2, Nr, 3),
            rng.uniform(0.2, 0.45),
        ),
        "F": _normal(rng, 2, 2, Nt, d) / 4,
        "phi": _phases(rng, 3),
        "receivers": tb.wmmse.decoders_and_weights,
        "phase_step": references.phase_step,
    }


def _rates(rng: Generator, trial: int) -> Inputs:
    return {"rates": rng.uniform(0.2, 9, (2, 2 + trial % 3))}


def _patterns(rng: Generator, trial: int) -> Any:
    return np.exp(2j * np.pi * rng.random((4 + trial, 2 + trial % 3)))


def _up_to_a_common_phase(phi: Any) -> Any:
    return np.ravel(phi) * np.exp(-1j * np.angle(np.ravel(phi)[0]))


def _design(rng: Generator, trial: int) -> Inputs:
    return {"H": _normal(rng, 1, 1, 2, 1, 2 + trial % 3), "F": _normal(rng, 1, 2, 2 + trial % 3, 1)}


def _signed_limit(constraint: Any) -> float:
    """Return the limit of a constraint on the function that was handed over, with the sign of its side."""
    is_handed = constraint.function is references.leakage
    return is_handed * {"<=": 1, ">=": -1}[constraint.relation] * constraint.limit


def _drawn(scenario: tb.Scenario) -> Any:
    channels = tb.draw_channels(scenario)
    return channels.direct, channels.bs_irs, channels.irs_user


TASKS = {
    "path_gain_db": Task(
        1,
        tb.fading.path_loss_db,
        lambda rng, _: {"distance": rng.uniform(2, 600, 3), "exponent": rng.uniform(2, 4)},
        (
            "The gain is -30 dB at 1 m, and falls from there.",
            "Each tenfold distance costs 10 · exponent dB.",
            "Use np.log10, which takes arrays.",
        ),
        small={"distance": np.array([1.0, 10, 100]), "exponent": 3.0},
    ),
    "cascaded_gain_db": Task(
        1,
        tb.fading.cascaded_path_loss_db,
        lambda rng, _: {
            "distance": rng.uniform(2, 250, 3),
            "total": rng.uniform(260, 600),
            "exponent": rng.uniform(2, 4),
        },
        (
            "The signal makes two hops.",
            "Gains multiply, so their dB add; each hop has its own -30 dB.",
            "Call path_gain_db at distance and at total - distance.",
        ),
        small={"distance": np.array([10.0]), "total": 110.0, "exponent": 3.0},
    ),
    "rician_channel": Task(
        1,
        tb.fading.rician_fading,
        lambda rng, _: {"los": _phases(rng, 3), "scattered": _normal(rng, 3), "factor": rng.uniform(0.2, 9)},
        (
            "The two parts' powers must add up to 1.",
            "Their powers are β / (β + 1) and 1 / (β + 1).",
            "The arrays are amplitudes: take square roots.",
        ),
    ),
    "link_gain": Task(
        2,
        references.link_gain,
        lambda rng, trial: _link(rng, trial) | {"phi": _phases(rng, 3 + trial)},
        (
            "Add the paths first, then take the power.",
            "Element m adds h[m] · phi[m] · g[m], with no conjugate.",
            "Use np.sum, then abs(...) ** 2.",
        ),
    ),
    "cophase": Task(
        2,
        lambda g, h: references.cophase_with_direct(1, g, h),
        lambda rng, trial: {"g": _normal(rng, 3 + trial), "h": _normal(rng, 3 + trial)},
        (
            "All terms h[m] phi[m] g[m] should point the same way.",
            "Undo the angle of h[m] g[m].",
            "Return coefficients, np.exp(1j * theta), not angles.",
        ),
        _up_to_a_common_phase,
    ),
    "cophase_with_direct": Task(
        2,
        references.cophase_with_direct,
        _link,
        (
            "Now the common direction is no longer free.",
            "Turn every term to the angle of the direct path.",
            "Undo each term's angle as in cophase, and add np.angle of the direct path.",
        ),
    ),
    "interference_plus_noise": Task(
        3,
        references.interference_plus_noise,
        _interferers,
        (
            "Independent signals' covariances add.",
            "Interferer n arrives as Y = H[n] @ F[n], with covariance Y Yᴴ.",
            "Start from noise_power * np.eye(Nr), and loop over n.",
        ),
    ),
    "user_rate": Task(
        3,
        references.user_rate,
        _user,
        (
            "Form Y = H @ F first.",
            "np.linalg.solve(J, Y) is MATLAB's J \\ Y. The identity is d × d.",
            "Take np.log2 of the determinant's real part.",
        ),
    ),
    "mmse_matrix": Task(
        3,
        references.mmse_matrix,
        _user,
        (
            "You have met this matrix in user_rate.",
            "It is the inverse of the one whose determinant you took.",
            "Use np.linalg.inv, with an identity of d × d.",
        ),
    ),
    "precoder": Task(
        4,
        references.precoder,
        lambda rng, trial: {
            "A": _definite(rng, 2 + trial),
            "b": _normal(rng, 2 + trial, 2),
            "multiplier": rng.uniform(0.1, 2),
        },
        (
            "Put F + D into the Lagrangian, and collect the terms that are linear in D.",
            "They are 2 Re Tr(Dᴴ X), for a matrix X. At the minimum they vanish for every D, so X = 0.",
            "X is A F + λ F - b. Gather the terms in F, with np.eye, and call np.linalg.solve.",
        ),
    ),
    "precoder_power": Task(
        4,
        tb.precoding.power_function,
        lambda rng, trial: _spectrum(rng, trial) | {"multiplier": rng.uniform(0, 2)},
        (
            "In A's eigenvectors, the inverse is a division.",
            "Each direction contributes z / (eigenvalue + λ)².",
            "Sum over the directions.",
        ),
    ),
    "find_multiplier": Task(
        4,
        tb.precoding.bisect_multiplier,
        _budget,
        (
            "If λ = 0 keeps the budget, you are done.",
            "Otherwise λ lies between 0 and √(Σ z / budget).",
            "Halve that bracket 60 times: too much power raises its lower end.",
        ),
        tolerance=1e-4,
    ),
    "quadratic_form": Task(
        5,
        tb.phase_problem.xi_matrix,
        lambda rng, trial: {"B": _definite(rng, 2 + trial), "C": _definite(rng, 2 + trial)},
        (
            "Write out Tr(Φᴴ B Φ C) for M = 2.",
            "conj(phi[i]) phi[j] is multiplied by B[i,j] C[j,i].",
            "For once, it is * and a plain .T.",
        ),
    ),
    "phase_cost": Task(
        5,
        tb.phase_problem.phase_objective,
        _quadratic,
        (
            "On a vector, .T does nothing: phiᴴ is phi.conj().",
            "The linear term has two conjugates, phiᴴ v*.",
            "Keep the real part of the sum.",
        ),
    ),
    "mm_step": Task(
        5,
        tb.mm.mm_update,
        _majorised,
        (
            "Add a square to f that is 0 at phi, never negative, and cancels the term in Ξ.",
            "That is (z - phi)ᴴ (λ_max I - Ξ) (z - phi). Multiply it out, and use ‖z‖² = M.",
            "The majoriser is then a constant minus 2 Re(zᴴ q). Read off q.",
            "q = λ_max phi - Ξ phi - v*.",
            "Keep only the angle of each entry of q.",
        ),
    ),
    "phase_gradient": Task(
        6,
        references.phase_gradient,
        _quadratic,
        (
            "Expand f(phi + δ) to first order in δ.",
            "Ξ is Hermitian, so δᴴ Ξ phi and phiᴴ Ξ δ are conjugates. Write the change as Re(δᴴ gradient).",
            "Both terms get a factor 2, and v keeps its conjugate.",
        ),
    ),
    "project": Task(
        6,
        tb.ccm.tangent_projection,
        lambda rng, trial: {"direction": _normal(rng, 2 + trial), "phi": _phases(rng, 2 + trial)},
        (
            "Each element has its own circle, whose normal is phi[m].",
            "As vectors in the plane, a · b is Re(a* b).",
            "Subtract Re(direction* ⊙ phi) ⊙ phi.",
        ),
    ),
    "ccm_step": Task(
        6,
        references.ccm_step,
        lambda rng, trial: _quadratic(rng, trial) | {"beta": rng.uniform(0.02, 0.2)},
        (
            "Three moves: project, step, retract.",
            "Step against the projected gradient, by beta.",
            "Divide each entry by its own modulus.",
        ),
    ),
    "decoder_and_weight": Task(
        7,
        references.decoder_and_weight,
        lambda rng, trial: {"Y": _normal(rng, *_sizes(trial)[::2]), "J": _definite(rng, _sizes(trial)[0])},
        (
            "The decoder inverts the covariance of all that is received.",
            "That covariance is J + Y Yᴴ.",
            "W = I + Yᴴ J⁻¹ Y. Return the pair U, W.",
        ),
    ),
    "phase_step": Task(
        7,
        references.phase_step,
        _quadratic,
        (
            "Find λ_max once, before the loop.",
            "np.linalg.eigvalsh sorts the eigenvalues upward.",
            "Ten times: phi = exp(j arg(λ_max phi - Ξ phi - v*)).",
        ),
    ),
    "bcd_round": Task(
        7,
        references.bcd_round,
        _network,
        (
            "The order is: channel, receivers, precoders, phases.",
            "optimal_precoders returns a pair: the precoders and λ.",
            "Build Ξ and v from the new F, but the old U and W.",
        ),
        small={
            "channels": tb.Channels(np.ones((1,) * 5), np.ones((1,) * 3), np.ones((1,) * 4), 1.0),
            "F": np.full((1,) * 4, 0.5 + 0j),
            "phi": np.array([1j]),
        },
    ),
    "reflected_gain_db": Task(
        8,
        references.reflected_gain_db,
        lambda rng, _: {
            "place": rng.uniform(0, 600, 3),
            "stations": rng.uniform(0, 600, (4, 3)),
            "users": rng.uniform(0, 600, (4, 3)),
            "exponent": rng.uniform(2, 3),
        },
        (
            "Each cell has two hops.",
            "np.linalg.norm with axis=1 gives the length of each row.",
            "Add tb.fading.path_loss_db of both.",
        ),
        small={"place": np.zeros(3), "stations": np.diag([10.0, 100, 1]), "users": np.diag([1.0, 10, 10])},
    ),
    "scenario_with": Task(
        8,
        references.scenario_with,
        lambda rng, trial: {
            "places": [(x, y) for x, y in rng.uniform(0, 600, (1 + trial % 4, 2)).tolist()],
            "total": 12 * (3 + 2 * trial),
        },
        (
            "See help(tb.four_cell).",
            "n_elements counts the elements of each surface.",
            "Divide with //, and pass the positions as surfaces.",
        ),
        _drawn,
    ),
    "paired_gain": Task(
        8,
        references.paired_gain,
        lambda rng, trial: {
            "with_irs": rng.normal(30, 2, 5 + trial),
            "without": rng.normal(20, 2, 5 + trial),
        },
        (
            "Subtract the rates of each realization, before any averaging.",
            "NumPy's std divides by n, and MATLAB's by n - 1: pass ddof=1.",
            "Return the mean, and 1.96 s / √n.",
        ),
        tolerance=1e-3,
        also_right=lambda with_irs, without: tb.mean_interval(with_irs - without),
    ),
    "jain_index": Task(
        9,
        references.jain_index,
        _rates,
        (
            "Treat the (L, K) array as one list of n rates.",
            "Square the sum, and sum the squares.",
            "n is rates.size, not len(rates).",
        ),
    ),
    "geometric_mean": Task(
        9,
        references.geometric_mean,
        _rates,
        (
            "It is the n-th root of the product.",
            "A product of many rates overflows; a sum of logarithms does not.",
            "np.exp of the mean of np.log.",
        ),
    ),
    "fair_weights": Task(
        9,
        references.fair_weights,
        lambda rng, trial: _rates(rng, trial) | {"alpha": rng.uniform(0.3, 3)},
        (
            "Differentiate the utility in one user's rate.",
            "That gives R to the power -α.",
            "Divide by the sum over all users.",
        ),
    ),
    "sinr": Task(
        10,
        references.sinr,
        lambda rng, trial: {
            "H": _normal(rng, 2 + trial % 3, 4),
            "F": _normal(rng, 4, 2 + trial % 3),
            "noise_power": rng.uniform(0.1, 2),
        },
        (
            "Entry (k, j) of H @ F is stream j at user k.",
            "The diagonal of abs(H @ F) ** 2 is the signal.",
            "The rest of each row is interference.",
        ),
    ),
    "least_power": Task(
        10,
        references.least_power,
        lambda rng, trial: {
            "H": _normal(rng, 2 + trial % 2, 4),
            "target": rng.uniform(0.5, 4),
            "noise_power": rng.uniform(0.1, 2),
        },
        (
            "F is a cp.Variable with complex=True. Its power is its cp.sum_squares.",
            "For each user, stack H[k] @ F and the noise's amplitude with cp.hstack, and bound its cp.norm.",
            "The bound needs cp.real of the user's own signal. Return the optimal value.",
        ),
        small={"H": np.array([[1, 0], [0, 2j]]), "target": 3.0, "noise_power": 2.0},
        tolerance=1e-4,
    ),
    "dft_patterns": Task(
        11,
        tb.estimation.dft_patterns,
        lambda rng, trial: {"n_elements": 2 + trial % 3, "n_patterns": 3 + trial},
        (
            "A row is one pattern t, and a column one element m.",
            "np.outer(t, m + 1) has every product, for t and m from np.arange.",
            "Multiply by -2j * np.pi / n_patterns, and take np.exp.",
        ),
    ),
    "estimate": Task(
        11,
        references.estimate,
        lambda rng, trial: {"y": _normal(rng, 4 + trial), "patterns": _patterns(rng, trial)},
        (
            "The direct path is there under every pattern, so A starts with a column of ones.",
            "np.column_stack puts that column in front of the patterns.",
            "Solve (Aᴴ A) x = Aᴴ y with np.linalg.solve.",
        ),
    ),
    "mean_squared_error": Task(
        11,
        references.mean_squared_error,
        lambda rng, trial: {"patterns": _patterns(rng, trial), "noise_power": rng.uniform(0.1, 2)},
        (
            "Each unknown's error is on the diagonal of the covariance.",
            "That covariance is noise_power times the inverse of Aᴴ A.",
            "Take the real part of its trace, and divide by M + 1.",
        ),
    ),
    "net_rate": Task(
        11,
        references.net_rate,
        lambda rng, trial: {
            "snr": rng.uniform(2, 50),
            "n_pilots": 13 + 19 * trial,
            "block": 211 + 37 * trial,
        },
        (
            "Pilots carry no data.",
            "The share of the block that is left is 1 - n_pilots / block.",
            "Multiply that share by np.log2(1 + snr).",
        ),
    ),
    "leakage": Task(
        12,
        references.leakage,
        _design,
        (
            "The primary user is user 1, and the stream is that of user 0.",
            "Multiply the row g by the column w, with no conjugate.",
            "Take anp.abs of that product, and square it.",
        ),
        is_differentiated=True,
    ),
    "interference_cap": Task(
        12,
        references.interference_cap,
        lambda rng, _: {"leakage": references.leakage, "limit_dbm": rng.uniform(-110, -60)},
        (
            "See help(tb.at_most). Pass it the function itself, without brackets.",
            "A limit that is a number is in W.",
            "0 dBm are 1 mW: take 10 to the power of (dBm - 30) / 10.",
        ),
        _signed_limit,
    ),
    "capped_rate": Task(
        12,
        references.capped_rate,
        lambda rng, trial: {
            "h": _normal(rng, 2 + trial % 3),
            "g": _normal(rng, 2 + trial % 3),
            "power": rng.uniform(2.5, 9),
            "cap": rng.uniform(0.05, 0.4) * (1 + 99 * (trial % 4 == 3)),
        },
        (
            "w is a cp.Variable with complex=True. Maximise cp.real(h @ w).",
            "Bound cp.norm(w) and cp.abs(g @ w). Both are amplitudes, so their bounds are roots.",
            "The optimal value is an amplitude too. Square it for the SNR.",
        ),
        small={"h": np.array([3, 4j]), "g": np.array([1 + 0j, 0]), "power": 25.0, "cap": 9.0},
        tolerance=1e-4,
    ),
}

# The toolbox's functions that would do a task, besides its reference and ``solve``. Others may be used.
_GIVEAWAYS = {
    "link_gain": "rates.effective_channel",
    "cophase": "mm.",
    "cophase_with_direct": "mm.",
    "interference_plus_noise": "rates.interference_covariance",
    "user_rate": "rates.rate wmmse.",
    "mmse_matrix": "wmmse.",
    "precoder": "precoding.precoder_at",
    "phase_gradient": "ccm.descent_direction",
    "ccm_step": "ccm.descent_direction ccm.ccm_iterate",
    "decoder_and_weight": "wmmse.",
    "phase_step": "mm.",
    "bcd_round": "bcd.",
    "geometric_mean": "objectives.proportional_fair",
    "sinr": "rates.rate rates.interference_covariance",
    "least_power": "cvx_baseline.",
    "estimate": "estimation.least_squares",
    "mean_squared_error": "estimation.least_squares",
}
TASKS |= {name: replace(TASKS[name], giveaways=tuple(names.split())) for name, names in _GIVEAWAYS.items()}
