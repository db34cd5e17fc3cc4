# %% [markdown]
# # Lab 10: least power as a cone program
#
# **Aims.** Turn a problem that is not convex into one that is, solve it in CVXPY, and see what a surface
# saves.
#
# **Assumes.** The SINR, and convex sets. You will write a few lines of CVXPY, which is much like CVX.
#
# **Time.** About 75 minutes.
#
# One base station serves $K$ single-antenna users. Row $h_k$ of $H$ is user $k$'s channel, and column $f_k$
# of $F$ its precoder. We want the least $\|F\|^2$ at which every user has
#
# $$\mathrm{SINR}_k = |h_k f_k|^2 / (\sum_{j \ne k} |h_k f_j|^2 + \sigma^2) \ge \gamma.$$
#
# That set is not convex. But turning the phase of $f_k$ changes no SINR, so $h_k f_k$ may be taken as real
# and
# positive. Then the constraint is a second-order cone:
#
# $$\| [h_k F, \sigma] \| \le \sqrt{1 + 1 / \gamma} \; \mathrm{Re}(h_k f_k).$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from course import check, finish, hint, working

import toolbox as tb

# %% [markdown]
# ## Your functions
#
# Replace each `raise` with your code, and run the cell. `hint(name)` helps in stages.


# %%
def sinr(H, F, noise_power):
    """Each user's, (K,), for H (K, Nt) and F (Nt, K)."""
    raise NotImplementedError


check(sinr)


# %%
def least_power(H, target, noise_power):
    """The least total power at which each SINR is at least `target`, by CVXPY."""
    raise NotImplementedError


check(least_power)

# %% [markdown]
# ## Experiment
#
# The channels are divided by the noise's amplitude first, since a solver's tolerances are absolute.

# %%
measure, cheapest = working(sinr), working(least_power)
channels = tb.draw_channels(tb.two_cell(stations=[(0, 0)], users=[(280, 0)], n_users=3, n_rx=1), rng=0)
tb.warm_up(verbose=True)
min_rates, powers = [1, 2, 4, 6], {"No-IRS": [], "Search's phases": [], "Search": []}
for min_rate in min_rates:  # bit/s/Hz
    design = tb.solve(channels, objective="min_power", min_rate=min_rate, power=100)
    for name, phi in (("No-IRS", 0 * design.phi), ("Search's phases", design.phi)):
        H = tb.rates.effective_channel(channels, phi)[0, 0, :, 0] / np.sqrt(channels.noise_power)
        powers[name].append(cheapest(H, 2**min_rate - 1, 1.0))
    powers["Search"].append(design.value)
    print(
        f"target {2**min_rate - 1:2}: the search's SINRs are "
        f"{measure(H, design.precoders[0, :, :, 0].T, 1.0).round(3)}"
    )
in_dbm = {name: 10 * np.log10(watts) + 30 for name, watts in powers.items()}
tb.plots.plot_curves(min_rates, in_dbm, xlabel="Rate of each user (bit/s/Hz)", ylabel="Total power (dBm)")
finish(sinr, least_power)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 10.1
#
# Why is each SINR exactly at its target?

# %% [markdown]
# #### Your answer to question 10.1
#
# *Write here.*

# %% [markdown]
# ### Question 10.2
#
# Two of the curves coincide. What does that prove about the search, and what does it not prove?

# %% [markdown]
# #### Your answer to question 10.2
#
# *Write here.*

# %% [markdown]
# ### Question 10.3
#
# Try five users on these four antennas, with a rising target. What does CVXPY report, and why?

# %% [markdown]
# #### Your answer to question 10.3
#
# *Write here.*
