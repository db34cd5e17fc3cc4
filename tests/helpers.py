"""Random problems, and the model in plain loops that share nothing with the toolbox."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from hypothesis import strategies as st

import toolbox as tb

ROOT = Path(__file__).parents[1]
LINKS = "direct", "bs_irs", "irs_user"


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def network(seed=0, L=2, K=2, Nr=2, Nt=3, M=5, noise=0.3):
    rng = np.random.default_rng(seed)
    return tb.Channels(
        normal(rng, L, L, K, Nr, Nt), normal(rng, L, M, Nt), normal(rng, L, K, Nr, M) / 2, noise
    )


def problem(seed=0, L=2, K=2, Nr=2, Nt=3, M=5, d=2):
    """A feasible design with its receivers, at unequal weights and budgets."""
    rng, c, d = np.random.default_rng([seed, 1]), network(seed, L, K, Nr, Nt, M), min(d, Nr, Nt)
    power, weights, F = rng.uniform(0.3, 3, L), rng.uniform(0.3, 3, (L, K)), normal(rng, L, K, Nt, d)
    F *= np.sqrt(power / (abs(F) ** 2).sum(axis=(1, 2, 3)))[:, None, None, None]
    phi = np.exp(2j * np.pi * rng.random(M))
    H = tb.rates.effective_channel(c, phi)
    U, W = tb.wmmse.decoders_and_weights(H, F, c.noise_power)
    return SimpleNamespace(c=c, F=F, phi=phi, H=H, U=U, W=W, weights=weights, power=power, rng=rng, d=d)


def problems(max_elements=20):
    size = st.integers(1, 3)
    return st.builds(
        problem,
        st.integers(0, 10**6),
        size,
        size,
        size,
        st.integers(1, 5),
        st.integers(1, max_elements),
        size,
    )


def quadratic(p):
    return tb.phase_problem.phase_quadratic(p.c, p.F, p.U, p.W, p.weights)


def loop_rates(c, F, phi, matrix=None, amplifier_noise=0):
    """Eqs. (3)-(5), or (55)-(57), in bit/s/Hz. ``matrix(n, l, k)`` is Φ on that link, if it is not
    diag(phi).
    """
    if isinstance(c, tb.Wideband):
        return np.mean(
            [loop_rates(x, f, phi, matrix, amplifier_noise) for x, f in zip(c.subcarriers, F, strict=True)],
            axis=0,
        )
    (B, L, K, Nr, Nt), matrix = c.direct.shape, matrix or (lambda *_: np.diag(phi))
    rates = np.zeros((L, K))
    for l, k in np.ndindex(L, K):
        J = np.broadcast_to(c.noise_power, (L, K))[l, k] * np.eye(Nr)
        if c.cascaded is None:
            out = [c.irs_user[l, k] @ matrix(n, l, k) for n in range(B)]
            H = [c.direct[n, l, k] + out[n] @ c.bs_irs[n] for n in range(B)]
            J = J + amplifier_noise * out[0] @ out[0].conj().T
        else:
            H = [c.direct[n, l, k] + c.cascaded[n, l, k] @ np.diag(matrix(n, l, k)) for n in range(B)]
        for n, m in np.ndindex(L, K):
            Y = (H[n] if F.shape[2] == Nt else np.hstack(H)) @ F[n, m]
            if (n, m) == (l, k):
                signal = Y @ Y.conj().T
            else:
                J = J + Y @ Y.conj().T
        rates[l, k] = np.log2(np.linalg.det(np.eye(Nr) + signal @ np.linalg.inv(J)).real)
    return rates


def used_power(c, F):
    if F.ndim == 5:
        return sum(used_power(c, f) for f in F)
    if F.shape[2] == c.n_tx:
        return (abs(F) ** 2).sum(axis=(1, 2, 3))
    return (abs(F) ** 2).sum(axis=(0, 1, 3)).reshape(c.n_stations, -1).sum(axis=1)


def cascade(c):
    return np.einsum("lkrm,nmt->nlkrtm", c.irs_user, c.bs_irs)


def kinds_of_network(seed=0, M=4):
    c, rng = network(seed, M=M), np.random.default_rng([seed, 2])
    rx, tx = np.array([[[1, 1], [1, 0]], [[1, 1], [0, 0]]])[..., None], np.array([[[1, 1, 1]], [[1, 1, 0]]])
    return {
        "plain": c,
        "unequal": tb.Channels(c.direct * rx * tx[:, None, None], c.bs_irs * tx, c.irs_user * rx, 0.3),
        "cell-free": tb.Channels(c.direct[:, :1], c.bs_irs, c.irs_user[:1], 0.3),
        "noise for each": tb.Channels(c.direct, c.bs_irs, c.irs_user, [[0.1, 0.3], [0.5, 0.2]]),
        "cascaded": tb.Channels(
            c.direct, cascaded=cascade(c) + 0.3 * normal(rng, 2, 2, 2, 2, 3, M), noise_power=0.3
        ),
        "wideband": tb.Wideband([network(seed + i, M=M, noise=0.1) for i in range(3)]),
    }


def assert_same_channels(got, expected, rtol=0.0):
    assert len(got) == len(expected)
    for a, b in zip(got, expected, strict=True):
        for name in (*LINKS, "noise_power"):
            np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=rtol, strict=True)


def merit_and_gradient(optimizer, row):
    """Both as the kernel computes them at one row."""
    batch = optimizer.load(row[None])
    batch.iterate(1)
    return float(batch.merits[0]), optimizer.from_lanes(batch.state.gradient)[0]


class LossyInDecibels(tb.Surface):
    """A user's own model of an element, whose loss and phase error depend on its setting."""

    def reflection(self, theta):
        theta = np.asarray(theta)
        return 10 ** (-(1 + np.cos(theta)) * 6 / 20) * np.exp(1j * (theta + 0.2 * np.sin(theta)))
