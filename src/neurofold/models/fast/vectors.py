"""A type for compiled code: as many complex numbers as the CPU's vector registers hold.

Numba vectorises simple loops by itself, but keeps no sums in vector registers across a loop. These few
operations are plain LLVM, so they compile for any CPU. Offsets count float32 values from an array's start,
and nothing checks them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 16 if "+avx512f" in _FEATURES else 8
"""The numbers in a vector."""
LINE = 16
"""The values in a line of the cache."""
_PART = ir.VectorType(ir.FloatType(), WIDTH)
_BOTH = ir.ArrayType(_PART, 2)


class _Vector(types.Type):
    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _BOTH)


_VECTOR = _Vector("neurofold_vector")


def whole(count: int) -> int:
    """Rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def aligned(*shape: int) -> np.ndarray:
    """An empty float32 array that starts on a line of the cache, so that no vector straddles two."""
    spare = np.empty(math.prod(shape) + LINE, np.float32)
    start = -spare.ctypes.data // 4 % LINE
    return spare[start : start + len(spare) - LINE].reshape(shape)


def _joined(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_BOTH(ir.Undefined), real, 0), imaginary, 1)


def _parts(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_value(vector, part) for part in (0, 1)]


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, to: Any = _PART) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [offset]), to.as_pointer())


@intrinsic
def load(typing: Any, array: Any, real: Any, imaginary: Any) -> Any:
    """The vector whose two parts start at these offsets."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        places = (_address(context, builder, array, given[0], offset) for offset in given[1:])
        return _joined(builder, *(builder.load(place, align=4) for place in places))

    return _VECTOR(array, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, real: Any, imaginary: Any, vector: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        for offset, part in zip(given[1:3], _parts(builder, given[3]), strict=True):
            builder.store(part, _address(context, builder, array, given[0], offset), align=4)

    return types.void(array, types.intp, types.intp, _VECTOR), emit


@intrinsic
def item(typing: Any, array: Any, offset: Any) -> Any:
    """One value, without the test for a negative index that `array[offset]` has."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, array, given[0], given[1], ir.FloatType()))

    return types.float32(array, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """A hint to bring this value's line into the second cache."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place, number = _address(context, builder, array, given[0], given[1], ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [place.type, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [place, number(0), number(2), number(1)])

    return types.void(array, types.intp), emit


@intrinsic
def zeros(typing: Any) -> Any:
    """A vector of zeros."""
    return _VECTOR(), lambda *_: _BOTH(None)


def _unary(change: Callable[[Any, Any, Any], tuple[Any, Any]]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _joined(builder, *change(builder, *_parts(builder, given[0])))

    return intrinsic(lambda typing, vector: (_VECTOR(_VECTOR), emit))


times_i = _unary(lambda builder, real, imaginary: (builder.fneg(imaginary), real))
conjugate = _unary(lambda builder, real, imaginary: (real, builder.fneg(imaginary)))


def _define(symbol: Any, instruction: str, right: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if right is _VECTOR:
            others = _parts(builder, given[1])
        else:
            first = builder.insert_element(_PART(ir.Undefined), given[1], ir.IntType(32)(0))
            others = [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))] * 2
        pairs = zip(_parts(builder, given[0]), others, strict=True)
        # `contract` lets a product and a sum become one instruction.
        return _joined(builder, *(getattr(builder, instruction)(*pair, flags=["contract"]) for pair in pairs))

    lower_builtin(symbol, _Vector, _Vector if right is _VECTOR else types.Float)(emit)
    type_callable(symbol)(lambda _: lambda a, b: _VECTOR(a, right) if a is _VECTOR else None)


_define(operator.add, "fadd", _VECTOR)
_define(operator.sub, "fsub", _VECTOR)
_define(operator.mul, "fmul", types.float32)
