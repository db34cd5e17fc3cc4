"""A sweep does not print a plausible number for something that was not meant."""

import importlib
import sys
from dataclasses import replace

import joblib
import numpy as np
import pytest
from helpers import network
from running import python

import toolbox as tb

QUIET = {"jobs": 1, "progress": False}
DRAWS = [network(i, Nr=1) for i in range(2)]


def test_a_design_for_estimated_channels_is_feasible_only_if_the_true_ones_say_so():
    def on_a_wrong_estimate(channels):
        return tb.solve(replace(channels, direct=3 * channels.direct), objective="min_power", min_rate=0.5)

    with pytest.warns(tb.ToolboxWarning, match="min_rate"):
        result = tb.sweep(DRAWS, schemes={"own": on_a_wrong_estimate}, **QUIET)
    assert result.rates.min(axis=(3, 4)).max() < 0.5 and not result.feasible.any()


def test_the_power_includes_that_of_an_active_surface(tmp_path):
    surface = tb.ActiveSurface(0.5)
    tb.sweep(DRAWS[:1], surface=surface, out=tmp_path / "s.mat", **QUIET)
    result = tb.load_sweep(tmp_path / "s.mat")
    s = tb.solve(DRAWS[0], surface=surface, rng=result.seeds[0])
    assert s.surface_power > 0.1
    assert f"{10 * np.log10(s.power.sum() + s.surface_power.sum()) + 30:.2f}" in result.table("power_dbm")


def test_a_source_that_returns_a_scenario_gets_each_draws_seed():
    def layout(rng=0):
        return tb.two_cell(2, x_irs=np.random.default_rng(rng).uniform(100, 500))

    result = tb.sweep(
        layout, schemes={"x": lambda c, scenario: scenario.surfaces[0][0], "s": {}}, draws=3, **QUIET
    )
    assert result["x"][0].tolist() == [layout(seed).surfaces[0][0] for seed in result.seeds]
    seed = result.seeds[2]
    assert result["s"][0, 2] == tb.solve(tb.draw_channels(layout(seed), seed), rng=seed).wsr


def test_a_name_that_both_the_source_and_solve_take_draws_a_warning():
    with pytest.warns(tb.ToolboxWarning, match="power is both a parameter of the source"):
        tb.sweep(lambda rng, power: network(noise=1 / power), {"power": [1, 2]}, draws=1, **QUIET)


def test_a_noise_that_is_varied_on_each_subcarrier_draws_a_warning():
    with pytest.warns(tb.ToolboxWarning, match="each of the 2 subcarriers"):
        tb.sweep([tb.Wideband(DRAWS)], {"noise_power": [1]}, **QUIET)


def test_an_own_function_gets_an_sinr_target_as_a_rate():
    result = tb.sweep(DRAWS, {"min_rate": ["3 dB"]}, {"own": lambda c, min_rate: min_rate}, **QUIET)
    np.testing.assert_allclose(result.value, np.log2(1 + 10**0.3))


def test_a_failure_has_its_traceback_down_to_the_users_line():
    def broken(channels):
        return channels.n_users / (channels.n_cells - 2)

    with pytest.warns(tb.ToolboxWarning, match="FAILED"):
        result = tb.sweep(DRAWS, schemes={"own": broken}, **QUIET)
    assert "return channels.n_users / (channels.n_cells - 2)" in result.failures[0]["traceback"]


def test_any_function_of_the_rates_and_powers_is_shown_and_infinities_are_not_dropped_in_silence():
    result = tb.sweep(tb.two_cell(2), {"n_users": [1, 2]}, draws=2, **QUIET)
    rows = result.table(lambda rates, power: rates.size + power.sum()).splitlines()[2:]
    assert [float(row.split()[1]) for row in rows] == pytest.approx([4, 6], abs=1e-3)
    line = result.plot(show=lambda rates, power: rates.max()).lines[0]
    np.testing.assert_allclose(line.get_ydata(), np.nanmax(result.rates[0], axis=(2, 3)).mean(axis=1))
    with pytest.warns(tb.ToolboxWarning, match="2 infinite values"):
        result.plot(show=lambda rates, power: np.inf if rates.size == 2 else 1)


def test_a_cached_helper_of_the_main_script_reaches_the_workers(tmp_path):
    (tmp_path / "main.py").write_text(
        "import functools, toolbox as tb\n"
        "@functools.cache\n"
        "def helper(n): return n if n < 2 else helper(n - 1) + 1\n"
        "print(tb.sweep(tb.two_cell(2), None, {'own': lambda c: helper(3)}, draws=3, jobs=2).mean)\n",
        "utf-8",
    )
    assert "[[3.]]" in python("main.py", cwd=tmp_path).stdout


def test_the_backend_multiprocessing_works():
    with joblib.parallel_config(backend="multiprocessing"):
        result = tb.sweep(DRAWS, schemes={"own": lambda c: c.n_users}, jobs=2, progress=False)
    assert result.mean == 2


SCHEME = """
def scale(a=1, b=2):
    return a / b

def own(channels):
    from helper_of_the_scheme import FACTOR
    return FACTOR * scale(a=3, b=4)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Sweep with the scheme in this source, which is written to a new module each time."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(source, factor="FACTOR = 1"):
        name = f"scheme{len(list(tmp_path.glob('scheme*')))}"
        (tmp_path / f"{name}.py").write_text(source, "utf-8")
        (tmp_path / "helper_of_the_scheme.py").write_text(factor, "utf-8")
        importlib.invalidate_caches()
        for module in (name, "helper_of_the_scheme"):
            sys.modules.pop(module, None)
        return tb.sweep(
            DRAWS, None, {"own": importlib.import_module(name).own}, out=tmp_path / "s.npz", **QUIET
        )

    return run


def test_the_same_code_resumes_from_another_file_with_other_comments(run):
    first = run(SCHEME)
    moved = run(
        "\n\n# A comment.\n" + SCHEME.replace("(channels):", '( channels ):  # mine\n    """Text."""'),
        "FACTOR=1 # one",
    )
    np.testing.assert_array_equal(moved.seconds, first.seconds)


@pytest.mark.parametrize(("old", "new"), [("a=3, b=4", "b=3, a=4"), ("a / b", "a * b"), ("b=2", "b=5")])
def test_an_edit_is_refused(old, new, run):
    run(SCHEME)
    with pytest.raises(ValueError, match=r"schemes\.own have changed"):
        run(SCHEME.replace(old, new))


def test_a_module_that_is_imported_inside_the_function_is_watched(run):
    run(SCHEME)
    with pytest.raises(ValueError, match="something that it reads has changed"):
        run(SCHEME, "FACTOR = 2")


def test_lambdas_that_share_a_line_are_told_apart(run):
    run("own, other = (lambda c: 1), (lambda c: 2)")
    with pytest.raises(ValueError, match="have changed"):
        run("other, own = (lambda c: 1), (lambda c: 2)")
