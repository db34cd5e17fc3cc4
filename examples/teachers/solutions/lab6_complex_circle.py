"""Worked solutions of lab 6."""

import numpy as np


def phase_gradient(xi, v, phi):
    return 2 * (xi @ phi + v.conj())


def project(direction, phi):
    return direction - np.real(direction.conj() * phi) * phi


def ccm_step(xi, v, phi, beta):
    moved = phi - beta * project(phase_gradient(xi, v, phi), phi)
    return moved / abs(moved)
