# %% [markdown]
# # Lab 6: gradient descent on the complex circle
#
# **Aims.** Treat the constraint as the space that we move in, and compare with Pymanopt.
#
# **Assumes.** Gradient descent, and the phase problem of lab 5.
#
# **Time.** About 60 minutes.
#
# We again minimise $f(\phi) = \phi^H \Xi \phi + 2\,\mathrm{Re}(\phi^H v^*)$ with every $|\phi_m| = 1$.
# The gradient $\nabla f$ is the vector for which a small change $\delta$ changes $f$ by
# $\mathrm{Re}(\delta^H \nabla f)$. **Derive** it.
#
# A step against $\nabla f$ would leave the circles. At $\phi_m$, the outward direction is $\phi_m$
# itself, and the part of any $\eta_m$ along it is $\mathrm{Re}(\eta_m^* \phi_m)$. Taking that away leaves
# the tangent:
#
# $$P(\eta) = \eta - \mathrm{Re}(\eta^* \odot \phi) \odot \phi. \qquad (50)$$
#
# Step to $\bar\phi = \phi - \beta P(\nabla f)$, Eq. (51), which lies just outside, and return by
# $\phi_m = \bar\phi_m / |\bar\phi_m|$, Eq. (52).
#
# For its proof, the paper adds $\alpha \|\phi\|^2$ to $f$, which is constant on the circles. Its direction of
# descent is therefore
#
# $$\eta = -\nabla f - 2 \alpha \phi. \qquad (49)$$
#
# The added part points outward, so the projection removes it. Let $\lambda_{\max}$ be the top eigenvalue of
# $\Xi$. The paper's **Theorem 1** says that no step raises $f$ if
#
# $$\alpha \ge M \lambda_{\max} / 8 + \|v\|, \qquad 0 < \beta < 1 / (\lambda_{\max} + \alpha). \qquad (53)$$
#
# So all that $\alpha$ does is to shorten the safe step $\beta$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, check_gradient, finish, hint, working

import toolbox as tb
from toolbox.manopt_baseline import manopt_phases

# %% [markdown]
# ## Your functions
#
# Replace each `raise` with your code, and run the cell. `hint(name)` helps in stages.


# %%
def phase_gradient(xi, v, phi):
    """The Euclidean gradient (M,) of f."""
    raise NotImplementedError


check(phase_gradient)

# %% [markdown]
# Test your derivation as Manopt's `checkgradient` does. If the gradient is right, what it leaves unexplained
# of a step of the length $t$ falls as $t^2$. Try it once with a wrong gradient too.

# %%
rng = np.random.default_rng(1)
X, v = tb.fading.rayleigh_fading((5, 5), rng), tb.fading.rayleigh_fading((5,), rng)
xi = X @ X.conj().T
check_gradient(
    lambda phi: tb.phase_problem.phase_objective(xi, v, phi),
    lambda phi: phase_gradient(xi, v, phi),
    point=lambda: np.exp(2j * np.pi * rng.random(5)),
)


# %%
def project(direction, phi):
    """The part of direction (M,) along the circles at phi."""
    raise NotImplementedError


check(project)


# %%
def ccm_step(xi, v, phi, beta):
    """The next phi (M,)."""
    raise NotImplementedError


check(ccm_step)

# %% [markdown]
# ## Experiment
#
# Run Theorem 1's step and a bolder one. Pymanopt's trust regions, from the same start, set the mark.

# %%
gradient, tangent, step = working(phase_gradient), working(project), working(ccm_step)
channels = tb.draw_channels(tb.two_cell(n_elements=30), rng=0)
design = tb.solve(channels, method=tb.mm.mm_phases, max_iter=3)
H = tb.rates.effective_channel(channels, design.phi)
U, W = tb.wmmse.decoders_and_weights(H, design.precoders, channels.noise_power)
xi, v = tb.phase_problem.phase_quadratic(channels, design.precoders, U, W, np.ones((2, 2)))
top, f = tb.phase_problem.top_eigenvalue(xi), tb.phase_problem.phase_objective
mark = f(xi, v, manopt_phases(xi, v, design.phi, optimizer="trust_regions", tol=1e-9))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, beta, dashes in [
    ("Theorem 1", tb.ccm.step_parameters(top, v)[1], "-"),
    ("0.5 / λ_max", 0.5 / top, "--"),
]:
    path = [design.phi]
    for _ in range(1500):
        path.append(step(xi, v, path[-1], beta))
    left.semilogy([abs(f(xi, v, phi) - mark) + 1e-14 for phi in path], dashes, label=f"β: {name}")
    right.semilogy([np.linalg.norm(tangent(gradient(xi, v, phi), phi)) for phi in path], dashes)
left.set(xlabel="Iteration", ylabel="Distance of f from Pymanopt's")
right.set(xlabel="Iteration", ylabel="Norm of the projected gradient")
left.legend()
finish(phase_gradient, project, ccm_step)

# %% [markdown]
# ## Questions
#
# Write each answer into the cell beneath its question, and keep that cell's heading.

# %% [markdown]
# ### Question 6.1
#
# Print the Euclidean gradient's norm at the end. Why is it not small?

# %% [markdown]
# #### Your answer to question 6.1
#
# *Write here.*

# %% [markdown]
# ### Question 6.2
#
# How does Theorem 1's step change with M? What does that do to a rule that stops when f changes little?

# %% [markdown]
# #### Your answer to question 6.2
#
# *Write here.*

# %% [markdown]
# ### Question 6.3
#
# The step 0.5 / λ_max breaks the bound of Theorem 1, and yet it gets further. Does that contradict the
# theorem? Find a step at which f no longer settles.

# %% [markdown]
# #### Your answer to question 6.3
#
# *Write here.*
