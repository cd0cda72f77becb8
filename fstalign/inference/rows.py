"""Vector arithmetic on padded rows, for kernels."""

from fstalign.support.kernels import helper
from fstalign.support.simd import LANES, add, lane_sum, load, multiply, multiply_add, splat, store
from fstalign.support.types import Array


@helper
def row_sum(row: Array) -> float:
    total = splat(0)
    for lane in range(0, len(row), LANES):
        total = add(total, load(row, lane))
    return lane_sum(total)


@helper
def dot(left: Array, right: Array) -> float:
    total = splat(0)
    for lane in range(0, len(left), LANES):
        total = multiply_add(load(left, lane), load(right, lane), total)
    return lane_sum(total)


@helper
def scale_into(row: Array, factor: float, result: Array) -> None:
    for lane in range(0, len(row), LANES):
        store(result, lane, multiply(load(row, lane), splat(factor)))


@helper
def multiply_into(left: Array, right: Array, result: Array) -> None:
    for lane in range(0, len(left), LANES):
        store(result, lane, multiply(load(left, lane), load(right, lane)))


@helper
def vector_times_matrix(vector: Array, matrix: Array, result: Array) -> None:
    rows = len(matrix)
    for lane in range(0, len(result), LANES):
        # Four running sums keep the multiplier busy while each waits for its last result.
        first = second = third = fourth = splat(0)
        for block in range(rows // 4):
            row = 4 * block
            first = multiply_add(splat(vector[row]), load(matrix[row], lane), first)
            second = multiply_add(splat(vector[row + 1]), load(matrix[row + 1], lane), second)
            third = multiply_add(splat(vector[row + 2]), load(matrix[row + 2], lane), third)
            fourth = multiply_add(splat(vector[row + 3]), load(matrix[row + 3], lane), fourth)
        for row in range(rows // 4 * 4, rows):
            first = multiply_add(splat(vector[row]), load(matrix[row], lane), first)
        store(result, lane, add(add(first, second), add(third, fourth)))
