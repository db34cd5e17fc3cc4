"""The search's arrays: the problem, which all lanes read, and the work space, with a design in each lane.

A design is a point x without constraints: precoder entries X (real, imaginary), one slack σ for each
base station, and the surface's parameters.

A design can instead be *shared*: all lanes hold equal precoders, and each holds a share
of the elements. M then counts the elements of one lane, and sums over elements also run over the lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from .._hardware import Curve
from .lanes import Array, several_zeros


class Model(NamedTuple):
    """The problem on N samples, but for its ``Paths``."""

    direct: Array  # (N, R, T)
    first_stream: Array  # (groups + 1,): group g sends the streams from first_stream[g] to the next one's
    curve: Curve


class Work(NamedTuple):
    """Lanes. n antennas in a group, L base stations, P sets of precoders.

    Arrays with *slots* keep each sample's values, or with one slot those of the latest sample.
    """

    free: Array  # (M,): 1 where θ sets the coefficient, 0 where it is fixed
    fixed_values: Array  # (M,)
    phi: Array  # (M,)
    slope: Array  # (M,): dφ/dθ
    grad_phi: Array  # (M,): conjugated
    curvature: Array  # (M,): the diagonal of Ξ
    row: Array  # (M,)
    scale: Array  # (L,): 1 / √(‖X‖² + σ²)
    power: Array  # (L,): the share of its budget that a base station uses
    grad_power: Array  # (L,): the objective's derivative in it
    rates: Array  # (users,): in nats, the mean over the samples
    weights: Array  # (users,): the objective's derivative in them
    metric_weights: Array  # (users,): the weights of the preconditioner, which are positive
    value: Array  # (1,): the objective
    F: Array  # (P, S, n)
    grad_F: Array  # (P, S, n)
    H: Array  # (slots, R, T)
    grad_H: Array  # (slots, R, T): conjugated
    amplifier_noise: Array  # (slots, R, noise sources): the square root of the noise that a surface adds
    U: Array  # (slots, R, d): U Uᴴ = J⁻¹ - (J + H̄ F Fᴴ H̄ᴴ)⁻¹ for each user
    V: Array  # (slots, S, S): 2 U V is the gradient of a user's rate in Y = H̄ F
    Y: Array  # (R, S): H̄ F, and later the gradient in it
    q: Array  # (Nr, S + noise sources + Nr + d): [interference, amplifier_noise, I, own streams], whitened
    z: Array  # (d, Nr + d): [Zᴴ, I], whitened


class Sizes(NamedTuple):
    """What the arrays of a model do not tell."""

    stations: int
    streams_of_a_user: int
    coefficients: int  # in one lane
    noise_sources: int
    precoder_sets: int
    slots: int


def make_model(direct: Array, first_stream: list[int], curve: Curve, dtype: Any) -> Model:
    """Return the model in the precision ``dtype``."""
    kind = np.result_type(dtype, 1j)
    hardware = Curve(float(curve[0]), float(curve[1]), complex(curve[2]), np.array(curve[3], complex))
    return Model(np.array(direct, kind, order="C"), np.array(first_stream, np.intp), hardware)


def make_work(model: Model, sizes: Sizes) -> Work:
    """Return zeros of the right shapes."""
    (_, R, T), S, dtype = model.direct.shape, int(model.first_stream[-1]), model.direct.real.dtype
    L, d, M, E, P, slots = sizes
    users, n = S // d, T // (len(model.first_stream) - 1)
    Nr = R // users
    real_shapes: dict[str, Any] = {"free": (M,), "curvature": (M,), "value": (1,)}
    real_shapes |= dict.fromkeys(["scale", "power", "grad_power"], (L,))
    real_shapes |= dict.fromkeys(["rates", "weights", "metric_weights"], (users,))
    complex_shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(["fixed_values", "phi", "slope", "grad_phi"], (M,)),
        **dict.fromkeys(["F", "grad_F"], (P, S, n)),
        **dict.fromkeys(["H", "grad_H"], (slots, R, T)),
        **{"row": (M,), "U": (slots, R, d), "V": (slots, S, S), "Y": (R, S)},
        **{"amplifier_noise": (slots, R, E), "q": (Nr, S + E + Nr + d), "z": (d, Nr + d)},
    }
    pairs = {name: (*shape, 2) for name, shape in complex_shapes.items()}
    return Work(**several_zeros(dtype, real_shapes | pairs))
