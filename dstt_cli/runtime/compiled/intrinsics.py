"""The kernels' random numbers, and the machine operations that Numba has no spelling for."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numba.extending import intrinsic

from dstt_cli.model import randomness
from dstt_cli.runtime.compiled.jit import inlined
from dstt_cli.runtime.compiled.signatures import WordVector

Word = Any
"""A uint64 in compiled code. Arithmetic that mixes it with a signed number gives a float, so
kernels convert with `word` and `signed`."""

word: Callable[[Word], Word] = np.uint64
signed: Callable[[Word], Word] = np.int64

ONE = word(1)
GOLDEN = word(randomness.GOLDEN)
_MIX_A, _MIX_B = word(randomness.MIX_A), word(randomness.MIX_B)

Type = Any
"""Numba's type of a value. Its attributes differ with the kind of value."""
Values = Sequence[ir.Value]
Emitter = Callable[[Context, Builder, Signature, Values], ir.Value]
"""Emits the LLVM code of a call, given its signature and its arguments."""
Definition = tuple[Signature, Emitter]
"""What defines an operation: its signature, and its code."""


@inlined
def mix(state: Word) -> Word:
    """SplitMix64's output for a state. The next state is this one plus GOLDEN."""
    z = (state ^ (state >> word(30))) * _MIX_A
    z = (z ^ (z >> word(27))) * _MIX_B
    return z ^ (z >> word(31))


@inlined
def below(bits: Word, count: int) -> Word:
    """A number in [0, count) from the low 24 of these bits."""
    return ((bits & word(0xFFFFFF)) * word(count)) >> word(24)


@inlined
def draw_below(stream: WordVector, count: int) -> int:
    """A number in [0, count) from a stream whose state is kept in a one-cell array."""
    stream[0] += GOLDEN
    drawn: int = signed(((mix(stream[0]) >> word(32)) * word(count)) >> word(32))
    return drawn


def operation(define: Callable[..., Definition]) -> Callable[..., Any]:
    """Make a function of compiled code from one that maps its argument types to a Definition."""
    return intrinsic(define)  # type: ignore[no-any-return]


@operation
def stopped(_: object, flag: Type) -> Definition:
    """Whether a stop flag is set. The compiler could move a plain read out of its loop."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        array = context.make_array(flag)(context, builder, values[0])
        byte = builder.load_atomic(array.data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(flag), emit


@operation
def lowest_bit(_: object, bits: Type) -> Definition:
    """The index of the lowest set bit of a word that is not 0."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.uint64(types.uint64), emit


@operation
def highest_bit(_: object, bits: Type) -> Definition:
    """The index of the highest set bit of a word that is not 0."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        zeros = builder.ctlz(values[0], cgutils.true_bit)
        return builder.xor(zeros, zeros.type(63))

    return types.uint64(types.uint64), emit


@operation
def bit_count(_: object, bits: Type) -> Definition:
    """How many bits of a word are set."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), emit
