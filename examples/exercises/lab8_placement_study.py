# %% [markdown]
# # Lab 8: where to put the surfaces in four cells
#
# **Aims.** Make a prediction, test it by simulation, and say how sure the result is.
#
# **Assumes.** Path loss from lab 1, and the mean and variance of a sample.
#
# **Time.** About 75 minutes.
#
# ![Four base stations on a square, with users at the middles of two sides](figures/lab8.svg)
#
# Four base stations stand at the corners of a 600 m square. Their users gather around A = (300, 0) and
# C = (300, 600). You have 48 elements to share equally among any positions that you like.
#
# *Prediction.* A cell's path through one element has the gain of its two hops together, in dB
# $\mathrm{PL}(\text{station to surface}) + \mathrm{PL}(\text{surface to users})$. A surface of $m$ aligned
# elements adds $20 \log_{10} m$. So splitting a surface in two costs 6 dB, but may shorten a hop greatly.
#
# *Test.* The sum rate varies between channel realizations. If all placements meet the *same* ones, much of
# that luck cancels in the differences $x_i$ between two of them. For $n$ of them, the true mean difference
# lies with 95% confidence within
#
# $$\bar x \pm 1.96\, s / \sqrt{n}, \qquad s^2 = \sum_i (x_i - \bar x)^2 / (n - 1).$$
#
# `tb.mean_interval` has Student's t in place of 1.96, which is wider and more exact for few realizations.
# Both pass.
#
# The gain of one hop of $d$ metres is $\mathrm{PL}(d) = -30 - 10\,\alpha \log_{10} d$, with the exponent
# $\alpha$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, finish, hint, working

import toolbox as tb

# %% [markdown]
# ## Your functions
#
# Replace each `raise` with your code, and run the cell. `hint(name)` helps in stages.


# %%
def reflected_gain_db(place, stations, users, exponent):
    """Each cell's gain (L,) through one element at place (3,). `stations` and `users` are (L, 3), in m."""
    raise NotImplementedError


check(reflected_gain_db)


# %%
def scenario_with(places, total):
    """The scenario of tb.four_cell, with `total` elements shared equally among a list of (x, y)."""
    raise NotImplementedError


check(scenario_with)


# %%
def paired_gain(with_irs, without):
    """The mean gain and the half-width of its 95% interval, from two arrays over the same realizations."""
    raise NotImplementedError


check(paired_gain)

# %% [markdown]
# ## Experiment
#
# Guess the order of these placements before you run the cell. Then add two of your own.

# %%
hops, build, gain = working(reflected_gain_db), working(scenario_with), working(paired_gain)
placements = {
    "A": [(300, 0)],
    "A and C": [(300, 0), (300, 600)],
    "centre": [(300, 300)],
    "by one base station": [(20, 0)],
    "by every base station": [(20, 0), (580, 0), (20, 600), (580, 600)],
}
stations = np.insert(tb.four_cell().stations, 2, 30, axis=1)
users = np.insert(tb.four_cell().users, 2, 1.5, axis=1)

tb.warm_up(verbose=True)
ax = plt.subplots(layout="constrained")[1]
for (name, places), marker in zip(placements.items(), "os^vDP*X<>", strict=False):
    per_cell = np.max([hops(np.array([*place, 10]), stations, users, 2.2) for place in places], axis=0)
    predicted = per_cell.mean() + 20 * np.log10(48 / len(places))
    schemes = {"IRS": {}, "No-IRS": {"irs": "off"}}
    result = tb.sweep(build(places, 48), schemes=schemes, draws=20, jobs=1, progress=False)
    mean, half = gain(result["IRS"][0], result["No-IRS"][0])
    ax.errorbar(predicted, mean, half, fmt=marker, capsize=3, label=name)
ax.set(xlabel="Predicted gain of the reflected path, mean over cells (dB)", ylabel="Gain in WSR (bit/s/Hz)")
ax.legend()
finish(reflected_gain_db, scenario_with, paired_gain)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 8.1
#
# Where in the figure does the prediction rank the placements wrongly? What does it leave out?

# %% [markdown]
# #### Your answer to question 8.1
#
# *Write here.*

# %% [markdown]
# ### Question 8.2
#
# Can you tell "A" from "A and C" with 20 realizations? How many would halve the interval?

# %% [markdown]
# #### Your answer to question 8.2
#
# *Write here.*

# %% [markdown]
# ### Question 8.3
#
# Write half a page of advice to an operator, with one limit of this study.

# %% [markdown]
# #### Your answer to question 8.3
#
# *Write here.*
