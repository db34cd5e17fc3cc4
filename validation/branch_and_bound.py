"""The globally highest WSR of two or three single-antenna users at fixed phases.

Both cases come down to one power for each user. With one antenna at each base station these are the base
stations' powers. With one base station they are those of the dual uplink, whose rates at a total power of 1
are the downlink's. A user's SINR rises with its own power and falls with the others', so the corners of a box
of powers bound the WSR within it.
"""

import numpy as np


def _gains(H: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each user's SINR for a unit of its own power, while the others send these: both (boxes, users)."""
    apart = others[:, None] * (1 - np.eye(others.shape[1]))
    if len(H) > 1:
        g = abs(H[:, :, 0, 0, 0].T) ** 2  # [user, base station]
        return g.diagonal() / (1 + (apart * g).sum(axis=2))
    h = H[0, 0, :, 0]
    covariance = np.eye(h.shape[1]) + np.einsum("buj,js,jt->bust", apart, h, h.conj())
    return (h.conj() * np.linalg.solve(covariance, h[None, :, :, None])[..., 0]).sum(axis=2).real


def highest_wsr(H: np.ndarray, weights: np.ndarray, tol: float = 1e-4) -> float:
    """A bound in bit/s/Hz that some design reaches within ``tol``, at noise powers and budgets of 1.

    H is (1, 1, K, 1, Nt) or (L, L, 1, 1, 1).
    """

    def wsr(own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.log2(1 + own * _gains(H, others)) @ weights.ravel()

    low, high, reached, bound = np.zeros((1, weights.size)), np.ones((1, weights.size)), 0.0, 0.0
    while len(low):
        point = (low + high) / 2
        if len(H) == 1:  # more power for all helps all, so the powers add up to 1
            high = np.minimum(high, 1 - low.sum(axis=1, keepdims=True) + low)
            low = np.maximum(low, 1 - high.sum(axis=1, keepdims=True) + high)
            point = point / point.sum(axis=1, keepdims=True)
        reached, above = max(reached, wsr(point, point).max()), wsr(high, low)
        possible = np.all(low <= high + 1e-12, axis=1)
        still_open = possible & (above > reached * (1 + tol))
        bound = max(bound, reached, above[possible & ~still_open].max(initial=0))
        low, high = low[still_open], high[still_open]
        widest = np.eye(weights.size, dtype=bool)[(np.sqrt(high) - np.sqrt(low)).argmax(axis=1)]
        middle = ((np.sqrt(low) + np.sqrt(high)) / 2) ** 2
        low, high = (
            np.vstack([low, np.where(widest, middle, low)]),
            np.vstack([np.where(widest, middle, high), high]),
        )
    return float(bound)
