"""SIMD vectors for compiled code: sixteen single-precision numbers as one value.

The searches' inner loops are a few vectors long, which is too short for the compiler to vectorize
well by itself. LLVM maps these vectors to whatever registers the processor has, and the order of
every sum is fixed, so all processors give the same result.

The operators +, - and * work on two vectors. Compiled code calls each intrinsic without its first
argument, which is Numba's typing context.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...antenna.values import Complexes, ComplexSingles, Singles
from ...compiled import inlined

SIMD_WIDTH = 16
BLOCK_LENGTH = 2 * SIMD_WIDTH
"""A block holds sixteen complex samples: their real parts, and then their imaginary parts."""
FAR_START = SIMD_WIDTH
"""The index at which the blocks start in a row of coarse patterns. The beam's own fields lead."""

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), SIMD_WIDTH)
_LLVM_INDICES = ir.VectorType(ir.IntType(32), SIMD_WIDTH)


class _VectorType(types.Type):
    """Numba's type for a vector."""

    pass


_NUMBA_VECTOR = _VectorType("SimdVector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Numba's data model for a vector, which stores it as one LLVM value."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


def aligned_zeros(*shape: int) -> Singles:
    """Returns an array of zeros that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + SIMD_WIDTH, np.float32)
    start = -room.ctypes.data % (4 * SIMD_WIDTH) // 4
    return room[start : start + size].reshape(shape)


def pack_blocks(samples: Complexes | ComplexSingles) -> Singles:
    """Packs the last axis of complex samples into blocks, padded with zeros."""
    *rows, count = samples.shape
    padded = np.zeros((*rows, -(-count // SIMD_WIDTH) * SIMD_WIDTH), np.complex64)
    padded[..., :count] = samples
    pairs = padded.view(np.float32).reshape(*rows, -1, SIMD_WIDTH, 2)
    return pairs.swapaxes(-1, -2).reshape(*rows, -1)


def _emit_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _LLVM_VECTOR.as_pointer())


def _emit_maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _emit_reduction(builder: Any, value: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    for half in (8, 4, 2, 1):
        turned = ir.Constant(_LLVM_INDICES, [index ^ half for index in range(SIMD_WIDTH)])
        value = combine(builder, value, builder.shuffle_vector(value, value, turned))
    return builder.extract_element(value, ir.IntType(32)(0))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Returns the vector at a flat `index` of a contiguous array. No bounds are checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_emit_address(context, builder, array, *values), align=4)

    return _NUMBA_VECTOR(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Writes a vector at a flat `index` of a contiguous array. No bounds are checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _emit_address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, _NUMBA_VECTOR), emit


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """Returns a vector that holds one number sixteen times."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_LLVM_VECTOR(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _LLVM_INDICES(None))

    return _NUMBA_VECTOR(types.float32), emit


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Returns the elementwise maximum of two vectors."""
    return _NUMBA_VECTOR(a, b), lambda context, builder, signature, values: _emit_maximum(
        builder, *values
    )


@intrinsic
def horizontal_sum(_: Any, value: Any) -> Any:
    """Returns the sum of a vector's numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_reduction(builder, values[0], ir.IRBuilder.fadd)

    return types.float32(value), emit


@intrinsic
def horizontal_max(_: Any, value: Any) -> Any:
    """Returns the largest of a vector's numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_reduction(builder, values[0], _emit_maximum)

    return types.float32(value), emit


@intrinsic
def any_above(_: Any, a: Any, b: Any) -> Any:
    """Returns whether any number in `a` is above its counterpart in `b`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(SIMD_WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), emit


@inlined
def load_block(rows: Singles, at: int) -> tuple[Any, Any]:
    """Returns the real and the imaginary vector of the block at a flat index."""
    return load(rows, at), load(rows, at + SIMD_WIDTH)


@inlined
def store_block(rows: Singles, at: int, block: tuple[Any, Any]) -> None:
    store(rows, at, block[0])
    store(rows, at + SIMD_WIDTH, block[1])


@inlined
def sample_of(row: Singles, number: int) -> Any:
    """Returns one complex value of a row of blocks, in single precision."""
    at = np.uint64(2 * number - (number & SIMD_WIDTH - 1))
    return np.complex64(complex(row[at], row[at + np.uint64(SIMD_WIDTH)]))


@inlined
def multiply_add(sums: tuple[Any, Any], a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
    """Returns sums + a b, for complex vectors that are given as (real, imaginary)."""
    return sums[0] + (a[0] * b[0] - a[1] * b[1]), sums[1] + (a[0] * b[1] + a[1] * b[0])


def _define_operator(operation: Any, instruction: Any) -> None:
    type_callable(operation)(
        lambda _: lambda a, b: _NUMBA_VECTOR if a == b == _NUMBA_VECTOR else None
    )
    lower_builtin(operation, _NUMBA_VECTOR, _NUMBA_VECTOR)(
        lambda context, builder, signature, values: instruction(builder, *values)
    )


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
