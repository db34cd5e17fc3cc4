"""Channel estimation from uplink pilots. It is not in the paper, which takes all channels as known.

For one base station antenna and one user antenna, the unknowns are x = [h, c[1], ..., c[M]]: the direct path,
and the cascaded path through each element. The surface takes T *patterns* in turn, and the base station sees:

    y = A x + n,  where row t of A is [1, phi[t]]

Arrays x are (..., M + 1) and y (..., T). ``estimate_channels`` puts these functions together.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._base import ComplexArray, RealArray, Seed, checks, herm, limits, plausible, units, warn
from ._model import Channels, Wideband, check_channels, links_of, narrowbands, paths_of, reached
from ._scenarios import root_of, stream
from .fading import rayleigh_fading

_FEWEST_DRAWS = 10  # of a prior. Fewer leave too little to choose its shrinkage on
_SHRINKAGES = (1.0, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5)  # the error is flat between neighbours
_HELD_OUT = 4  # one in so many realizations of a prior is used to choose among those
_LEAST_SINGULAR_SHARE = 1e-12  # of the largest singular value, so that an unseen direction has finite noise
_NORMALISED_NOISE = 1e-6  # W. With more noise than this, the channels are on a scale of their own
_COMPARED_DRAWS = 40  # of a prior, whose spread the pilots are set against
_LEAST_SPREAD = 0.02  # which keeps a prior without fading from being doubted for a trifle
# Standard deviations of that spread, which a realization of the same kind hardly ever reaches.
_CONTRADICTION = 5
_PILOT_STREAM = 100  # no link of a scenario draws from this stream of a seed


def dft_patterns(n_elements: int, n_patterns: int) -> ComplexArray:
    """Patterns (T, M) that make A's columns orthogonal if T ≥ M + 1, after Jensen and De Carvalho (2020).

    phi[t,m] = exp(-j 2π t (m + 1) / T)
    """
    limits.check_data(f"{n_patterns} patterns of {n_elements} elements", 2 * 16 * n_patterns * n_elements)
    return np.exp(-2j * np.pi * np.outer(np.arange(n_patterns), np.arange(1, n_elements + 1)) / n_patterns)


def on_off_patterns(n_elements: int) -> ComplexArray:
    """Patterns (M + 1, M): all elements off, then each one on alone, after Mishra and Johansson (2019)."""
    return np.eye(n_elements + 1, n_elements, -1, dtype=complex)


def random_patterns(n_elements: int, n_patterns: int, rng: np.random.Generator) -> ComplexArray:
    """Patterns (T, M) of independent random phases, which favour no direction when T < M + 1."""
    return np.exp(2j * np.pi * rng.random((n_patterns, n_elements)))


def pattern_matrix(patterns: ComplexArray) -> ComplexArray:
    """The matrix (T, M + 1) that takes the unknowns to the effective channel under each pattern.

    A = [1, patterns]
    """
    return np.hstack([np.ones((len(patterns), 1)), patterns])


def received_pilots(x: ComplexArray, A: ComplexArray, noise: Any, rng: np.random.Generator) -> ComplexArray:
    """What the base station has once it has correlated with a user antenna's pilot, (..., T).

    y = A x + n,  n ~ CN(0, noise)

    Parameters
    ----------
    noise : σ² over the energy of that pilot.
    """
    return x @ A.T + np.sqrt(noise) * rayleigh_fading((*x.shape[:-1], len(A)), rng)


def least_squares(y: ComplexArray, A: ComplexArray) -> ComplexArray:
    """The estimate (..., M + 1) that needs no prior (Kay, 1993, ch. 8).

    For T < M + 1, it is the shortest that fits.

    x̂ = A⁺ y
    """
    return y @ np.linalg.pinv(A).T


def least_squares_error(A: ComplexArray, noise: float) -> RealArray:
    """The mean squared error (M + 1,) of each entry of ``least_squares``, for T ≥ M + 1.

    diag(noise · (Aᴴ A)⁻¹),  which is noise / T for the DFT's patterns

    >>> least_squares_error(pattern_matrix(on_off_patterns(2)), 1.0)
    array([1., 2., 2.])
    """
    if len(A) < A.shape[1]:
        raise ValueError(
            f"With {len(A)} patterns, the error depends on the channel. Pass at least {A.shape[1]}."
        )
    return noise * np.linalg.inv(herm(A) @ A).diagonal().real


def _lmmse_gain(A: ComplexArray, covariance: ComplexArray, noise: float) -> ComplexArray:
    """Return C Aᴴ (A C Aᴴ + noise · I)⁻¹."""
    return herm(np.linalg.solve(A @ covariance @ herm(A) + noise * np.eye(len(A)), A @ covariance))


def lmmse(
    y: ComplexArray, A: ComplexArray, mean: ComplexArray, covariance: ComplexArray, noise: float
) -> ComplexArray:
    """The best linear estimate (..., M + 1) for a known mean μ and covariance C of x (Kay, 1993, ch. 12).

    x̂ = μ + C Aᴴ (A C Aᴴ + noise · I)⁻¹ (y - A μ)
    """
    return mean + (y - mean @ A.T) @ _lmmse_gain(A, covariance, noise).T


def lmmse_error(A: ComplexArray, covariance: ComplexArray, noise: float) -> RealArray:
    """The mean squared error (M + 1,) of each entry of ``lmmse``.

    diag(C - C Aᴴ (A C Aᴴ + noise · I)⁻¹ A C)
    """
    return (covariance - _lmmse_gain(A, covariance, noise) @ A @ covariance).diagonal().real


def _mix_of_draws(seen: ComplexArray, observed: ComplexArray, noise: RealArray) -> ComplexArray:
    """Return the LMMSE estimate of white weights w, from rows ``observed`` = w · ``seen`` + noise."""
    Z, y = seen / np.sqrt(noise), observed / np.sqrt(noise)
    if len(Z) <= Z.shape[1]:  # the same formula in two forms, of which the smaller is taken
        return herm(np.linalg.solve(Z @ herm(Z) + np.eye(len(Z)), Z @ herm(y)))
    return herm(Z @ np.linalg.solve(herm(Z) @ Z + np.eye(Z.shape[1]), herm(y)))


def lmmse_from_draws(y: ComplexArray, A: ComplexArray, draws: ComplexArray, noise: Any) -> ComplexArray:
    """``lmmse`` for all antenna pairs of one link together, with a sample mean and covariance.

    C = (1 - α) S + α D

    The rank of the sample covariance S is at most the number of realizations, and S is never formed. With S
    alone, the estimate could only be a combination of those realizations. So S is shrunk toward its diagonal
    D, as by Ledoit and Wolf (2004). The share α is the one that best estimates a part of the realizations
    from the others.

    Parameters
    ----------
    y : (pairs, T), the received pilots.
    draws : (N, pairs, M + 1), the N realizations of the prior.

    Returns (pairs, M + 1).
    """
    N, pairs, _ = draws.shape
    mean = draws.mean(axis=0)
    variance = (abs(draws - mean) ** 2).mean(axis=(0, 1))
    spread = np.sqrt(variance * (N + 1) / (N - 1))  # √D; the factor allows for the error of the mean itself
    if not spread.any():
        return mean

    # With A √D = U s Vᴴ, the pilots show the coordinates Vᴴ x / √D, each with a noise of its own.
    U, s, Vh = np.linalg.svd(A * spread, full_matrices=False)
    s = np.maximum(s, _LEAST_SINGULAR_SHARE * s[0])
    noise_of_each = np.tile(noise / s**2, pairs)
    deviations = (draws - mean) / np.where(spread > 0, spread, 1)
    coordinates = (deviations.reshape(N * pairs, -1) @ Vh.T).reshape(N, -1)  # a row for each realization

    def estimate(observed: ComplexArray, shrinkage: float, used: slice) -> ComplexArray:
        """Return x - μ for each row of noisy coordinates, with the realizations ``used`` as the prior."""
        known = coordinates[used]
        centre = known.mean(axis=0)

        # The part (1 - α) S of the covariance explains x as a weighted sum of the realizations.
        scale = np.sqrt((1 - shrinkage) / len(known))
        mix = _mix_of_draws(scale * (known - centre), observed - centre, shrinkage + noise_of_each)
        weights = scale * mix
        weights += (1 - weights.sum(axis=1, keepdims=True)) / len(known)  # this adds their mean back
        from_draws = np.tensordot(weights, deviations[used], 1)

        # The part α D explains a share of what is left, and the noise explains the rest.
        unexplained = (observed - weights @ known) * shrinkage / (shrinkage + noise_of_each)
        from_pilots = unexplained.reshape(len(unexplained), pairs, -1) @ Vh.conj()
        return spread * (from_draws + from_pilots)

    # Choose α: send some realizations through simulated pilots, and estimate them from the other
    # realizations.
    held_out, others = slice(N // _HELD_OUT), slice(N // _HELD_OUT, None)
    unit_noise = rayleigh_fading(coordinates[held_out].shape, np.random.default_rng(0))
    trials = coordinates[held_out] + np.sqrt(noise_of_each) * unit_noise
    truth = draws[held_out] - mean
    best = min(_SHRINKAGES, key=lambda share: float(np.linalg.norm(estimate(trials, share, others) - truth)))

    received = ((y - mean @ A.T) @ U.conj() / s).reshape(1, -1)  # the real pilots, in those coordinates
    return mean + estimate(received, best, slice(None))[0]


def _real_antennas(channels: Channels | Wideband) -> tuple[Any, Any]:
    """Return masks of the real antennas, at the users (L, K, Nr) and at the base stations (B, Nt)."""
    links = [links_of(c) for c in narrowbands(channels)]
    at_users = np.any([reached(each, "cell", "user", "rx") for each in links], axis=0)
    return at_users, np.any([reached(each, "bs", "tx") for each in links], axis=0)


def _n_patterns(channels: Channels | Wideband, n_patterns: int | None) -> int:
    """Return T, which is M + 1 by default."""
    M = check_channels(channels).n_elements
    return M + 1 if n_patterns is None else checks.count("n_patterns", n_patterns)


def pilot_symbols(channels: Channels | Wideband, n_patterns: int | None = None) -> int:
    """What an estimate costs in symbols: τ T, for τ antennas of all users together and T patterns.

    >>> import toolbox as tb
    >>> pilot_symbols(tb.draw_channels(tb.two_cell()), n_patterns=10)
    80
    """
    return _n_patterns(channels, n_patterns) * int(_real_antennas(check_channels(channels))[0].sum())


def _checked_prior(prior: Any, channels: Channels | Wideband) -> list[Sequence[Channels]]:
    """Return the subcarriers of each realization of the prior, or refuse one of other sizes."""

    def sizes(draw: Channels | Wideband) -> tuple[Any, ...]:
        return type(draw), len(narrowbands(draw)), narrowbands(draw)[0].direct.shape, draw.n_elements

    remedy = "such as [tb.draw_channels(scenario, seed, fading=i) for i in range(1, 201)]"
    if not isinstance(prior, list | tuple) or not all(isinstance(c, Channels | Wideband) for c in prior):
        raise TypeError(f"prior is {prior!r:.60}. Pass a list of realizations, {remedy}.")
    if len(prior) < _FEWEST_DRAWS:
        raise ValueError(
            f"prior has {len(prior)} realizations, too few for a covariance. Pass at least {_FEWEST_DRAWS}, "
            f"{remedy}."
        )
    for i, draw in enumerate(prior):
        if sizes(draw) != sizes(channels):
            raise ValueError(
                f"prior[{i}] is {draw} but channels is {channels}. Pass realizations of the same sizes."
            )
    truth = links_of(narrowbands(channels)[0])
    firsts = [narrowbands(draw)[0] for draw in prior]
    is_truth = [all(np.array_equal(X, getattr(c, link)) for link, X in truth.items()) for c in firsts]
    if any(is_truth) and not all(is_truth):  # without fading, all realizations are rightly the same
        warn(
            f"prior[{is_truth.index(True)}] is the realization to be estimated, so the estimate is too good. "
            f"Pass others, {remedy}."
        )
    return [narrowbands(draw) for draw in prior]


def _misfit(y: ComplexArray, A: ComplexArray, draws: ComplexArray, noise: Any) -> RealArray:
    """Return two measures (2, 1 + some realizations) of how poorly pilots fit the prior's mean on one link.

    These are the log of their distance from that mean, and their lack of correlation with it. The first
    column is for the real pilots y. The others are for simulated pilots of the prior's own realizations, each
    of which is set against the mean of the rest.
    """
    mean, some = draws.mean(axis=0), draws[:_COMPARED_DRAWS]
    seen = np.concatenate([y[None], received_pilots(some, A, noise, np.random.default_rng(0))])
    expected = np.concatenate([mean[None], mean + (mean - some) / (len(draws) - 1)]) @ A.T
    # Each antenna pair's sum over the patterns is left out. It is mostly the direct path, which fades widely.
    seen, expected = (X - X.mean(axis=2, keepdims=True) * (len(A) > 1) for X in (seen, expected))
    distance, *lengths = (np.linalg.norm(X, axis=(1, 2)) + 1e-300 for X in (seen - expected, seen, expected))
    overlap = (seen.conj() * expected).real.sum(axis=(1, 2))
    return np.array([np.log(distance), -overlap / lengths[0] / lengths[1]])


def _unknowns(channels: Channels, n: int, l: int, k: int) -> ComplexArray:
    """Return x (Nr, Nt, M + 1) of the link from base station n to user k of cell l."""
    return np.concatenate([channels.direct[n, l, k, ..., None], paths_of(channels).of_link(n, l, k)], axis=-1)


def _warn_of_contradiction(misfits: RealArray) -> None:
    """Warn if the pilots fit the prior far worse than its own realizations, on one link or on all."""
    misfits = np.concatenate([misfits, misfits.mean(axis=0, keepdims=True)])
    observed, usual = misfits[..., 0], misfits[..., 1:]
    spread = np.maximum(usual.std(axis=-1, ddof=1), _LEAST_SPREAD) * (1 + 10 / usual.shape[-1])
    if np.any(observed - usual.mean(axis=-1) > _CONTRADICTION * spread):
        warn(
            "The pilots contradict the prior: they fit its mean far worse than its own realizations do. The "
            "estimate trusts the prior, and may be far off. Draw the prior at the channel's positions, with "
            "draw_channels(scenario, seed, fading=i), or over all positions; or leave it out."
        )


@checks.explains_keywords()
def estimate_channels(
    channels: Channels | Wideband,
    pilot_power: float | str = "23 dBm",
    n_patterns: int | None = None,
    prior: Sequence[Channels | Wideband] | None = None,
    rng: Seed = 0,
) -> Any:
    """Estimate the channels from uplink pilots. Returns cascaded ``Channels``, or a ``Wideband`` of them.

    Links are reciprocal. For each pattern, every antenna of every user sends an orthogonal pilot of τ
    symbols, where τ is the number of those antennas. With equal users, an entry of the effective channel is
    thus seen with the noise σ² / (L K pilot_power).

    Parameters
    ----------
    pilot_power : each user's power, in W or as text. Its antennas share it, and so do the subcarriers of a
        wideband channel.
    n_patterns : T, by default M + 1. From there on the patterns are the DFT's, and below it they are random.
    prior : at least ten realizations, whose mean and covariance on each base station-user link give the LMMSE
        estimate. Without it the estimate is that of least squares.
    rng : a seed or a Generator. The noise is independent of the channels that are drawn with the same seed.

    >>> import toolbox as tb
    >>> channels = tb.draw_channels(tb.two_cell(), rng=0)
    >>> design = tb.solve(tb.estimate_channels(channels))
    >>> tb.weighted_sum_rate(channels, design.precoders, design.phi) > tb.solve(channels, irs="off").wsr
    True
    """
    band, T, M = narrowbands(check_channels(channels)), _n_patterns(channels, n_patterns), channels.n_elements
    power = checks.positive(
        "pilot_power", units.in_watts("pilot_power", pilot_power), " in W, or text such as '23 dBm'"
    )
    if np.max(channels.noise_power) < _NORMALISED_NOISE:
        plausible.check("pilot_power", pilot_power)
    draws = None if prior is None else _checked_prior(prior, channels)
    shape = band[0].direct.shape
    n_pairs = len(band) * band[0].direct.size  # of antennas, on all subcarriers
    limits.check_data("The cascaded channels of this estimate", 2 * 16 * n_pairs * (M + 1))
    of_one_link = len(draws or [0]) * shape[3] * shape[4] * (M + 1)
    by_fft = draws is None and T > M  # with the DFT's patterns, A x is an FFT and A⁺ y its inverse
    of_patterns = 0 if by_fft else 4 * T * (M + 1)
    entries = of_patterns + 3 * T * n_pairs + 5 * of_one_link
    limits.check_work(f"An estimate from {T} patterns", 16 * entries)
    if draws is None and T <= M:
        warn(
            f"{T} patterns cannot show the {M + 1} unknowns of an antenna pair, so least squares misses most "
            f"of the channel. Pass n_patterns={M + 1} or more, or a prior."
        )

    random = stream(root_of(rng), _PILOT_STREAM)
    if not by_fft:
        A = pattern_matrix(dft_patterns(M, T) if T > M else random_patterns(M, T, random))
    at_users, at_stations = _real_antennas(channels)
    is_real = at_users[..., None] & at_stations[:, None, None, None]
    energy = at_users.sum() * power / (len(band) * np.maximum(at_users.sum(axis=2), 1))  # of one pilot

    x = np.array([np.concatenate([c.direct[..., None], paths_of(c).cascade()], axis=-1) for c in band])
    noise = np.array([c.noise_power / np.maximum(energy, 1e-300) for c in band])
    of_each = noise[:, None, :, :, None, None, None]
    if by_fft:
        y = np.fft.fft(x, T) + np.sqrt(of_each) * rayleigh_fading((*x.shape[:-1], T), random)
        estimate = np.fft.ifft(y)[..., : M + 1] * is_real[..., None]
    elif draws is None:
        estimate = least_squares(received_pilots(x, A, of_each, random), A) * is_real[..., None]
    else:
        y, estimate, misfits = received_pilots(x, A, of_each, random), np.zeros_like(x), []
        for p, n, l, k in np.ndindex(len(band), *shape[:3]):
            if (pairs := is_real[n, l, k]).any():
                known = np.array([_unknowns(draw[p], n, l, k)[pairs] for draw in draws])
                link = y[p, n, l, k, pairs], A, known, noise[p, l, k]
                estimate[p, n, l, k, pairs] = lmmse_from_draws(*link)
                misfits.append(_misfit(*link))
        if misfits:
            _warn_of_contradiction(np.array(misfits))

    estimates = []
    for X, c in zip(estimate, band, strict=True):
        kept = {"noise_power": c.noise_power, "present": c.present, "surface_sizes": c.surface_sizes}
        estimates.append(Channels(X[..., 0], cascaded=X[..., 1:], **kept))
    return Wideband(estimates) if isinstance(channels, Wideband) else estimates[0]
