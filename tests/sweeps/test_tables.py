"""The numbers that a sweep reports are those of its realizations."""

import csv

import numpy as np
import pytest
import scipy.stats
from helpers import network

import toolbox as tb


@pytest.fixture
def result():
    return tb.sweep(
        [network(seed) for seed in range(4)], None, {"a": {"method": "rzf"}}, jobs=1, progress=False
    )


def test_the_interval_is_students(result):
    low, high = scipy.stats.ttest_1samp(result.wsr[0, 0], 0).confidence_interval()
    assert (result.mean[0, 0], result.interval[0, 0]) == pytest.approx(((low + high) / 2, (high - low) / 2))


def test_each_users_rate_stands_in_its_own_column(result, tmp_path):
    result.save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8-sig", newline="") as file:
        row = next(csv.DictReader(file))
    for (l, k), rate in np.ndenumerate(result.rates[0, 0, 0]):
        assert float(row[f"rate_{l + 1}_{k + 1}"]) == pytest.approx(rate)
