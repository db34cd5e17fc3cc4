"""Channels from and to files."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import ComplexArray, PathLike, RealArray, checks, limits, units, warn
from .._model import AXES, Channels, check_draws, check_shapes
from . import formats, layouts
from .variables import Variable, listing

_PLAUSIBLE_SNR_DB = -50, 100
_EXAMPLE = (
    'direct="Hd: user tx draw", bs_irs="G: element tx draw", irs_user="conj(Hr): element user draw", '
    "noise_power=1e-13"
)


class LayoutError(ValueError):
    """The options do not fit the file. ``problem`` is the message without the example of options."""

    problem = ""


@checks.explains_keywords()
def load_channels(
    source: PathLike | Sequence[PathLike] | Mapping[str, Any],
    *,
    direct: str | None = "direct",
    bs_irs: str | None = "bs_irs",
    irs_user: str | None = "irs_user",
    noise_power: float | str = "noise_power",
) -> list[Channels]:
    """Read channels in any layout: one ``Channels`` for each draw.

    Parameters
    ----------
    source : a .mat (v5 to v7.3, or Octave's text), .npz or .npy file; several files; or a dict of arrays.
    direct, bs_irs, irs_user : "VARIABLE: axes", with the axes in their stored order, out of
        ``bs cell user rx tx element draw``. One left out has length 1. Write ``conj(H)`` to conjugate and
        ``ch.H`` for a struct's field; a cell array's indices come first. A name alone has the standard
        axes. ``direct=None`` means no direct link, and None for both others no surface.
    noise_power : in W, as text such as "-104 dBm", or the name of a variable with one value, or with one for
        each draw: "sigma2: draw".

    >>> import numpy as np, toolbox as tb
    >>> arrays = {"G": np.ones((8, 4)), "h": np.ones((3, 8, 10))}
    >>> draws = tb.load_channels(
    ...     arrays, direct=None, bs_irs="G: element tx", irs_user="h: user element draw", noise_power=1
    ... )
    >>> len(draws), draws[0]
    (10, Channels(L=1, K=3, Nt=4, Nr=1, M=8, noise_power=1 W))
    """
    with formats.opened(source) as variables:
        draws = read_channels(
            variables, {"direct": direct, "bs_irs": bs_irs, "irs_user": irs_user}, noise_power
        )
    if doubt := doubt_about_units(draws):
        warn(doubt)
    return draws


def read_channels(
    variables: Mapping[str, Variable], links: dict[str, Any], noise_power: Any
) -> list[Channels]:
    """``load_channels`` on a source that is open."""
    try:
        arrays = _links(variables, links)
        n_draws = max(map(len, arrays))
        noise = _noise(variables, noise_power, n_draws, arrays[0].shape[2:4])
    except layouts.Unclear as unclear:
        problem = f"{unclear}\nThe source holds:\n{listing(variables)}"
        error = LayoutError(
            f"{problem}\nDescribe each link by its variable and axes (bs cell user rx tx element draw), such "
            f"as\n  {_EXAMPLE}\nWith no direct link, pass direct=None."
        )
        error.problem = problem
        raise error from None
    H, G, Hr = (np.broadcast_to(X, (n_draws, *X.shape[1:])) for X in arrays)
    return [Channels(H[i], G[i], Hr[i], noise[i % len(noise)]) for i in range(n_draws)]


def _links(variables: Mapping[str, Variable], links: dict[str, Any]) -> list[ComplexArray]:
    """Each link as (draws or 1, its axes)."""
    given = [link for link in AXES if links[link] is not None]
    if given not in (list(AXES), ["direct"], ["bs_irs", "irs_user"]):
        raise ValueError("Too many links are None. Leave out direct, or else both bs_irs and irs_user.")
    parsed = [layouts.parse(link, links[link], (*AXES[link], "draw"), variables) for link in given]

    def shapes(readings: Sequence[dict[str, int]]) -> dict[str, tuple[int, ...]]:
        return {
            link: tuple(r.get(axis, 1) for axis in AXES[link])
            for link, r in zip(given, readings, strict=True)
        }

    def disagreement(readings: Sequence[dict[str, int]]) -> str:
        counts = {link: r.get("draw", 1) for link, r in zip(given, readings, strict=True)}
        try:
            check_shapes(shapes(readings))
        except ValueError as error:
            return f"Read as described, {error}"
        if len(set(counts.values()) - {1}) > 1 or 0 in counts.values():
            return f"The links have {counts} draws. Expected one number, or 1 for a link that stays fixed."
        return ""

    readings = layouts.one_reading(parsed, disagreement)
    size = {"element": 0} | {
        a: n for link, shape in shapes(readings).items() for a, n in zip(AXES[link], shape, strict=True)
    }
    n_draws = max(reading.get("draw", 1) for reading in readings)
    one_draw = sum(16 * math.prod(size[axis] for axis in axes) + 200 for axes in AXES.values())
    limits.check_data(f"{n_draws} draws of these channels", n_draws * one_draw)
    read = {x.option: x.arranged(r, ("draw", *AXES[x.option])) for x, r in zip(parsed, readings, strict=True)}
    return [
        read[link] if link in read else np.zeros([1] + [size[a] for a in AXES[link]], complex)
        for link in AXES
    ]


def _noise(
    variables: Mapping[str, Variable], noise_power: Any, n_draws: int, users: tuple[int, ...]
) -> RealArray:
    if not isinstance(noise_power, str) or (noise_power not in variables and units.parse_watts(noise_power)):
        return np.array([checks.positive_power("noise_power", noise_power)])
    name, _, axes = (part.strip() for part in noise_power.partition(":"))
    try:
        noise = checks.real_array(name, layouts.find(variables, name).values())
    except layouts.Unclear as error:
        raise layouts.Unclear(f"noise_power: {error} Give a number in W, or a variable's name.") from None
    if noise.size not in (1, n_draws) or noise.squeeze().ndim > 1 or axes not in ("", "draw"):
        raise layouts.Unclear(
            f"noise_power: {noise_power} has shape {noise.shape}. Expected one value, or one for each of the "
            f"{n_draws} draws."
        )
    if (
        not axes
        and np.ptp(noise)
        and n_draws in (users[1], math.prod(users))
        and not formats.content_of(variables)
    ):
        warn(
            f"noise_power: {name} is read as one value for each of the {n_draws} draws, but there are as "
            f"many users. Write '{name}: draw' if that is meant."
        )
    return noise.ravel()


def snr_db(channels: Channels, power: float) -> float:
    """The mean SNR of one antenna pair, over all stations and users, at random phases."""
    with np.errstate(all="ignore"):
        cascade = (abs(channels.irs_user) ** 2).mean(axis=(0, 1, 2)) @ (abs(channels.bs_irs) ** 2).mean(
            axis=(0, 2)
        )
        return float(
            10 * np.log10(power * ((abs(channels.direct) ** 2).mean() + cascade) / channels.noise_power)
        )


def doubt_about_units(draws: list[Channels], power: float = 1.0) -> str:
    """A warning's text if the SNR of any draw is absurd, else empty."""
    low, high = _PLAUSIBLE_SNR_DB
    absurd = [(i, snr) for i, c in enumerate(draws) if not low <= (snr := snr_db(c, power)) <= high]
    if not absurd:
        return ""
    first, snr = absurd[0]
    where = f" in draw {first + 1}, counted from 1 ({len(absurd)} of {len(draws)} draws are implausible)"
    return (
        f"At {power:g} W these channels have a mean SNR of {snr:.0f} dB{where * (len(draws) > 1)}. Check "
        "that they are linear amplitudes, not dB, and that noise_power is in W, not mW or dBm."
    )


def save_channels(path: PathLike, channels: Channels | Sequence[Channels]) -> None:
    """Write channels to .mat or .npz in the standard layout, with the draws on the last axis.

    A file at that path is replaced only once the new one is complete.
    """
    draws = check_draws(channels)
    noise = np.array([draw.noise_power for draw in draws])
    values: dict[str, Any] = {
        link: np.stack([getattr(draw, link) for draw in draws], axis=-1) for link in AXES
    }
    values["noise_power"] = noise if np.ptp(noise) else noise[0]
    values["units"] = "direct, bs_irs, irs_user: linear amplitude; noise_power: W"
    values["axes"] = "; ".join(f"{link}: {' '.join(axes)} draw" for link, axes in AXES.items())
    formats.write(path, "channels", values)
