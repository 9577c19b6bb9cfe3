"""Machine operations that Numba has no spelling for, and the kernels' random bits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dstt_cli.model import randomness
from dstt_cli.solvers.compiled.jit import inlined

Word = Any
"""A uint64 in compiled code. Mixed with a signed number it would become a float."""

word: Callable[[Any], Word] = np.uint64
signed: Callable[[Any], Any] = np.int64

ONE = word(1)
GOLDEN = word(randomness.GOLDEN)
_MIX_A, _MIX_B = word(randomness.MIX_A), word(randomness.MIX_B)

LANES = {16: 32, 32: 64}
"""The tasks in one row of a packed swarm, by the bits in one gain."""


@inlined
def mix(state: Word) -> Word:
    """SplitMix64's output for a state. The next state is this one plus GOLDEN."""
    z = (state ^ (state >> word(30))) * _MIX_A
    z = (z ^ (z >> word(27))) * _MIX_B
    return z ^ (z >> word(31))


@inlined
def below(bits: Word, count: Any) -> Word:
    """A number in [0, count) from the low 24 of these bits."""
    return ((bits & word(0xFFFFFF)) * word(count)) >> word(24)


@inlined
def draw_below(stream: Any, count: Any) -> Any:
    """A number in [0, count) from a stream whose state is kept in a one-cell array."""
    stream[0] += GOLDEN
    return signed(((mix(stream[0]) >> word(32)) * word(count)) >> word(32))


def operation(define: Callable[..., Any]) -> Callable[..., Any]:
    """A function of compiled code, defined by its types and the LLVM code that it emits."""
    return intrinsic(define)  # type: ignore[no-any-return]


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def row_address(context: Any, builder: Any, kind: Any, array: Any, row: Any, lanes: int) -> Any:
    """Emit the address of one row of an array that is read as vectors of this many lanes."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    rows = builder.bitcast(_data(context, builder, kind, array), vector.as_pointer())
    return builder.gep(rows, [row])


@operation
def stopped(typing: Any, flag: Any) -> Any:
    """Whether another thread has set this one-byte array. A plain read could be hoisted."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = builder.load_atomic(_data(context, builder, flag, arguments[0]), "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(flag), emit


@operation
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The index of the lowest set bit of a word that is not 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.uint64(types.uint64), emit


@operation
def highest_bit(typing: Any, bits: Any) -> Any:
    """The index of the highest set bit of a word that is not 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], cgutils.true_bit)
        return builder.xor(zeros, zeros.type(63))

    return types.uint64(types.uint64), emit


@operation
def bit_count(typing: Any, bits: Any) -> Any:
    """How many bits of a word are set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


@operation
def pick(typing: Any, condition: Any, first: Any, second: Any) -> Any:
    """`first if condition else second` with no branch, for a condition that is a coin toss."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.uint64(types.boolean, types.uint64, types.uint64), emit


@operation
def largest_gap(typing: Any, gains: Any, guide: Any, particle: Any, either_way: Any) -> Any:
    """Of two packed rows: (the first lane where guide - particle is largest, whether above 0).

    With `either_way`, a gap counts whatever its sign. One vector maximum over
    `gap * lanes + reversed index` finds both.
    """
    bits = gains.dtype.bitwidth
    lanes = LANES[bits]
    answer = types.Tuple((types.uint64, types.boolean))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        high, low = (
            builder.load(
                row_address(context, builder, gains, arguments[0], row, lanes), align=bits // 8
            )
            for row in arguments[1:3]
        )
        vector, cell = high.type, high.type.element
        gaps = builder.sub(high, low)
        sizes = builder.select(
            builder.icmp_signed("<", gaps, vector(None)), builder.neg(gaps), gaps
        )
        keys = builder.mul(builder.select(arguments[3], sizes, gaps), vector([lanes] * lanes))
        keys = builder.add(keys, vector(list(reversed(range(lanes)))))
        top = _reduce(builder, "smax", keys)
        lane = builder.zext(builder.and_(builder.not_(top), cell(lanes - 1)), ir.IntType(64))
        return context.make_tuple(
            builder, answer, [lane, builder.icmp_signed(">=", top, cell(lanes))]
        )

    return answer(gains, types.uint64, types.uint64, types.boolean), emit


@operation
def send_lanes(typing: Any, gains: Any, on: Any, row: Any, table: Any, to: Any, mask: Any) -> Any:
    """In a packed row, put the tasks of a bit mask on equipment `to`. Returns the row's new sum.

    `table` has a packed row of gains for each equipment. A loop over the tasks would cost more:
    the processor cannot predict its length.
    """
    bits = gains.dtype.bitwidth
    lanes = LANES[bits]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        gain_at = row_address(context, builder, gains, arguments[0], arguments[2], lanes)
        on_at = row_address(context, builder, on, arguments[1], arguments[2], lanes)
        new_at = row_address(context, builder, table, arguments[3], arguments[4], lanes)
        chosen = _lane_mask(builder, arguments[5], lanes)
        old, new, codes = (builder.load(at, align=2) for at in (gain_at, new_at, on_at))
        code = spread_over(builder, builder.trunc(arguments[4], codes.type.element), lanes)
        builder.store(builder.select(chosen, code, codes), on_at, align=2)
        builder.store(mixed := builder.select(chosen, new, old), gain_at, align=2)
        return builder.sext(_reduce(builder, "add", mixed), ir.IntType(64))

    return types.int64(gains, on, types.uint64, table, types.uint64, types.uint64), emit


@operation
def sum_if_swapped(
    typing: Any, gains: Any, row: Any, table: Any, a: Any, b: Any, from_a: Any, from_b: Any
) -> Any:
    """A packed row's sum if the tasks of mask `from_a` were on b, and those of `from_b` on a."""
    lanes = LANES[gains.dtype.bitwidth]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(array: Any, index: Any) -> Any:
            return builder.load(row_address(context, builder, gains, array, index, lanes), align=2)

        mixed = load(*arguments[:2])
        for to, mask in ((arguments[4], arguments[5]), (arguments[3], arguments[6])):
            mixed = builder.select(_lane_mask(builder, mask, lanes), load(arguments[2], to), mixed)
        return builder.sext(_reduce(builder, "add", mixed), ir.IntType(64))

    return types.int64(gains, types.uint64, table, *[types.uint64] * 4), emit


def _lane_mask(builder: Any, bits: Any, lanes: int) -> Any:
    low = builder.trunc(bits, ir.IntType(lanes)) if lanes < 64 else bits
    return builder.bitcast(low, ir.VectorType(ir.IntType(1), lanes))


def spread_over(builder: Any, value: Any, lanes: int) -> Any:
    """Emit a vector with this value in every lane."""
    empty = ir.VectorType(value.type, lanes)(None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def _reduce(builder: Any, how: str, vector: Any) -> Any:
    kind = vector.type
    name = f"llvm.vector.reduce.{how}.v{kind.count}i{kind.element.width}"
    declared = ir.FunctionType(kind.element, [kind])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), [vector])
