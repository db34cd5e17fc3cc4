"""The fields of a ``Scenario`` that may differ from link to link, and its noise as a density."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import checks, units
from ..fading import dbm_to_watts
from .planar import SPEED_OF_LIGHT

HOPS = ("bs_irs", "irs_user")
LINKS = ("direct", *HOPS)
FREE_SPACE = "free_space"

# The paper's values. A scenario keeps these very objects, which tells a default from an equal value that was
# chosen.
PAPER_BANDWIDTH = 10e6
PAPER_NOISE = float(dbm_to_watts(-174 + 70))  # -174 dBm/Hz over that band
PAPER_GAIN_DB = -30.0
PAPER_EXPONENT = 2.2
PAPER_FACTOR = 3.0

_NOISE_SLIP_DB = 3.1  # twice or half the paper's band is within what a noise figure may explain
_GAIN_SLIP_DB = 20  # papers use -30 dB all over the bands below 6 GHz, where free space is up to 18 dB lower


class NoiseOfBand(float):
    """A noise power that remembers its density, so that it follows when only the bandwidth is changed."""

    density: str


def noise_over_band(value: Any, bandwidth: float | None) -> Any:
    """Return the power of a density such as "-174 dBm/Hz", and any other value as it is."""
    text = value.density if isinstance(value, NoiseOfBand) else value
    if bandwidth is None or not isinstance(text, str) or (per_hertz := units.parse_density(text)) is None:
        return text
    noise = NoiseOfBand(checks.positive_power("noise_power", per_hertz * bandwidth))
    noise.density = text
    return noise


def up_to_infinity(name: str, value: Any) -> float:
    """Return a number from 0 up, which may be infinite."""
    is_infinite = isinstance(value, float | np.floating) and value == np.inf
    return np.inf if is_infinite else checks.number(name, value, 0)


def _gain_db(name: str, value: Any) -> Any:
    """Return a number, or the word for free space."""
    if not isinstance(value, str):
        return value if value is PAPER_GAIN_DB else checks.number(name, value)
    if value != FREE_SPACE:
        raise ValueError(f"{name} is {value!r:.60}. Pass a number in dB, such as -30, or {FREE_SPACE!r}.")
    return value


def checked_link_fields(scenario: Any) -> dict[str, Any]:
    """Return the checked fields, each as one value or as a dict by link."""
    rules = {
        "irs_exponent": (HOPS, lambda name, value: checks.number(name, value, 0)),
        "reference_loss_db": (LINKS, _gain_db),
        "rician_factor": (LINKS, up_to_infinity),
    }
    clean: dict[str, Any] = {"direct_exponent": up_to_infinity("direct_exponent", scenario.direct_exponent)}
    for name, (links, check) in rules.items():
        value = getattr(scenario, name)
        if not isinstance(value, Mapping):
            clean[name] = check(name, value)
            continue
        for link in value:
            if link not in links:
                hint = (
                    "Pass direct_exponent for that." if link == "direct" else checks.suggestion(link, links)
                )
                raise ValueError(f"{name} names the link {link!r:.60}. {hint}")
        clean[name] = {link: check(f"{name}[{link!r}]", value[link]) for link in links if link in value}
    if uses_free_space(clean["reference_loss_db"]) and scenario.carrier_frequency is None:
        raise ValueError(
            f"reference_loss_db={FREE_SPACE!r} needs the wavelength. Pass carrier_frequency in Hz too."
        )
    return clean


def uses_free_space(gain: Any) -> bool:
    """Return whether any link takes its gain from the carrier frequency."""
    return any(isinstance(x, str) for x in (gain.values() if isinstance(gain, Mapping) else [gain]))


def _of_link(value: Any, link: str, default: float) -> Any:
    """Return a link's own value. One that a dict leaves out has the default."""
    return value.get(link, default) if isinstance(value, Mapping) else value


def free_space_db(frequency: float) -> float:
    """Return the gain (λ / 4π)² between two isotropic antennas 1 m apart."""
    return float(20 * np.log10(SPEED_OF_LIGHT / frequency / (4 * np.pi)))


def exponent(scenario: Any, link: str) -> float:
    """Return a link's α."""
    if link == "direct":
        return float(scenario.direct_exponent)
    return float(_of_link(scenario.irs_exponent, link, PAPER_EXPONENT))


def gain_db(scenario: Any, link: str) -> float:
    """Return a link's PL₀."""
    gain = _of_link(scenario.reference_loss_db, link, PAPER_GAIN_DB)
    return free_space_db(scenario.carrier_frequency) if gain == FREE_SPACE else float(gain)


def rician_factor(scenario: Any, link: str) -> float:
    """Return a link's β. The direct link has one only if a dict names it."""
    if link == "direct" and not isinstance(scenario.rician_factor, Mapping):
        return 0.0
    return float(_of_link(scenario.rician_factor, link, 0.0 if link == "direct" else PAPER_FACTOR))


def physics_warnings(scenario: Any) -> Iterator[str]:
    """Yield a warning for each value that contradicts the others, or that is likely in another unit."""
    if scenario.bandwidth and scenario.noise_power is PAPER_NOISE:
        excess = 10 * np.log10(scenario.bandwidth / PAPER_BANDWIDTH)
        if abs(excess) > _NOISE_SLIP_DB:
            yield (
                f"noise_power is still that of the paper's 10 MHz, which is {abs(excess):.0f} dB too "
                f"{'low' if excess > 0 else 'high'} for a bandwidth of {scenario.bandwidth:g} Hz. Pass "
                "noise_power='-174 dBm/Hz', or the power that you mean."
            )
    if scenario.carrier_frequency and scenario.reference_loss_db is PAPER_GAIN_DB:
        excess = PAPER_GAIN_DB - free_space_db(scenario.carrier_frequency)
        if excess > _GAIN_SLIP_DB:
            yield (
                f"reference_loss_db is still the paper's -30 dB at 1 m, which is {excess:.0f} dB above free "
                f"space at {scenario.carrier_frequency:g} Hz. Pass reference_loss_db='free_space', or the "
                "gain that you mean."
            )
    if text := units.density_warning(float(np.min(scenario.noise_power))):
        yield text
