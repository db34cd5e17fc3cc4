"""The linear precoders that papers set their designs against: ``method="mrt"``, ``"zf"`` and ``"rzf"``.

Each takes the matrix H (streams, antennas) of one base station, with a row for each stream that it sends, and
returns the precoders as the columns of F (antennas, streams). Leading axes are taken page by page. The
formulas are those of Björnson, Bengtsson and Ottersten, "Optimal Multiuser Transmit Beamforming" (2014).
"""

from __future__ import annotations

import numpy as np

from ._base import ComplexArray, herm

# The least singular value of rows of length 1, below which round-off leaves interference.
_INDEPENDENT = 1e-10


def strongest_modes(H: ComplexArray, n_streams: int) -> ComplexArray:
    """The rows that stand for a user with several antennas, which listens along its strongest modes.

    H = U Σ Vᴴ  gives  U[:, :d]ᴴ H,  (..., Nr, Nt) to (..., d, Nt)
    """
    if H.shape[-2] == 1:
        return H
    U = np.linalg.svd(H, full_matrices=False)[0]
    return herm(U[..., :n_streams]) @ H


def equal_power(directions: ComplexArray, power: float) -> ComplexArray:
    """Columns of one length that share the power. A column of zeros stays one, and takes no share.

    f[s] = √(P / S) w[s] / ‖w[s]‖
    """
    lengths = np.linalg.norm(directions, axis=-2, keepdims=True)
    n_streams = np.maximum(np.count_nonzero(lengths, axis=-1, keepdims=True), 1)
    return np.sqrt(power / n_streams) * directions / np.where(lengths > 0, lengths, 1)


def maximum_ratio(H: ComplexArray, power: float = 1.0) -> ComplexArray:
    """Maximum-ratio transmission, which gives each stream the most signal and ignores the others.

    W = Hᴴ
    """
    return equal_power(herm(H), power)


def zero_forcing(H: ComplexArray, power: float = 1.0) -> ComplexArray:
    """Zero-forcing, under which no stream of the base station reaches the row of another.

    W = Hᴴ (H Hᴴ)⁻¹

    >>> H = np.array([[1.0, 1.0], [0.0, 2.0]])
    >>> abs(H @ zero_forcing(H, power=2)).round(6)
    array([[1.      , 0.      ],
           [0.      , 1.414214]])
    """
    n_streams, n_antennas = H.shape[-2:]
    if n_streams > n_antennas:
        raise ValueError(
            f"Zero-forcing needs an antenna for each stream, but {n_antennas} antennas send {n_streams} "
            "streams. Lower n_streams, or use method='rzf'."
        )
    rows = herm(equal_power(herm(H), n_streams))  # their lengths do not change the directions
    if np.any(np.linalg.svd(rows, compute_uv=False) < _INDEPENDENT):
        raise ValueError(
            "Zero-forcing needs independent channels, but those of these streams are not, as in a pure line "
            "of sight. Lower n_streams, or use method='rzf'."
        )
    return equal_power(np.linalg.pinv(rows), power)


def regularized_zero_forcing(H: ComplexArray, noise_power: float, power: float = 1.0) -> ComplexArray:
    """Regularised zero-forcing, which tends to MRT at a low SNR and to zero-forcing at a high one.

    W = Hᴴ (H Hᴴ + (S σ² / P) I)⁻¹,  for S streams
    """
    n_streams = H.shape[-2]
    gram = power * H @ herm(H) + n_streams * noise_power * np.eye(n_streams)
    return equal_power(herm(np.linalg.solve(gram, H)), power)
