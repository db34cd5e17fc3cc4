"""A file that is damaged, live or in use never gives another number."""

import pkgutil
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from helpers import LINKS, network
from writers import write_v73

import toolbox as tb


def sweep(value):
    return tb.sweep([network()], None, {"a": lambda c: value}, jobs=1, progress=False)


@pytest.mark.parametrize("ending", [".mat", ".npz"])
def test_a_flipped_bit_never_loads_as_another_number(ending, tmp_path):
    tb.save_solutions(path := tmp_path / f"s{ending}", s := tb.solve(network()))
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 23):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        try:
            (got,) = tb.load_solutions(path)
        except ValueError:
            refused += 1
        else:
            np.testing.assert_equal(vars(got), vars(s))
    assert refused > 100


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let an open file be replaced")
@pytest.mark.parametrize(
    ("ending", "reader"), [(".mat", "scipy.io.loadmat"), (".npz", "numpy.lib.format.read_array")]
)
def test_a_save_during_a_load_is_not_mixed_in(ending, reader, tmp_path, monkeypatch):
    (first := sweep(1.0)).save(path := tmp_path / f"s{ending}")
    second, read = sweep(2.0), pkgutil.resolve_name(reader)

    def read_after_a_save(*arguments, **options):
        second.save(path)
        return read(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(reader, read_after_a_save)
        got = tb.load_sweep(path)
    assert (got.wsr, got.seconds) == (first.wsr, first.seconds)
    assert tb.load_sweep(path).wsr == second.wsr


def test_a_file_that_another_program_has_open_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    write_v73(path := tmp_path / "c.mat", {link: getattr(network(), link) for link in LINKS})
    code = f"import h5py; file = h5py.File({str(path)!r}, 'r+'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        try:
            other.stdout.readline()
            with pytest.raises(ValueError, match="another program has it open"):
                tb.load_channels(path, noise_power=1)
        finally:
            other.kill()


def test_a_file_system_without_locks_does_not_make_a_file_damaged(tmp_path, monkeypatch):
    write_v73(path := tmp_path / "c.mat", {link: getattr(network(), link) for link in LINKS})

    class WithoutLocks(h5py.File):
        def __init__(self, *arguments, locking=None, **options):
            if locking is not False:
                raise OSError(
                    37, "Unable to open file (unable to lock file, errno = 37, 'No locks available')"
                )
            super().__init__(*arguments, locking=locking, **options)

    monkeypatch.setattr(h5py, "File", WithoutLocks)
    np.testing.assert_array_equal(tb.load_channels(path, noise_power=1)[0].direct, network().direct)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_reads_text_that_is_not_ascii_whole(tmp_path):
    names = ["η-MM, 2 bits", "信道 é", "plain"]
    tb.sweep(
        [network()], None, dict.fromkeys(names, lambda c: 1), jobs=1, progress=False, out=tmp_path / "s.mat"
    )
    code = "s = load('s.mat'); for name = cellstr(s.schemes)(:)', disp(name{1}), end; jsondecode(s.record);"
    done = subprocess.run(["octave", "--norc", "--eval", code], cwd=tmp_path, capture_output=True, check=True)
    assert done.stdout.decode().splitlines() == names == tb.load_sweep(tmp_path / "s.mat").schemes
