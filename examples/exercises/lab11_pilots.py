# %% [markdown]
# # Lab 11: channels from pilots
#
# **Aims.** Estimate the channels by least squares, see why the surface's patterns matter, and weigh a better
# estimate against the time that it takes.
#
# **Assumes.** Least squares, and co-phasing from lab 2.
#
# **Time.** About 60 minutes.
#
# Between one antenna and another there are $M + 1$ unknowns $x$: the direct path, and the path through each
# element. The surface takes $T$ patterns $\phi_t$ in turn. Under each, the base station sees one number, so
# that
#
# $$y = A x + n, \qquad \text{row } t \text{ of } A = [1, \phi_t].$$
#
# The noise $n$ has the power $\sigma^2$ in each entry. Least squares gives $\hat x = (A^H A)^{-1} A^H y$, and
# its errors have the covariance $\sigma^2 (A^H A)^{-1}$.
#
# The simplest patterns switch all elements off, and then each one on alone. Those of the DFT keep all on:
#
# $$\phi_t[m] = e^{-j 2 \pi t (m + 1) / T}, \qquad t = 0, \dots, T - 1, \quad m = 0, \dots, M - 1.$$
#
# A block of $B$ symbols with $T$ pilots has the net rate $(1 - T / B) \log_2(1 + \mathrm{SNR})$.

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
def dft_patterns(n_elements, n_patterns):
    """The patterns as rows, (T, M)."""
    raise NotImplementedError


check(dft_patterns)


# %%
def estimate(y, patterns):
    """The least-squares estimate (M + 1,), from y (T,) and patterns (T, M) with T > M."""
    raise NotImplementedError


check(estimate)


# %%
def mean_squared_error(patterns, noise_power):
    """The error of that estimate in theory, as the mean over the M + 1 unknowns."""
    raise NotImplementedError


check(mean_squared_error)


# %%
def net_rate(snr, n_pilots, block):
    """The rate in bit/s/Hz at this SNR, if n_pilots of every `block` symbols carry no data."""
    raise NotImplementedError


check(net_rate)

# %% [markdown]
# ## Experiment
#
# One antenna pair has a weak path through each of 16 elements. The phases are aligned on the estimate, and
# the rate is that of the true channel. Either set of patterns is repeated to spend more pilots.

# %%
dft, fit, theory, net = map(working, (dft_patterns, estimate, mean_squared_error, net_rate))
M, BLOCK, NOISE, DRAWS = 16, 1000, 1.0, 300
REPEATS = [1, 2, 4, 8, 16, 32]
rng = np.random.default_rng(0)
truths = 0.15 * tb.fading.rayleigh_fading((DRAWS, M + 1), rng)
rates = {}
for name, once in {"On-off": tb.estimation.on_off_patterns(M), "DFT": dft(M, M + 1)}.items():
    rates[name] = []
    for repeats in REPEATS:
        patterns = np.tile(once, (repeats, 1))
        heard = tb.estimation.received_pilots(truths, tb.estimation.pattern_matrix(patterns), NOISE, rng)
        guesses = np.array([np.ravel(fit(y, patterns)) for y in heard])
        snrs = abs(np.sum(truths * np.exp(-1j * np.angle(guesses)), axis=1)) ** 2 / NOISE
        rates[name].append([net(snr, len(patterns), BLOCK) for snr in snrs])
        if repeats == 1:
            error = np.mean(abs(guesses - truths) ** 2)
            print(f"{name}: error {error:.4f}, and in theory {theory(patterns, NOISE):.4f}")
pilots = (M + 1) * np.array(REPEATS)
tb.plots.plot_curves(pilots, rates, xlabel=f"Pilots in a block of {BLOCK}", ylabel="Net rate (bit/s/Hz)")
finish(dft_patterns, estimate, mean_squared_error, net_rate)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 11.1
#
# Both sets have $M + 1$ patterns. By what factor do their errors differ, and where does it come from?

# %% [markdown]
# #### Your answer to question 11.1
#
# *Write here.*

# %% [markdown]
# ### Question 11.2
#
# Why does the net rate in the figure have a peak? Which way does it move if `BLOCK` is 10,000?

# %% [markdown]
# #### Your answer to question 11.2
#
# *Write here.*

# %% [markdown]
# ### Question 11.3
#
# With 1,000 elements, least squares would fill this block with pilots. What else could the base station
# use?

# %% [markdown]
# #### Your answer to question 11.3
#
# *Write here.*
