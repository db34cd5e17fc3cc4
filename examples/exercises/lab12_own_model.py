# %% [markdown]
# # Lab 12: change the model
#
# **Aims.** State a problem that the toolbox does not have, solve it with a few lines, and check the answer
# against CVXPY.
#
# **Assumes.** The effective channel of lab 2, and cone programs from lab 10.
#
# **Time.** About 90 minutes.
#
# A base station serves one user with the precoder $w$. A second user belongs to another system, which owns
# the band: this *primary user* must receive no more than $I$ watts. Let the rows $h$ and $g$ be the effective
# channels to the two, which depend on the phases. The problem is
#
# $$\max_{w,\,\phi}\; \log_2(1 + |h w|^2 / \sigma^2)
# \quad\text{with}\quad \|w\|^2 \le P,\quad |g w|^2 \le I.$$
#
# To the toolbox, the primary user is a user of weight 0, and the cap is a constraint of your own:
# `tb.at_most(function, limit)`. The function gets what its parameters name. `H` is the effective channel
# (base station, cell, user, receive antenna, transmit antenna), and `F` holds the precoders in √W (cell,
# user, transmit antenna, stream). So $g$ is `H[0, 0, 1, 0]`, and $w$ is `F[0, 0, :, 0]`. Write it with `anp`,
# which is autograd's NumPy, so that the toolbox can take its gradient.
#
# At fixed phases the problem has a convex form. A common phase of $w$ changes nothing, so $h w$ may be taken
# as real. Then maximise $\mathrm{Re}(h w)$ under two bounds on norms.

# %%
import autograd.numpy as anp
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
def leakage(H, F):
    """The power in W that the primary user receives of the first user's stream."""
    raise NotImplementedError


check(leakage)


# %%
def interference_cap(leakage, limit_dbm):
    """The constraint for tb.solve that keeps the function `leakage` at or below a limit in dBm."""
    raise NotImplementedError


check(interference_cap)


# %%
def capped_rate(h, g, power, cap):
    """The best rate in bit/s/Hz by CVXPY, for rows h and g (Nt,) at a noise power of 1."""
    raise NotImplementedError


check(capped_rate)

# %% [markdown]
# ## Experiment
#
# Both users stand near the IRS. At fixed random phases, your two solutions must agree. Then let the toolbox
# choose the phases too. CVXPY gets channels that are divided by the noise's amplitude, since it has absolute
# tolerances.

# %%
leak, constraint, by_cvxpy = working(leakage), working(interference_cap), working(capped_rate)
scenario = tb.Scenario(
    stations=[(0, 0)],
    users=[[(50, 2), (46, 3)]],
    surfaces=[(51, 0)],
    n_elements=16,
    n_tx=2,
    n_rx=1,
    noise_power="-80 dBm",
)
channels, power = tb.draw_channels(scenario, rng=0), 0.1
fixed_phi = tb.random_start(channels)[1]
h, g = tb.rates.effective_channel(channels, fixed_phi)[0, 0, :, 0] / np.sqrt(channels.noise_power)

limits_dbm = np.arange(-120, -55, 10)
fixed, free, convex = [], [], []
for limit_dbm in limits_dbm:
    options = {"weights": [[1, 0]], "power": power, "constraints": [constraint(leak, limit_dbm)]}
    fixed.append(tb.solve(channels, irs=fixed_phi, **options).wsr)
    free.append(tb.solve(channels, **options).wsr)
    convex.append(by_cvxpy(h, g, power, tb.fading.dbm_to_watts(limit_dbm) / channels.noise_power))
print(f"At fixed phases, the two differ by at most {abs(np.subtract(fixed, convex)).max():.0e} bit/s/Hz.")

ax = plt.subplots(layout="constrained")[1]
ax.plot(limits_dbm, free, "s--", label="toolbox, optimised phases")
ax.plot(limits_dbm, fixed, label="toolbox, random phases")
ax.plot(limits_dbm, convex, "ko", fillstyle="none", label="CVXPY, random phases")
ax.set(xlabel="Cap on the interference (dBm)", ylabel="Rate (bit/s/Hz)")
ax.legend()
finish(leakage, interference_cap, capped_rate)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 12.1
#
# The curve for random phases is flat at both ends. Which precoder does each end stand for?

# %% [markdown]
# #### Your answer to question 12.1
#
# *Write here.*

# %% [markdown]
# ### Question 12.2
#
# CVXPY confirms the lower curve. What is known of the upper one, and how could you test it?

# %% [markdown]
# #### Your answer to question 12.2
#
# *Write here.*

# %% [markdown]
# ### Question 12.3
#
# Change the model once more, to a secrecy rate or to the power that the second user harvests. State your
# problem, give the lines that you changed, and say how you checked the answer.

# %% [markdown]
# #### Your answer to question 12.3
#
# *Write here.*
