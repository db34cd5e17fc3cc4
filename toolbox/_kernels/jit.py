"""How the kernels are compiled and cached."""

import gc
import hashlib
import multiprocessing
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .._base import warn

# Numba's cache notices a change only in the file of the cached function, not in those that it calls.
_SOURCES = hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_SAID = threading.Event()
_BOUND: dict[Any, Any] = {}


class _Fragment(JITCodeLibrary):
    """Code that is only ever linked into a kernel.

    Numba would optimise it and make machine code of it, and then do both again in each caller up to the
    kernel. That was most of the wait.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what callers link to
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                    function.linkage = linkage


class _Whole(JITCodeLibrary):
    """A kernel on lanes, which is vectorised already. One plain pass does for it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=1)
        for name in ("loop_vectorization", "loop_unrolling", "loop_interleaving", "slp_vectorization"):
            setattr(options, name, False)
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _pipeline(kind: type) -> type:
    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            library = kind(self.state.targetctx.codegen(), function.__qualname__)
            if hasattr(library, "_shared_module"):  # else Numba has changed, and compiles in its own way
                library.enable_object_caching()
                self.state.library = library
            return super().compile_extra(function)

    return Pipeline


INTERNAL = _OPTIONS | {
    "no_cpython_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": _pipeline(_Fragment),
}


def internal(function: Any) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(**INTERNAL)(function)


def say_that_it_compiles(always: bool = False) -> None:
    """Once in a process, and by default only to a person: on a terminal or in a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if (always or watched) and not _SAID.is_set() and multiprocessing.parent_process() is None:
        _SAID.set()
        text = "Compiling the solver. This takes some ten seconds, and happens only once."
        print(text, file=sys.stdout if always else sys.stderr, flush=True)


class _ForgivingCache(FunctionCache):
    """A cache that cannot be read or written costs a compilation, and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := self._load(signature, context)) is None:
            say_that_it_compiles()
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
            # Two processes that save other signatures at one moment can be given the same file.
            fits = compiled and compiled.signature.args == tuple(getattr(signature, "args", signature))
            return compiled if fits else None
        except Exception:  # whatever a damaged file makes pickle or LLVM raise
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            warn(
                f"The compiled solver could not be saved in {self.cache_path} ({error}), so the next run "
                "compiles again. Free some space, or set NUMBA_CACHE_DIR to another folder."
            )


def entry(function: Any, pipeline: type = Compiler) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:10]
    kernel = numba.njit(nogil=True, pipeline_class=pipeline, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written to: compile in each process instead
        kernel._cache = _ForgivingCache(function)
    return kernel


def lanes_entry(function: Any) -> Any:
    """The same, for one whose loops need no vectorising."""
    return entry(function, _pipeline(_Whole))


def bound(kernel: Any, *arguments: Any) -> Any:
    """The kernel's code for such arguments. A call through it skips Numba's slow look at their types.

    So every array must be in C order, and all types must follow from the precision of the first, an array.
    """
    key = kernel, arguments[0].dtype, *map(type, arguments)
    if key not in _BOUND:
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and frees few
        try:
            _BOUND[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
        finally:
            if collecting:
                gc.enable()
    return _BOUND[key]


def is_cached(kernel: Any) -> bool:
    """Whether a first call will be quick."""
    folder = kernel.stats.cache_path
    return bool(
        kernel.signatures or (folder and any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbc")))
    )
