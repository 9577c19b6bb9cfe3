"""Lanes: 32 whole numbers or flags that compiled code works on at once, with Python's operators.

LLVM turns them into the widest vector instructions that the processor has, and the results are
the same on all. A plain number beside lanes stands for itself in every lane. Unlike Numba's own
numbers, lanes never widen: sums wrap around in the type of the array that they came from.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature

from dstt_cli.runtime.compiled.intrinsics import Definition, Type, Values, operation
from dstt_cli.runtime.compiled.vectors import (
    VectorType,
    as_vectors,
    define_load,
    define_store,
    vector_among,
)

LANES = 32
Lanes = Any
"""A value in compiled code that holds a number or a flag for each lane."""

_INDEX = ir.IntType(32)


@operation
def where(_: object, flags: Type, first: Type, second: Type) -> Definition:
    """In each lane, `first` if its flag is set and else `second`. One of them must be lanes."""
    lanes = vector_among(first, second)

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        choices = as_vectors(context, builder, call.args[1:], values[1:])
        return builder.select(values[0], *choices)

    return lanes(flags, first, second), emit


@operation
def zeros_like(_: object, lanes: Type) -> Definition:
    """0 in every lane, as numbers of the same type."""
    return lanes(lanes), lambda *_: lanes.vector(None)


@operation
def negated(_: object, flags: Type) -> Definition:
    """`not` for the flag of each lane."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        return builder.xor(values[0], flags.vector([1] * LANES))

    return flags(flags), emit


@operation
def lane_numbers(_: object, kind: Type) -> Definition:
    """0, 1, 2 and so on, as numbers of a NumPy type."""
    lanes = VectorType(kind.dtype, LANES)
    return lanes(kind), lambda *_: lanes.vector(list(range(LANES)))


@operation
def converted(_: object, given: Type, kind: Type) -> Definition:
    """The lanes as numbers of another NumPy type. To a wider type, they keep their sign."""
    lanes = VectorType(kind.dtype, LANES)

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        convert = builder.sext if lanes.dtype.bitwidth > given.dtype.bitwidth else builder.trunc
        return convert(values[0], lanes.vector)

    return lanes(given, kind), emit


@operation
def computed_now(_: object, lanes: Type) -> Definition:
    """The same lanes, but the compiler cannot put off their computation into a later loop."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        slot = cgutils.alloca_once_value(builder, values[0])
        # An empty piece of assembly that, for all that the compiler knows, changes the slot.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r,~{memory}", [slot], True)
        return builder.load(slot)

    return lanes(lanes), emit


@operation
def as_bits(_: object, flags: Type) -> Definition:
    """Flags as a word, with the first lane in its lowest bit."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(flags), emit


def _address(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
    """Emit the address of a cell. The call's first arguments are the array and the indices."""
    # Loops over lanes are wide enough: unrolled, they are no faster, and slow to compile.
    builder.function.attributes.add("optsize")
    kind, index_kinds = call.args[:2]
    index = [
        context.cast(builder, number, its_kind, types.intp)
        for number, its_kind in zip(
            cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True
        )
    ]
    array = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, kind, array, index)


@operation
def load(_: object, array: Type, index: Type) -> Definition:
    """The cells of an array that lie side by side in memory, from the one at a tuple of indices."""
    return define_load(VectorType(array.dtype, LANES), array, index, _address)


@operation
def store(_: object, array: Type, index: Type, lanes: Type) -> Definition:
    """The reverse of `load`."""
    return define_store(VectorType(array.dtype, LANES), array, index, _address)


@operation
def look_up(_: object, array: Type, index: Type, steps: Type) -> Definition:
    """In each lane, the cell that lies its number of steps after the one at `index`.

    An array of bytes must have LANES cells there, and no lane may step beyond them. They are then
    one vector, which most processors can permute.
    """
    lanes = VectorType(array.dtype, LANES)

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        first = _address(context, builder, call, values)
        picks = values[2]
        triple, _, features = context.codegen().magic_tuple()
        shuffle = byte_shuffle(triple, features)
        if array.dtype.bitwidth > 8 or shuffle is None:
            return _each_lane(builder, picks, lambda k: builder.load(builder.gep(first, [k])))
        cells = builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=1)
        return permuted(builder, cells, picks, shuffle)

    return lanes(array, index, steps), emit


class ByteShuffle(NamedTuple):
    """An instruction that looks up bytes in a table of 16."""

    intrinsic: str
    width: int
    """How many it looks up at once."""


def byte_shuffle(triple: str, features: str) -> ByteShuffle | None:
    """The best that a processor has, given LLVM's name for its platform and its features."""
    # Every 64-bit ARM processor has NEON, and on macOS LLVM may list no features at all.
    if triple.startswith(("aarch64", "arm64")):
        return ByteShuffle("llvm.aarch64.neon.tbl1.v16i8", 16)
    has = features.split(",")
    if "+avx2" in has:
        return ByteShuffle("llvm.x86.avx2.pshuf.b", 32)
    return ByteShuffle("llvm.x86.ssse3.pshuf.b.128", 16) if "+ssse3" in has else None


def permuted(builder: Builder, cells: ir.Value, picks: ir.Value, shuffle: ByteShuffle) -> ir.Value:
    """Emit `cells[picks]` for lanes of 8 bits."""
    octets = ir.VectorType(ir.IntType(8), LANES)

    def chosen(vectors: Values, lanes: Sequence[int]) -> ir.Value:
        numbers = ir.VectorType(_INDEX, len(lanes))(list(lanes))
        return builder.shuffle_vector(vectors[0], vectors[-1], numbers)

    width = shuffle.width
    register = ir.VectorType(ir.IntType(8), width)
    instruction = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(register, [register, register]), shuffle.intrinsic
    )
    within = builder.and_(picks, octets([15] * LANES))
    parts = [chosen([within], range(k, k + width)) for k in range(0, LANES, width)]

    def looked_up(first_cell: int) -> ir.Value:
        """The picks among the 16 cells from this one on."""
        table = chosen([cells], [first_cell + k % 16 for k in range(width)])
        return chosen([builder.call(instruction, [table, part]) for part in parts], range(LANES))

    early, late = looked_up(0), looked_up(16)
    return builder.select(builder.icmp_signed(">", picks, octets([15] * LANES)), late, early)


def _each_lane(
    builder: Builder, vector: ir.Value, step: Callable[[ir.Value], ir.Value]
) -> ir.Value:
    result = vector.type(None)
    for lane in map(_INDEX, range(vector.type.count)):
        result = builder.insert_element(result, step(builder.extract_element(vector, lane)), lane)
    return result
