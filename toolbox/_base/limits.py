"""Limits on sizes, checked before the memory is taken. Environment variables adjust them."""

from __future__ import annotations

import math
import os

_DEFAULT_GB = {"IRS_TOOLBOX_MAX_DATA_GB": 2.0, "IRS_TOOLBOX_MAX_WORK_GB": 4.0}
CHANNELS_BYTES = 1000  # what the Python objects of one Channels take, besides their numbers


class TooLarge(ValueError):
    """Input past a limit."""


def _check(variable: str, what: str, n_bytes: float, remedy: str) -> None:
    text = os.environ.get(variable, str(_DEFAULT_GB[variable]))
    try:
        limit = float(text)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise TooLarge(f"{variable} is {text!r}. Set it to a positive number of gigabytes, such as 8.")
    if n_bytes > limit * 1e9:
        raise TooLarge(
            f"{what} would take {min(n_bytes, 1e300) / 1e9:.3g} GB, above the limit of {limit:g} GB. "
            f"{remedy}, or raise the environment variable {variable}."
        )


def check_data(what: str, n_bytes: float) -> None:
    """Refuse an array or a set of channels that is too large to hold."""
    _check("IRS_TOOLBOX_MAX_DATA_GB", what, n_bytes, "Use fewer realizations or smaller arrays")


def check_work(what: str, n_bytes: float) -> None:
    """Refuse a computation whose work space is too large."""
    _check("IRS_TOOLBOX_MAX_WORK_GB", what, n_bytes, "Check the sizes and the order of the axes")


def check_compiler() -> None:
    """Refuse the compiled methods where Numba cannot run. Python itself cannot run their SIMD numbers."""
    try:
        import numba
    except Exception as error:  # a missing package, or one that does not fit this NumPy or this system
        cause, remedy = f"Numba cannot be imported ({error})", "Install it anew"
    else:
        if not numba.config.DISABLE_JIT:
            return
        cause, remedy = "NUMBA_DISABLE_JIT is set", "Unset it"
    raise RuntimeError(
        f"{cause}, but the methods 'search', 'mm' and 'ccm' exist only compiled. {remedy}, or use "
        "method='ascent' for the search and method=tb.mm.mm_phases for Algorithm 4, which are plain NumPy."
    )
