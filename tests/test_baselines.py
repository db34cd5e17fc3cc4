"""The linear precoders against plain formulas, and their ways into solve."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import kinds_of_network, loop_rates, network, normal, used_power
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb
from toolbox._command import main


def plain(method, H, power, noise):
    K = len(H)
    inner = {"mrt": np.eye(K), "zf": H @ H.conj().T, "rzf": H @ H.conj().T + K * noise / power * np.eye(K)}
    W = H.conj().T @ np.linalg.inv(inner[method])
    return np.column_stack([w / np.linalg.norm(w) for w in W.T]) * np.sqrt(power / K)


@pytest.mark.parametrize("method", ["mrt", "zf", "rzf"])
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_each_cell_gets_the_plain_formula(method, seed, L, K):
    c, power = network(seed, L, K, 1, 4), np.linspace(0.5, 2, L)
    s = tb.solve(c, method=method, irs="random", power=power)
    H = tb.rates.effective_channel(c, s.phi)
    for l in range(L):
        own, F = H[l, l, :, 0], s.precoders[l, :, :, 0].T
        np.testing.assert_allclose(F, plain(method, own, power[l], c.noise_power), atol=1e-10)
        if method == "zf":
            np.testing.assert_allclose((own @ F)[~np.eye(K, dtype=bool)], 0, atol=1e-10)


def test_with_network_mimo_zero_forcing_leaves_no_interference_at_all():
    c = network(Nr=1)
    s = tb.solve(c, method="zf", network_mimo=True, power=[1, 3])
    H = np.concatenate(tb.rates.effective_channel(c, s.phi), axis=-1).reshape(4, 6)
    heard = H @ s.precoders.reshape(4, 6).T
    np.testing.assert_allclose(heard[~np.eye(4, dtype=bool)], 0, atol=1e-10)
    assert (used_power(c, s.precoders) / [1, 3]).max() == pytest.approx(1)


def test_a_user_of_several_antennas_gets_its_strongest_modes():
    c = network(L=1, K=1, Nr=3, Nt=4)
    gains = np.linalg.svd(c.direct[0, 0, 0], compute_uv=False)[:2] ** 2
    s = tb.solve(c, method="mrt", irs="off", n_streams=2)
    assert s.wsr == pytest.approx(np.log2(1 + gains / 2 / c.noise_power).sum())


def test_too_few_antennas_are_refused_by_name():
    with pytest.raises(ValueError, match=r"Zero-forcing.*3 antennas send 4 streams"):
        tb.solve(network(), method="zf")


def test_the_phases_maximise_the_own_gain():
    c = network(L=1, K=1, Nr=1, Nt=1)
    best = abs(c.direct.item()) + abs(c.irs_user.ravel() * c.bs_irs.ravel()).sum()
    assert abs(tb.rates.effective_channel(c, tb.solve(c, method="mrt").phi).item()) == pytest.approx(best)


@pytest.mark.parametrize("name", kinds_of_network())
def test_every_kind_of_network_gets_a_feasible_design(name):
    c = kinds_of_network()[name]
    s = tb.solve(c, method="rzf")
    np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), s.rates, atol=1e-9)
    assert tb.optimality_report(c, s).feasible and s.wsr > 0


def test_a_rule_for_the_phases_is_compared_in_one_line(tmp_path):
    def rule(channels, rng):
        return np.exp(2j * np.pi * np.random.default_rng(rng).random(channels.n_elements))

    def aligned(channels):
        return np.exp(-1j * np.angle(channels.irs_user[0, 0, 0] * channels.bs_irs[0, :, 0]))

    c, schemes = (
        network(),
        {"rule": {"irs": rule, "method": "rzf"}, "aligned": {"irs": aligned, "method": "mrt"}},
    )
    result = tb.sweep([c], None, schemes, jobs=1, progress=False, out=tmp_path / "s.mat")
    assert result["aligned"].item() == tb.solve(c, irs=aligned(c), method="mrt").wsr
    assert result["rule"].item() == tb.solve(c, irs=rule, method="rzf", rng=result.seeds[0]).wsr
    tb.save_solutions(tmp_path / "d.mat", s := tb.solve(c, irs=aligned))
    assert tb.optimality_report(c, tb.load_solutions(tmp_path / "d.mat")[0]).wsr == pytest.approx(s.wsr)


def test_a_floor_in_decibels_is_an_sinr():
    c = network(L=1, Nr=1, noise=0.01)
    s = tb.solve(c, objective="min_power", min_rate="10 dB")
    np.testing.assert_allclose(2**s.rates - 1, 10, rtol=1e-3)
    with pytest.raises(ValueError, match="one stream"):
        tb.solve(network(), min_rate="10 dB")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--method zf", {"method": "zf"}),
        ("--method ascent --effort 0.1", {"method": "ascent", "effort": 0.1}),
        ("--objective min_power --min-rate 3dB", {"objective": "min_power", "min_rate": "3 dB"}),
    ],
)
def test_the_command_line_has_them(flags, options, tmp_path):
    c = replace(network(L=1, Nr=1), direct=normal(np.random.default_rng(1), 1, 1, 2, 1, 3))
    tb.save_channels(tmp_path / "c.mat", c)
    main(["solve", str(tmp_path / "c.mat"), "--out", str(tmp_path / "r.mat"), *flags.split()])
    assert tb.load_solutions(tmp_path / "r.mat")[0].value == pytest.approx(
        tb.solve(c, **options).value, rel=1e-3
    )
