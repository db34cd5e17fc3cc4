"""Channels from and to files."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import PathLike, checks, limits, warn
from .._model import (
    LINKS,
    Channels,
    Draw,
    Wideband,
    check_alike,
    check_draws,
    links_of,
    narrowbands,
    paths_of,
    precoder_sets,
)
from . import formats, layouts
from .links import read_network
from .noise import read_noise
from .sources import each_source
from .variables import Unclear, Variable, listing

_PLAUSIBLE_SNR_DB = -50, 100  # outside this range, a unit is more likely wrong than the network real
_SUBCARRIERS_SEEN = 16  # by an estimate of the mean SNR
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
    cascaded: str | None = None,
    noise_power: ArrayLike = "noise_power",
    each_file: str | None = None,
) -> list[Any]:
    """Read channels in any layout: for each realization a ``Channels``, or with subcarriers a ``Wideband``.

    Parameters
    ----------
    source : a .mat (v5 to v7.3, or Octave's text), HDF5, .npz, .npy or CSV file; several files, or a pattern
        such as "draw_*.mat"; or a dict of arrays.
    direct, bs_irs, irs_user : "VARIABLE: axes", with the axes in their stored order, out of ``bs cell user rx
        tx element surface subcarrier part draw``. An axis of length 1 is ``_``, or needs no name where its
        place is plain. ``all_users`` is the users of all cells, and ``{h1, h2}`` a cell array of those
        variables. Write ``conj(H)``, ``complex(Hre, Him)``, ``sqrt(gain)`` for power gains, ``abs(h)`` for
        real amplitudes, ``ch.H`` for a field, ``A{2}`` for an item, and ``G(:,:,3)`` or ``G[:, :, 2]`` for a
        slice; a cell array's indices come first. An axis that holds a flattened matrix is written ``(rx=2
        tx)``, with the last name running fastest. A name alone has the standard axes. ``direct=None`` means
        no direct link, and None for both others no surface.
    cascaded : the same for the path through each element, in place of ``bs_irs`` and ``irs_user``.
    noise_power : a power in W, text such as "-104 dBm", or a variable: "sigma2", "sigma2: draw" or "sigma2:
        user". For an amplitude, write "sigma^2".
    each_file : "draw" if every file holds the same variables for another realization.

    >>> import numpy as np, toolbox as tb
    >>> arrays = {"G": np.ones((8, 4)), "h": np.ones((3, 8, 10))}
    >>> draws = tb.load_channels(
    ...     arrays, direct=None, bs_irs="G: element tx", irs_user="h: user element draw", noise_power=1
    ... )
    >>> len(draws), draws[0]
    (10, Channels(L=1, K=3, Nt=4, Nr=1, M=8, noise_power=1 W))
    """
    texts = {"direct": direct, "bs_irs": bs_irs, "irs_user": irs_user, "cascaded": cascaded}
    draws = [draw for _, some in read_sources(source, each_file, texts, noise_power) for draw in some]
    if text := warning_about_units(draws):
        warn(text)
    return draws


def read_sources(
    source: Any, each_file: Any, texts: dict[str, Any], noise_power: Any
) -> Iterator[tuple[Mapping[str, Variable], list[Draw]]]:
    """Yield the variables and the realizations of the source, or of each of its files while that is open."""
    first, taken = None, 0
    for part in each_source(source, each_file):
        where = f"In {', '.join(map(str, part))}: " if each_file else ""
        with formats.opened(part, numbered=bool(each_file)) as variables:
            try:
                draws = _read(variables, texts, noise_power)
                first = first or draws[0]
                check_alike("draws", [first, draws[0]])
            except Unclear as unclear:
                raise _layout_error(f"{where}{unclear}\nThe source holds:\n{listing(variables)}") from None
            except ValueError as error:
                raise type(error)(f"{where}{error}") from None
            taken += len(draws) * sum(X.nbytes for c in narrowbands(first) for X in links_of(c).values())
            limits.check_data("The realizations of these files", taken)
            yield variables, draws


def _layout_error(problem: str) -> LayoutError:
    error = LayoutError(
        f"{problem}\nDescribe each link by its variable and axes (bs cell user rx tx element draw), such "
        f"as\n  {_EXAMPLE}\nWith no direct link, pass direct=None. `irs-toolbox inspect FILE` proposes a "
        "layout."
    )
    error.problem = problem
    return error


def _described(variables: Mapping[str, Variable], texts: dict[str, Any]) -> dict[str, Any]:
    """Return the links that the source has. Cascaded channels replace hops that have their defaults."""
    hops = {link: texts[link] for link in ("bs_irs", "irs_user")}
    standard = all(text == link for link, text in hops.items())
    if texts["cascaded"] is None and standard and "cascaded" in variables and "bs_irs" not in variables:
        texts = texts | {"cascaded": "cascaded"}
    if texts["cascaded"] is not None:
        if any(text not in (None, link) for link, text in hops.items()):
            raise ValueError("cascaded takes the place of bs_irs and irs_user. Leave those two out.")
        texts = texts | dict.fromkeys(hops)
    given = {link: text for link, text in texts.items() if text is not None}
    if not given or len(given.keys() & hops.keys()) == 1:
        raise ValueError("Too many links are None. Leave out direct, or else both bs_irs and irs_user.")
    return given


def _read(variables: Mapping[str, Variable], texts: dict[str, Any], noise_power: Any) -> list[Draw]:
    """Return the realizations that the variables hold, as the texts describe them."""
    network = read_network(variables, _described(variables, texts))
    noise, present, sizes = (
        read_noise(variables, noise_power, network),
        network.present,
        network.surface_sizes,
    )
    is_standard = all(text in (link, None) for link, text in texts.items())
    if is_standard and formats.content_of(variables) == "channels":  # our files also store these two
        if "present" in variables:
            stored = layouts.standard("present", ("cell", "user", "draw"), variables).real
            present = np.moveaxis(stored, -1, 0)[:, None]
        if "surface_sizes" in variables and texts["bs_irs"]:
            sizes = tuple(layouts.standard("surface_sizes", ("surface",), variables).real)
    if noise[0, 0].size > 1:
        noise = np.broadcast_to(noise, noise.shape[:2] + present.shape[2:])
    arrays = network.links | {"noise_power": noise, "present": present}

    def one(draw: int, subcarrier: int) -> Channels:
        own = {name: X[draw % len(X), subcarrier % X.shape[1]] for name, X in arrays.items()}
        return Channels(**own, surface_sizes=sizes)

    N, draws = network.n_subcarriers, range(math.prod(network.grid))
    return [one(i, 0) if N is None else Wideband([one(i, p) for p in range(N)]) for i in draws]


def snr_db(draw: Draw, power: float) -> float:
    """Return the mean SNR of one antenna pair, over all base stations and users, at random phases."""
    subcarriers = narrowbands(draw)
    some = subcarriers[:: 1 + len(subcarriers) // _SUBCARRIERS_SEEN]

    def gain(c: Channels) -> float:
        return float(((abs(c.direct) ** 2).mean() + paths_of(c).mean_gain()) * np.mean(1 / c.noise_power))

    with np.errstate(all="ignore"):
        return float(10 * np.log10(power / len(subcarriers) * np.mean([gain(c) for c in some])))


def warning_about_units(draws: Sequence[Draw], power: float = 1.0) -> str:
    """Return a warning's text if the SNR of any realization is absurd, else empty."""
    low, high = _PLAUSIBLE_SNR_DB
    absurd = [(i, snr) for i, c in enumerate(draws) if not low <= (snr := snr_db(c, power)) <= high]
    if not absurd:
        return ""
    first, snr = absurd[0]
    where = f" in realization {first + 1}, counted from 1 ({len(absurd)} of {len(draws)} are implausible)"
    where = where if len(draws) > 1 else ""
    return (
        f"At {power:g} W these channels have a mean SNR of {snr:.0f} dB{where}. Check "
        "that they are linear amplitudes, not dB, and that noise_power is in W, not mW or dBm."
    )


def save_channels(path: PathLike, channels: Channels | Wideband | Sequence[Channels | Wideband]) -> None:
    """Write channels to .mat or .npz in the standard layout.

    The realizations come last, after any subcarriers. An existing file is replaced only by a complete one.
    """
    draws = check_draws(channels)
    sets, first = precoder_sets(draws[0]), narrowbands(draws[0])[0]
    last = ("subcarrier",) * len(sets) + ("draw",)
    axes = {link: (*LINKS[link], *last) for link in links_of(first)}

    def stacked(of: Callable[[Channels], Any]) -> Any:
        array = np.array([[of(c) for c in narrowbands(draw)] for draw in draws])
        return np.moveaxis(array, (1, 0), (-2, -1)).reshape(*array.shape[2:], *sets, len(draws))

    values: dict[str, Any] = {link: stacked(operator.attrgetter(link)) for link in axes}
    noise = stacked(lambda c: np.full(c.present.shape, c.noise_power))
    if np.any(noise != (each := noise.reshape(-1, len(draws))[0])):
        values["noise_power"], axes["noise_power"] = noise, ("cell", "user", *last)
    else:
        values["noise_power"] = each if np.ptp(each) else each[0]
    present = np.stack([draw.present for draw in draws], axis=-1)
    if not stacked(lambda c: c.direct.any(axis=(0, 3, 4))).all():
        values["present"], axes["present"] = present.astype(float), ("cell", "user", "draw")
    if len(sizes := {draw.surface_sizes for draw in draws} - {None}) > 1:
        raise ValueError(f"channels have surfaces of several sizes, {sizes}. Save each kind apart.")
    if sizes:
        values["surface_sizes"] = np.array(sizes.pop(), float)
    if sets:
        values["n_subcarriers"] = float(sets[0])
    values["units"] = f"{', '.join(links_of(first))}: linear amplitude; noise_power: W"
    values["axes"] = "; ".join(f"{name}: {' '.join(names)}" for name, names in axes.items())
    formats.write(path, "channels", values)
