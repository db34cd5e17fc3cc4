"""Damaged, foreign and oversized files, and files that Octave itself wrote."""

import errno
import io
import os
import shutil
import struct
import subprocess
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from helpers import LINKS, assert_same_channels, network
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat
from writers import EVERY, cells, write_text, write_v73

import toolbox as tb

C = network(0, 2, 1, 1, 2, 2)
ARRAYS = {link: getattr(C, link) for link in LINKS} | {"noise_power": C.noise_power}
NESTED = {"note": "a\nb", "thin": sparse.csc_array(1j * np.eye(2)), "ch": {"G": cells(C.bs_irs, 1)}} | ARRAYS


@pytest.mark.parametrize("kind", EVERY)
def test_a_truncated_file_is_a_clear_error(tmp_path, kind):
    EVERY[kind](path := tmp_path / "c.mat", ARRAYS)
    whole = path.read_bytes().rstrip(b"\n")
    for size in [*range(0, len(whole), len(whole) // 40), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"cut short|is empty|no variable"):
            tb.load_channels(path)


def test_foreign_missing_and_pickled_files_are_refused(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"%PDF-1.7" + bytes(500))
    with pytest.raises(ValueError, match="not a MAT-file"):
        tb.load_channels(tmp_path / "a.mat")
    with pytest.raises(FileNotFoundError, match="does not exist"):
        tb.load_channels(tmp_path / "b.mat")
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["direct"] = np.ones(2)
        file["direct"].attrs["OCTAVE_NEW_FORMAT"] = 1
    with pytest.raises(ValueError, match="Octave's own HDF5"):
        tb.load_channels(tmp_path / "c.h5")
    np.savez(tmp_path / "d.npz", **ARRAYS | {"direct": cells(C.direct, 3)})
    with pytest.raises(ValueError, match="never loaded"):
        tb.load_channels(tmp_path / "d.npz")


@pytest.mark.filterwarnings("ignore:At 1 W")
@pytest.mark.parametrize("kind", ["text", "v6", "v7"])
@settings(max_examples=300)
@given(
    st.floats(0, 1),
    st.integers(0, 4),
    st.sampled_from([b"", b"\n", b"-", b"9999999999", b"#", b"\xff", b"(", b"\0", b"\x08"]),
)
def test_a_mutated_file_ends_in_a_result_or_a_clear_error(tmp_path_factory, kind, where, cut, insert):
    EVERY[kind](path := tmp_path_factory.getbasetemp() / f"mutated {kind}", NESTED)
    data, cut = path.read_bytes(), cut if kind == "text" else len(insert)
    at = int(where * len(data))
    path.write_bytes(data[:at] + insert + data[at + cut :])
    try:
        assert tb.load_channels(path, bs_irs="ch.G: bs element tx")[0].n_cells == 2
    except ValueError as error:
        assert any(
            remedy in str(error)
            for remedy in ("anew", "Describe", "Save it", "raise the", "Pass a", "Check its")
        )


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-8", "\r\n"), ("utf-16", "\r\n")]
)
def test_octave_text_survives_an_editor(tmp_path, encoding, line_end):
    write_text(path := tmp_path / "c.txt", NESTED)
    path.write_text(path.read_text(), encoding, newline=line_end)
    assert_same_channels(tb.load_channels(path), [C])


def huge_mat5(path, value):
    """The shape (3, 7) of ``value`` or of a part of it becomes 40,000 squared."""
    savemat(buffer := io.BytesIO(), {"direct": value})
    head, body = buffer.getvalue()[:128], buffer.getvalue()[128:]
    packed = zlib.compress(body.replace(struct.pack("<ii", 3, 7), struct.pack("<ii", 40_000, 40_000)))
    path.write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)


def huge_npz(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("direct.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c16", "fortran_order": False, "shape": (40_000,) * 2}
        )


def huge_v73(path):
    write_v73(path, {})
    with h5py.File(path, "r+") as file:
        file.create_dataset("direct", (40_000,) * 2, float, compression="gzip")


HUGE = {
    "v7": lambda path: huge_mat5(path, np.zeros((3, 7))),
    "v7 in a cell": lambda path: huge_mat5(path, cells(np.zeros((1, 3, 7)), 1)),
    "v7 cell in a struct": lambda path: huge_mat5(path, {"x": cells(np.zeros((3, 7, 1)), 2)}),
    "sparse": lambda path: savemat(path, {"direct": sparse.csc_array((10**9, 10))}),
    "v7.3": huge_v73,
    "npz": huge_npz,
    "text": lambda path: path.write_text(
        "# name: direct\n# type: matrix\n# rows: 40000\n# columns: 40000\n 1\n"
    ),
}


@pytest.mark.parametrize("kind", HUGE)
def test_a_small_file_that_declares_a_huge_array_is_refused_before_the_memory_is_taken(tmp_path, kind):
    HUGE[kind](path := tmp_path / "c.mat")
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="IRS_TOOLBOX_MAX_DATA_GB"):
            tb.load_channels(path, direct="direct.x" if "struct" in kind else "direct")
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_the_limits_can_be_adjusted(monkeypatch):
    monkeypatch.setenv("IRS_TOOLBOX_MAX_WORK_GB", "1e-6")
    with pytest.raises(ValueError, match="IRS_TOOLBOX_MAX_WORK_GB"):
        tb.solve(C)
    monkeypatch.setenv("IRS_TOOLBOX_MAX_DATA_GB", "1e-7")
    with pytest.raises(ValueError, match="limit of 1e-07 GB"):
        tb.load_channels(ARRAYS)


def test_a_later_format_version_asks_for_an_upgrade(tmp_path):
    tb.save_channels(tmp_path / "c.npz", C)
    np.savez(tmp_path / "d.npz", **dict(np.load(tmp_path / "c.npz")) | {"format_version": 99})
    with pytest.raises(ValueError, match="Upgrade"):
        tb.load_channels(tmp_path / "d.npz")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    tb.save_channels(path := tmp_path / "c.mat", C)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        tb.save_channels(path, network())
    assert list(tmp_path.iterdir()) == [path]
    assert_same_channels(tb.load_channels(path), [C])


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_files_that_octave_wrote(tmp_path):
    c = network(0, 2, 3, 1, 1, 4)
    tb.save_channels(tmp_path / "in.mat", c)
    script = """load in.mat; k = 3; a = @(x) x + k; b = @sin; chars = ['abc'; 'def'];
        r = 0:0.5:2; e = []; d = eye(2); for n = 1:2, ch(n).G = sparse(bs_irs(n, :).'); end
        save text.mat; clear a b; save -v6 v6.mat; save -v7 v7.mat"""
    subprocess.run(
        ["octave", "--no-gui", "--norc", "--eval", script], cwd=tmp_path, check=True, capture_output=True
    )
    for name in ("text.mat", "v6.mat", "v7.mat"):
        assert_same_channels(tb.load_channels(tmp_path / name), [c])
        assert_same_channels(tb.load_channels(tmp_path / name, bs_irs="ch.G: bs element tx"), [c])


def test_a_mat_file_from_a_big_endian_machine(tmp_path):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    flags, shape = element(6, struct.pack(">II", 6, 0)), element(5, struct.pack(">ii", 1, 2))
    matrix = element(14, flags + shape + element(1, b"H") + element(9, struct.pack(">dd", 3, -4)))
    (tmp_path / "H.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + matrix)
    (c,) = tb.load_channels(
        tmp_path / "H.mat", direct="H: user tx", bs_irs=None, irs_user=None, noise_power=1
    )
    assert c.direct.ravel().tolist() == [3, -4]
