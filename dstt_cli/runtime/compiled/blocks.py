"""A block of 16 single-precision floats as one value in compiled code.

Rows of a few dozen equipment are too short for the compiler's own loop vectorisation. LLVM maps
a block onto whatever vector registers the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

from dstt_cli.runtime.compiled.intrinsics import operation, row_address, signed, spread_over, word
from dstt_cli.runtime.compiled.jit import inlined

BLOCK = 16
_VECTOR = ir.VectorType(ir.FloatType(), BLOCK)
_LANES = ir.VectorType(ir.IntType(32), BLOCK)
_MANTISSA_BITS = 23
# Least-squares polynomials, lowest power first: 2**x for |x| <= 1/2, and log2(1 + x) / x for
# 1 + x between the square roots of 1/2 and 2.
_EXP2_FIT = (1.0, 0.693369, 0.2422205, 0.0545929)
_LOG2_FIT = (1.4416448, -0.7249558, 0.5186693, -0.3301134)


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="dstt.Block")


_block = _BlockType()
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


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


@operation
def load(typing: Any, array: Any, index: Any) -> Any:
    """The block at this index of an array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = row_address(context, builder, array, arguments[0], arguments[1], BLOCK)
        return builder.load(at, align=4)

    return _block(array, types.int64), emit


@operation
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a block at this index of an array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = row_address(context, builder, array, arguments[0], arguments[1], BLOCK)
        builder.store(arguments[2], at, align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _block), emit


@operation
def filled(typing: Any, value: Any) -> Any:
    """A block with this number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return spread_over(builder, arguments[0], BLOCK)

    return _block(types.float32), emit


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _across_lanes(build: Callable[[Any, Any, Any], Any]) -> Callable[[Any], Any]:
    """An operation that folds a block's lanes into one number, always in the same order."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        folded = arguments[0]
        for half in (8, 4, 2, 1):
            partners = _LANES([k ^ half for k in range(BLOCK)])
            folded = build(builder, folded, builder.shuffle_vector(folded, folded, partners))
        return builder.extract_element(folded, ir.IntType(32)(0))

    return operation(lambda typing, value: (types.float32(_block), emit))


total, largest = _across_lanes(_add), _across_lanes(_larger)


@operation
def exp2(typing: Any, value: Any) -> Any:
    """2 to the power of each lane, to about four digits, for lanes from -125 to 125."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Adding this rounds a float to a whole number, which is then held in its lowest bits.
        rounder = _floats(1.5 * 2**_MANTISSA_BITS)
        rounded = builder.fadd(arguments[0], rounder)
        fraction = builder.fsub(arguments[0], builder.fsub(rounded, rounder))
        power = builder.bitcast(_polynomial(builder, fraction, _EXP2_FIT), _LANES)
        exponent = builder.shl(builder.bitcast(rounded, _LANES), _integers(_MANTISSA_BITS))
        return builder.bitcast(builder.add(power, exponent), _VECTOR)

    return _block(_block), emit


@operation
def log2(typing: Any, value: Any) -> Any:
    """The binary logarithm of each lane, to about four decimals, for normal numbers above 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, shift = builder.bitcast(arguments[0], _LANES), _integers(_MANTISSA_BITS)
        root_of_half = _integers(int(np.float32(0.5**0.5).view(np.int32)))
        exponent = builder.ashr(builder.sub(bits, root_of_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _VECTOR)
        excess = builder.fsub(mantissa, _floats(1))
        fraction = builder.fmul(excess, _polynomial(builder, excess, _LOG2_FIT))
        return builder.fadd(builder.sitofp(exponent, _VECTOR), fraction)

    return _block(_block), emit


def _floats(value: float) -> Any:
    return _VECTOR([float(np.float32(value))] * BLOCK)


def _integers(value: int) -> Any:
    return _LANES([value] * BLOCK)


def _polynomial(builder: Any, x: Any, coefficients: tuple[float, ...]) -> Any:
    """Emit Horner's rule. Fused multiply-adds would make results differ between machines."""
    value = _floats(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x), _floats(coefficient))
    return value


def _lane_by_lane(name: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    """Make a Python operator or built-in work on two blocks."""

    @operation
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _block(_block, _block), lambda _, builder, __, pair: build(builder, *pair)

    def on_blocks(left: Any, right: Any) -> Any:
        return apply(left, right)

    def choose(left: Any, right: Any) -> Any:
        return on_blocks if left == right == _block else None

    overload(name, jit_options={"forceinline": True})(choose)


_lane_by_lane(operator.add, _add)
_lane_by_lane(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_lane_by_lane(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_lane_by_lane(max, _larger)
_lane_by_lane(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_lane_by_lane(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
