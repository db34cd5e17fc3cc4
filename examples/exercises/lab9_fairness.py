# %% [markdown]
# # Lab 9: fairness against the sum rate
#
# **Aims.** Measure how unevenly the highest sum rate treats the users, and what evening it out costs.
#
# **Assumes.** The rate of lab 3, and derivatives.
#
# **Time.** About 45 minutes.
#
# Jain's index of $n$ rates is $(\sum R)^2 / (n \sum R^2)$. It is 1 if all are equal, and $1/n$ if one user
# has everything.
#
# The $\alpha$-fair utility $\sum R^{1-\alpha} / (1 - \alpha)$ is the sum rate at $\alpha = 0$, ranks designs
# as the geometric mean does at $\alpha \to 1$, and as the least rate does at $\alpha \to \infty$. Near given
# rates it changes as a *weighted* sum rate does, whose weights are its derivatives. So a solver for the
# weighted sum rate can maximise it, if the weights are renewed again and again.
#
# The derivative of the utility in one rate is $R^{-\alpha}$. The geometric mean is $(\prod R)^{1/n}$.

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
def jain_index(rates):
    """Of the rates (L, K)."""
    raise NotImplementedError


check(jain_index)


# %%
def geometric_mean(rates):
    """Of the rates (L, K), which are positive."""
    raise NotImplementedError


check(geometric_mean)


# %%
def fair_weights(rates, alpha):
    """The α-fair utility's derivatives at the rates (L, K), scaled to add up to 1."""
    raise NotImplementedError


check(fair_weights)

# %% [markdown]
# ## Experiment
#
# A scheduler serves the users in 40 time slots. In each, the weights follow from the mean rates so far.

# %%
jain, geometric, weights_at = working(jain_index), working(geometric_mean), working(fair_weights)
channels = tb.draw_channels(tb.two_cell(20, n_users=3), rng=1)
tb.warm_up(verbose=True)
rates = {
    name: tb.solve(channels, objective=name).rates for name in ("sum_rate", "proportional_fair", "max_min")
}

slots = [rates["sum_rate"]]
for _ in range(39):
    slots.append(tb.solve(channels, weights=weights_at(np.mean(slots, axis=0) + 0.01, 1)).rates)
rates["mean over the slots"] = np.mean(slots, axis=0)

ax = plt.subplots(layout="constrained")[1]
ax.plot([jain(R) for R in slots], [R.sum() for R in slots], ".", color="0.7", label="each slot")
for (name, R), marker in zip(rates.items(), "os^*", strict=True):
    ax.plot(jain(R), R.sum(), marker, markersize=10, label=name)
    print(
        f"{name:19} geometric mean {geometric(R + 1e-9):5.2f}  sum {R.sum():5.1f}  rates {R.ravel().round(1)}"
    )
ax.set(xlabel="Jain's index", ylabel="Sum rate (bit/s/Hz)")
ax.legend()
finish(jain_index, geometric_mean, fair_weights)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 9.1
#
# Read from the figure what share of the sum rate proportional fairness costs, and what share max-min.

# %% [markdown]
# #### Your answer to question 9.1
#
# *Write here.*

# %% [markdown]
# ### Question 9.2
#
# Most slots leave a user out. How can their mean be fairer, and even beat the proportionally fair design?

# %% [markdown]
# #### Your answer to question 9.2
#
# *Write here.*

# %% [markdown]
# ### Question 9.3
#
# A design gives every user 0.01 bit/s/Hz. What is its Jain index, and what does that say of the index?

# %% [markdown]
# #### Your answer to question 9.3
#
# *Write here.*
