"""Worked solutions of lab 12."""

import autograd.numpy as anp
import cvxpy as cp
import numpy as np

import toolbox as tb


def leakage(H, F):
    return anp.abs(H[0, 0, 1, 0] @ F[0, 0, :, 0]) ** 2


def interference_cap(leakage, limit_dbm):
    return tb.at_most(leakage, 10 ** ((limit_dbm - 30) / 10))


def capped_rate(h, g, power, cap):
    w = cp.Variable(len(h), complex=True)
    bounds = [cp.norm(w) <= np.sqrt(power), cp.abs(g @ w) <= np.sqrt(cap)]
    amplitude = cp.Problem(cp.Maximize(cp.real(h @ w)), bounds).solve(solver=cp.CLARABEL)
    return np.log2(1 + amplitude**2)
