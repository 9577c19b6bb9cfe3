"""A block of 16 single-precision floats as one value in compiled code.

Rows of a few dozen equipment are too short for the compiler's own loop vectorisation, so the
kernels of the Lagrangian bound and of belief propagation go through them block by block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from numba import types
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numpy.typing import NDArray

from dstt_cli.runtime.compiled.intrinsics import Definition, Type, Values, operation, signed, word
from dstt_cli.runtime.compiled.jit import inlined
from dstt_cli.runtime.compiled.vectors import (
    Instruction,
    VectorType,
    broadcast,
    define_load,
    define_store,
    larger,
)

BLOCK = 16
_BLOCK_TYPE = VectorType(types.float32, BLOCK)
_FLOATS = _BLOCK_TYPE.vector
_INTEGERS = ir.VectorType(ir.IntType(32), BLOCK)
_MANTISSA_BITS = 23
# Least-squares polynomials, lowest power first: 2**x for |x| <= 1/2, and log2(1 + x) / x for
# 1 + x between the square roots of 1/2 and 2.
_EXP2_FIT = (1.0, 0.693369, 0.2422205, 0.0545929)
_LOG2_FIT = (1.4416448, -0.7249558, 0.5186693, -0.3301134)


@inlined
def new_blocks(count: int, fill: float) -> NDArray[np.float32]:
    """Room for blocks that start on a cache line, so that none straddles two."""
    room = np.full((count + 1) * BLOCK, fill, np.float32)
    start = signed((word(0) - word(room.ctypes.data)) % word(64)) // 4
    return room[start : start + count * BLOCK]


def padded(columns: int) -> int:
    """The length of a row of whole blocks that holds this many numbers."""
    return -(-columns // BLOCK) * BLOCK


def block_table(rows: int, columns: int, fill: float) -> NDArray[np.float32]:
    """`new_blocks` for use outside kernels: a table whose rows are padded to whole blocks."""
    width = padded(columns)
    room = np.full(rows * width + BLOCK, fill, np.float32)
    start = -room.ctypes.data % 64 // 4
    return room[start : start + rows * width].reshape(rows, width)


def _address(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
    """Emit the address of a block. The call's first arguments are the array and the index."""
    array = context.make_array(call.args[0])(context, builder, values[0])
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [values[1]])


@operation
def load(_: object, array: Type, index: Type) -> Definition:
    """The block at this index of an array, counted in blocks."""
    return define_load(_BLOCK_TYPE, array, types.int64, _address)


@operation
def store(_: object, array: Type, index: Type, value: Type) -> Definition:
    """The reverse of `load`."""
    return define_store(_BLOCK_TYPE, array, types.int64, _address)


@operation
def filled(_: object, value: Type) -> Definition:
    """A block with this number in every lane."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        return broadcast(builder, values[0], BLOCK)

    return _BLOCK_TYPE(types.float32), emit


def _across_lanes(instruction: Instruction) -> Callable[[Any], Any]:
    """An operation that folds a block's lanes into one number, always in the same order."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        folded = values[0]
        for half in (8, 4, 2, 1):
            partners = _INTEGERS([k ^ half for k in range(BLOCK)])
            folded = instruction(builder, folded, builder.shuffle_vector(folded, folded, partners))
        return builder.extract_element(folded, ir.IntType(32)(0))

    return operation(lambda _, value: (types.float32(_BLOCK_TYPE), emit))


total = _across_lanes(Builder.fadd)
largest = _across_lanes(larger)


@operation
def exp2(_: object, value: Type) -> Definition:
    """2 to the power of each lane, to about four digits, for lanes from -125 to 125."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        # Adding this rounds a float to a whole number, which is then held in its lowest bits.
        rounder = _floats(1.5 * 2**_MANTISSA_BITS)
        rounded = builder.fadd(values[0], rounder)
        fraction = builder.fsub(values[0], builder.fsub(rounded, rounder))
        power = builder.bitcast(_polynomial(builder, fraction, _EXP2_FIT), _INTEGERS)
        exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _integers(_MANTISSA_BITS))
        return builder.bitcast(builder.add(power, exponent), _FLOATS)

    return _BLOCK_TYPE(_BLOCK_TYPE), emit


@operation
def log2(_: object, value: Type) -> Definition:
    """The binary logarithm of each lane, to about four decimals, for normal numbers above 0."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        bits = builder.bitcast(values[0], _INTEGERS)
        shift = _integers(_MANTISSA_BITS)
        root_of_half = _integers(int(np.float32(0.5**0.5).view(np.int32)))
        exponent = builder.ashr(builder.sub(bits, root_of_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _FLOATS)
        excess = builder.fsub(mantissa, _floats(1))
        fraction = builder.fmul(excess, _polynomial(builder, excess, _LOG2_FIT))
        return builder.fadd(builder.sitofp(exponent, _FLOATS), fraction)

    return _BLOCK_TYPE(_BLOCK_TYPE), emit


def _floats(value: float) -> ir.Value:
    return _FLOATS([float(np.float32(value))] * BLOCK)


def _integers(value: int) -> ir.Value:
    return _INTEGERS([value] * BLOCK)


def _polynomial(builder: Builder, x: ir.Value, coefficients: tuple[float, ...]) -> ir.Value:
    """Emit Horner's rule. Fused multiply-adds would make results differ between machines."""
    value = _floats(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x), _floats(coefficient))
    return value
