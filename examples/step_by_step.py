"""Algorithm 4 of the paper, step by step, with CVXPY and Pymanopt beside its two main steps.

Nothing here is compiled. The manual's page "The model" has each formula.
"""

from pathlib import Path

import numpy as np

import toolbox as tb
from toolbox import cvx_baseline, manopt_baseline

# %% Parameters
M = 50  # elements of the surface
POWER = np.array([1.0, 1.0])  # W at each base station
WEIGHTS = np.ones((2, 2))  # of each (cell, user)
ITERATIONS = 100
SEED = 0

# %% Step 1: the channels, and a random start at full power
rng = np.random.default_rng(SEED)
channels = tb.draw_channels(tb.two_cell(M), rng=SEED)
noise = channels.noise_power
F = tb.fading.rayleigh_fading((2, 2, 4, 2), rng)  # (cell, user, antenna, stream)
F *= np.sqrt(POWER / tb.rates.transmit_power(F))[:, None, None, None]
phi = np.exp(2j * np.pi * rng.random(M))

wsr = []
for iteration in range(ITERATIONS + 1):
    # The weighted sum rate of the design so far, Eqs. (4) and (6). Rates come in nats.
    H = tb.rates.effective_channel(channels, phi)
    wsr.append(np.sum(WEIGHTS * tb.rates.rate(H, F, noise)) / np.log(2))

    # Steps 2 and 3: each user's best decoder, and the weight of its error
    U = tb.wmmse.mmse_decoder(H, F, noise)
    W = tb.wmmse.mse_weight(tb.wmmse.mse_matrix(H, F, U, noise))

    # Step 4: the precoders in closed form, with a bisection for each base station's multiplier
    F, _ = tb.precoding.optimal_precoders(H, U, W, WEIGHTS, POWER)

    # Step 5: the phases, which minimise f = phi' Xi phi + 2 Re(phi' conj(v)) on the complex circle
    xi, v = tb.phase_problem.phase_quadratic(channels, F, U, W, WEIGHTS)
    if iteration == 0:
        first_steps = H, U, W, F, xi, v, phi
    phi = tb.ccm.ccm_phases(xi, v, phi)

print(f"WSR: {wsr[0]:.2f} bit/s/Hz at the start, and {wsr[-1]:.2f} after {ITERATIONS} iterations")

# %% The first precoder step beside CVXPY. Problem (14) is convex, so both must reach the same value.
H, U, W, F, xi, v, start = first_steps
A, b = tb.precoding.quadratic_term(H, U, W, WEIGHTS), tb.precoding.linear_term(H, U, W, WEIGHTS)
F_cvx, _ = cvx_baseline.socp_step()(H, U, W, WEIGHTS, POWER)
ours = tb.precoding.precoder_objective(A, b, F).sum()
theirs = tb.precoding.precoder_objective(A, b, F_cvx).sum()
print(f"Precoders: closed form {ours:.8f}, CVXPY    {theirs:.8f}, gap {abs(ours / theirs - 1):.1e}")

# %% The first phase step beside Pymanopt. Problem (41) is not convex, so both find a local minimum.
phi_ccm, _ = tb.ccm.ccm_iterate(xi, v, start, tol=1e-12, max_iter=50_000)
phi_manopt = manopt_baseline.manopt_phases(xi, v, start, optimizer="trust_regions")
ours = tb.phase_problem.phase_objective(xi, v, phi_ccm)
theirs = tb.phase_problem.phase_objective(xi, v, phi_manopt)
print(f"Phases:    CCM         {ours:.8f}, Pymanopt {theirs:.8f}, gap {abs(ours / theirs - 1):.1e}")

# %% The convergence
Path("results").mkdir(exist_ok=True)
tb.plots.save_figure(tb.plots.plot_convergence({"BCD-CCM": [np.array(wsr)]}), "results/step_by_step.png")
print("Saved results/step_by_step.png")
