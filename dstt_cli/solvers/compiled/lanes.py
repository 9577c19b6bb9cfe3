"""Lanes: 32 whole numbers or flags that compiled code works on at once, with Python's operators.

LLVM turns them into the widest vector instructions that the processor has, and the results are
the same on all. A plain number beside lanes stands for itself in every lane. Unlike Numba's own
numbers, lanes never widen: sums wrap around in the type of the array that they came from.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dstt_cli.solvers.compiled.intrinsics import operation, spread_over

LANES = 32
_INDEX = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for lanes of one kind of number."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.vector = ir.VectorType(ir.IntType(getattr(dtype, "bitwidth", 1)), LANES)
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


_FLAGS = Lanes(types.boolean)


def _lanes_among(*kinds: Any) -> Lanes | None:
    """The one type of lanes among these, if any others are plain whole numbers or flags."""
    found = {kind for kind in kinds if not isinstance(kind, types.Integer | types.Boolean)}
    return lanes if len(found) == 1 and isinstance(lanes := found.pop(), Lanes) else None


def _vectors(context: Any, builder: Any, lanes: Any, kinds: Any, values: Any) -> list[Any]:
    return [
        value
        if kind == lanes
        else spread_over(builder, context.cast(builder, value, kind, lanes.dtype), LANES)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(name: str, instruction: Callable[..., Any], gives_flags: bool = False) -> None:
    """Give lanes a binary operator, and its form that assigns."""

    def typer(left: Any, right: Any) -> Any:
        lanes = _lanes_among(left, right)
        return _FLAGS if lanes and gives_flags else lanes

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes: Any = _lanes_among(*signature.args)
        left, right = _vectors(context, builder, lanes, signature.args, arguments)
        return instruction(builder, getattr(lanes.dtype, "signed", False), left, right)

    for function in filter(None, (getattr(operator, f"__{i}{name}__", None) for i in ("", "i"))):
        type_callable(function)(lambda _: typer)
        for other in (Lanes, types.Integer, types.Boolean):
            lower_builtin(function, Lanes, other)(emit)


def _plain(name: str) -> Callable[..., Any]:
    return lambda builder, _, left, right: getattr(builder, name)(left, right)


def _comparison(symbol: str) -> Callable[..., Any]:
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
def where(typing: Any, flags: Any, first: Any, second: Any) -> Any:
    """In each lane, `first` if its flag is set and else `second`. One of them must be lanes."""
    lanes: Any = _lanes_among(first, second)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choices = _vectors(context, builder, lanes, signature.args[1:], arguments[1:])
        return builder.select(arguments[0], *choices)

    return lanes(flags, first, second), emit


@operation
def lane_numbers(typing: Any, kind: Any) -> Any:
    """0, 1, 2 and so on, as numbers of a NumPy type."""
    lanes = Lanes(kind.dtype)
    return lanes(kind), lambda *_: lanes.vector(list(range(LANES)))


@operation
def narrowed(typing: Any, wide: Any, kind: Any) -> Any:
    """The lanes as numbers of a narrower NumPy type."""
    lanes = Lanes(kind.dtype)
    return lanes(wide, kind), lambda _, builder, __, given: builder.trunc(given[0], lanes.vector)


@operation
def as_bits(typing: Any, flags: Any) -> Any:
    """Flags as a word, with the first lane in its lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(flags), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the cell of an array, which is the first argument, at the index that is the second."""
    # Loops over lanes are wide enough: unrolled, they are no faster, and slow to compile.
    builder.function.attributes.add("optsize")
    kind, index_kinds = signature.args[:2]
    index = [
        context.cast(builder, number, its_kind, types.intp)
        for number, its_kind in zip(
            cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True
        )
    ]
    array = context.make_array(kind)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, kind, array, index)


@operation
def load(typing: Any, array: Any, index: Any) -> Any:
    """The cells of an array that lie side by side in memory, from the one at a tuple of indices."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=1)

    return lanes(array, index), emit


@operation
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(first, lanes.vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, index, Lanes(array.dtype)), emit


@operation
def look_up(typing: Any, array: Any, index: Any, steps: Any) -> Any:
    """In each lane, the cell that lies its number of steps after the one at `index`.

    An array of 16-bit numbers must have LANES cells there, and no lane may step beyond them:
    they are then one vector, which processors can permute.
    """
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, picks = _address(context, builder, signature, arguments), arguments[2]
        _, _, features = context.codegen().magic_tuple()
        has = set(features.split(","))
        if array.dtype.bitwidth > 16 or not has & {"+ssse3", "+neon"}:
            return _each_lane(builder, picks, lambda k: builder.load(builder.gep(first, [k])))
        cells = builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=1)
        return (_permuted if "+avx512bw" in has else _permuted_as_bytes)(builder, cells, picks)

    return lanes(array, index, steps), emit


def _each_lane(builder: Any, vector: Any, function: Callable[[Any], Any]) -> Any:
    result = vector.type(None)
    for lane in map(_INDEX, range(vector.type.count)):
        value = function(builder.extract_element(vector, lane))
        result = builder.insert_element(result, value, lane)
    return result


def _permuted(builder: Any, cells: Any, picks: Any) -> Any:
    """LLVM has no name for this, but knows the pattern and the instructions for it."""
    return _each_lane(builder, picks, lambda k: builder.extract_element(cells, k))


def _permuted_as_bytes(builder: Any, cells: Any, picks: Any) -> Any:
    """`_permuted` for 16-bit cells, from permutations of 16 bytes, which most processors have."""
    half, octets = LANES // 2, ir.VectorType(ir.IntType(8), LANES)

    def joined(pair: list[Any], lanes: range) -> Any:
        return builder.shuffle_vector(*pair, ir.VectorType(_INDEX, len(lanes))(list(lanes)))

    def halves(wide: Any) -> list[Any]:
        low = builder.trunc(wide, octets)
        return [joined([low, low], range(start, start + half)) for start in (0, half)]

    within = halves(builder.and_(picks, picks.type([half - 1] * LANES)))
    is_early = builder.icmp_unsigned("<", builder.trunc(picks, octets), octets([half] * LANES))
    result = cells.type(None)
    for shift in (cells.type([bits] * LANES) for bits in (0, 8)):
        early, late = (
            joined([_permuted(builder, part, some) for some in within], range(LANES))
            for part in halves(builder.lshr(cells, shift))
        )
        byte = builder.zext(builder.select(is_early, early, late), cells.type)
        result = builder.or_(result, builder.shl(byte, shift))
    return result
