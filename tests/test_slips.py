"""Ordinary slips get a word, at the caller's line."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import LINKS, network, problem
from running import python

import toolbox as tb

P = problem()
COLUMNS = {"stations": [[0, 500, 250], [0, 0, 433]], "users": [[200, 300, 250], [100, 100, 200]]}


def loaded(draws, **options):
    return tb.load_channels(
        {link: np.stack([getattr(c, link) for c in draws], -1) for link in LINKS} | {"s2": [1, 2, 3]},
        **options,
    )


def lost_conjugate(xi, v, phi):
    return tb.mm.mm_phases(xi, v, phi).conj()


SLIPS = [
    (lambda: tb.user_rates(P.c, P.F, np.angle(P.phi)), "For angles"),
    (lambda: tb.weighted_sum_rate(P.c, P.F, np.angle(P.phi)), "For angles"),
    (lambda: tb.solve(P.c, irs=[0, 1, 1, 0, 1], surface=tb.Surface(phase_bits=1)), "1-bit pattern"),
    (lambda: tb.solve(P.c, irs="random", start=(P.F, P.phi), power=P.power), "only the precoders of start"),
    (lambda: tb.solve(tb.draw_channels(tb.two_cell()), method=lost_conjugate), r"rejected, in \d+ of \d+"),
    (lambda: tb.two_cell(surface_azimuth=90), "np.radians"),
    (lambda: replace(tb.two_cell(), surface_tilt=-10), "np.radians"),
    (lambda: tb.Surface(phase_offset=77.4), "np.radians"),
    (lambda: tb.two_cell(reference_loss_db=30), "pass -30"),
    (lambda: tb.Scenario(**COLUMNS), "transpose"),
    (lambda: tb.two_cell(surfaces=COLUMNS["stations"]), "transpose"),
    (
        lambda: tb.Scenario(stations=[[0, 600], [0, 0], [30, 30]], users=[[280, 320], [0, 0], [2, 2]]),
        "transpose",
    ),
    (lambda: loaded([network(i, 1, 3) for i in range(3)], noise_power="s2"), "as many users"),
    (lambda: loaded([P.c, replace(P.c, direct=1e7 * P.c.direct)], noise_power=1), "in realization 2"),
]


@pytest.mark.parametrize(("slip", "words"), SLIPS)
def test_a_slip_gets_one_warning(slip, words):
    with pytest.warns(tb.ToolboxWarning, match=words) as caught:
        slip()
    assert [warning.filename for warning in caught] == [__file__]


def test_what_only_looks_like_a_slip_gets_none():
    drones = tb.Scenario(stations=[(0, 0, 150), (600, 0, 200)], users=[(280, 0, 1.5), (320, 0, 1.5)])
    assert len(drones.stations) == 2
    assert loaded([network(i, 1, 3) for i in range(3)], noise_power="s2: draw")[2].noise_power == 3
    assert tb.weighted_sum_rate(P.c, P.F, P.phi.round(4)) == pytest.approx(
        tb.weighted_sum_rate(P.c, P.F, P.phi), rel=1e-3
    )


def test_every_power_takes_text():
    s = tb.solve(P.c, power=["30 dBm", "500mW"])
    assert s.options["power"] == [1, 0.5]
    assert list(tb.optimality_report(P.c, s, power="0 dBW, -10 dBW").power) == [1, 0.1]
    made = (
        tb.two_cell(noise_power="0dBm"),
        replace(P.c, noise_power="1 mW"),
        loaded([P.c], noise_power="0 dBm")[0],
    )
    assert [thing.noise_power for thing in made] == [1e-3] * 3


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: tb.solve(P.c, power="30 volts"), "'30 dBm'"),
        (lambda: tb.solve(P.c, power_dbm=30), "power='30 dBm'"),
        (lambda: tb.sweep(tb.two_cell, power_dbm=30), "power='30 dBm'"),
        (lambda: tb.sweep(tb.two_cell, {"power_dBm": [30]}), "power='30 dBm'"),
        (lambda: tb.two_cell(noise_dbm=-104), "noise_power='.* dBm'"),
        (lambda: tb.two_cell(rician_factor_db=3), "is linear"),
        (lambda: tb.solve(P.c, metod="mm"), "Did you mean 'method'"),
        (lambda: tb.solve(P.c, phase_bits=2), r"surface=tb.Surface\(phase_bits="),
        (lambda: tb.Surface(phase_bit=2), "Did you mean 'phase_bits'"),
    ],
)
def test_a_mistake_names_its_remedy(mistake, words):
    with pytest.raises((TypeError, ValueError), match=words):
        mistake()


@pytest.mark.parametrize("method", ["mm", "ccm", tb.mm.mm_phases])
def test_algorithm_4_says_that_it_stalled(method):
    c = tb.draw_channels(tb.two_cell(10))
    s = tb.solve(c, method=method, power=1e7)
    report = tb.optimality_report(c, s)
    assert max(report.precoder_residual, report.phase_residual) > 0.1
    assert s.message.startswith("stalled") and not s.converged
    assert tb.solve(c, method=method, power=1e-4).message.startswith("converged")


@pytest.mark.parametrize("method", ["mm", "search", tb.mm.mm_phases])
def test_the_work_limit_counts_what_is_quadratic_in_users(method, monkeypatch):
    monkeypatch.setenv("IRS_TOOLBOX_MAX_WORK_GB", "0.04")
    with pytest.raises(ValueError, match="MAX_WORK"):
        tb.solve(network(K=300), method=method, max_iter=1)
    if method == "mm":
        tracemalloc.start()
        tb.solve(network(K=260), method=method, max_iter=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 0.04e9


def test_a_disabled_compiler_gets_one_message(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert python("-m", "toolbox", "demo", status=2).stderr.count("NUMBA_DISABLE_JIT") == 1
