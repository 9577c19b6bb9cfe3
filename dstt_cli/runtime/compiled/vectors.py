"""Vectors: several numbers as one value in compiled code, with operators that work lane by lane.

LLVM maps a vector onto whatever vector registers the processor has. The vectors of `lanes.py` and
`blocks.py` are both of this type, and differ in their length and in how they address an array.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from numba import types
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from dstt_cli.runtime.compiled.intrinsics import Definition, Emitter, Type, Values

Instruction = Callable[[Builder, ir.Value, ir.Value], ir.Value]
"""Emits a binary operator, given its two operands."""


class VectorType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of integers, flags or single-precision floats."""

    def __init__(self, dtype: Type, lanes: int) -> None:
        self.dtype = dtype
        bits = 1 if dtype == types.boolean else dtype.bitwidth
        element = ir.FloatType() if dtype == types.float32 else ir.IntType(bits)
        self.vector = ir.VectorType(element, lanes)
        super().__init__(f"dstt.Vector({lanes} x {dtype})")


@register_model(VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


def vector_among(*kinds: Type) -> Type:
    """The one type of vector among these if the others are integers or flags, or else None."""
    others = {kind for kind in kinds if not isinstance(kind, types.Integer | types.Boolean)}
    kind = others.pop() if len(others) == 1 else None
    return kind if isinstance(kind, VectorType) else None


def broadcast(builder: Builder, value: ir.Value, lanes: int) -> ir.Value:
    """Emit a vector with this value in every lane."""
    empty = ir.VectorType(value.type, lanes)(None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def as_vectors(context: Context, builder: Builder, kinds: Sequence[Type], values: Values) -> Values:
    """Emit these operands as vectors of one type. A plain number goes into every lane."""
    common = vector_among(*kinds)
    lanes = common.vector.count
    return [
        value
        if kind == common
        else broadcast(builder, context.cast(builder, value, kind, common.dtype), lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def define_load(kind: VectorType, array: Type, index: Type, address: Emitter) -> Definition:
    """`load(array, index)`, for an `address` that emits a pointer to the vector's first cell."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        pointer = builder.bitcast(address(context, builder, call, values), kind.vector.as_pointer())
        return builder.load(pointer, align=kind.dtype.bitwidth // 8)

    return kind(array, index), emit


def define_store(kind: VectorType, array: Type, index: Type, address: Emitter) -> Definition:
    """`store(array, index, vector)`, the reverse of `define_load`."""

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        pointer = builder.bitcast(address(context, builder, call, values), kind.vector.as_pointer())
        builder.store(values[2], pointer, align=kind.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, index, kind), emit


def larger(builder: Builder, left: ir.Value, right: ir.Value) -> ir.Value:
    """Emit the larger of two floats in each lane."""
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _smaller(builder: Builder, left: ir.Value, right: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _define(
    *functions: object,
    integers: Instruction | None = None,
    unsigned: Instruction | None = None,
    floats: Instruction | None = None,
    gives_flags: bool = False,
) -> None:
    """Make operators work on a vector and a second operand, with an instruction for each dtype."""

    def instruction_for(kind: VectorType) -> Instruction | None:
        if kind.dtype == types.float32:
            return floats
        return unsigned if unsigned and not getattr(kind.dtype, "signed", False) else integers

    def result_type(left: Type, right: Type) -> Type:
        kind = vector_among(left, right)
        if kind is None or instruction_for(kind) is None:
            return None
        return VectorType(types.boolean, kind.vector.count) if gives_flags else kind

    def emit(context: Context, builder: Builder, call: Signature, values: Values) -> ir.Value:
        instruction = instruction_for(call.args[0])
        assert instruction is not None
        return instruction(builder, *as_vectors(context, builder, call.args, values))

    for function in functions:
        type_callable(function)(lambda _: result_type)
        for second in (VectorType, types.Integer, types.Boolean):
            lower_builtin(function, VectorType, second)(emit)


def _define_comparison(function: object, symbol: str) -> None:
    _define(
        function,
        integers=lambda builder, left, right: builder.icmp_signed(symbol, left, right),
        unsigned=lambda builder, left, right: builder.icmp_unsigned(symbol, left, right),
        gives_flags=True,
    )


_define(operator.add, operator.iadd, integers=Builder.add, floats=Builder.fadd)
_define(operator.sub, operator.isub, integers=Builder.sub, floats=Builder.fsub)
_define(operator.mul, operator.imul, integers=Builder.mul, floats=Builder.fmul)
_define(operator.truediv, operator.itruediv, floats=Builder.fdiv)
_define(operator.and_, operator.iand, integers=Builder.and_)
_define(operator.or_, operator.ior, integers=Builder.or_)
_define(operator.xor, operator.ixor, integers=Builder.xor)
_define(operator.rshift, operator.irshift, integers=Builder.ashr, unsigned=Builder.lshr)
_define(max, floats=larger)
_define(min, floats=_smaller)
_define_comparison(operator.eq, "==")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
