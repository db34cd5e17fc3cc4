"""Random problems over the whole range that users bring, for ``stress.py``. A seed names each problem."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import toolbox as tb

PASSIVE, DISCRETE, ACTIVE = "continuous passive", "discrete", "active"
GENERAL, NULLING, IDLE = KINDS = "general", "nulling", "idle"


class Problem(NamedTuple):
    """The arguments of ``solve``, the family of its surface, and a line that describes it."""

    channels: tb.Channels
    options: dict[str, Any]
    family: str
    description: str


def quality(solution: tb.Solution) -> float:
    """Return a number that is higher for the better design: the value, or for least power its reciprocal."""
    if not solution.feasible:
        return 0.0
    return 1 / solution.value if solution.options["objective"] == "min_power" else solution.value


def pick(rng: np.random.Generator, *choices: Any) -> Any:
    """Return one of the choices. One that is listed twice is twice as likely."""
    return choices[rng.integers(len(choices))]


def rician(
    rng: np.random.Generator, arrival: np.ndarray, departure: np.ndarray, size: tuple[int, int], factor: float
) -> np.ndarray:
    """Return matrices of this size at unit mean power, one for each pair of angles."""
    rows, columns = size
    sight = tb.fading.line_of_sight(
        tb.fading.steering_vector(rows, arrival), tb.fading.steering_vector(columns, departure)
    )
    sight = sight * np.exp(2j * np.pi * rng.random(arrival.shape))[..., None, None]
    scattered = tb.fading.rayleigh_fading(sight.shape, rng)
    return sight if factor == np.inf else tb.fading.rician_fading(sight, scattered, factor)


def draw_from_statistics(rng: np.random.Generator) -> tuple[tb.Channels, float, str]:
    """Return channels of a given SNR and Rician factor, with the power budget in W and a description."""
    L = pick(rng, 1, 1, 2, 2, 3, 4)
    K = pick(rng, 1, 2, 3, 4, 6) if L == 1 else pick(rng, 1, 2, 2, 3)
    Nt, Nr = pick(rng, 1, 2, 4, 4, 8, 16), pick(rng, 1, 1, 1, 2, 2, 4)
    M = pick(rng, 4, 8, 16, 16, 32, 32, 64, 128, 256)
    factor = pick(rng, 0, 1, 3, 10, 100, np.inf)
    direct_link = pick(rng, "strong", "weak", "weak", "blocked")
    one_beam, spread_db, snr_db = rng.random() < 0.25, pick(rng, 0, 0, 10, 20), rng.uniform(-10, 40)

    def angles(*shape: int) -> np.ndarray:
        return rng.uniform(-np.pi / 2, np.pi / 2, shape)

    toward_users = angles(L, K)
    if one_beam:  # the users stand within the surface's beam width, which is about 2 / M
        toward_users = angles(1) + rng.uniform(-1, 1, (L, K)) / M
        factor = max(factor, 3)
    bs_irs = rician(rng, angles(L), angles(L), (M, Nt), factor)
    irs_user = (
        rician(rng, angles(L, K), toward_users, (Nr, M), factor) / M
    )  # a focused surface has the gain 1
    direct = rician(rng, angles(L, L, K), angles(L, L, K), (Nr, Nt), pick(rng, 0, 0, factor))

    other_cells_db = rng.uniform(-15, 0, (L, L, K)) * (1 - np.eye(L))[..., None]
    direct_db = other_cells_db + {"strong": 3, "weak": -20, "blocked": -np.inf}[direct_link]
    user_db = -spread_db * rng.permutation(np.linspace(0, 1, L * K)).reshape(L, K)
    direct = direct * 10 ** ((direct_db + user_db) / 20)[..., None, None]
    irs_user = irs_user * 10 ** (user_db / 20)[..., None, None]

    scale = 1e-3  # of a hop's amplitude, so that the numbers are as small as physical ones
    noise_power = scale**4 * 10 ** (-snr_db / 10)
    channels = tb.Channels(scale**2 * direct, scale * bs_irs, scale * irs_user, noise_power)
    words = [
        f"L={L} K={K} {Nt}x{Nr} M={M}",
        f"Rician {factor:g}",
        f"{direct_link} direct",
        f"{snr_db:.0f} dB",
    ]
    if one_beam:
        words.append("one beam")
    if spread_db:
        words.append(f"users {spread_db} dB apart")
    return channels, 1.0, ", ".join(words)


def draw_sizes(rng: np.random.Generator, layout: str) -> tuple[int, int, int, int]:
    """Return the numbers of cells, users in a cell, transmit antennas and receive antennas."""
    if layout == "crowded cell":
        return 1, pick(rng, 6, 8, 12), pick(rng, 2, 4, 8), pick(rng, 1, 1, 2)
    if layout == "many streams":
        return pick(rng, 1, 2, 3), pick(rng, 2, 3, 4), pick(rng, 2, 4), pick(rng, 2, 2, 4)
    if layout == "many cells":
        return pick(rng, 5, 7), pick(rng, 1, 2), pick(rng, 2, 4), pick(rng, 1, 1, 2)
    return pick(rng, 1, 2, 2, 3), pick(rng, 1, 2, 2, 3), pick(rng, 2, 4, 4, 8), pick(rng, 1, 1, 2)


def draw_from_positions(rng: np.random.Generator) -> tuple[tb.Channels, float, str]:
    """Return channels from positions and path loss, with the power budget in W and a description.

    The base stations stand on a circle. Each cell's users lie between their base station and the centre, and
    each IRS stands beside the users of one cell.
    """
    layout = pick(rng, "cell edge", "cell edge", "near users", "crowded cell", "many streams", "many cells")
    L, K, Nt, Nr = draw_sizes(rng, layout)
    radius, dbm = pick(rng, 100, 200, 300), pick(rng, 10, 20, 30, 30, 40, 50, 60)
    stations = radius * np.exp(2j * np.pi * np.arange(L) / L)
    users = stations * (rng.uniform(0.7, 0.9, L) if layout == "near users" else rng.uniform(0.05, 0.5, L))
    surfaces = users[: pick(rng, 1, 1, L)]
    surfaces = surfaces + rng.uniform(10, 30, len(surfaces)) * np.exp(2j * np.pi * rng.random(len(surfaces)))
    n_elements = pick(rng, 8, 16, 32, 64, 128) if len(surfaces) == 1 else pick(rng, 8, 16)
    scenario = tb.Scenario(
        stations=np.column_stack([stations.real, stations.imag]),
        users=np.column_stack([users.real, users.imag]),
        surfaces=np.column_stack([surfaces.real, surfaces.imag]),
        n_elements=n_elements,
        n_users=K,
        user_radius=pick(rng, 5, 20, 40),
        n_tx=Nt,
        n_rx=Nr,
        direct_exponent=pick(rng, 3.0, 3.5, 3.75, 4.5),
        irs_exponent=pick(rng, 2.0, 2.2, 2.6),
        rician_factor=pick(rng, 0, 3, 10),
    )
    description = f"L={L} K={K} {Nt}x{Nr} M={len(surfaces)}x{n_elements}, {layout}, {radius} m, {dbm} dBm"
    return tb.draw_channels(scenario, rng), 10 ** (dbm / 10 - 3), description


def array_response(rng: np.random.Generator, shape: tuple[int, int], count: int) -> np.ndarray:
    """Return the responses (count, elements) of a half-wavelength array to waves from random directions."""
    azimuth, elevation = rng.uniform(-np.pi / 2, np.pi / 2, (2, count, 1))
    rows, columns = np.indices(shape).reshape(2, -1)
    horizontal = np.sin(azimuth) * (np.cos(elevation) if shape[0] > 1 else 1)
    return np.exp(1j * np.pi * (columns * horizontal + rows * np.sin(elevation)))


def draw_nulling_problem(rng: np.random.Generator) -> Problem:
    """Return pairs of one or two antennas, whose interference only the IRS can null.

    S streams need about 2 S (S - 1) elements for that, after Jiang and Yu (2022).
    """
    Nt, Nr = pick(rng, (1, 1), (1, 1), (1, 1), (2, 1), (1, 2), (2, 2))
    pairs = int(rng.integers(3, 9 if min(Nt, Nr) == 1 else 5))
    streams = pairs * min(Nt, Nr)
    elements = 2 * streams * (streams - 1) * pick(rng, 1, 1.25, 1.5, 2, 3, 4)
    rows = pick(rng, 1, round(elements**0.5))
    shape = rows, round(elements / rows)
    M, sight, snr_db = shape[0] * shape[1], pick(rng, 0.8, 0.9, 0.9, 0.99), rng.uniform(20, 55)

    def hop(antennas: int) -> np.ndarray:
        at_the_end = array_response(rng, (1, antennas), pairs)
        line_of_sight = at_the_end[:, :, None] * array_response(rng, shape, pairs)[:, None]
        scattered = tb.fading.rayleigh_fading(line_of_sight.shape, rng)
        return np.sqrt(sight) * line_of_sight + np.sqrt(1 - sight) * scattered

    direct_db = pick(rng, -np.inf, -np.inf, -30)  # against a focused IRS, which has the gain 1
    direct = 10 ** (direct_db / 20) * tb.fading.rayleigh_fading((pairs, pairs, 1, Nr, Nt), rng)
    channels = tb.Channels(direct, hop(Nt).swapaxes(1, 2), hop(Nr)[:, None] / M, 10 ** (-snr_db / 10))
    surface, family = (tb.Surface(phase_bits=2), DISCRETE) if rng.random() < 0.25 else (tb.Surface(), PASSIVE)
    description = (
        f"{pairs} pairs {Nt}x{Nr} M={shape[0]}x{shape[1]}, {sight:.0%} line of sight, "
        f"direct {direct_db:g} dB, {snr_db:.0f} dB, {surface}"
    )
    return Problem(channels, {"surface": surface, "power": 1.0, "objective": "sum_rate"}, family, description)


def draw_idle_problem(rng: np.random.Generator) -> Problem:
    """Return a network with a cell that is not worth serving: its users have no weight, or hear little."""
    while True:
        channels, budget, description = pick(rng, draw_from_positions, draw_from_statistics)(rng)
        if channels.n_cells > 1:
            break
    factors = np.ones((channels.n_cells, channels.n_users))
    idle, cause = rng.integers(channels.n_cells), pick(rng, "weight 0", "weight 0.01", "50 dB weaker")
    factors[idle] = {"weight 0": 0, "weight 0.01": 0.01, "50 dB weaker": 10 ** (-50 / 20)}[cause]
    options: dict[str, Any] = {"power": budget, "objective": "sum_rate"}
    if cause.startswith("weight"):
        options["weights"] = factors
    else:
        gains = factors[..., None, None]
        channels = replace(channels, direct=gains * channels.direct, irs_user=gains * channels.irs_user)
    surface, family = draw_surface(rng, channels, budget)
    description = f"{description}, {surface}, cell {idle + 1} {cause}"
    return Problem(channels, options | {"surface": surface}, family, description)


def draw_surface(rng: np.random.Generator, channels: tb.Channels, budget: float) -> tuple[Any, str]:
    """Return a surface for these channels, and its family."""
    kind = pick(rng, *["ideal"] * 9, "lossy", "connected", "star", "discrete", "discrete", "active", "active")
    if kind == "lossy":
        return tb.Surface(min_amplitude=pick(rng, 0.2, 0.6)), PASSIVE
    if kind == "connected":
        return tb.ConnectedSurface(pick(rng, 2, 4), reciprocal=rng.random() < 0.7), PASSIVE
    if kind == "star":
        behind = rng.random((channels.n_cells, channels.n_users)) < 0.5
        return tb.StarSurface(behind, coupled_phases=rng.random() < 0.5), PASSIVE
    if kind == "discrete":
        return tb.Surface(phase_bits=pick(rng, 1, 2, 3)), DISCRETE
    if kind == "active":  # its budget allows a gain of 0 to 30 dB
        power = budget * np.sum(abs(channels.bs_irs) ** 2) / channels.n_tx * 10 ** rng.uniform(0, 3)
        return tb.ActiveSurface(power, max_gain=pick(rng, None, None, 10)), ACTIVE
    return tb.Surface(), PASSIVE


def draw_problem(seed: int, kind: str = GENERAL) -> Problem:
    """Return the problem of this kind that the seed names."""
    if kind == GENERAL:
        return draw_general_problem(seed)
    rng = np.random.default_rng([seed, 1 + KINDS.index(kind)])
    return draw_nulling_problem(rng) if kind == NULLING else draw_idle_problem(rng)


def draw_general_problem(seed: int) -> Problem:
    """Return any network, surface and objective. An odd seed draws it from positions.

    Minimum rates are a share of the rate that all users can have at once. So they can be met, and they are
    tight or loose as that share is.
    """
    rng = np.random.default_rng([seed, 1])
    channels, budget, description = (draw_from_positions if seed % 2 else draw_from_statistics)(rng)
    surface, family = draw_surface(rng, channels, budget)
    options: dict[str, Any] = {"surface": surface, "power": budget}
    words = [description, str(surface)]
    if channels.n_cells > 1 and rng.random() < 0.15:
        options |= {"network_mimo": True, "n_streams": min(channels.n_tx, channels.n_rx)}
        words.append("network MIMO")

    objective = pick(rng, *["sum_rate"] * 4, *["min_power"] * 3, "proportional_fair", "max_min", "efficiency")
    words.append(objective)
    if objective == "min_power" or rng.random() < 0.35:
        common_rate = tb.solve(channels, objective="max_min", **options).value
        share = pick(rng, 0.1, 0.3, 0.5, 0.7, 0.9)
        options["min_rate"] = float(f"{share * common_rate:.2g}")
        words.append(f"minimum rates at {share:.0%}")
    if objective == "min_power" and rng.random() < 0.3:
        options["power"] = 100 * budget
        words.append("loose cap")
    if objective != "min_power" and rng.random() < 0.25:
        options["weights"] = rng.uniform(0.3, 3, (channels.n_cells, channels.n_users))
        words.append("weights")
    if objective == "efficiency":
        objective = tb.objectives.energy_efficiency(10 ** rng.uniform(-2, 0.5), 0.4)
    return Problem(channels, options | {"objective": objective}, family, ", ".join(words))
