"""Python's clock for the kernels, so that they can stamp each iteration without returning."""

import ctypes
import time

import llvmlite.binding as llvm
from numba import types

_SYMBOL = "irs_toolbox_perf_counter"  # a cached kernel finds the clock by this name in each process
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvm.add_symbol(_SYMBOL, ctypes.cast(_CALLBACK, ctypes.c_void_p).value)

perf_counter = types.ExternalFunction(_SYMBOL, types.float64())
