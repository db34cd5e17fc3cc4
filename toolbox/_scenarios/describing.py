"""A scenario as a table: all that is simulated, defaults included, in the units that papers use."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import Table
from . import link_fields

_LISTED = 4  # positions or values in a row, after which the rest are only counted


def _some(texts: list[str]) -> str:
    """Return one text if all are the same, and else the first few."""
    more = f", and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    return texts[0] if len(set(texts)) == 1 else ", ".join(texts[:_LISTED]) + more


def _numbers(values: Any, style: str = "g") -> str:
    """Return a number, or nested tuples of them."""
    if isinstance(values, tuple):
        return _some([_numbers(value, style) for value in values])
    return _some([format(value, style) for value in np.ravel(values)])


def _positions(points: Any, height: float) -> str:
    """Return the points in three dimensions, and say where their height is not their own."""
    text = _some([f"({', '.join(f'{x:.4g}' for x in (*point, height)[:3])})" for point in points]) + " m"
    return text + (", height by default" if any(len(point) == 2 for point in points) else "")


def _link(scenario: Any, link: str) -> str:
    """Return one link's path loss and fading."""
    if (exponent := link_fields.exponent(scenario, link)) == np.inf:
        return "blocked"
    factor = link_fields.rician_factor(scenario, link)
    named = {0: "Rayleigh fading", np.inf: "line of sight"}
    fading = named.get(factor) or f"Rician factor {factor:g} ({10 * np.log10(factor):.1f} dB)"
    return f"{link_fields.gain_db(scenario, link):.4g} dB at 1 m, path-loss exponent {exponent:g}, {fading}"


def _surface_rows(s: Any) -> dict[str, str]:
    rows = {"IRS": f"{len(s.surfaces)} at {_positions(s.surfaces, s.surface_height)}"}
    rows["IRS elements"] = f"{_numbers(s.n_elements)} each, in a linear array with random angles"
    if s.surface_shape is not None:
        shapes = _some([f"{r} x {c}" for r, c in np.reshape(s.surface_shape, (-1, 2))])
        rows["IRS elements"] = f"{shapes}, {s.element_spacing:g} wavelengths apart, {s.element_pattern}"
        rows["IRS elements"] += ", correlated fading" if s.correlated_fading else ""
        azimuth, tilt = (_numbers(np.degrees(x), ".4g") for x in (s.surface_azimuth, s.surface_tilt))
        rows["IRS normal"] = f"azimuth {azimuth} degrees, tilt {tilt} degrees"
    return rows | {"BS-IRS link": _link(s, "bs_irs"), "IRS-user link": _link(s, "irs_user")}


def describe(s: Any) -> Table:
    """Return the table of a ``Scenario``."""
    rows = {"Base stations (BS)": f"{len(s.stations)} at {_positions(s.stations, s.station_height)}"}
    kind = "per cell" if len(s.users) == len(s.stations) else "cell-free"
    rows["Users"] = f"{_numbers(s.n_users)} {kind}"
    if isinstance(s.users[0][0], tuple):
        rows["User positions"] = _positions([point for cell in s.users for point in cell], s.user_height)
    else:
        centres = _positions(s.users, s.user_height)
        rows["User positions"] = f"random, {s.user_region} of radius {s.user_radius:g} m around {centres}"
    rows["Antennas"] = f"{_numbers(s.n_tx)} per BS, {_numbers(s.n_rx)} per user"
    rows["Direct link"] = _link(s, "direct")
    rows |= _surface_rows(s) if s.surfaces else {"IRS": "none"}
    rows["Noise power"] = f"{_numbers(10 * np.log10(s.noise_power) + 30, '.1f')} dBm over the whole band"
    if s.carrier_frequency:
        rows["Carrier"] = f"{s.carrier_frequency / 1e9:g} GHz"
    if s.bandwidth:
        taps = f"{len(s.delay_profile)} taps" if s.delay_profile else "no delay spread"
        rows["Bandwidth"] = f"{s.bandwidth / 1e6:g} MHz, n_subcarriers={s.n_subcarriers}, {taps}"
    return Table([list(row) for row in rows.items()])
