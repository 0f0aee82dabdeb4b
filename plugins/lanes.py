"""Thirty-two float32 values that a kernel holds in registers and works on at once.

Numba vectorises only an innermost loop, with its sums in memory. The distance kernels need
the opposite: a short inner loop over coordinates, with sums that stay in registers. The
vectors here are plain LLVM vectors, which compile to whatever the processor offers.

Loads and stores check no bounds. Pad arrays to whole vectors with `padded`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from ..framework.arrays import Array

WIDTH = 32
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def padded(count: int) -> int:
    """Round up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(*shape: int) -> Array:
    """Make a float32 array that starts on a cache line, so that no load straddles two."""
    size = int(np.prod(shape))
    raw = np.zeros(size + 16, dtype=np.float32)
    return raw[-raw.ctypes.data % 64 // 4 :][:size].reshape(shape)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4, typ=_VECTOR)

    return (_LANES(array, types.intp), emit) if _holds_lanes(array) else None


@intrinsic
def _store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), emit) if _holds_lanes(array) else None


def _instruction(signature: Any, build: Callable[..., Any]) -> Any:
    """Make a function, callable from kernels, out of ``build(builder, *arguments)``."""
    typed = signature, lambda context, builder, _, arguments: build(builder, *arguments)
    by_count = {
        1: lambda _, a: typed,
        2: lambda _, a, b: typed,
        3: lambda _, a, b, c: typed,
        4: lambda _, a, b, c, d: typed,
    }
    return intrinsic(by_count[len(signature.args)])


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), arguments)

    return build


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _at_most(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(WIDTH)), ir.IntType(64))


_UNARY, _BINARY = _LANES(_LANES), _LANES(_LANES, _LANES)

#: ``load(array, offset)`` and ``store(array, offset, lanes)`` count the offset through the flat array.
load: Any = _load
store: Any = _store
splat = _instruction(_LANES(types.float32), _splat)
root = _instruction(_UNARY, _llvm("sqrt"))
absolute = _instruction(_UNARY, _llvm("fabs"))
#: ``a * b + c``
multiply_add = _instruction(_LANES(_LANES, _LANES, _LANES), _llvm("fmuladd"))
#: ``if_less(a, b, then, otherwise)``, lane by lane
if_less = _instruction(_LANES(_LANES, _LANES, _LANES, _LANES), _if_less)
smaller = _instruction(_BINARY, lambda builder, a, b: _if_less(builder, a, b, a, b))
larger = _instruction(_BINARY, lambda builder, a, b: _if_less(builder, b, a, a, b))
#: An integer with a bit for each lane in which ``a <= b``
at_most = _instruction(types.int64(_LANES, _LANES), _at_most)
count_bits = _instruction(types.int64(types.uint64), lambda builder, bits: builder.ctpop(bits))
lowest_bit = _instruction(types.int64(types.int64), lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))


def _define(symbol: Any, build: Callable[..., Any]) -> None:
    instruction = _instruction(_BINARY, build)

    @overload(symbol)
    def _(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return instruction(a, b)

        return apply if a == b == _LANES else None


_define(operator.add, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b))
