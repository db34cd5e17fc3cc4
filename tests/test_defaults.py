"""No default decides a result unseen, and no number in the wrong unit passes in silence."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import loop_rates, network

import toolbox as tb


def test_the_default_streams_draw_a_warning_where_base_stations_together_could_send_more():
    c = network(L=2, K=1, Nr=2, Nt=1)
    with pytest.warns(tb.ToolboxWarning, match="n_streams=2 for the highest"):
        one = tb.solve(c, network_mimo=True)
    assert (
        tb.solve(c, network_mimo=True, n_streams=2).wsr
        >= tb.solve(c, start=one, network_mimo=True).wsr * 0.999
    )


def test_a_scenario_prints_its_defaults_as_a_table():
    lines = str(tb.two_cell()).splitlines()
    assert max(map(len, lines)) < 130 and len(lines) > 8
    for fact in (
        "(600, 0, 30) m, height by default",
        "(300, 0, 10)",
        "-104.0 dBm",
        "exponent 3.75",
        "4.8 dB",
    ):
        assert any(fact in line for line in lines)
    assert "height by default" not in str(tb.Scenario(stations=[(0, 0, 0)], users=[(9, 0, 0)]))


@pytest.mark.parametrize("method", ["mm", "ccm", tb.mm.mm_phases, "search", "rzf"])
def test_every_method_takes_one_subcarrier(method):
    narrow = tb.two_cell(6, bandwidth=180e3, n_subcarriers=1, noise_power="-174 dBm/Hz")
    c = tb.draw_channels(narrow)
    s, plain = (tb.solve(x, method=method, max_iter=20) for x in (c, c[0]))
    assert c.noise_power == pytest.approx(10**-20.4 * 180e3) and s.wsr == pytest.approx(plain.wsr)
    np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), s.rates, atol=1e-8)
    assert tb.optimality_report(c, s).feasible


@pytest.mark.parametrize("kind", [tb.Wideband, list])
def test_an_sinr_target_that_becomes_a_mean_rate_draws_a_warning(kind):
    with pytest.warns(tb.ToolboxWarning, match="only the mean"):
        tb.solve(kind([network(i, Nr=1) for i in range(2)]), min_rate="-3 dB")


def test_infeasible_least_power_names_the_cap():
    with pytest.warns(tb.ToolboxWarning, match="cap power=1 W"):
        tb.solve(network(L=1, K=1, Nr=1), objective="min_power", min_rate=12)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: tb.estimate_channels(tb.draw_channels(tb.two_cell(4)), pilot_power=23), "'23 dBm'"),
        (lambda: tb.two_cell(direct_exponent=36.7), "divide 36.7 by 10"),
        (lambda: tb.two_cell(irs_exponent={"bs_irs": 22}), "divide 22 by 10"),
        (lambda: tb.two_cell(noise_power=104), "'-104 dBm'"),
        (lambda: tb.two_cell(surface_shape=(2, 2), element_spacing=0.005), "wavelengths"),
        (lambda: tb.ActiveSurface(10), "'10 dBm'"),
        (lambda: tb.draw_around(network(), 20, 1), "0.01"),
    ],
)
def test_a_number_in_another_unit_draws_a_warning(call, remedy):
    with pytest.warns(tb.ToolboxWarning, match=remedy):
        call()


def test_a_power_with_its_unit_is_not_doubted(recwarn):
    tb.estimate_channels(tb.draw_channels(tb.two_cell(4)), pilot_power="23 W")
    assert tb.ActiveSurface("20 W").power == 20 and not recwarn


def test_new_fading_with_a_generator_draws_a_warning():
    with pytest.warns(tb.ToolboxWarning, match="moves the users"):
        tb.draw_channels(tb.two_cell(4), np.random.default_rng(0), fading=1)


@pytest.mark.parametrize("n_patterns", [6, 21])
@pytest.mark.parametrize("seed", range(3))
def test_a_prior_from_other_positions_draws_a_warning_and_a_right_one_none(seed, n_patterns):
    scenario = tb.two_cell(20)
    c = tb.draw_channels(scenario, seed)
    here, elsewhere = ([tb.draw_channels(scenario, s, fading=i) for i in range(1, 41)] for s in (seed, 99))
    tb.estimate_channels(c, n_patterns=n_patterns, prior=here)
    tb.estimate_channels(
        c, n_patterns=n_patterns, prior=[tb.draw_channels(scenario, s) for s in range(10, 50)]
    )
    with pytest.warns(tb.ToolboxWarning, match="contradict the prior"):
        tb.estimate_channels(c, n_patterns=n_patterns, prior=elsewhere)


def test_a_connected_surface_is_fully_connected_by_default():
    for M in (3, 5):
        c = network(0, 1, 1, 1, 1, M)
        best = abs(c.direct.item()) + np.linalg.norm(c.bs_irs) * np.linalg.norm(c.irs_user)
        s = tb.solve(c, surface=tb.ConnectedSurface())
        assert s.wsr == pytest.approx(np.log2(1 + best**2 / c.noise_power), rel=1e-5)
        assert s.phi.shape == (1, M, M) and tb.optimality_report(c, s).feasible


def test_zero_forcing_with_least_power_is_the_closed_form_in_one_cell():
    c, rates = network(0, 1, 3, 1, 4, 0, noise=0.01), np.array([[1.0, 2, 3]])
    H = c.direct[0, 0, :, 0]
    expected = c.noise_power * (2**rates - 1) @ np.linalg.inv(H @ H.conj().T).diagonal().real
    s = tb.solve(c, method="zf", objective="min_power", min_rate=rates)
    assert s.feasible and s.value == pytest.approx(expected.item(), rel=1e-6)


@pytest.mark.parametrize("band", [False, True])
@pytest.mark.parametrize("Nr", [1, 2])
def test_zero_forcing_with_least_power_just_meets_the_rates_among_cells(Nr, band):
    def weakly_coupled(seed):
        c = network(seed, 2, 2, Nr, 6, 3, noise=0.01)
        return replace(c, direct=c.direct * (0.05 + np.eye(2))[..., None, None, None], bs_irs=c.bs_irs / 20)

    c = tb.Wideband([weakly_coupled(0), weakly_coupled(1)]) if band else weakly_coupled(0)
    s = tb.solve(c, method="zf", objective="min_power", min_rate=2)
    np.testing.assert_allclose(loop_rates(c, s.precoders, s.phi), 2, atol=1e-6)
    with pytest.warns(tb.ToolboxWarning, match="No design meets"):
        short = tb.solve(c, method="zf", objective="min_power", min_rate=40)
    assert not short.feasible and short.power.max() <= 1 + 1e-9


def test_the_estimate_by_fft_is_that_of_the_pattern_matrix():
    c, (M, T) = network(0, 1, 1, 1, 1, 5, noise=1e-4), (5, 9)
    x, A = (
        np.append(c.direct, c.irs_user.ravel() * c.bs_irs.ravel()),
        tb.estimation.pattern_matrix(tb.estimation.dft_patterns(M, T)),
    )
    errors = [
        np.append(e.direct, e.cascaded) - x
        for e in (tb.estimate_channels(c, 1, T, rng=i) for i in range(300))
    ]
    np.testing.assert_allclose(
        np.mean(np.abs(errors) ** 2, axis=0), tb.estimation.least_squares_error(A, 1e-4), rtol=0.2
    )
    with pytest.raises(ValueError, match="above the limit"):
        tb.estimation.dft_patterns(20_000, 20_001)


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (3, 4), (5, 5)])
def test_correlated_fading_has_the_symmetric_root_of_the_sinc(shape):
    r, c = np.divmod(np.arange(np.prod(shape)), shape[1])
    values, vectors = np.linalg.eigh(np.sinc(0.6 * np.hypot(r[:, None] - r, c[:, None] - c)))
    white = tb.two_cell(surface_shape=shape, element_spacing=0.3, rician_factor=0)
    plain, mixed = (tb.draw_channels(s).bs_irs for s in (white, replace(white, correlated_fading=True)))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    np.testing.assert_allclose(mixed, root @ plain, atol=1e-6 * abs(plain).max())


def test_results_show_as_tables_in_a_notebook_with_text_as_text():
    c = network()
    result = tb.sweep([c], schemes={"<b>$x$</b>": {}}, jobs=1, progress=False)
    for thing in (tb.two_cell(), s := tb.solve(c), tb.optimality_report(c, s), result):
        assert thing._repr_html_().count("<tr>") > 1
    assert "&lt;b&gt;$x$" in result._repr_html_() and "<b>" not in result._repr_html_()
