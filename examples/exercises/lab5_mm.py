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
# The coupling in $\Xi$ makes this hard. A *majoriser* at the current point $\phi$ is a function $g(z)$ that
# equals $f$ at $z = \phi$, and lies nowhere below it. Whatever lowers $g$ then lowers $f$ too.
#
# **Derive** a majoriser that is linear in $z$ where all $|z_m| = 1$. You may use a number $\lambda$ that is
# at least the top eigenvalue of $\Xi$, so that $x^H (\lambda I - \Xi) x \ge 0$ for every $x$. Each element
# then has its own best value, and the minimiser of $g$ is the paper's Eq. (46). `hint(mm_step)` leads there
# in steps.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, check_majoriser, finish, hint, working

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
def majoriser(xi, v, phi, lambda_max, z):
    """g(z) as a real number, with its constant. It earns no mark, and is here to test your derivation."""
    raise NotImplementedError


rng = np.random.default_rng(1)
X, v = tb.fading.rayleigh_fading((5, 5), rng), tb.fading.rayleigh_fading((5,), rng)
xi, phi = X @ X.conj().T, np.exp(2j * np.pi * rng.random(5))
top = np.linalg.eigvalsh(xi)[-1]
check_majoriser(
    lambda z: tb.phase_problem.phase_objective(xi, v, z), lambda z: majoriser(xi, v, phi, top, z), phi
)


# %%
def mm_step(xi, v, phi, lambda_max):
    """The next phi (M,), which minimises your majoriser."""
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
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 5.1
#
# Which curves in the figure are sure never to rise? Why is the largest λ the slowest?

# %% [markdown]
# #### Your answer to question 5.1
#
# *Write here.*

# %% [markdown]
# ### Question 5.2
#
# The paper stops when |change in f| / f is small. Look at the sign of f: what happens?

# %% [markdown]
# #### Your answer to question 5.2
#
# *Write here.*

# %% [markdown]
# ### Question 5.3
#
# Does "f never rises" mean that MM finds the minimum? Try other starts, and see `tb.bounds.dual_bound`.

# %% [markdown]
# #### Your answer to question 5.3
#
# *Write here.*
