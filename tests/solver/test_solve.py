import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import LINKS, loop_rates, network, problem, problems, used_power
from hypothesis import given
from hypothesis import strategies as st
from running import python
from scipy.optimize import brentq

import toolbox as tb

COMPILED = ["search", "mm", "ccm"]
QUICK = [*COMPILED, tb.mm.mm_phases]


def assert_sound(c, s, power=1.0, weights=1.0, rtol=1e-9):
    assert np.all(used_power(c, s.precoders) <= np.multiply(power, 1 + 1e-9))
    np.testing.assert_allclose(s.rates, loop_rates(c, s.precoders, s.phi), rtol=rtol, atol=1e3 * rtol)
    assert s.wsr == pytest.approx(np.sum(weights * s.rates))
    assert s.history[-1] == pytest.approx(s.wsr, rel=rtol, abs=1e-12)
    assert np.all(np.diff(s.history) >= 0)
    assert len(s.history) == s.n_iter + 1
    assert np.all((s.theta >= 0) & (s.theta < 2 * np.pi))
    np.testing.assert_allclose(abs(s.phi) * np.exp(1j * s.theta), s.phi, atol=1e-12)


@pytest.mark.parametrize("method", QUICK)
@given(problems(), st.booleans(), st.sampled_from([1, 0.6]))
def test_the_wsr_never_falls_and_the_constraints_hold(method, p, joint, eta):
    options = {"power": p.power, "weights": p.weights, "n_streams": p.d, "network_mimo": joint}
    s = tb.solve(p.c, method=method, max_iter=20, surface=tb.Surface(amplitude=eta), **options)
    assert_sound(p.c, s, p.power, p.weights)
    np.testing.assert_allclose(abs(s.phi), eta, atol=1e-9)


@pytest.mark.parametrize("method", [*QUICK, "cvx"])
@pytest.mark.parametrize(("Nr", "Nt", "power"), [(2, 4, 3.0), (3, 2, 0.05), (3, 3, 0.3)])
def test_one_user_without_a_surface_reaches_water_filling(method, Nr, Nt, power):
    c = network(1, 1, 1, Nr, Nt)
    gains = np.linalg.svd(c.direct[0, 0, 0], compute_uv=False) ** 2 / c.noise_power
    level = brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() - power, 0, 1e4)
    s = tb.solve(c, method=method, irs="off", power=power, tol=1e-12, max_iter=3000)
    assert s.wsr == pytest.approx(np.log2(np.maximum(level * gains, 1)).sum(), rel=1e-6)
    assert not s.phi.any()


@pytest.mark.parametrize("method", [*QUICK, "cvx"])
@pytest.mark.parametrize("M", [1, 6])
def test_one_link_reaches_co_phasing(method, M):
    c = network(2, 1, 1, 1, 1, M, noise=3)
    amplitude = abs(c.direct).sum() + abs(c.bs_irs.ravel() * c.irs_user.ravel()).sum()
    s = tb.solve(c, method=method, power=2, tol=1e-12, max_iter=3000)
    assert s.wsr == pytest.approx(np.log2(1 + 2 * amplitude**2 / 3), rel=1e-6)


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("seed", range(3))
def test_the_physical_scale_changes_no_rate(method, seed):
    p = problem(seed)
    small = tb.Channels(1e-6 * p.c.direct, 1e-4 * p.c.bs_irs, 1e-2 * p.c.irs_user, 1e-12 * p.c.noise_power)
    a, b = (tb.solve(c, method=method, power=p.power, weights=p.weights, max_iter=30) for c in (p.c, small))
    np.testing.assert_allclose(a.rates, b.rates, atol=1e-6)


def zeroed(**where):
    arrays = {link: getattr(network(), link).copy() for link in LINKS}
    for link, index in where.items():
        arrays[link][index] = 0
    return tb.Channels(**arrays, noise_power=0.3)


def converted(function):
    return tb.Channels(*(function(getattr(network(), link)) for link in LINKS), 1)


EDGES = {
    "all ones": (network(0, 1, 1, 1, 1, 1), {}),
    "Nt < Nr": (network(Nr=3, Nt=1), {"n_streams": 1}),
    "8 antennas, one user": (network(0, 1, 1, 1, 8), {}),
    "no surface": (network(M=0), {}),
    "silent user": (zeroed(direct=np.s_[:, 0, 0], irs_user=np.s_[0, 0]), {}),
    "silent cell": (zeroed(direct=np.s_[:, 0], irs_user=0), {}),
    "silent station": (zeroed(direct=0, bs_irs=0), {}),
    "silent surface": (zeroed(bs_irs=..., irs_user=...), {}),
    "no direct link": (zeroed(direct=...), {}),
    "nothing at all": (zeroed(direct=..., bs_irs=...), {}),
    "zero weight": (network(), {"weights": np.array([[0, 1], [2, 0]])}),
    "all weights zero": (network(), {"weights": 0}),
    "zero budget": (network(), {"power": [0, 1]}),
    "all budgets zero": (network(), {"power": 0}),
    "twins": (
        replace(network(), direct=network().direct[:, :, [0, 0]], irs_user=network().irs_user[:, [0, 0]]),
        {},
    ),
    "real": (converted(np.real), {}),
    "integer": (converted(lambda X: (3 * X.real).astype(np.int8)), {}),
    "single, Fortran order": (converted(lambda X: np.asfortranarray(X, np.complex64)), {}),
    "-40 dB": (network(noise=1e4), {}),
    "80 dB": (network(noise=1e-8), {}),
}


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("method", [*QUICK, "cvx"])
@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_give_finite_feasible_results(name, method, joint):
    c, options = EDGES[name]
    s = tb.solve(c, method=method, network_mimo=joint, max_iter=None if method in COMPILED else 4, **options)
    assert_sound(
        c, s, options.get("power", 1), options.get("weights", 1), rtol=1e-5 if name == "80 dB" else 1e-9
    )
    np.testing.assert_allclose(abs(s.phi), 1, atol=1e-9)
    assert tb.optimality_report(c, s).feasible


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"power": -1}, "power has the negative"),
        ({"power": [1, 1, 1]}, r"power has shape \(3,\)"),
        ({"weights": [[1, np.nan], [1, 1]]}, "weights has NaN"),
        ({"weights": -1}, "weights has the negative"),
        ({"method": "serch"}, "Did you mean 'search'"),
        ({"irs": "none"}, "Choose from"),
        ({"irs": np.arange(5)}, "not angles"),
        ({"n_streams": 3}, "at most 2"),
        ({"max_iter": 0}, "max_iter is 0"),
        ({"tolerance": 1}, "tolerance"),
        ({"rng": -1}, "rng is -1"),
        ({"start": (problem().F / 9, 0.5 * problem().phi)}, "unit circle"),
        ({"start": (problem().F * 9, problem().phi)}, "above its budget"),
        ({"method": "mm", "surface": tb.Surface(phase_bits=1)}, "cannot honour surface.phase_bits"),
        ({"method": "ccm", "surface": tb.Surface(min_amplitude=0.2)}, "cannot honour surface.min_amplitude"),
        ({"method": "cvx", "surface": tb.Surface(states=[1, -1])}, "cannot honour surface.states"),
        ({"method": lambda xi, v, phi: 2 * phi}, "unit circle"),
        ({"power": 1e30}, "linear amplitudes"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        tb.solve(network(), **options)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"irs_user": np.ones((2, 2, 2, 64))}, "irs_user has 64 elements .* but bs_irs has 5"),
        ({"direct": np.ones((2, 2, 3))}, "direct has 3 axes"),
        ({"bs_irs": np.full((2, 5, 3), np.inf)}, "bs_irs has NaN or infinity"),
        ({"noise_power": 0}, "noise_power is 0"),
    ],
)
def test_bad_channels_are_explained(changes, words):
    with pytest.raises(ValueError, match=words):
        replace(network(), **changes)


@pytest.mark.parametrize("method", QUICK)
def test_a_start_is_never_made_worse_nor_changed(method):
    c = network()
    best = tb.solve(c, effort=5)
    kept = best.precoders.copy()
    again = tb.solve(c, method=method, start=best, rng=5)
    assert again.history[0] == pytest.approx(best.wsr, rel=1e-12)
    assert again.wsr >= best.wsr * (1 - 1e-12)
    np.testing.assert_array_equal(best.precoders, kept)


@pytest.mark.parametrize("method", COMPILED)
def test_the_same_call_gives_the_same_result_and_prints_nothing(method, capsys):
    a, b = (tb.solve(network(), method=method, irs="random", rng=3) for _ in range(2))
    np.testing.assert_array_equal(a.precoders, b.precoders)
    np.testing.assert_array_equal(tb.solve(network(), method=method, irs=a.phi).phi, a.phi)
    assert not tb.solve(network(), method=method, max_iter=2).converged
    assert capsys.readouterr() == ("", "")


def test_mm_and_ccm_agree_on_the_papers_scenario():
    draws = [tb.draw_channels(tb.two_cell(80), i) for i in range(5)]
    mm, ccm = (np.mean([tb.solve(c, method=method).wsr for c in draws]) for method in ("mm", "ccm"))
    assert ccm == pytest.approx(mm, rel=0.01)


def test_importing_loads_no_heavy_library():
    loaded = python("-c", "import sys, toolbox; print(*sys.modules)").stdout.split()
    assert "numpy" in loaded
    assert not {"numba", "cvxpy", "pymanopt", "matplotlib", "h5py", "joblib"} & set(loaded)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize("options", ["method='mm', tol=0, max_iter=10**9", "effort=1e6, threads=2"])
def test_ctrl_c_ends_an_endless_solve(options):
    code = (
        "import signal, toolbox as tb; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"tb.warm_up(); print(flush=True); tb.solve(tb.draw_channels(tb.two_cell(3000)), {options})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
