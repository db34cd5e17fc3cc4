# %% [markdown]
# # Lab 1: path loss, fading and the link budget
#
# **Aims.** Work in dB, mix line of sight with scattering, and see why a surface belongs near one end.
#
# **Assumes.** Decibels, and NumPy arrays.
#
# **Time.** About 45 minutes.
#
# ![A base station reaches a user directly, and by way of an IRS](figures/lab1.svg)
#
# A wave loses power with distance. With a gain of -30 dB at 1 m and an exponent $\alpha$ (2 in free
# space, near 4 among buildings), the power gain in dB at $d$ metres is
#
# $$\mathrm{PL}(d) = -30 - 10\,\alpha \log_{10} d. \qquad (61)$$
#
# An element of the surface does not act as a mirror: it catches a little power and radiates it anew.
# So the path through it pays for two hops, and the gains *multiply*. With the user $D$ metres from the
# base station and the surface on the line between them, that is $\mathrm{PL}(d) + \mathrm{PL}(D - d)$,
# Eq. (65). If $M$ elements add in phase, the amplitude grows $M$-fold, which is $20 \log_{10} M$ dB.
#
# Around this mean, the channel fades. It is a fixed part of modulus 1 plus a Gaussian part of unit
# power, mixed so that their powers have the ratio $\beta$ and the sum 1:
#
# $$h = \sqrt{\beta / (\beta + 1)}\; h_\mathrm{LoS} + \sqrt{1 / (\beta + 1)}\; h_\mathrm{NLoS}. \qquad (62)$$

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
def path_gain_db(distance, exponent):
    """The power gain in dB at each distance in m."""
    raise NotImplementedError


check(path_gain_db)


# %%
def cascaded_gain_db(distance, total, exponent):
    """The power gain in dB through one element, `distance` m along a link of `total` m."""
    raise NotImplementedError


check(cascaded_gain_db)


# %%
def rician_channel(los, scattered, factor):
    """The mix of two arrays of one shape, for the linear Rician factor β."""
    raise NotImplementedError


check(rician_channel)

# %% [markdown]
# ## Experiment
#
# A base station sends 30 dBm to a user 280 m away, over a noise of -104 dBm. Where should the surface go?

# %%
gain, cascaded, rician = working(path_gain_db), working(cascaded_gain_db), working(rician_channel)
budget_db, total = 30 + 104, 280
distance = np.linspace(5, total - 5, 200)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for M, dashes in [(1, ":"), (50, "--"), (200, "-")]:
    left.plot(
        distance, budget_db + cascaded(distance, total, 2.2) + 20 * np.log10(M), dashes, label=f"M = {M}"
    )
left.axhline(budget_db + gain(total, 3.75), color="k", label="direct path")
left.set(xlabel="Distance from base station to surface (m)", ylabel="SNR (dB)")
left.legend()

scattered = tb.fading.rayleigh_fading((20_000,), np.random.default_rng(0))
for factor, dashes in [(0, ":"), (3, "--"), (10, "-")]:
    power_db = np.sort(20 * np.log10(abs(rician(np.ones(20_000), scattered, factor))))
    right.semilogy(power_db, np.arange(1, 20_001) / 20_000, dashes, label=f"β = {factor}")
right.set(xlabel="Power against its mean (dB)", ylabel="Probability of less", xlim=(-30, 10), ylim=(1e-3, 1))
right.legend()
finish(path_gain_db, cascaded_gain_db, rician_channel)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 1.1
#
# The left figure dips halfway. Show why. How many dB better is a position 10 m from one end?

# %% [markdown]
# #### Your answer to question 1.1
#
# *Write here.*

# %% [markdown]
# ### Question 1.2
#
# How many elements match the direct path from halfway, and how many from 10 m before the user?

# %% [markdown]
# #### Your answer to question 1.2
#
# *Write here.*

# %% [markdown]
# ### Question 1.3
#
# Which margin keeps the link up 99% of the time at β = 0, and which at β = 10?

# %% [markdown]
# #### Your answer to question 1.3
#
# *Write here.*
