import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import toolbox as tb
from toolbox import plots


def test_curves_are_sorted_means_on_the_given_axes_with_a_style_each():
    ax = plt.subplots()[1]
    curves = {name: [[1, 3], [5, 9]] for name in ("BCD-MM", "Search", "mine", "yours")}
    assert plots.plot_curves([20, 10], curves, xlabel="M", ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[10, 7], [20, 2]])
    assert len({line.get_marker() for line in ax.lines}) == len({line.get_color() for line in ax.lines}) == 4
    assert plots.plot_rate_cdf({"Search": [1, 2]}).lines[0].get_color() == ax.lines[1].get_color()


def test_a_finished_history_keeps_its_last_value():
    np.testing.assert_array_equal(
        plots.plot_convergence({"a": [[0, 2], [0, 4, 6]]}).lines[0].get_ydata(), [0, 3, 4]
    )


def test_the_cdf_leaves_out_padding():
    np.testing.assert_array_equal(
        plots.plot_rate_cdf({"a": [3, np.nan, 1]}).lines[0].get_xydata(), [[1, 0.5], [3, 1]]
    )


def test_the_layout_shows_the_users_of_the_draw():
    users = next(
        line for line in plots.plot_layout(tb.two_cell(), rng=3).lines if "cell 2" in line.get_label()
    )
    np.testing.assert_array_equal(users.get_xydata(), tb.user_positions(tb.two_cell(), 3)[1, :, :2])


SIGHT = tb.Scenario(
    stations=[(-40, 60)],
    users=[[(9, 14)]],
    surfaces=[(0, 0)],
    surface_shape=(6, 12),
    rician_factor=1e9,
    direct_exponent=7,
    n_rx=1,
)


@pytest.mark.parametrize(
    "surface",
    [tb.Surface(), tb.ConnectedSurface(6, False), tb.StarSurface(False), tb.ActiveSurface(1e-3)],
    ids=str,
)
def test_the_beam_peaks_at_the_user(surface):
    design = tb.solve(tb.draw_channels(SIGHT, 3), surface=surface)
    pattern = tb.coverage.beam_pattern(SIGHT, design, rng=3)
    _, row, column = np.unravel_index(pattern.power.argmax(), pattern.power.shape)
    truth = np.arctan2(-9, 14), np.arctan2(1.5 - 10, np.hypot(9, 14))
    assert (pattern.azimuth[column], pattern.elevation[row]) == pytest.approx(truth, abs=np.radians(1))
    assert pattern.users[0, 0] == pytest.approx(truth)
    assert plots.plot_beam_pattern(SIGHT, design, rng=3).lines[1].get_xdata() == pytest.approx(
        np.degrees(truth[0])
    )


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        (
            {"rician_factor": 3, "direct_exponent": 3.5, "carrier_frequency": 3e9},
            {"surface": tb.ActiveSurface(1e-3)},
        ),
        ({"users": [[(9, -14)]]}, {"surface": tb.StarSurface(True)}),
        ({"stations": [(-40, 60), (50, 50)], "bandwidth": 1e7, "n_subcarriers": 2}, {}),
    ],
)
def test_the_map_at_a_users_place_is_its_rate(changes, options):
    c = tb.draw_channels(scenario := replace(SIGHT, **changes), 3)
    design, (x, y) = tb.solve(c, **options), scenario.users[0][0]
    found = tb.coverage.coverage_map(scenario, design, rng=3, user=(0, 0), x=[x - 5, x], y=[y, y + 1, y + 2])
    rates = [tb.user_rates(c, design.precoders, phi, **options)[0, 0] for phi in (design.phi, 0 * design.phi)]
    assert [found.with_surface[0, 1], found.without_surface[0, 1]] == pytest.approx(rates)
    assert found.with_surface[0, 0] < rates[0]


def test_the_map_of_power_and_its_picture():
    design = tb.solve(c := tb.draw_channels(SIGHT))
    grid = {"x": [9, 10], "y": [14, 15], "quantity": "power"}
    heard = (c.direct + c.irs_user @ np.diag(design.phi) @ c.bs_irs) @ design.precoders
    assert tb.coverage.coverage_map(SIGHT, design, **grid).with_surface[0, 0] == pytest.approx(
        abs(heard.item()) ** 2, rel=1e-9, abs=0
    )
    assert plots.plot_coverage(SIGHT, design, **grid).figure.axes[-1].get_ylabel() == "Received power (dBm)"
    with pytest.warns(tb.ToolboxWarning, match="the rng that its channels were drawn with"):
        plots.plot_coverage(SIGHT, design, rng=1, **grid)


@pytest.mark.parametrize("plot", [plots.plot_coverage, plots.plot_beam_pattern])
def test_the_papers_linear_surface_has_no_picture(plot):
    with pytest.raises(ValueError, match="surface_shape"):
        plot(tb.two_cell(4), tb.solve(tb.draw_channels(tb.two_cell(4))))


def test_a_figure_for_a_journal_leaves_the_users_alone(monkeypatch, tmp_path, caplog):
    monkeypatch.undo()  # which brings the true resolution back
    result = tb.sweep(tb.two_cell, {"n_elements": [2, 4]}, draws=3, jobs=1, progress=False)
    ax, settings = result.plot(xlabel="$M$", ylabel="Rate"), dict(plt.rcParams)
    for ending in ("pdf", "eps", "png"):
        plots.save_figure(ax, tmp_path / f"f.{ending}", width="column")
    pdf, eps = ((tmp_path / f"f.{ending}").read_bytes() for ending in ("pdf", "eps"))
    assert b"/Type3" not in pdf and b"/CIDFontType2" in pdf and b"/MediaBox [ 0 0 252 " in pdf
    assert b"/FontType 3 " not in eps and b"/FontType 42" in eps and "transparency" not in caplog.text
    assert re.search(rb"0\.97\d* 0\.90\d* 0\.85 setrgbcolor", eps)  # the band's orange, mixed with white
    assert plt.imread(tmp_path / "f.png").shape[1] == 2100
    assert dict(plt.rcParams) == settings and len(plt.get_fignums()) == 1
    assert (ax.figure.get_figwidth(), ax.collections[0].get_alpha(), ax.get_xlabel()) == (5.6, 0.15, "$M$")


def test_categories_are_not_joined_and_methods_go_against_time():
    assert plots.plot_curves(["a", "b"], {"x": [1, 2]}, xlabel="").lines[0].get_linestyle() == "None"
    runs = {
        method: [tb.solve(tb.draw_channels(tb.two_cell(4)), method=method)] for method in ("mm", "search")
    }
    for line, (s,) in zip(plots.plot_progress(runs).lines, runs.values(), strict=True):
        assert line.get_xydata()[-1] == pytest.approx(
            [1e3 * (s.times[-1] if s.options["method"] == "mm" else s.seconds), s.wsr]
        )


def test_the_legend_keeps_off_the_bars():
    curves = {f"Scheme {i}": [[-1, 1], [-1, 1], [-9, 9]] for i in range(5)}
    ax = plots.plot_curves(["a", "b", "c"], curves, xlabel="")
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent().transformed(ax.transData.inverted())
    assert legend.x1 < 1.8  # the bars of c span nearly the whole height


def test_a_column_keeps_an_anchored_legend_in_place_and_its_ticks_apart(tmp_path, monkeypatch):
    ax = plots.plot_curves([0, 0.1, 0.2], {"mine": [1, 2, 3]}, xlabel="")
    ax.get_legend().set(bbox_to_anchor=(0.5, 1.0), loc="lower center")
    printed, save = [], plt.Figure.savefig
    monkeypatch.setattr(plt.Figure, "savefig", lambda f, *a, **k: (save(f, *a, **k), printed.append(f)))
    plots.save_figure(ax, tmp_path / "f.pdf", width="column")
    printed[0].draw_without_rendering()
    (ax,) = printed[0].axes
    legend = ax.get_legend().get_window_extent().transformed(ax.transAxes.inverted())
    assert (legend.x0 + legend.x1) / 2 == pytest.approx(0.5) and 1 <= legend.y0 < 1.1
    ticks = [text.get_window_extent().padded(2) for text in ax.get_xticklabels()]
    assert len(ticks) > 2 and not any(map(type(legend).overlaps, ticks, ticks[1:]))


def test_one_draw_of_a_category_has_a_marker_within_the_axes():
    ax = plots.plot_curves(["a", "b"], {"Search": [[3], [5]]}, xlabel="")
    ax.figure.draw_without_rendering()
    assert 2 < ax.get_ylim()[0] < 3 < 5 < ax.get_ylim()[1] < 6
