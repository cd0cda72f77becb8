"""Vector arithmetic on padded rows, for kernels."""

from fstalign.kernels.compiling import hot
from fstalign.kernels.simd import LANES, add, lane_sum, load, multiply, multiply_add, splat, store, sum_panel
from fstalign.support.types import Array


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
