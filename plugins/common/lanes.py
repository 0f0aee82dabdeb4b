"""Thirty-two float32 or int32 values that a kernel holds in registers and works on at once.

Numba vectorises only an innermost loop, with its sums in memory. The kernels need the opposite:
a short inner loop over coordinates, with sums that stay in registers. The vectors here are
plain LLVM vectors, which compile to whatever the processor offers.

Loads and stores check no bounds, so pad arrays to whole vectors with `padded`. With
NUMBA_BOUNDSCHECK=1 and an empty cache folder they raise IndexError, as Numba's own indexing does.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...framework.arrays import Array

WIDTH = 32
_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


_FLOATS, _INTS = _Lanes(types.float32), _Lanes(types.int32)
_OF_ELEMENT = {types.float32: _FLOATS, types.int32: _INTS}
_VECTORS = {_FLOATS: ir.VectorType(ir.FloatType(), WIDTH), _INTS: ir.VectorType(_INT, WIDTH)}
_HALVES = ir.VectorType(ir.IntType(16), 2 * WIDTH)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTORS[numba_type])


def padded(count: int, multiple: int = WIDTH) -> int:
    """Round up to whole vectors."""
    return -(-count // multiple) * multiple


def aligned_zeros(*shape: int, dtype: type = np.float32) -> Array:
    """Make a float32 or int32 array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    raw: Array = np.zeros(size + 16, dtype=dtype)
    return raw[-raw.ctypes.data % 64 // 4 :][:size].reshape(shape)


def side_by_side(rows: Array, fill: float = 0, dtype: type = np.float32) -> Array:
    """Turn up to 32 rows (channels, n) into lanes (n, 32). The spare lanes hold `fill`."""
    lanes = aligned_zeros(rows.shape[1], WIDTH, dtype=dtype)
    lanes[:, : len(rows)], lanes[:, len(rows) :] = rows.T, fill
    return lanes


def _lanes_of(array: Any) -> Any:
    return _OF_ELEMENT.get(array.dtype) if isinstance(array, types.Array) and array.layout == "C" else None


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    record = context.make_array(array_type)(context, builder, array)
    if getattr(numba.config, "BOUNDSCHECK", None):
        for end in (offset, builder.add(offset, offset.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, end, record.nitems)
    return builder.bitcast(builder.gep(record.data, [offset]), _VECTORS[_lanes_of(array_type)].as_pointer())


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments)
        return builder.load(address, align=4, typ=_VECTORS[signature.return_type])

    return (lanes(array, types.intp), emit) if (lanes := _lanes_of(array)) else None


@intrinsic
def _store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, values), emit) if _lanes_of(array) == values else None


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


def _llvm(name: str, element: str = "f32") -> Callable[..., Any]:
    def build(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}{element}")
        return builder.call(function, arguments)

    return build


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, _VECTORS[_INTS]([0] * WIDTH))


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _if_ints(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b, *choices: builder.select(builder.icmp_signed(relation, a, b), *choices)


def _at_most(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(WIDTH)), ir.IntType(64))


def _least(builder: Any, a: Any) -> Any:
    for half in (16, 8, 4, 2, 1):
        other = builder.shuffle_vector(a, a, _VECTORS[_INTS]([lane ^ half for lane in range(WIDTH)]))
        a = _if_less(builder, other, a, other, a)
    return builder.extract_element(a, _INT(0))


def _logarithm(builder: Any, x: Any) -> Any:
    """Split x into 2^e × m, with m within √2 of 1. Then ln m = 2 artanh((m − 1) / (m + 1)) converges fast."""
    floats, ints = _VECTORS[_FLOATS], _VECTORS[_INTS]
    fused, one, point = _llvm("fmuladd"), floats([1.0] * WIDTH), ints([23] * WIDTH)
    bits, lowest = builder.bitcast(x, ints), int(np.float32(0.5**0.5).view(np.int32))
    exponent = builder.ashr(builder.sub(bits, ints([lowest] * WIDTH)), point)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, point)), floats)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    square, series = builder.fmul(ratio, ratio), floats([2 / 9] * WIDTH)
    for power in (7, 5, 3, 1):
        series = fused(builder, series, square, floats([2 / power] * WIDTH))
    return fused(builder, builder.sitofp(exponent, floats), floats([math.log(2)] * WIDTH), builder.fmul(series, ratio))


def _halves(builder: Any, a: Any, b: Any) -> Any:
    """Adding 1.5 × 2²³ rounds a float to a whole number, which then stands in its lowest bits."""
    ints = _VECTORS[_INTS]
    low, high = (builder.bitcast(builder.fadd(x, x.type([1.5 * 2**23] * WIDTH)), ints) for x in (a, b))
    return builder.or_(builder.and_(low, ints([0xFFFF] * WIDTH)), builder.shl(high, ints([16] * WIDTH)))


def _dot_halves(builder: Any, a: Any, b: Any) -> Any:
    """In this form LLVM finds the one instruction that multiplies 16-bit numbers and adds them in pairs."""
    products = builder.mul(*(builder.sext(builder.bitcast(x, _HALVES), ir.VectorType(_INT, 2 * WIDTH)) for x in (a, b)))
    picks = (_VECTORS[_INTS](list(range(odd, 2 * WIDTH, 2))) for odd in (0, 1))
    return builder.add(*(builder.shuffle_vector(products, products, pick) for pick in picks))


def _squared_halves(builder: Any, a: Any, b: Any) -> Any:
    difference = builder.sub(builder.bitcast(a, _HALVES), builder.bitcast(b, _HALVES))
    return _dot_halves(builder, difference, difference)


_UNARY, _BINARY = _FLOATS(_FLOATS), _FLOATS(_FLOATS, _FLOATS)

#: ``load(array, offset)`` and ``store(array, offset, lanes)`` count the offset through the flat array.
load: Any = _load
store: Any = _store
splat = _instruction(_FLOATS(types.float32), _splat)
root = _instruction(_UNARY, _llvm("sqrt"))
absolute = _instruction(_UNARY, _llvm("fabs"))
#: Of positive, normal numbers only
logarithm = _instruction(_UNARY, _logarithm)
#: ``a * b + c``
multiply_add = _instruction(_FLOATS(_FLOATS, _FLOATS, _FLOATS), _llvm("fmuladd"))
#: ``if_less(a, b, then, otherwise)``, lane by lane
if_less = _instruction(_FLOATS(_FLOATS, _FLOATS, _FLOATS, _FLOATS), _if_less)
#: The smallest of all lanes
least = _instruction(types.float32(_FLOATS), _least)
smaller = _instruction(_BINARY, lambda builder, a, b: _if_less(builder, a, b, a, b))
larger = _instruction(_BINARY, lambda builder, a, b: _if_less(builder, b, a, a, b))
#: An integer with a bit for each lane in which ``a <= b``
at_most = _instruction(types.int64(_FLOATS, _FLOATS), _at_most)

splat_int = _instruction(_INTS(types.int32), _splat)
if_equal = _instruction(_INTS(_INTS, _INTS, _INTS, _INTS), _if_ints("=="))
if_less_int = _instruction(_INTS(_INTS, _INTS, _INTS, _INTS), _if_ints("<"))
smaller_int = _instruction(_INTS(_INTS, _INTS), _llvm("smin", "i32"))
bits_in_lanes = _instruction(_INTS(_INTS), _llvm("ctpop", "i32"))
as_floats = _instruction(_FLOATS(_INTS), lambda builder, a: builder.sitofp(a, _VECTORS[_FLOATS]))

#: Round two floats to int16, and hold them in one lane as a point in the plane.
halves = _instruction(_INTS(_FLOATS, _FLOATS), _halves)
#: The dot product, and the squared distance, of two such points
dot_halves = _instruction(_INTS(_INTS, _INTS), _dot_halves)
squared_halves = _instruction(_INTS(_INTS, _INTS), _squared_halves)

count_bits = _instruction(types.int64(types.int64), lambda builder, bits: builder.ctpop(bits))
lowest_bit = _instruction(types.int64(types.int64), lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))


def _define(symbol: Any, instructions: dict[_Lanes, str]) -> None:
    @type_callable(symbol)
    def _(context: Any) -> Any:
        return lambda a, b: a if a == b and a in instructions else None

    @lower_builtin(symbol, _Lanes, _Lanes)
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instructions[signature.return_type])(*arguments)


_define(operator.add, {_FLOATS: "fadd", _INTS: "add"})
_define(operator.sub, {_FLOATS: "fsub", _INTS: "sub"})
_define(operator.mul, {_FLOATS: "fmul"})
_define(operator.truediv, {_FLOATS: "fdiv"})
_define(operator.and_, {_INTS: "and_"})
