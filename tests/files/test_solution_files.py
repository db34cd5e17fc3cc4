from dataclasses import replace

import numpy as np
import pytest
from helpers import network, problems
from hypothesis import given
from hypothesis import strategies as st

import toolbox as tb


@pytest.mark.parametrize("ending", [".mat", ".npz"])
@given(problems(3), st.integers(1, 3), st.booleans())
def test_every_field_comes_back(tmp_path_factory, ending, p, count, joint):
    path = tmp_path_factory.mktemp("saved") / f"s{ending}"
    saved = [
        tb.solve(p.c, method="mm", max_iter=1 + i, rng=i, network_mimo=joint, n_streams=p.d, power=p.power)
        for i in range(count)
    ]
    saved[0] = replace(saved[0], message="=1+1 é ")
    tb.save_solutions(path, saved)
    for a, b in zip(tb.load_solutions(path), saved, strict=True):
        np.testing.assert_equal(vars(a), vars(b))
        assert (a.precoders.shape, a.phi.shape, a.rates.shape) == (
            b.precoders.shape,
            b.phi.shape,
            b.rates.shape,
        )


def test_mistakes_are_explained(tmp_path):
    tb.save_channels(tmp_path / "c.mat", network())
    with pytest.raises(ValueError, match="not written by save_solutions"):
        tb.load_solutions(tmp_path / "c.mat")
    with pytest.raises(ValueError, match=r"End it in \.mat or \.npz"):
        tb.save_solutions(tmp_path / "s.txt", tb.solve(network()))
    with pytest.raises(ValueError, match="several shapes"):
        tb.save_solutions(tmp_path / "s.mat", [tb.solve(network(M=M)) for M in (1, 2)])
