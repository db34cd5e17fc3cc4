"""Schemes are compared like with like, or the result says that they are not."""

import csv
from functools import partial

import numpy as np
import pytest
from helpers import loop_rates, network

import toolbox as tb

DRAWS = [network(i) for i in range(2)]


def run(schemes, vary=None, **options):
    return tb.sweep(DRAWS, vary, schemes, jobs=1, progress=False, **options)


def doubled(c, **_):
    s = tb.solve(c)
    return s.precoders, 2 * s.phi


def solving(**own):
    return lambda c, **_: tb.solve(c, **own)


@pytest.mark.parametrize(
    ("function", "stated", "word"),
    [
        (doubled, {"surface": tb.Surface()}, "surface"),
        (solving(), {"phase_bits": 1}, "surface"),
        (solving(power=10), {"power": 1}, "power"),
        (solving(network_mimo=True), {"network_mimo": False}, "network_mimo"),
        (solving(), {"irs": "off"}, "irs"),
        (solving(), {"irs": np.ones(5)}, "irs"),
        (solving(method="mm", max_iter=1), {"n_streams": 1}, "n_streams"),
    ],
)
def test_breaking_a_stated_constraint_is_a_failure(function, stated, word):
    with pytest.warns(tb.ToolboxWarning, match=f"breaks the sweep's {word}"):
        result = run({"own": function, "fair": solving()} if word == "power" else {"own": function}, **stated)
    assert np.isnan(result["own"]).all() and len(result.failures) == 2


@pytest.mark.parametrize(
    ("function", "option"),
    [
        (doubled, "surface"),
        (solving(power=10), "power"),
        (solving(network_mimo=True), "network_mimo"),
        (solving(weights=2), "weights"),
    ],
)
def test_breaking_a_default_is_scored_and_marked_everywhere(function, option, tmp_path):
    with pytest.warns(tb.ToolboxWarning, match=f"breaks the default {option}") as caught:
        result = run({"own": function, "Search": {}}, out=tmp_path / "s.mat")
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isfinite(result.wsr).all()
    for copy in result, tb.load_sweep(tmp_path / "s.mat"):
        assert [(d["scheme"], d["option"]) for d in copy.departures] == [("own", option)] * 2
        assert str(copy).splitlines()[2].count("*") == 1
    assert [text.get_text() for text in result.plot().get_xticklabels()] == [
        f"own * breaks {option}",
        "Search",
    ]
    result.save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8") as file:
        assert [row["breaks_default"] for row in csv.DictReader(file)] == [option, option, "", ""]


def test_a_function_with_options_of_its_own_is_a_reference_line():
    def own(c, power, rng):
        return tb.solve(c, power=power, rng=rng)

    schemes = {"10 W": {"function": own, "power": "40 dBm"}, "also": {"power": 10}}
    schemes["ideal"] = {"function": lambda c, power: tb.solve(c, power=power), "surface": tb.Surface()}
    result = run(schemes, {"power": [1, 2]})
    np.testing.assert_allclose(result["10 W"], result["also"], rtol=1e-6)
    assert run({"ideal": schemes["ideal"]}, {"phase_bits": [1, 2]}).failures == result.departures == []


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (tb.Surface(), tb.Surface()),
        (tb.Surface(phase_bits=3), tb.Surface(phase_bits=3)),
        (tb.Surface(amplitude=0.5), tb.Surface(amplitude=0.5, phase_bits=1)),
        (tb.Surface(states=[1, 1j]), tb.Surface(states=[1, 1j])),
    ],
)
def test_what_a_scheme_sets_wins(own, expected):
    result = run({"own": {"surface": own}}, {"phase_bits": [1]})
    assert result.wsr[0, 0, 0] == tb.solve(DRAWS[0], surface=expected, rng=result.seeds[0]).wsr


def test_a_function_gets_the_default_of_each_option_that_it_names():
    seen = []

    def own(c, power, weights, surface, phase_bits, n_streams, tol=0.5):
        seen.append((power, weights, surface, phase_bits, n_streams, tol))
        return 1.0

    run({"own": own})
    run({"own": partial(own, power=3)}, surface=tb.Surface(phase_bits=2))
    assert [seen[0], seen[-1]] == [
        (1, 1, tb.Surface(), None, None, 0.5),
        (3, 1, tb.Surface(phase_bits=2), 2, None, 0.5),
    ]
    with pytest.raises(TypeError, match="bonus gets no value"):
        run({"own": lambda c, bonus: 1})


def test_powers_in_dbm_are_plotted_in_dbm():
    def own(c, power):
        s = tb.solve(c, method="mm", power=2 * power / 2)
        return loop_rates(c, s.precoders, s.phi).sum()

    text, watts = (
        run({"own": own, "Search": {}}, {"power": x})
        for x in (["1 dBm", "30dBm", "100 W"], [10**-2.9, 1, 100])
    )
    np.testing.assert_allclose(text.wsr, watts.wsr, rtol=1e-4)
    ax = text.plot()
    assert (list(ax.lines[0].get_xdata()), ax.get_xscale()) == ([1, 30, 50], "linear")
    assert ax.get_xlabel() == "Power of each base station (dBm)"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_workers_warning_reaches_the_caller_once(jobs):
    schemes = {"own": {"irs": [0, 1, 1, 0, 1], "phase_bits": 1}}
    with pytest.warns(tb.ToolboxWarning, match="1-bit pattern") as caught:
        tb.sweep(DRAWS, None, schemes, jobs=jobs, progress=False)
    assert [warning.filename for warning in caught] == [__file__]
