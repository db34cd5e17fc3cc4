# %% [markdown]
# # Lab 7: block coordinate descent and its local optima
#
# **Aims.** Assemble Algorithm 4 from your own parts, and see how much its start matters.
#
# **Assumes.** Rates and errors from lab 3, and the MM update from lab 5.
#
# **Time.** About 90 minutes.
#
# For any decoder $U$ with error covariance $E$, and any weight $W \succ 0$, a user's rate in nats obeys
#
# $$R \ge \log\det W - \mathrm{Tr}(W E) + d. \qquad (11)$$
#
# Let $Y = \bar H F$ be its own signal and $J$ the covariance of the rest. The two sides are equal at
#
# $$U = (J + Y Y^H)^{-1} Y, \qquad W = E^{-1} = I + Y^H J^{-1} Y. \qquad (12, 13)$$
#
# With $U$ and $W$ held, the right side is a concave quadratic in the precoders, and also in the phases.
# So go round: make the bound tight, raise it through $F$, then raise it through $\phi$. The sum rate lies
# above the bound, and so never falls. One MM update of the phases is
# $\phi \leftarrow e^{j \arg((\lambda_{\max} I - \Xi)\phi - v^*)}$.
#
# The toolbox lends you three parts; `help` shows their shapes:
# `tb.rates.effective_channel`, `tb.precoding.optimal_precoders` and `tb.phase_problem.phase_quadratic`.
# The noise power $\sigma^2$ is `channels.noise_power`.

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
def decoder_and_weight(Y, J):
    """One user's U (Nr, d) and W (d, d), for Y (Nr, d) and J (Nr, Nr)."""
    raise NotImplementedError


check(decoder_and_weight)


# %%
def phase_step(xi, v, phi):
    """phi (M,) after exactly ten MM updates, with the exact top eigenvalue."""
    raise NotImplementedError


check(phase_step)


# %%
def bcd_round(channels, F, phi, receivers, phase_step):
    """The new F (L, K, Nt, d) and phi (M,) after one round, for weights np.ones((L, K)) and budgets of 1 W.

    receivers(H, F, channels.noise_power) gives all users' U and W, and phase_step(xi, v, phi) the new phi.
    """
    raise NotImplementedError


check(bcd_round)

# %% [markdown]
# ## Experiment
#
# Run your algorithm from eight random starts on one channel, beside the toolbox's default solver.

# %%
one_user, phases, one_round = working(decoder_and_weight), working(phase_step), working(bcd_round)


def receivers(H, F, noise_power):
    J = tb.rates.interference_covariance(H, F, noise_power)
    pairs = [one_user(H[l, l, k] @ F[l, k], J[l, k]) for l, k in np.ndindex(2, 2)]
    return [np.reshape(matrices, (2, 2, 2, 2)) for matrices in zip(*pairs, strict=True)]


channels, rng = tb.draw_channels(tb.two_cell(n_elements=30), rng=0), np.random.default_rng(0)
ax = plt.subplots(layout="constrained")[1]
for start in range(8):
    F, phi = tb.fading.rayleigh_fading((2, 2, 4, 2), rng), np.exp(2j * np.pi * rng.random(30))
    F /= np.sqrt(tb.rates.transmit_power(F))[:, None, None, None]
    history = []
    for _ in range(300):
        F, phi = one_round(channels, F, phi, receivers, phases)
        history.append(tb.weighted_sum_rate(channels, F, phi))
    ax.semilogx(np.arange(1, 301), history, linewidth=1)
    streams = np.sum(np.linalg.svd(F, compute_uv=False) > 0.05, axis=-1)
    print(f"start {start}: {history[-1]:.2f} bit/s/Hz, streams of each user {streams.ravel()}")

tb.warm_up(verbose=True)
ax.plot([1, 300], [tb.solve(channels).wsr] * 2, "k--", label="default solver")
ax.set(xlabel="Round", ylabel="Sum rate (bit/s/Hz)")
ax.legend()
finish(decoder_and_weight, phase_step, bcd_round)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 7.1
#
# Which of the steps could make the sum rate fall if it were wrong? How would you test each alone?

# %% [markdown]
# #### Your answer to question 7.1
#
# *Write here.*

# %% [markdown]
# ### Question 7.2
#
# Compare the printed streams. Why does a stream that is switched off stay off?

# %% [markdown]
# #### Your answer to question 7.2
#
# *Write here.*

# %% [markdown]
# ### Question 7.3
#
# You may spend 2,400 rounds in all. Judging by the figure, how would you share them among starts?

# %% [markdown]
# #### Your answer to question 7.3
#
# *Write here.*
