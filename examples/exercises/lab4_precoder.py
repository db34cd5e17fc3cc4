# %% [markdown]
# # Lab 4: the precoder, by bisection and by CVXPY
#
# **Aims.** Solve a convex problem through its multiplier, and check the answer with a general solver.
#
# **Assumes.** Eigenvalues and Lagrange multipliers. Lab 3 explains where the problem comes from.
#
# **Time.** About 75 minutes.
#
# With the receivers fixed, a base station's share of the weighted error is a quadratic in its precoders,
# here side by side in one matrix $F$:
#
# $$\min_F\; \mathrm{Tr}(F^H A F) - 2\,\mathrm{Re}\,\mathrm{Tr}(b^H F)
# \quad\text{with}\quad \|F\|^2 \le P. \qquad (14)$$
#
# The matrix $A$ measures the power that reaches all users, and $b$ the signal at the intended ones.
# Put a price $\lambda \ge 0$ on power. The best precoder $F(\lambda)$ at that price minimises the Lagrangian
#
# $$\mathcal{L}(F) = \mathrm{Tr}(F^H A F) - 2\,\mathrm{Re}\,\mathrm{Tr}(b^H F) + \lambda (\|F\|^2 - P).$$
#
# **Derive** the condition that $F(\lambda)$ meets, and solve it. That is the paper's Eq. (17).
#
# Let $A$ have eigenvalues $a_i$, and let $z_i$ be the power of $b$ along eigenvector $i$. You will find that
#
# $$\|F(\lambda)\|^2 = \sum_i z_i / (a_i + \lambda)^2, \qquad (23)$$
#
# which falls as the price rises. If the budget holds at $\lambda = 0$, power is free. Otherwise one
# price uses it exactly. Dropping the $a_i$ shows that this price is below $\sqrt{\sum_i z_i / P}$.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from course import check, check_gradient, finish, hint, working

import toolbox as tb

# %% [markdown]
# ## Your functions
#
# Replace each `raise` with your code, and run the cell. `hint(name)` helps in stages.


# %%
def precoder(A, b, multiplier):
    """F(λ) (Nt, streams), for A (Nt, Nt) and b (Nt, streams)."""
    raise NotImplementedError


check(precoder)

# %% [markdown]
# Test your derivation without the checker. At a minimum the gradient is 0, so a step of the length $t$
# changes the Lagrangian only by a multiple of $t^2$. `check_gradient` measures that exponent.

# %%
rng = np.random.default_rng(1)
X, b = tb.fading.rayleigh_fading((6, 4), rng), tb.fading.rayleigh_fading((4, 2), rng)


def lagrangian(F):
    return np.linalg.norm(X @ F) ** 2 - 2 * np.vdot(b, F).real + 0.7 * np.linalg.norm(F) ** 2


check_gradient(lagrangian, lambda F: 0, point=lambda: precoder(X.conj().T @ X, b, 0.7))


# %%
def precoder_power(eigenvalues, z, multiplier):
    """The power of F(λ), from two arrays (Nt,)."""
    raise NotImplementedError


check(precoder_power)


# %%
def find_multiplier(eigenvalues, z, budget):
    """The best λ by bisection, to at least five digits. It may be 0."""
    raise NotImplementedError


check(find_multiplier)

# %% [markdown]
# ## Experiment
#
# With A = XᴴX and b = XᴴT, the problem is the least-squares fit of X F to T, as you would type it in CVX.

# %%
F_at, power, search = working(precoder), working(precoder_power), working(find_multiplier)
rng = np.random.default_rng(0)
X, T = tb.fading.rayleigh_fading((6, 4), rng), tb.fading.rayleigh_fading((6, 2), rng)
A, b = X.conj().T @ X, X.conj().T @ T
eigenvalues, Q = np.linalg.eigh(A)
z = np.sum(abs(Q.conj().T @ b) ** 2, axis=1)

budgets, ours, theirs = power(eigenvalues, z, 0) * np.geomspace(0.02, 3, 12), [], []
for P in budgets:
    multiplier = search(eigenvalues, z, P)
    ours.append((multiplier, np.linalg.norm(X @ F_at(A, b, multiplier) - T) ** 2))
    F = cp.Variable((4, 2), complex=True)
    budget = cp.sum_squares(F) <= P
    value = cp.Problem(cp.Minimize(cp.sum_squares(X @ F - T)), [budget]).solve(solver=cp.CLARABEL)
    theirs.append((np.ravel(budget.dual_value)[0], value))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for i, (ax, name) in enumerate([(left, "Multiplier λ"), (right, "Least error")]):
    ax.semilogx(budgets, np.array(ours)[:, i], label="bisection")
    ax.semilogx(budgets, np.array(theirs)[:, i], "ko", fillstyle="none", label="CVXPY")
    ax.set(xlabel="Budget P", ylabel=name)
    ax.legend()
finish(precoder, precoder_power, find_multiplier)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 4.1
#
# The left curve is minus the slope of the right one against P. Why?

# %% [markdown]
# #### Your answer to question 4.1
#
# *Write here.*

# %% [markdown]
# ### Question 4.2
#
# Where λ = 0, the base station leaves power unused. Why would it?

# %% [markdown]
# #### Your answer to question 4.2
#
# *Write here.*

# %% [markdown]
# ### Question 4.3
#
# What goes wrong at λ = 0 when A is singular, and how can you repair it?

# %% [markdown]
# #### Your answer to question 4.3
#
# *Write here.*
