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
