"""Connected, STAR and active surfaces, against plain loops."""

import shlex
from dataclasses import replace

import autograd
import numpy as np
import pytest
import surface_manifolds
from helpers import kinds_of_network, loop_rates, merit_and_gradient, network, normal, used_power
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import toolbox as tb
from toolbox._command import main
from toolbox._problem import SearchLimits
from toolbox._search.optimizer import Optimizer
from toolbox._solver import DEFAULTS, check_options

NETWORKS = kinds_of_network()
BEHIND = {"users_behind": [[0, 1], [0, 1]], "stations_behind": [0, 1]}
with pytest.warns(tb.ToolboxWarning, match="stations on both sides"):
    INDEPENDENT = tb.StarSurface(**BEHIND)
pytestmark = pytest.mark.filterwarnings("ignore:With base stations on both sides")
SURFACES = {
    "reciprocal": tb.ConnectedSurface(group_size=2),
    "not reciprocal": tb.ConnectedSurface(group_size=4, reciprocal=False),
    "STAR": INDEPENDENT,
    "coupled": tb.StarSurface(**BEHIND, coupled_phases=True),
    "active": tb.ActiveSurface(power=20, noise_power=0.05),
    "capped": tb.ActiveSurface(power=20, noise_power=0.05, max_gain=1.7),
}


def by_loops(c, surface, F, phi):
    """The rates, the surface's power, and how far the design is from its constraints."""
    if isinstance(surface, tb.ConnectedSurface):
        errors = [
            abs(b.conj().T @ b - np.eye(len(b))).max() + surface.reciprocal * abs(b - b.T).max() for b in phi
        ]
        return loop_rates(c, F, phi, lambda *_: block_diag(*phi)), 0, max(errors)
    if isinstance(surface, tb.StarSurface):
        errors = [
            abs(abs(r) ** 2 + abs(t) ** 2 - 1) + surface.coupled_phases * abs((r * t.conj()).real)
            for r, t in phi.T
        ]
        across = lambda n, l, k: np.diag(phi[int(surface.stations_behind[n] != surface.users_behind[l][k])])  # noqa: E731
        return loop_rates(c, F, phi, across), 0, max(errors)
    power = 0
    for x, f in zip(c.subcarriers, F, strict=True) if isinstance(c, tb.Wideband) else [(c, F)]:
        power += surface.noise_power * np.sum(abs(phi) ** 2)
        for l, k in np.ndindex(f.shape[:2]):
            G = x.bs_irs[l] if f.shape[2] == x.n_tx else np.hstack(x.bs_irs)
            power += np.linalg.norm(np.diag(phi) @ G @ f[l, k]) ** 2
    error = max(power / surface.power - 1, abs(phi).max() - (surface.max_gain or np.inf))
    return loop_rates(c, F, phi, amplifier_noise=surface.noise_power), power, error


def fitted(surface, c):
    is_star = isinstance(surface, tb.StarSurface)
    return replace(surface, users_behind=surface.users_behind[: c.n_cells]) if is_star else surface


def meaningless(kind, name):
    return kind == "cascaded" and not isinstance(SURFACES[name], tb.StarSurface)


@pytest.mark.parametrize("kind", NETWORKS)
@pytest.mark.parametrize("name", SURFACES)
def test_each_surface_on_each_network(name, kind, tmp_path):
    c, surface = NETWORKS[kind], fitted(SURFACES[name], NETWORKS[kind])
    if meaningless(kind, name):
        with pytest.raises(ValueError, match=r"Surface.* does not go with cascaded channels"):
            tb.solve(c, surface=surface)
        return
    s = tb.solve(c, surface=surface)
    rates, power, error = by_loops(c, surface, s.precoders, s.phi)
    np.testing.assert_allclose(
        [s.rates, tb.user_rates(c, s.precoders, s.phi, surface=surface)], [rates] * 2, atol=1e-8
    )
    assert (
        error < 1e-8
        and used_power(c, s.precoders).max() < 1 + 1e-8
        and s.surface_power.sum() == pytest.approx(power)
    )
    tb.save_solutions(tmp_path / "s.mat", s)
    (stored,) = tb.load_solutions(tmp_path / "s.mat")
    report = tb.optimality_report(c, stored)
    assert report.feasible and report.wsr == pytest.approx(s.wsr) and report.wsr < report.upper_bound
    assert max(report.precoder_residual, report.phase_residual) < 0.02
    assert not tb.optimality_report(c, replace(s, phi=3 * s.phi)).feasible
    assert tb.optimality_report(c, tb.solve(c, surface=surface, irs="random")).phase_residual > 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "max_min", "network_mimo": True},
        {"objective": "min_power", "min_rate": 1},
        {"objective": tb.objectives.energy_efficiency(1), "irs": "random"},
        {"objective": "proportional_fair", "irs": "off"},
        {"irs": "random", "min_rate": 0.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", SURFACES)
def test_each_surface_with_other_options(name, options):
    c, surface = NETWORKS["plain"], SURFACES[name]
    s = tb.solve(c, surface=surface, **options)
    rates, power, error = by_loops(c, surface, s.precoders, s.phi)
    np.testing.assert_allclose(s.rates, rates, atol=1e-8)
    assert (
        s.feasible and (error < 1e-8 or not s.phi.any()) and rates.min() > options.get("min_rate", 0) - 1e-6
    )
    assert tb.optimality_report(c, s).precoder_residual < 0.02
    if options.get("objective") == "min_power":
        assert s.value == pytest.approx(used_power(c, s.precoders).sum() + power)


@pytest.mark.parametrize("name", SURFACES)
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(list(NETWORKS)), st.booleans(), st.sampled_from([4, 16]))
def test_the_search_follows_the_gradient_of_the_loops(name, seed, kind, joint, M):
    c = kinds_of_network(seed, M)["plain" if meaningless(kind, name) else kind]
    surface, samples = fitted(SURFACES[name], c), tb.draw_around(c, 0.1, 1 + seed % 2)
    if name == "reciprocal":
        surface = replace(surface, group_size=M)  # at 16, larger than the subspace of one sample
    asked = {"surface": surface, "network_mimo": joint, "objective": tb.objectives.energy_efficiency(1)}
    if isinstance(surface, tb.ActiveSurface):  # within its budget, where the merit has no penalty
        asked["surface"] = surface = replace(surface, power=1e3 if surface.max_gain else 20)
    problem = check_options(samples, **DEFAULTS | asked).problem
    optimizer, rng = Optimizer(problem, np.float64, SearchLimits(0, 1, 1, 1)), np.random.default_rng(seed)
    x = optimizer.random(1, rng)[0]
    x[optimizer.slacks] += 1
    x[optimizer.parameters] *= 0.5
    x = optimizer.run(x[None], 1).x[0]

    def merit(x):
        F, phi = optimizer.unpack(x)
        F = problem.in_watts(F)
        rates, power, _ = zip(*(by_loops(sample, surface, F, phi) for sample in samples), strict=True)
        return np.log(np.sum(rates) / len(samples) / (used_power(c, F).sum() + np.mean(power) + 1))

    direction = rng.standard_normal(len(x))
    assert optimizer.run(x[None], 1).merit[0] == pytest.approx(merit(x))
    slope = (merit(x + 1e-6 * direction) - merit(x - 1e-6 * direction)) / 2e-6
    assert merit_and_gradient(optimizer, x)[1] @ direction[: optimizer.size] == pytest.approx(
        slope, rel=1e-5, abs=1e-7
    )


@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("g", [1, 2, 6, 24])
def test_a_connected_surface_reaches_the_optimum_of_one_antenna_pair(g, reciprocal):
    c = network(g, 1, 1, 1, 1, 24)
    norms = [np.linalg.norm(hop.reshape(-1, g), axis=1) for hop in (c.bs_irs, c.irs_user)]
    s = tb.solve(c, surface=tb.ConnectedSurface(g, reciprocal))
    assert s.wsr == pytest.approx(
        np.log2(1 + (abs(c.direct.item()) + norms[0] @ norms[1]) ** 2 / 0.3), rel=1e-6
    )
    assert abs(tb.optimality_report(c, s).exact_gap) < 1e-6


@pytest.mark.parametrize(
    "chain",
    [
        [
            tb.Surface(phase_bits=1),
            tb.ConnectedSurface(2),
            tb.ConnectedSurface(16),
            tb.ConnectedSurface(16, False),
        ],
        [SURFACES["coupled"], SURFACES["STAR"]],
        [tb.Surface(), tb.StarSurface(False, coupled_phases=True)],
        [tb.Surface(), tb.ActiveSurface(1e3, 0, max_gain=1), tb.ActiveSurface(1e3, 0)],
    ],
)
def test_the_design_of_a_poorer_surface_is_never_made_worse(chain):
    c, s = network(M=16), None
    for surface in chain:
        before, s = s, tb.solve(c, surface=surface, start=s, max_iter=1 if s else None, effort=0.1)
        assert not before or (s.history[0] == pytest.approx(before.wsr) and s.wsr >= before.wsr - 1e-9)


def test_stacked_surfaces_keep_their_own_groups_and_budgets():
    c = replace(network(M=6), surface_sizes=(4, 2))
    with pytest.raises(ValueError, match="divisor of 4 and 2"):
        tb.solve(c, surface=tb.ConnectedSurface(3))
    s = tb.solve(c, surface=tb.ActiveSurface(power=[2, 1]))
    each = abs(s.phi) ** 2 * (0.3 + (abs(c.bs_irs[:, None] @ s.precoders) ** 2).sum(axis=(0, 1, 3)))
    assert [each[:4].sum(), each[4:].sum()] == pytest.approx([2, 1], rel=1e-3) == list(s.surface_power)


def test_an_active_design_scored_without_its_surface_draws_a_warning():
    s = tb.solve(network(), surface=SURFACES["active"])
    with pytest.warns(tb.ToolboxWarning, match="its noise is left out"):
        assert tb.weighted_sum_rate(network(), s.precoders, s.phi) > s.wsr


def test_masks_from_a_scenario():
    scenario = tb.two_cell(surface_shape=(2, 2), surface_azimuth=np.pi, n_users=[2, 1])
    assert tb.StarSurface.from_scenario(scenario) == tb.StarSurface([[0, 0], [1, 0]], [0, 1])
    with pytest.raises(ValueError, match="surface_shape"):
        tb.StarSurface.from_scenario(tb.two_cell())


def test_a_sweep_varies_the_surface_with_short_labels(tmp_path):
    vary = {"surface": [tb.Surface(), tb.ConnectedSurface(2), tb.ActiveSurface("10 dBm")]}
    for _ in range(2):
        result = tb.sweep(tb.two_cell(4), vary, draws=2, jobs=1, progress=False, out=tmp_path / "r.mat")
    labels = [text.get_text() for text in result.plot().get_xticklabels()]
    assert labels == ["Surface()", "ConnectedSurface(group_size=2)", "ActiveSurface(power=0.01)"]
    own = {"own": lambda c: tb.solve(c, surface=SURFACES["active"])}
    with pytest.warns(tb.ToolboxWarning, match="breaks the default surface"):
        assert tb.sweep(network(), schemes=own, progress=False).wsr.item() == pytest.approx(
            own["own"](network()).wsr
        )


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--group-size 4 --no-reciprocal", "not reciprocal"),
        ("--users-behind 0,1,0,1 --stations-behind 0,1 --coupled-phases", "coupled"),
        ("--surface-power 20 --surface-noise-power 50mW --max-gain 1.7", "capped"),
    ],
)
def test_the_command_line(flags, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tb.save_channels("c.npz", NETWORKS["plain"])
    assert main(shlex.split(f"solve c.npz --out r.npz {flags}")) == main(["check", "c.npz", "r.npz"]) == 0
    (s,) = tb.load_solutions("r.npz")
    assert s.wsr == tb.solve(NETWORKS["plain"], surface=SURFACES[name]).wsr
    np.savez("d.npz", precoders=s.precoders, phi=s.phi)
    assert main(shlex.split(f"check c.npz d.npz {flags}")) == 0
    assert main(shlex.split(f"solve c.npz d.npz --out fixed.npz --irs phi {flags}")) == 0
    assert main(shlex.split(f"solve c.npz --out other.npz --phase-bits 1 {flags}")) == 2


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_blocks_are_lossless_and_their_own_nearest(seed, g, reciprocal):
    blocks = tb.surfaces.unitary_blocks(normal(np.random.default_rng(seed), 3, g, g), reciprocal)
    np.testing.assert_allclose(blocks @ blocks.conj().swapaxes(1, 2), [np.eye(g)] * 3, atol=1e-12)
    np.testing.assert_allclose(tb.surfaces.nearest_blocks(2 * blocks, reciprocal), blocks, atol=1e-12)


@pytest.mark.parametrize("name", surface_manifolds.kinds(network()))
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_in_phi_is_autograds(name, seed):
    c, rng = network(seed, M=6), np.random.default_rng(seed)
    surface, F = surface_manifolds.kinds(c)[name], normal(rng, 2, 2, 3, 2)
    problem = check_options(c, **DEFAULTS | {"surface": surface}).problem
    phi = normal(rng, *problem.surface.shape)
    _, grad_phi = problem.downlink.rate_gradient(F, phi, np.ones((2, 2)))
    expected = autograd.grad(lambda phi: surface_manifolds.sum_rate(c, surface, F, phi))(phi).conj()
    np.testing.assert_allclose(grad_phi, expected, atol=1e-10)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_long_climb_does_not_stall_on_collapsed_blocks(seed):
    c, surface = tb.draw_channels(tb.two_cell(), seed), tb.ConnectedSurface(5, reciprocal=False)
    s = tb.solve(c, surface=surface, rng=seed)
    assert surface_manifolds.climb(c, surface, s.precoders, s.phi, joint=False, max_iter=60) < s.wsr * (
        1 + 1e-5
    )
