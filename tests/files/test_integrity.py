"""A file that is damaged, live or in use never gives another number."""

import pkgutil
import subprocess
import sys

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
