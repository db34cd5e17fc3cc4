import pickle
from dataclasses import replace

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import cascade, kinds_of_network, loop_rates, network, used_power

import toolbox as tb
from toolbox._search.difficulty import SearchProblem
from toolbox._solver import DEFAULTS, check_options

NETWORKS = kinds_of_network()
OBJECTIVES = ["sum_rate", "proportional_fair", "max_min", "min_power", tb.objectives.energy_efficiency(1)]


@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
@pytest.mark.parametrize("kind", NETWORKS)
def test_each_network_with_each_objective_in_solve_the_report_a_sweep_and_files(kind, objective, tmp_path):
    c, options = NETWORKS[kind], {"objective": objective, "min_rate": 0.5, "power": [1, 2]}
    s = tb.solve(c, **options)
    np.testing.assert_allclose(s.rates, loop_rates(c, s.precoders, s.phi), atol=1e-9)
    np.testing.assert_allclose(s.power, used_power(c, s.precoders))
    assert s.feasible and s.rates[c.present].min() >= 0.5 - 1e-6 and np.all(s.power <= [1 + 1e-9, 2 + 1e-9])
    tb.save_channels(tmp_path / "c.mat", c)
    tb.save_solutions(tmp_path / "s.mat", s)
    report = tb.optimality_report(
        tb.load_channels(tmp_path / "c.mat")[0], tb.load_solutions(tmp_path / "s.mat")[0]
    )
    assert report.feasible and report.value == pytest.approx(s.value) and report.wsr < report.upper_bound
    assert max(report.precoder_residual, report.phase_residual) < 0.02
    result = tb.sweep([c], schemes={"own": lambda c: s, "search": {}}, jobs=1, progress=False, **options)
    assert result.value.ravel() == pytest.approx(s.value, rel=0.1)
    assert np.array_equal(~np.isnan(result.rates[:, 0, 0]), [c.present] * 2)


@pytest.mark.parametrize("method", ["mm", "ccm", tb.mm.mm_phases])
@pytest.mark.parametrize("kind", NETWORKS)
def test_algorithm_4_takes_a_network_or_refuses_it_by_name(kind, method):
    if kind in ("cascaded", "wideband"):
        with pytest.raises(ValueError, match=f"(?i)cannot honour {kind}"):
            tb.solve(NETWORKS[kind], method=method)
        return
    s = tb.solve(NETWORKS[kind], method=method)
    assert s.history[-1] == pytest.approx(loop_rates(NETWORKS[kind], s.precoders, s.phi).sum())
    assert s.wsr > 0.8 * tb.solve(NETWORKS[kind]).wsr


def test_padding_changes_nothing_and_gets_nothing():
    c = network(3, 2, 1, 2, 3)
    pad = [(0, 0), (0, 0), (0, 2), (0, 1), (0, 2)]
    padded = tb.Channels(
        np.pad(c.direct, pad),
        np.pad(c.bs_irs, pad[:2] + pad[4:]),
        np.pad(c.irs_user, pad[1:4] + pad[:1]),
        0.3,
    )
    for objective in ("max_min", "proportional_fair", lambda rates, power: anp.mean(anp.log(rates))):
        s = tb.solve(padded, objective=objective)
        assert s.value == pytest.approx(tb.solve(c, objective=objective).value, rel=5e-3)
        assert not s.precoders[:, 1:].any() and not s.precoders[:, :, 3:].any()
    assert len(str(s).splitlines()) == 6 and str(pickle.loads(pickle.dumps(s))) == str(s)
    with pytest.raises(ValueError, match="counts the absent users"):
        tb.solve(padded, objective=lambda rates, power: anp.sum(anp.log(rates[0])))
    assert not any(sample.direct[..., 3:].any() for sample in tb.draw_around(padded, 0.1, 2))


def test_a_user_whom_only_the_surface_reaches_still_counts_when_it_is_off():
    c = replace(network(), direct=network().direct * np.array([1, 0])[:, None, None])
    assert tb.solve(c, objective="max_min", irs="off").value == 0


@pytest.mark.parametrize("error", [0, 1e-4])
def test_two_hops_and_their_cascade_reach_the_same_rate(error):
    draws = [tb.draw_channels(tb.two_cell(20), seed) for seed in range(4)]
    cascaded = [tb.Channels(c.direct, cascaded=cascade(c), noise_power=c.noise_power) for c in draws]
    cascaded = [tb.draw_around(c, error**2, 1)[0] for c in cascaded]
    assert sum(tb.solve(c).wsr for c in cascaded) == pytest.approx(sum(tb.solve(c).wsr for c in draws), 5e-3)


def test_cell_free_is_network_mimo():
    c = network(K=1)
    one = tb.Channels(c.direct.swapaxes(1, 2), c.bs_irs, c.irs_user.swapaxes(0, 1), 0.3)
    s = tb.solve(one, power=[1, 3])
    assert s.precoders.shape == (1, 2, 6, 2)
    assert s.wsr == pytest.approx(tb.solve(c, network_mimo=True, power=[1, 3]).wsr, rel=1e-6)


def test_a_scenario_describes_unequal_and_cell_free_networks():
    unequal = tb.two_cell(4, users=[[(280, 0)], [(320, 0), (330, 5)]], n_tx=[2, 3], n_rx=[1, [2, 1]])
    c = tb.draw_channels(unequal)
    assert c.present.tolist() == [[True, False], [True, True]]
    assert (c.direct != 0).sum(axis=(3, 4)).tolist() == [[[2, 0], [4, 2]], [[3, 0], [6, 3]]]
    assert np.isnan(tb.user_positions(unequal)[0, 1]).all()
    free = tb.two_cell(4, users=[(300, 20)], n_users=3)
    assert tb.draw_channels(free).direct.shape == (2, 1, 3, 2, 4)
    assert all(tb.plots.plot_layout(scenario).lines for scenario in (unequal, free))


def test_replace_does_not_carry_over_what_no_longer_fits():
    c = tb.draw_channels(tb.two_cell([3, 2], surfaces=[(300, 0), (300, 9)]))
    assert replace(c, noise_power=1).surface_sizes == (3, 2)
    fewer = replace(c, direct=c.direct[:, :, :1], bs_irs=c.bs_irs[:, :2], irs_user=c.irs_user[:, :1, :, :2])
    assert fewer.surface_sizes is None and fewer.present.shape == (2, 1)
    with pytest.raises(ValueError, match="add up to 4"):
        replace(c, surface_sizes=(2, 2))
    assert not replace(c, present=[[0, 1], [1, 1]]).irs_user[0, 0].any()


def test_padding_leaves_the_search_at_the_same_snr():
    c = tb.draw_channels(tb.two_cell(8))
    padded = tb.Channels(
        np.pad(c.direct, [(0, 0), (0, 0), (0, 4), (0, 0), (0, 2)]),
        np.pad(c.bs_irs, [(0, 0), (0, 0), (0, 2)]),
        np.pad(c.irs_user, [(0, 0), (0, 4), (0, 0), (0, 0)]),
        c.noise_power,
    )
    snr_db = [SearchProblem.of(check_options(x, **DEFAULTS).problem).snr_db for x in (c, padded)]
    assert snr_db[1] == pytest.approx(snr_db[0])
