# %% [markdown]
# # Lab 3: interference, rate and mean squared error
#
# **Aims.** Compute a MIMO user's rate under interference, and see that it is a statement about errors.
#
# **Assumes.** Covariance matrices, determinants and the Hermitian transpose.
#
# **Time.** About 60 minutes.
#
# ![A user hears its own base station, other transmitters and noise](figures/lab3.svg)
#
# A user wants the $d$ unit-power symbols $s$, and receives $y = Y s + z$ with $Y = H F$. The rest, $z$,
# is noise plus the other precoded signals. These are independent, so their covariances add:
#
# $$J = \sigma^2 I + \sum_n H_n F_n F_n^H H_n^H. \qquad (5)$$
#
# For Gaussian signals, the rate is the entropy of $y$ minus that of $z$:
#
# $$R = \log_2 \det(J + Y Y^H) - \log_2 \det J = \log_2 \det(I + Y^H J^{-1} Y). \qquad (4)$$
#
# Now count from the other side: the entropy of $s$, minus what stays unknown after seeing $y$. What
# stays unknown is the error of the best linear estimate, with covariance
#
# $$E = (I + Y^H J^{-1} Y)^{-1}, \quad\text{so}\quad R = -\log_2 \det E.$$
#
# Raising a rate is thus the same as shrinking an error. The error is quadratic in $F$ for a fixed
# receiver, which is what the paper's algorithm exploits.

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
def interference_plus_noise(H, F, noise_power):
    """J (Nr, Nr), from n interferers' channels H (n, Nr, Nt) and precoders F (n, Nt, d)."""
    raise NotImplementedError


check(interference_plus_noise)


# %%
def user_rate(H, F, J):
    """The rate in bit/s/Hz, for H (Nr, Nt), F (Nt, d) and J (Nr, Nr)."""
    raise NotImplementedError


check(user_rate)


# %%
def mmse_matrix(H, F, J):
    """E (d, d), for the same arguments."""
    raise NotImplementedError


check(mmse_matrix)

# %% [markdown]
# ## Experiment
#
# A two-antenna user gets two streams, while a neighbour with one or two streams grows louder.

# %%
covariance, rate, mmse = working(interference_plus_noise), working(user_rate), working(mmse_matrix)
rng, levels_db = np.random.default_rng(1), np.arange(-20, 61, 5)
H, H_other = tb.fading.rayleigh_fading((2, 2, 4), rng)
F, F_other = tb.fading.rayleigh_fading((2, 4, 2), rng)

ax = plt.subplots(layout="constrained")[1]
for streams, dashes in [(1, "-"), (2, "--")]:
    Js = [covariance(H_other[None], 10 ** (x / 20) * F_other[None, :, :streams], 1.0) for x in levels_db]
    ax.plot(levels_db, [rate(H, 10 * F, J) for J in Js], dashes, label=f"rate, {streams} interfering")
    from_mse = [-np.log2(np.linalg.det(mmse(H, 10 * F, J)).real) for J in Js]
    ax.plot(levels_db, from_mse, "ko", fillstyle="none", label="-log2 det E" if streams == 2 else None)
ax.set(xlabel="Interferer's power (dB)", ylabel="Rate (bit/s/Hz)")
ax.legend()
finish(interference_plus_noise, user_rate, mmse_matrix)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 3.1
#
# Why does one curve in the figure level off above zero, however loud the interferer is?

# %% [markdown]
# #### Your answer to question 3.1
#
# *Write here.*

# %% [markdown]
# ### Question 3.2
#
# For one antenna and one stream, write E in terms of the SINR.

# %% [markdown]
# #### Your answer to question 3.2
#
# *Write here.*

# %% [markdown]
# ### Question 3.3
#
# Four users with two antennas each could take eight streams. Why might the best design send fewer?

# %% [markdown]
# #### Your answer to question 3.3
#
# *Write here.*
