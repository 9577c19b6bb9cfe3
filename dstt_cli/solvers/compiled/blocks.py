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

from dstt_cli.solvers.compiled.intrinsics import operation, row_address, signed, spread_over, word
from dstt_cli.solvers.compiled.jit import inlined

BLOCK = 16
_VECTOR = ir.VectorType(ir.FloatType(), BLOCK)
_LANES = ir.VectorType(ir.IntType(32), BLOCK)


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="dstt.Block")


_block = _BlockType()
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@inlined
def new_blocks(count: int, fill: float) -> Any:
    """Room for blocks that start on a cache line, so that none straddles two."""
    room = np.full((count + 1) * BLOCK, fill, np.float32)
    start = signed((word(0) - word(room.ctypes.data)) % word(64)) // 4
    return room[start : start + count * BLOCK]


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


@operation
def total(typing: Any, value: Any) -> Any:
    """The sum of a block's lanes, added in a fixed order."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for half in (8, 4, 2, 1):
            swapped = builder.shuffle_vector(sums, sums, _LANES([k ^ half for k in range(BLOCK)]))
            sums = builder.fadd(sums, swapped)
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_block), emit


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


_lane_by_lane(operator.add, lambda builder, a, b: builder.fadd(a, b))
_lane_by_lane(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_lane_by_lane(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_lane_by_lane(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_lane_by_lane(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
