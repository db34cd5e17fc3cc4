"""Whatever happens to the compiled cache costs a compilation, and no more."""

import errno
import shutil
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCodeLibrary
from running import python

import toolbox as tb
from toolbox._kernels import bcd, cache, iteration, jit


def compiled():
    def double(x):
        return 2 * x

    return jit.entry(double)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def damaged(whole):
    for at in (0, 40, len(whole) // 3, len(whole) // 2, len(whole) - 64):
        yield whole[:at] + bytes(b ^ 255 for b in whole[at : at + 64]) + whole[at + 64 :]
    yield from (whole[:40], b"", bytes(len(whole)))


def test_a_damaged_file_is_compiled_again_and_mended(folder):
    assert compiled()(2) == 4
    (path,) = (path for path in folder.rglob("*") if path.is_file())
    for contents in damaged(path.read_bytes()):
        path.write_bytes(contents)
        assert (first := compiled())(2) == 4 and not first.stats.cache_hits
        assert (again := compiled())(2) == 4 and again.stats.cache_hits


@pytest.mark.parametrize("kernel", [iteration.iterate, bcd.iterate])
def test_no_damaged_file_of_the_solvers_is_loaded(kernel, tmp_path):
    tb.warm_up()
    files = cache._CheckedFiles(tmp_path, kernel.py_func.__qualname__)
    assert kernel.signatures
    for signature in kernel.signatures:
        key = kernel._cache._index_key(signature, kernel.targetctx.codegen())
        path = Path(shutil.copy(kernel._cache._cache_file._locate(key)[0], tmp_path))
        assert files.load(key) is not None
        for contents in damaged(path.read_bytes()):
            path.write_bytes(contents)
            assert files.load(key) is None


def test_the_code_of_another_processor_is_not_loaded_under_this_ones_name(tmp_path):
    files = cache._CheckedFiles(tmp_path, "kernel")
    files.save("AVX2", "narrow code")
    files.save("AVX-512", "wide code")
    assert files.load("AVX2") == "narrow code"
    shutil.copy(files._locate("AVX-512")[0], files._locate("AVX2")[0])
    assert files.load("AVX2") is None


def test_a_full_disk_costs_a_warning(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache._CheckedFiles, "save", full)
    with pytest.warns(tb.ToolboxWarning, match="compiles again"):
        assert compiled()(2.5) == 5


def test_a_numba_whose_private_methods_have_changed_compiles_in_its_own_way(folder, monkeypatch):
    optimize, finalize = JITCodeLibrary._optimize_final_module, JITCodeLibrary.finalize

    def with_a_new_argument(self):
        method = self._optimize_final_module
        self._optimize_final_module = lambda: method(level=2)
        finalize(self)

    monkeypatch.setattr(JITCodeLibrary, "_optimize_final_module", lambda self, level: optimize(self))
    monkeypatch.setattr(JITCodeLibrary, "finalize", with_a_new_argument)
    inner = jit.internal(lambda x: x + 1)
    assert jit.entry(lambda x: 2 * inner(x))(2) == 6


def test_without_numba_the_message_names_the_ascent():
    code = """
import sys; sys.modules["numba"] = None
import toolbox as tb
c = tb.draw_channels(tb.two_cell(4))
print(tb.optimality_report(c, tb.solve(c, method="ascent", effort=0.1, max_iter=20)).feasible)
try:
    tb.solve(c)
except Exception as error:
    print(error)
"""
    feasible, message = python("-c", code).stdout.split("\n", 1)
    assert feasible == "True" and "method='ascent'" in message.replace('"', "'")
