# %% [markdown]
# # Lab 2: one link, co-phasing and the M² law
#
# **Aims.** Find the best phases for one antenna at each end, and measure how the gain grows with $M$.
#
# **Assumes.** Complex numbers in polar form, and Rayleigh fading from lab 1.
#
# **Time.** About 45 minutes.
#
# Element $m$ receives through $g_m$, turns the signal by $\phi_m = e^{j\theta_m}$, and reaches the user
# through $h_m$. With a direct path $h_0$, the channel is $h_0 + \sum_m h_m \phi_m g_m$, Eq. (3).
#
# Think of each term as an arrow in the plane, whose direction we choose. By the triangle inequality,
#
# $$\Big|h_0 + \sum_m h_m \phi_m g_m\Big| \le |h_0| + \sum_m |h_m|\,|g_m|,$$
#
# with equality when all arrows point the same way. The direct path cannot be turned, so it sets that
# direction; without it, any direction serves. Aligned arrows have a length that grows as $M$, and so a
# power that grows as $M^2$. Random arrows make a random walk, whose power grows only as $M$.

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
def link_gain(direct, g, h, phi):
    """The power gain of the whole channel. direct is a number; g, h and phi have shape (M,)."""
    raise NotImplementedError


check(link_gain)


# %%
def cophase(g, h):
    """A best phi (M,) when there is no direct path."""
    raise NotImplementedError


check(cophase)


# %%
def cophase_with_direct(direct, g, h):
    """The best phi (M,) when there is one."""
    raise NotImplementedError


check(cophase_with_direct)

# %% [markdown]
# ## Experiment
#
# All hops are Rayleigh at unit power, and the direct path has the power of 100 single elements.

# %%
gain, align, align_to = working(link_gain), working(cophase), working(cophase_with_direct)
rng, sizes = np.random.default_rng(0), [1, 2, 4, 8, 16, 32, 64, 128, 256]


def one_draw(M):
    g, h = tb.fading.rayleigh_fading((2, M), rng)
    direct = 10 * np.exp(2j * np.pi * rng.random())
    random = np.exp(2j * np.pi * rng.random(M))
    return gain(0, g, h, random), gain(0, g, h, align(g, h)), gain(direct, g, h, align_to(direct, g, h))


means = np.array([np.mean([one_draw(M) for _ in range(300)], axis=0) for M in sizes])
ax = plt.subplots(layout="constrained")[1]
for y, style, name in zip(
    means.T, ["^:", "o-", "s--"], ["random", "co-phased", "with direct path"], strict=True
):
    ax.loglog(sizes, y, style, label=f"{name}: final slope {np.log2(y[-1] / y[-2]):.2f}")
ax.set(xlabel="Elements M", ylabel="Mean power gain")
ax.legend()
finish(link_gain, cophase, cophase_with_direct)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 2.1
#
# For Rayleigh hops, E|g| = √π / 2. Predict the mean co-phased gain for large M, and compare.

# %% [markdown]
# #### Your answer to question 2.1
#
# *Write here.*

# %% [markdown]
# ### Question 2.2
#
# Why does the curve with the direct path start flat? From which M on does the surface dominate?

# %% [markdown]
# #### Your answer to question 2.2
#
# *Write here.*

# %% [markdown]
# ### Question 2.3
#
# The power grows as M², but the surface adds no energy. Why is that no contradiction?

# %% [markdown]
# #### Your answer to question 2.3
#
# *Write here.*
