"""How the kernels are compiled.

To shorten the first call, this overrides private methods of Numba. It does so only on the releases of Numba
on which that was tested. Any other compiles in its own way, which takes some six seconds longer, once.
"""

import gc
import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .cache import CheckedCache
from .lanes import IS_CHECKED

# Numba's cache notices a change only in the file of the cached function, not in those that it calls.
_SOURCES = hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
# The kernels allocate nothing, so they need no runtime, and they raise nothing.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}
if IS_CHECKED:
    _SOURCES.update(b"checked")
    _OPTIONS["boundscheck"] = True  # of plain arrays. The views of ``lanes`` check their own indices
_TESTED_NUMBA = "0.62", "0.68"  # add a release once tests/kernels and tests/search pass on it
OVERRIDES_NUMBA = ".".join(numba.__version__.split(".")[:2]) in _TESTED_NUMBA and not IS_CHECKED
_BOUND: dict[Any, Any] = {}


class _Fragment(JITCodeLibrary):
    """Code that is only ever linked into a kernel.

    Numba would optimise it and make machine code of it, and then do both again in each caller up to the
    kernel. That was most of the wait.
    """

    def _optimize_final_module(self, *unknown: Any, **more: Any) -> Any:
        if unknown or more:
            return super()._optimize_final_module(*unknown, **more)
        self._shared_module = self._final_module.clone()  # what callers link to
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                    function.linkage = linkage


class _Whole(JITCodeLibrary):
    """A whole kernel. Its loops are vectorised already, so one plain pass of the optimiser is enough."""

    def _optimize_final_module(self, *unknown: Any, **more: Any) -> Any:
        try:
            options = llvm.create_pipeline_tuning_options(speed_level=1)
            for name in ("loop_vectorization", "loop_unrolling", "loop_interleaving", "slp_vectorization"):
                setattr(options, name, False)
            builder = llvm.create_pass_builder(self._codegen._tm, options)
            builder.getModulePassManager().run(self._final_module, builder)
        except (AttributeError, TypeError):
            return super()._optimize_final_module(*unknown, **more)


def _pipeline(kind: type) -> type:
    """Return a compiler that puts its code in a library of this kind."""
    if not OVERRIDES_NUMBA:
        return Compiler

    class Pipeline(Compiler):
        def compile_extra(self, function: Any, *unknown: Any, **more: Any) -> Any:
            with suppress(AttributeError, TypeError):
                library = kind(self.state.targetctx.codegen(), function.__qualname__)
                if hasattr(library, "_shared_module"):
                    library.enable_object_caching()
                    self.state.library = library
            return super().compile_extra(function, *unknown, **more)

    return Pipeline


INTERNAL = _OPTIONS | {
    "no_cpython_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": _pipeline(_Fragment),
}


def internal(function: Any) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(**INTERNAL)(function)


def entry(function: Any) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    module = function.__module__.rpartition(".")[2]
    function.__qualname__ = f"{module}_{function.__name__}_{_SOURCES.hexdigest()[:10]}"
    kernel = numba.njit(nogil=True, pipeline_class=_pipeline(_Whole), **_OPTIONS)(function)
    with suppress(Exception):  # no folder can be written to, or Numba has changed: compile in each process
        kernel._cache = CheckedCache(function)
    return kernel


def bound(kernel: Any, *arguments: Any) -> Any:
    """Return the kernel's code for such arguments. A call through it skips Numba's slow look at their types.

    So every array must be in C order, and all types must follow from the precision of the first, an array.
    With ``IS_CHECKED``, a call that breaks this raises an error.
    """
    key = kernel, arguments[0].dtype, *map(type, arguments)
    if key not in _BOUND:
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and frees few
        try:
            _BOUND[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
        finally:
            if collecting and not gc.get_freeze_count():
                gc.freeze()  # these two make all objects old, which spares a collection of half a second
                gc.unfreeze()
            if collecting:
                gc.enable()
    return _with_checked_types(kernel, _BOUND[key]) if IS_CHECKED else _BOUND[key]


def _with_checked_types(kernel: Any, code: Any) -> Any:
    """Return the code, behind a check that each call has the types for which it was compiled."""
    (signature,) = (types for types, result in kernel.overloads.items() if result.entry_point is code)

    def checked(*arguments: Any) -> Any:
        for number, (argument, expected) in enumerate(zip(arguments, signature, strict=True), start=1):
            if (came := numba.typeof(argument)) != expected:
                raise TypeError(
                    f"Argument {number} of {kernel.__name__} is {came}. It was compiled for {expected}."
                )
        return code(*arguments)

    return checked


def is_missing(kernel: Any) -> bool:
    """Return whether the kernel has never been compiled, although there is a folder to keep it in."""
    if kernel.signatures or not (folder := kernel.stats.cache_path):
        return False
    return not any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbc"))
