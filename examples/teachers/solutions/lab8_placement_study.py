"""Worked solutions of lab 8."""

import numpy as np

import toolbox as tb


def reflected_gain_db(place, stations, users, exponent):
    first = np.linalg.norm(stations - place, axis=1)
    second = np.linalg.norm(users - place, axis=1)
    return tb.fading.path_loss_db(first, exponent) + tb.fading.path_loss_db(second, exponent)


def scenario_with(places, total):
    return tb.four_cell(n_elements=total // len(places), surfaces=places)


def paired_gain(with_irs, without):
    x = with_irs - without
    return np.mean(x), 1.96 * np.std(x, ddof=1) / np.sqrt(len(x))
