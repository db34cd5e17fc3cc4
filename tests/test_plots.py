import matplotlib.pyplot as plt
import numpy as np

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
