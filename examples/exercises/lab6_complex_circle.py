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
# A small change $\delta$ changes $f$ by $\mathrm{Re}(\delta^H \nabla f)$, with
# $\nabla f = 2(\Xi \phi + v^*)$: minus Eq. (49).
#
# A step against $\nabla f$ would leave the circles. At $\phi_m$, the outward direction is $\phi_m$
# itself, and the part of any $\eta_m$ along it is $\mathrm{Re}(\eta_m^* \phi_m)$. Taking that away leaves
# the tangent:
#
# $$P(\eta) = \eta - \mathrm{Re}(\eta^* \odot \phi) \odot \phi. \qquad (50)$$
#
# Step to $\bar\phi = \phi - \beta P(\nabla f)$, Eq. (51), which lies just outside, and return by
# $\phi_m = \bar\phi_m / |\bar\phi_m|$, Eq. (52). The paper adds $\alpha \|\phi\|^2$ to $f$ for its proof.
# That term's gradient points outward, so the projection removes it: $\alpha$ only shortens the safe
# step $\beta$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course import check, finish, hint, working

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
# 1. Print the Euclidean gradient's norm at the end. Why is it not small?
# 2. How does Theorem 1's step change with M? What does that do to a rule that stops when f changes little?
# 3. If the left curve levels off while the right one goes on falling, is one of the two solvers wrong?
