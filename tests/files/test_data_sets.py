"""Slices as MATLAB makes them, flattened matrices, and the less common forms of HDF5."""

import shlex

import h5py
import numpy as np
import pytest
from helpers import normal
from scipy.io import savemat

import toolbox as tb
from toolbox._command import main

RNG = np.random.default_rng(0)
NO_SURFACE = {"bs_irs": None, "irs_user": None, "noise_power": 1}


def direct(source, text):
    return np.array([c.direct[0, 0] for c in tb.load_channels(source, direct=text, **NO_SURFACE)])


@pytest.mark.parametrize(
    "text",
    ["H(:,2,:,:): user _ rx tx", "H(:,2,:,:): user rx tx", "H(:,2,:,:): user _ tx", "H[:,1]: user rx tx"],
)
def test_a_slice_may_keep_its_axis_as_in_matlab(text):
    H = normal(RNG, 3, 5, 1, 4)
    np.testing.assert_array_equal(direct({"H": H}, text), [H[:, 1]])


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("H: draw (rx=2 tx)", lambda H: H.reshape(5, 6)),
        ("H: draw (rx tx = 3)", lambda H: H.reshape(5, 6)),
        ("H: (tx rx=2) draw", lambda H: np.array([h.ravel(order="F") for h in H]).T),
        ("H: (draw rx=2 tx=3)", np.ravel),
        ("H: draw (part=2 rx=2 tx)", lambda H: np.hstack([H.real.reshape(5, 6), H.imag.reshape(5, 6)])),
    ],
)
def test_a_flattened_matrix(text, stored):
    H = normal(RNG, 5, 2, 3)
    np.testing.assert_array_equal(direct({"H": stored(H)}, text)[:, 0], H)


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ("(rx tx)", "all its axes but one"),
        ("(rx=4 tx)", "multiply"),
        ("(rx=0 tx)", "size"),
        ("(rx=2 rx)", "twice"),
    ],
)
def test_a_flattened_matrix_that_does_not_fit_is_refused(axes, words):
    with pytest.raises(ValueError, match=words):
        direct({"H": normal(RNG, 5, 6)}, f"H: draw {axes}")


def proposed(variables, path, capsys):
    savemat(path, variables)
    main(["inspect", str(path)])
    commands = [shlex.split(line) for line in capsys.readouterr().out.splitlines() if "toolbox solve" in line]
    return [dict(zip(words[3::2], words[4::2], strict=True)) for words in commands]


@pytest.mark.parametrize(
    ("variables", "start"),
    [
        ({"H_r": RNG.random((50, 4, 8)), "H_i": RNG.random((50, 4, 8))}, "complex(H_r, H_i):"),
        ({"H": RNG.random((50, 4, 8, 2))}, "H:"),
        ({"H": normal(RNG, 4, 8), "X": normal(RNG, 16, 8), "Y": normal(RNG, 4, 15)}, "H:"),
        ({name: normal(RNG, n, 4, 8) for name, n in [("train", 90), ("valid", 20), ("test", 10)]}, "train:"),
    ],
)
def test_inspect_invents_no_surface_and_sees_real_and_imaginary_parts(variables, start, tmp_path, capsys):
    options = proposed(variables, tmp_path / "c.mat", capsys)
    assert ("part" in options[0]["--direct"]) == (np.shape(variables.get("H"))[-1:] == (2,))
    assert options[0]["--direct"].startswith(start) and {each["--bs-irs"] for each in options} == {"none"}


@pytest.mark.parametrize("user_block", [512, 1024, 2**16])
def test_a_user_block_and_soft_links(user_block, tmp_path):
    H = normal(RNG, 2, 4)
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["H"] = H
    with h5py.File(tmp_path / "c.h5", "w", userblock_size=user_block) as file:
        file["data/H"], file["data/near"], file["far"] = H, h5py.SoftLink("H"), h5py.SoftLink("/data/near")
        file["outside"], file["loop"] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/loop")
        file["disguised"] = h5py.SoftLink("/outside/H")
    np.testing.assert_array_equal(direct(tmp_path / "c.h5", "far: user tx")[0, :, 0], H)
    for name in ("outside", "disguised", "loop"):
        with pytest.raises(ValueError, match="not followed"):
            direct(tmp_path / "c.h5", f"{name}: user tx")
