# %% [markdown]
# # Lab 5: the phase problem and majorisation-minimisation
#
# **Aims.** Write the phase step as a quadratic, and lower it by a chain of easy problems.
#
# **Assumes.** Hermitian matrices and their eigenvalues, and the reflected channel of lab 2.
#
# **Time.** About 60 minutes.
#
# The channel is linear in $\Phi = \mathrm{diag}(\phi)$, so the weighted error is quadratic in it. Its
# second-order part is $\mathrm{Tr}(\Phi^H B \Phi C) = \sum_{i,j} \phi_i^* B_{ij} C_{ji} \phi_j$, where $B$
# comes from the users and $C$ from the base stations. Call that $\phi^H \Xi \phi$. We must minimise
#
# $$f(\phi) = \phi^H \Xi \phi + 2\,\mathrm{Re}(\phi^H v^*) \quad\text{with}\quad |\phi_m| = 1. \qquad (41)$$
#
# The coupling in $\Xi$ makes this hard. Add $(\phi - \phi_0)^H (\lambda I - \Xi)(\phi - \phi_0)$, which is 0
# at the current point $\phi_0$, and nowhere negative if $\lambda$ is at least $\Xi$'s top eigenvalue.
# $\Xi$ cancels, and $\|\phi\|^2 = M$ is constant, so all that is left is $-2\,\mathrm{Re}(\phi^H q)$ with
#
# $$q = (\lambda I - \Xi)\phi_0 - v^*.$$
#
# Each element now has its own answer, $\phi_m = e^{j \arg q_m}$, Eq. (46). We have lowered a function that
# lies above $f$ and touches it at $\phi_0$, so $f$ cannot have risen.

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
def quadratic_form(B, C):
    """Ξ, from two matrices (M, M)."""
    raise NotImplementedError


check(quadratic_form)


# %%
def phase_cost(xi, v, phi):
    """f as a real number, for xi (M, M) and two vectors (M,)."""
    raise NotImplementedError


check(phase_cost)


# %%
def mm_step(xi, v, phi, lambda_max):
    """The next phi (M,)."""
    raise NotImplementedError


check(mm_step)

# %% [markdown]
# ## Experiment
#
# Take a phase problem from the paper's two cells, and try three values of λ from one random start.

# %%
form, cost, step = working(quadratic_form), working(phase_cost), working(mm_step)
channels = tb.draw_channels(tb.two_cell(n_elements=30), rng=0)
design = tb.solve(channels, method=tb.mm.mm_phases, max_iter=3)
H = tb.rates.effective_channel(channels, design.phi)
U, W = tb.wmmse.decoders_and_weights(H, design.precoders, channels.noise_power)
F, weights = design.precoders, np.ones((2, 2))
xi = form(tb.phase_problem.b_matrix(channels, U, W, weights), tb.phase_problem.c_matrix(channels, F))
v = np.diag(tb.phase_problem.v_matrix(channels, F, U, W, weights))
top = np.linalg.eigvalsh(xi)[-1]

ax = plt.subplots(layout="constrained")[1]
for share, dashes in [(0.2, ":"), (1, "-"), (10, "--")]:
    phi, history = np.exp(2j * np.pi * np.random.default_rng(0).random(30)), []
    for _ in range(80):
        history.append(cost(xi, v, phi))
        phi = step(xi, v, phi, share * top)
    ax.plot(history, dashes, label=f"λ = {share} × top eigenvalue")
ax.set(xlabel="Iteration", ylabel="f")
ax.legend()
finish(quadratic_form, phase_cost, mm_step)

# %% [markdown]
# ## Questions
#
# 1. Which curves in the figure are sure never to rise? Why is the largest λ the slowest?
# 2. The paper stops when |change in f| / f is small. Look at the sign of f: what happens?
# 3. Does "f never rises" mean that MM finds the minimum? Try other starts, and see `tb.bounds.dual_bound`.
