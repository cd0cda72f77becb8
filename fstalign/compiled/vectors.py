"""Eight float32 lanes as a value in kernels.

Lattice rows are two to five vectors long, too short for LLVM's loop vectoriser to pay off, so the
sweeps name their vectors. LLVM maps them to whatever the processor has.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from fstalign.compiled.kernels import hot
from fstalign.support.types import Array

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _is_row(array_type: Any) -> bool:
    return bool(array_type.dtype == types.float32 and array_type.ndim == 1 and array_type.layout == "C")


@intrinsic
def load(typing_context: Any, row: Any, start: Any) -> Any:
    """`row[start : start + 8]`, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, row, *arguments), align=4, typ=_VECTOR)

    return (_vector(row, types.intp), generate) if _is_row(row) else None


@intrinsic
def store(typing_context: Any, row: Any, start: Any, lanes: Any) -> Any:
    """`row[start : start + 8] = lanes`, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, row, *arguments[:2]), align=4)

    return (types.void(row, types.intp, _vector), generate) if _is_row(row) else None


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES([0] * LANES))


def _multiply_add(builder: Any, operands: Any) -> Any:
    function_type = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, "llvm.fmuladd.v8f32"), operands
    )


@intrinsic
def splat(typing_context: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _splat(builder, arguments[0])

    return _vector(types.float32), generate


@intrinsic
def lane_sum(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = arguments[0]
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_vector), generate


@intrinsic
def multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """`left * right + addend`, fused where the processor can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply_add(builder, arguments)

    return _vector(_vector, _vector, _vector), generate


@intrinsic(prefer_literal=True)
def sum_panel(typing_context: Any, factors: Any, matrix: Any, result: Any, start: Any, vectors: Any) -> Any:
    """`result[panel] = factors @ matrix[:, panel]`, for a constant number of vectors from column `start`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        index = arguments[3].type
        numbers = context.make_array(factors)(context, builder, arguments[0]).data
        rows, width = cgutils.unpack_tuple(
            builder, context.make_array(matrix)(context, builder, arguments[1]).shape
        )
        columns = [
            builder.add(arguments[3], index(LANES * vector)) for vector in range(vectors.literal_value)
        ]
        # A sum waits for its last addition, so a narrow panel keeps the even and the odd rows apart.
        ways = 2 if len(columns) <= 5 else 1
        sums = [[cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in columns] for _ in range(ways)]

        def add_row(row: Any, totals: list[Any]) -> None:
            factor = _splat(builder, builder.load(builder.gep(numbers, [row])))
            for column, total in zip(columns, totals, strict=True):
                place = builder.add(builder.mul(row, width), column)
                lanes = builder.load(
                    _address(context, builder, matrix, arguments[1], place), align=4, typ=_VECTOR
                )
                builder.store(_multiply_add(builder, [factor, lanes, builder.load(total)]), total)

        with cgutils.for_range(builder, builder.udiv(rows, index(ways))) as loop:
            for way, totals in enumerate(sums):
                add_row(builder.add(builder.mul(loop.index, index(ways)), index(way)), totals)
        with builder.if_then(builder.icmp_unsigned("!=", builder.urem(rows, index(ways)), index(0))):
            add_row(builder.sub(rows, index(1)), sums[0])
        for column, *totals in zip(columns, *sums, strict=True):
            total = functools.reduce(builder.fadd, map(builder.load, totals))
            builder.store(total, _address(context, builder, result, arguments[2], column), align=4)

    is_valid = _is_row(factors) and _is_row(result) and isinstance(vectors, types.IntegerLiteral)
    return (types.void(factors, matrix, result, types.intp, vectors), generate) if is_valid else None


def _by_lane(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return instruction(builder, *arguments)

        return _vector(_vector, _vector), generate

    return apply


maximum = _by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
add = _by_lane(lambda builder, a, b: builder.fadd(a, b))
multiply = _by_lane(lambda builder, a, b: builder.fmul(a, b))


@hot
def row_sum(row: Array) -> float:
    total = splat(0)
    for lane in range(0, len(row), LANES):
        total = add(total, load(row, lane))
    return lane_sum(total)


@hot
def dot(left: Array, right: Array) -> float:
    total = splat(0)
    for lane in range(0, len(left), LANES):
        total = multiply_add(load(left, lane), load(right, lane), total)
    return lane_sum(total)


@hot
def scale_into(row: Array, factor: float, result: Array) -> None:
    for lane in range(0, len(row), LANES):
        store(result, lane, multiply(load(row, lane), splat(factor)))


@hot
def multiply_into(left: Array, right: Array, result: Array) -> None:
    for lane in range(0, len(left), LANES):
        store(result, lane, multiply(load(left, lane), load(right, lane)))


@hot
def vector_times_matrix(vector: Array, matrix: Array, result: Array) -> None:
    # A panel's vectors share each loaded factor, and keep the multiplier busy while each waits for its sum.
    lane = 0
    while len(result) - lane > 6 * LANES:
        sum_panel(vector, matrix, result, lane, 4)
        lane += 4 * LANES
    left = (len(result) - lane) // LANES
    if left == 1:
        sum_panel(vector, matrix, result, lane, 1)
    elif left == 2:
        sum_panel(vector, matrix, result, lane, 2)
    elif left == 3:
        sum_panel(vector, matrix, result, lane, 3)
    elif left == 4:
        sum_panel(vector, matrix, result, lane, 4)
    elif left == 5:
        sum_panel(vector, matrix, result, lane, 5)
    else:
        sum_panel(vector, matrix, result, lane, 6)
