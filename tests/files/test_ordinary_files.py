"""Files as people have them give the right numbers, or a message with the remedy."""

import struct

import numpy as np
import pytest
from helpers import normal
from scipy.io import savemat

import toolbox as tb
from toolbox._files import formats, propose

ALONE = {"bs_irs": None, "irs_user": None, "noise_power": 1}


def series(folder, **numbers):
    for name, some in numbers.items():
        for i in some:
            np.save(folder / f"{name}_{i}.npy", np.full(1, 1j * i))
    return {
        "direct": None,
        "bs_irs": "G: element",
        "irs_user": "H: element",
        "noise_power": 1,
        "each_file": "draw",
    }


def test_series_in_any_order_are_paired_by_their_numbers(tmp_path):
    options = series(tmp_path, H=[1, 2, 10], G=[1, 2, 10])
    paths = [tmp_path / f"{name}.npy" for name in ["H_10", "G_2", "H_1", "G_10", "H_2", "G_1"]]
    pairs = [(c.bs_irs.item().imag, c.irs_user.item().imag) for c in tb.load_channels(paths, **options)]
    assert pairs == [(1, 1), (2, 2), (10, 10)]


def test_a_file_that_is_missing_from_each_series_is_named(tmp_path):
    options = series(tmp_path, H=[1, 3, 4], G=[1, 2, 4])
    with pytest.raises(ValueError, match=r"lacks H_2.*lacks G_3"):
        tb.load_channels(tmp_path / "*.npy", **options)


def test_power_gains_are_not_taken_for_amplitudes_in_silence():
    arrays = {"gain": np.array([[4.0, 0.25], [0, 9]]), "mask": np.eye(2), "signed": -np.eye(2)}
    with pytest.warns(tb.ToolboxWarning, match=r"sqrt\(gain\).*abs\(gain\)"):
        tb.load_channels(arrays, direct="gain: bs cell", **ALONE)
    for name, expected in {
        "sqrt(gain)": [2, 0.5, 0, 3],
        "abs(gain)": [4, 0.25, 0, 9],
        "mask": [1, 0, 0, 1],
    }.items():
        assert (
            tb.load_channels(arrays, direct=f"{name}: bs cell", **ALONE)[0].direct.ravel().tolist()
            == expected
        )
    with pytest.raises(ValueError, match="no linear power gains"):
        tb.load_channels(arrays, direct="sqrt(signed): bs cell", **ALONE)


@pytest.mark.parametrize(
    ("shapes", "links"),
    [
        (
            {"H": (24, 8, 7), "G": (3, 24, 7), "D": (3, 8, 7)},
            ["D: rx tx draw", "H: element tx draw", "G: rx element draw"],
        ),
        (
            {"Hd": (3, 4), "Hr": (3, 20), "M": (20, 4), "R": (5, 5)},
            ["Hd: user tx", "M: element tx", "Hr: user element"],
        ),
    ],
)
def test_a_reading_of_all_three_links_comes_first(shapes, links):
    rng = np.random.default_rng(0)
    with formats.opened({name: normal(rng, *shape) for name, shape in shapes.items()}) as variables:
        options = propose(variables)[0].options
    assert [options[link] for link in ("direct", "bs_irs", "irs_user")] == links


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(flags, shape, *parts, name=b""):
    head = (
        element(6, struct.pack("<II", flags, 1)) + element(5, struct.pack("<ii", *shape)) + element(1, name)
    )
    return element(14, head + b"".join(parts))


UNRELATED = {
    "Octave's Greek text": matrix(4, (1, 4), element(16, "αβ".encode())),
    "MATLAB's emoji": matrix(4, (1, 3), element(17, "a😀".encode("utf-16-le"))),
    "Octave's sparse mask": matrix(
        0x209,
        (1, 2),
        element(5, bytes(4)),
        element(5, struct.pack("<3i", 0, 1, 1)),
        element(9, struct.pack("<d", 1)),
    ),
}


@pytest.mark.parametrize("kind", UNRELATED)
def test_an_unrelated_field_does_not_spoil_a_struct(kind, tmp_path):
    savemat(path := tmp_path / "c.mat", {})
    link = matrix(0x806, (1, 2), element(9, struct.pack("<2d", 1, 3)), element(9, struct.pack("<2d", 2, 4)))
    names = struct.pack("<HHi", 5, 4, 8) + element(1, b"note".ljust(8, b"\0") + b"Hd".ljust(8, b"\0"))
    path.write_bytes(path.read_bytes() + matrix(2, (1, 1), names, UNRELATED[kind], link, name=b"ch"))
    assert tb.load_channels(path, direct="ch.Hd: user tx", **ALONE)[0].direct.ravel().tolist() == [
        1 + 2j,
        3 + 4j,
    ]


def test_a_grid_of_links_is_told_the_form_that_works():
    arrays = {f"h{i}{j}": np.full((2, 3), i + 1j * j) for i in (1, 2) for j in (1, 2)}
    form = "{h11, h12, h21, h22}: (cell=2 bs) | rx tx"
    with pytest.raises(ValueError) as error:
        tb.load_channels(arrays, direct="{h11, h12; h21, h22}: cell bs | rx tx", **ALONE)
    assert form in str(error.value)
    assert tb.load_channels(arrays, direct=form, **ALONE)[0].direct[1, 0, 0, 0, 0] == 1 + 2j


def test_only_a_table_for_excel_has_the_byte_order_mark(tmp_path):
    for for_excel, first in (True, b"\xef\xbb\xbfM"), (False, b"M"):
        tb.save_table(tmp_path / "t.csv", [["Müller"]], for_excel=for_excel)
        assert (tmp_path / "t.csv").read_bytes().startswith(first)
