"""A SIMD number for Numba: 16 floats or 8 doubles, real or complex, that act as one.

Kernels written with it read like scalar code, and LLVM maps it to any processor's vectors. The search
puts one start in each lane; Algorithm 4 puts eight elements of the surface side by side.

``real(a)`` views an array (..., lanes) as such numbers, and ``cplx(a)`` an array (..., 2, lanes) with
real and imaginary parts apart. They take + - * / with each other and with scalars. A comparison gives
1 or 0 in each lane, for ``where``. Indices are neither checked nor wrapped.
"""

import functools
import itertools
import math
import operator
import os
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model
from numpy.typing import NDArray

Lanes: TypeAlias = Any  # a number or an array of them, inside a kernel
Array: TypeAlias = NDArray[Any]
# The mode for tests, in which a wrong index, type or memory order raises an error and corrupts no memory.
IS_CHECKED = os.environ.get("IRS_TOOLBOX_CHECK_KERNELS") == "1"
_BYTES = 64
_I32 = ir.IntType(32)


def width(dtype: Any) -> int:
    """Return the number of lanes."""
    return _BYTES // np.dtype(dtype).itemsize


def several_zeros(dtype: Any, shapes: dict[str, tuple[int, ...]]) -> dict[str, Array]:
    """Return arrays (*shape, lanes) that each start on a cache line, from one allocation."""
    lanes, ends = width(dtype), list(itertools.accumulate(map(math.prod, shapes.values()), initial=0))
    raw = np.zeros((ends[-1] + 1) * lanes, dtype)
    aligned = raw[-raw.__array_interface__["data"][0] % _BYTES // raw.itemsize :]
    return {
        name: np.ndarray((*shape, lanes), raw.dtype, aligned, first * _BYTES)
        for (name, shape), first in zip(shapes.items(), ends, strict=False)
    }


def zeros(dtype: Any, *shape: int) -> Array:
    """Return one array of zeros (*shape, lanes)."""
    return several_zeros(dtype, {"": shape})[""]


def split_among_lanes(X: Array, axis: int, dtype: Any) -> Array:
    """Return complex lanes in which entry lanes · i + j of an axis is entry i of lane j. Zeros fill up."""
    lanes, M, axes = width(dtype), X.shape[axis], [i for i in range(X.ndim) if i != axis]
    out = zeros(dtype, *X.shape[:axis], -(-M // lanes), *X.shape[axis + 1 :], 2)
    padded = np.zeros((*(X.shape[i] for i in axes), out.shape[axis], lanes), complex)
    padded.reshape(*padded.shape[:-2], out.shape[axis] * lanes)[..., :M] = X.transpose(*axes, axis)
    blocks = out.transpose(*axes, axis, -2, -1)
    blocks[..., 0, :], blocks[..., 1, :] = padded.real, padded.imag
    return out


class _Number(types.Type):
    """The type of one number in all lanes."""

    def __init__(self, dtype: Any, is_complex: bool) -> None:
        self.dtype, self.is_complex = dtype, is_complex
        super().__init__(f"lanes({dtype}, {is_complex})")

    @property
    def vector(self) -> Any:
        single = self.dtype.bitwidth == 32
        return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), 8 * _BYTES // self.dtype.bitwidth)


class _View(types.Type):
    """The type of an array in C order, which is only an address and a shape."""

    def __init__(self, item: Any, ndim: int) -> None:
        self.item, self.ndim = item, ndim
        super().__init__(f"view({item}, {ndim})")


@register_model(_Number)
class _NumberModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Number) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, 1 + kind.is_complex))


@register_model(_View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: _View) -> None:
        members = [("data", types.CPointer(kind.item)), ("shape", types.UniTuple(types.intp, kind.ndim))]
        super().__init__(manager, kind, members)


make_attribute_wrapper(_View, "shape", "shape")


def _view(context: Any, builder: Any, kind: _View, data: Any, shape: list[Any]) -> Any:
    view = cgutils.create_struct_proxy(kind)(context, builder)
    view.data = builder.bitcast(data, context.get_value_type(types.CPointer(kind.item)))
    view.shape = cgutils.pack_array(builder, shape)
    return view._getvalue()


def _require(context: Any, builder: Any, holds: Any, message: str) -> None:
    """Let the kernel raise an IndexError unless the condition holds."""
    with builder.if_then(builder.not_(holds), likely=False):
        context.call_conv.return_user_exc(builder, IndexError, (message,))


def _require_c_order(array: Any) -> None:
    if array.layout != "C":
        raise TypeError(f"A kernel got {array}, which is not in C order. Pass np.ascontiguousarray of it.")


def _viewer(is_complex: bool) -> Any:
    def typer(typing_context: Any, array: Any) -> Any:
        _require_c_order(array)
        kind = _View(_Number(array.dtype, is_complex), array.ndim - 1 - is_complex)

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            source = context.make_array(array)(context, builder, args[0])
            shape = cgutils.unpack_tuple(builder, source.shape)
            of_a_number = [2] * is_complex + [kind.item.vector.count]
            for size, expected in zip(shape[kind.ndim :], of_a_number, strict=True) if IS_CHECKED else ():
                fits = builder.icmp_signed("==", size, size.type(expected))
                _require(
                    context, builder, fits, "An array's last axes are not those of a number in all lanes."
                )
            return _view(context, builder, kind, source.data, shape[: kind.ndim])

        return kind(array), generate

    return intrinsic(typer)


real, cplx = _viewer(False), _viewer(True)


@intrinsic
def flat(typing_context: Any, view: Any) -> Any:
    """Return all of a view, as one row."""
    kind = _View(view.item, 1)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        source = cgutils.create_struct_proxy(view)(context, builder, value=args[0])
        count = functools.reduce(builder.mul, cgutils.unpack_tuple(builder, source.shape))
        return _view(context, builder, kind, source.data, [count])

    return kind(view), generate


@intrinsic
def scalars(typing_context: Any, array: Any) -> Any:
    """Return a view of an ordinary array. It compiles much sooner than the array's own indexing."""
    _require_c_order(array)
    kind = _View(array.dtype, array.ndim)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        return _view(context, builder, kind, source.data, cgutils.unpack_tuple(builder, source.shape))

    return kind(array), generate


def _locate(context: Any, builder: Any, sig: Any, args: Any) -> tuple[Any, list[Any]]:
    """Return the address of view[index], and the shape that is left."""
    view = cgutils.create_struct_proxy(sig.args[0])(context, builder, value=args[0])
    shape = cgutils.unpack_tuple(builder, view.shape)
    many = isinstance(sig.args[1], types.BaseTuple)
    index = cgutils.unpack_tuple(builder, args[1]) if many else [args[1]]
    kinds = sig.args[1] if many else [sig.args[1]]
    offset = context.get_constant(types.intp, 0)
    for axis, size in enumerate(shape):
        offset = builder.mul(offset, size)
        if axis < len(index):
            position = context.cast(builder, index[axis], kinds[axis], types.intp)
            if IS_CHECKED:  # without its sign, a negative index is a huge one
                _require(
                    context, builder, builder.icmp_unsigned("<", position, size), "An index is out of range."
                )
            offset = builder.add(offset, position)
    return builder.gep(view.data, [offset]), shape[len(index) :]


def _parts(context: Any, builder: Any, value: Any, kind: Any, like: _Number) -> list[Any]:
    """Return [re] or [re, im] as LLVM vectors. A scalar goes to every lane."""
    if isinstance(kind, _Number):
        return [builder.extract_value(value, i) for i in range(1 + kind.is_complex)]
    if isinstance(kind, types.Complex):
        scalars, kind = [builder.extract_value(value, i) for i in range(2)], kind.underlying_float
    else:
        scalars = [value]
    blank, first = like.vector(ir.Undefined), ir.VectorType(_I32, like.vector.count)(None)
    cast = [context.cast(builder, scalar, kind, like.dtype) for scalar in scalars]
    return [builder.shuffle_vector(builder.insert_element(blank, x, _I32(0)), blank, first) for x in cast]


def _both(parts: list[Any]) -> list[Any]:
    return parts if len(parts) == 2 else [parts[0], parts[0].type(None)]


def _template(function: Any, result: Callable[..., Any]) -> None:
    """Tell Numba the type of a function's result, which ``result`` gives from those of its arguments."""

    def generic(self: Any, args: Any, kwargs: Any) -> Any:
        kind = result(*args)
        return None if kind is None else signature(kind, *map(types.unliteral, args))

    template = type("Template", (AbstractTemplate,), {"key": staticmethod(function), "generic": generic})
    infer_global(function, types.Function(template))


def _item_type(view: Any, index: Any) -> Any:
    if not isinstance(view, _View):
        return None
    left = view.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return _View(view.item, left) if left else view.item


_template(operator.getitem, _item_type)
_template(operator.setitem, lambda view, index, value: types.none if isinstance(view, _View) else None)


@lower_builtin(operator.getitem, _View, types.Any)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, shape = _locate(context, builder, sig, args)
    if shape:
        return _view(context, builder, sig.return_type, address, shape)
    return builder.load(address, align=4)


@lower_builtin(operator.setitem, _View, types.Any, types.Any)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    item = sig.args[0].item
    value = args[2]  # in a view of scalars, it must have their type
    if isinstance(item, _Number):
        parts = _parts(context, builder, value, sig.args[2], item)
        value = cgutils.pack_array(builder, _both(parts) if item.is_complex else parts)
    builder.store(value, _locate(context, builder, sig, args)[0], align=4)
    return context.get_dummy_value()


def _define(emit: Callable[..., list[Any]], arity: int, *operators: Any, gives: str = "widest") -> Any:
    """Teach Numba an operation. ``emit(builder, *operands)`` maps lists of parts to a list of parts."""

    def function(*operands: Any) -> Any:
        raise TypeError("Lane operations exist only inside compiled kernels.")

    def result(*kinds: Any) -> Any:
        numbers = [kind for kind in kinds if isinstance(kind, _Number)]
        if not numbers or len(kinds) != arity:
            return None
        any_complex = any(n.is_complex for n in numbers) or any(isinstance(k, types.Complex) for k in kinds)
        return _Number(numbers[0].dtype, any_complex if gives == "widest" else gives == "complex")

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        typed = zip(args, sig.args, strict=True)
        operands = [_parts(context, builder, value, kind, sig.return_type) for value, kind in typed]
        return cgutils.pack_array(builder, emit(builder, *operands))

    for target in operators:
        _template(target, result)
        for kinds in [(_Number, _Number), (_Number, types.Number), (types.Number, _Number)]:
            lower_builtin(target, *kinds)(lower)
    if not operators:
        _template(function, result)
        lower_builtin(function, *[types.Any] * arity)(lower)
    return function


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    suffix = f"v{vector.count}f{8 * _BYTES // vector.count}"
    kind = ir.FunctionType(vector, [vector] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), args)


def _partwise(instruction: str) -> Callable[..., list[Any]]:
    def emit(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
        pairs = zip(x, y, strict=True) if len(x) == len(y) else zip(_both(x), _both(y), strict=True)
        return [getattr(builder, instruction)(*pair) for pair in pairs]

    return emit


def _product(builder: Any, x: list[Any], y: list[Any], total: list[Any] | None = None) -> list[Any]:
    """Return the parts of x y + total."""
    out: list[Any] = list(total) if total else [None] * max(len(x), len(y))
    for i, a in enumerate(x):
        for j, b in enumerate(y):
            factor, part = builder.fneg(a) if i + j == 2 else a, (i + j) % 2
            if out[part] is None:
                out[part] = builder.fmul(factor, b)
            else:
                out[part] = _llvm(builder, "fmuladd", factor, b, out[part])
    return out


def _dot(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
    return _product(builder, x[:1], y[:1], _product(builder, x[1:], y[1:]))


def _compare(relation: str) -> Callable[..., list[Any]]:
    return lambda b, x, y: [b.uitofp(b.fcmp_ordered(relation, x[0], y[0]), x[0].type)]


def _select(builder: Any, mask: list[Any], x: list[Any], y: list[Any]) -> list[Any]:
    chosen = builder.fcmp_ordered("!=", mask[0], mask[0].type(None))
    parts = [builder.select(chosen, a, b) for a, b in zip(_both(x), _both(y), strict=True)]
    return parts[: max(len(x), len(y))]


def _logarithm(builder: Any, x: list[Any]) -> list[Any]:
    """Return log x. LLVM's own function would call the C library once for each lane.

    log x = e log 2 + 2 artanh((m - 1) / (m + 1)),  where x = m 2^e with m near 1
    """
    vector = x[0].type
    bits = 8 * _BYTES // vector.count
    whole, digits = ir.VectorType(ir.IntType(bits), vector.count), {32: 23, 64: 52}[bits]

    def splat(value: float, kind: Any = vector) -> Any:
        return kind([value] * vector.count)

    raw, least = builder.bitcast(x[0], whole), builder.bitcast(splat(0.5**0.5), whole)
    e = builder.ashr(builder.sub(raw, least), splat(digits, whole))
    m = builder.bitcast(builder.sub(raw, builder.shl(e, splat(digits, whole))), vector)
    s = builder.fdiv(builder.fsub(m, splat(1.0)), builder.fadd(m, splat(1.0)))
    square, series = builder.fmul(s, s), splat(0.0)
    for k in range(digits // 5, -1, -1):  # each term adds five bits
        series = _llvm(builder, "fmuladd", series, square, splat(2 / (2 * k + 1)))
    return [_llvm(builder, "fmuladd", builder.sitofp(e, vector), splat(math.log(2)), builder.fmul(s, series))]


def _library(name: str, arity: int) -> Any:
    return _define(lambda builder, *operands: [_llvm(builder, name, *(x[0] for x in operands))], arity)


_define(_partwise("fadd"), 2, operator.add, operator.iadd)
_define(_partwise("fsub"), 2, operator.sub, operator.isub)
_define(_product, 2, operator.mul, operator.imul)
_define(lambda b, x, y: [b.fdiv(part, *y) for part in x], 2, operator.truediv)  # by a real number
_define(_compare("<"), 2, operator.lt)
_define(_compare(">"), 2, operator.gt)
_define(_compare(">="), 2, operator.ge)

fma = _define(_product, 3)  # fma(x, y, total) = x y + total
where = _define(_select, 3)
conj = _define(lambda b, x: [x[0], b.fneg(x[1])], 1)
dot = _define(_dot, 2, gives="real")  # Re(x* y) of two complex numbers
abs2 = _define(lambda b, x: _dot(b, x, x), 1, gives="real")
join = _define(lambda b, x, y: x + y, 2, gives="complex")  # x + j y
re = _define(lambda b, x: x[:1], 1, gives="real")
im = _define(lambda b, x: x[1:], 1, gives="real")
zero = _define(lambda b, x: [part.type(None) for part in x], 1)  # a zero of the same kind
log = _define(_logarithm, 1)  # of a positive, finite number
sqrt, rint, exp = (_library(name, 1) for name in ("sqrt", "rint", "exp"))
power, maximum, minimum = (_library(name, 2) for name in ("pow", "maxnum", "minnum"))


@intrinsic
def total(typing_context: Any, number: Any) -> Any:
    """Return the sum over the lanes, as a float or a complex scalar."""
    kind = types.complex128 if number.is_complex else types.float64

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums = []
        for part in _parts(context, builder, args[0], number, number):
            while (n := part.type.count // 2) > 0:
                halves = [ir.VectorType(_I32, n)(list(range(first, first + n))) for first in (0, n)]
                part = builder.fadd(*(builder.shuffle_vector(part, part, half) for half in halves))
            last = builder.extract_element(part, _I32(0))
            sums.append(context.cast(builder, last, number.dtype, types.float64))
        return cgutils.make_anonymous_struct(builder, sums) if number.is_complex else sums[0]

    return kind(number), generate
