"""Lanes: 32 whole numbers or flags that compiled code works on at once, with Python's operators.

LLVM turns them into the widest vector instructions that the processor has, and the results are
the same on all. A plain number beside lanes stands for itself in every lane. Unlike Numba's own
numbers, lanes never widen: sums wrap around in the type of the array that they came from.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from dstt_cli.runtime.compiled.intrinsics import Definition, Type, Values, operation, spread_over

LANES = 32
Lanes = Any
"""A value in compiled code that holds a number or a flag for each lane."""

_INDEX = ir.IntType(32)
_Instruction = Callable[[Builder, bool, ir.Value, ir.Value], ir.Value]
"""Emits a binary operator, given whether its operands are signed, and the two of them."""


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for lanes of one kind of number."""

    def __init__(self, dtype: Type) -> None:
        self.dtype = dtype
        self.vector = ir.VectorType(ir.IntType(getattr(dtype, "bitwidth", 1)), LANES)
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


_FLAGS = _LanesType(types.boolean)


def _lanes_among(*kinds: Type) -> Type:
    """The one type of lanes among these if the others are plain numbers or flags, or else None."""
    found = {kind for kind in kinds if not isinstance(kind, types.Integer | types.Boolean)}
    return lanes if len(found) == 1 and isinstance(lanes := found.pop(), _LanesType) else None


def _vectors(context: Context, builder: Builder, kinds: Sequence[Type], values: Values) -> Values:
    """Emit these operands as vectors, with a plain number in every lane."""
    lanes = _lanes_among(*kinds)
    return [
        value
        if kind == lanes
        else spread_over(builder, context.cast(builder, value, kind, lanes.dtype), LANES)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(name: str, instruction: _Instruction, gives_flags: bool = False) -> None:
    """Give lanes a binary operator, and its form that assigns."""

    def typer(left: Type, right: Type) -> Type:
        lanes = _lanes_among(left, right)
        return _FLAGS if lanes and gives_flags else lanes

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        lanes = _lanes_among(*call.args)
        left, right = _vectors(context, builder, call.args, values)
        return instruction(builder, getattr(lanes.dtype, "signed", False), left, right)

    for function in filter(None, (getattr(operator, f"__{i}{name}__", None) for i in ("", "i"))):
        type_callable(function)(lambda _: typer)
        for other in (_LanesType, types.Integer, types.Boolean):
            lower_builtin(function, _LanesType, other)(emit)


def _plain(name: str) -> _Instruction:
    return lambda builder, _, left, right: getattr(builder, name)(left, right)


def _comparison(symbol: str) -> _Instruction:
    return lambda builder, signed, left, right: (
        builder.icmp_signed if signed else builder.icmp_unsigned
    )(symbol, left, right)


for _name in ("add", "sub", "mul", "xor"):
    _define(_name, _plain(_name))
for _name in ("and", "or"):
    _define(_name, _plain(f"{_name}_"))
_define("rshift", lambda b, signed, left, right: (b.ashr if signed else b.lshr)(left, right))
for _name, _symbol in {"eq": "==", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(_name, _comparison(_symbol), gives_flags=True)


@operation
def where(_: object, flags: Type, first: Type, second: Type) -> Definition:
    """In each lane, `first` if its flag is set and else `second`. One of them must be lanes."""
    lanes = _lanes_among(first, second)

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        choices = _vectors(context, builder, call.args[1:], values[1:])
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
    lanes = _LanesType(kind.dtype)
    return lanes(kind), lambda *_: lanes.vector(list(range(LANES)))


@operation
def converted(_: object, given: Type, kind: Type) -> Definition:
    """The lanes as numbers of another NumPy type. To a wider type, they keep their sign."""
    lanes = _LanesType(kind.dtype)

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
    lanes = _LanesType(array.dtype)

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        first = _address(context, builder, call, values)
        return builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=1)

    return lanes(array, index), emit


@operation
def store(_: object, array: Type, index: Type, lanes: Type) -> Definition:
    """The reverse of `load`."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        first = _address(context, builder, call, values)
        builder.store(values[2], builder.bitcast(first, lanes.vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, index, _LanesType(array.dtype)), emit


@operation
def look_up(_: object, array: Type, index: Type, steps: Type) -> Definition:
    """In each lane, the cell that lies its number of steps after the one at `index`.

    An array of bytes must have LANES cells there, and no lane may step beyond them. They are then
    one vector, which most processors can permute.
    """
    lanes = _LanesType(array.dtype)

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

    width, register = shuffle.width, ir.VectorType(ir.IntType(8), shuffle.width)
    instruction = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(register, [register, register]), shuffle.intrinsic
    )
    within = builder.and_(picks, octets([15] * LANES))
    parts = [chosen([within], range(k, k + width)) for k in range(0, LANES, width)]
    early, late = (
        chosen([builder.call(instruction, [table, part]) for part in parts], range(LANES))
        for table in (chosen([cells], [start + k % 16 for k in range(width)]) for start in (0, 16))
    )
    return builder.select(builder.icmp_signed(">", picks, octets([15] * LANES)), late, early)


def _each_lane(
    builder: Builder, vector: ir.Value, step: Callable[[ir.Value], ir.Value]
) -> ir.Value:
    result = vector.type(None)
    for lane in map(_INDEX, range(vector.type.count)):
        result = builder.insert_element(result, step(builder.extract_element(vector, lane)), lane)
    return result
