"""One float32 matrix for each pair of a batch, laid end to end with rows padded for vectors."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from fstalign.kernels.simd import LANES
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array


class Grids(NamedTuple):
    """Padding holds zeros, so a sweep may run over whole rows."""

    values: Array
    layout: Array
    """A row for each pair: start in `values`, rows, columns, padded columns."""

    @classmethod
    def zeros(cls, rows: Array, columns: Array) -> "Grids":
        if len(columns) == 1:  # for a lone pair, NumPy's overhead is most of the cost
            height, count = int(rows[0]), int(columns[0])
            return cls(aligned_zeros(height * padded(count)), np.array([[0, height, count, padded(count)]]))
        layout = np.empty((len(columns), 4), np.int64)
        layout[:, 1], layout[:, 2], layout[:, 3] = rows, columns, padded(columns)
        starts = starts_from(layout[:, 1] * layout[:, 3])
        layout[:, 0] = starts[:-1]
        return cls(aligned_zeros(starts[-1]), layout)

    def zeros_like(self) -> "Grids":
        return Grids(aligned_zeros(len(self.values)), self.layout)

    @property
    def rows(self) -> Array:
        return self.layout[:, 1]

    @property
    def columns(self) -> Array:
        return self.layout[:, 2]

    def places(self, pairs: Array, rows: Array, columns: Array | int) -> Array:
        """Where each of these cells lies in `values`."""
        return self.layout[pairs, 0] + rows * self.layout[pairs, 3] + columns

    def matrix(self, pair: int) -> Array:
        """A writable view of one pair's matrix, without the padding."""
        start, rows, columns, width = self.layout[pair].tolist()
        return self.values[start : start + rows * width].reshape(rows, width)[:, :columns]


def aligned_zeros(size: int) -> Array:
    """float32 zeros whose vectors never straddle two cache lines."""
    room = np.zeros(size + LANES, np.float32)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) // room.itemsize % LANES
    return room[start : start + size]


def padded(columns: Any) -> Any:
    return (columns + LANES - 1) // LANES * LANES


def _view(context: Any, builder: Any, matrix_type: Any, flat: Any, start: Any, rows: Any, width: Any) -> Any:
    from numba.np.arrayobj import populate_array  # slow to import, and needed only to compile

    matrix = context.make_array(matrix_type)(context, builder)
    populate_array(
        matrix,
        data=builder.gep(flat.data, [start]),
        shape=[rows, width],
        strides=[builder.mul(width, flat.itemsize), flat.itemsize],
        itemsize=flat.itemsize,
        meminfo=None,
    )
    return matrix._getvalue()


@intrinsic
def matrix_at(typing_context: Any, values: Any, start: Any, rows: Any, width: Any) -> Any:
    """In kernels, part of a flat array viewed as a matrix."""
    matrix_type = types.Array(values.dtype, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flat = context.make_array(values)(context, builder, arguments[0])
        return _view(context, builder, matrix_type, flat, *arguments[1:])

    return matrix_type(values, types.intp, types.intp, types.intp), generate


@intrinsic
def grid(typing_context: Any, grids: Any, pair: Any) -> Any:
    """In kernels, one pair's matrix with its padding."""
    matrix_type = types.Array(types.float32, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flat, layout = (
            context.make_array(grids[field])(context, builder, builder.extract_value(arguments[0], field))
            for field in (0, 1)
        )
        index = arguments[1].type
        entry = builder.gep(layout.data, [builder.mul(arguments[1], index(4))])
        start, rows, width = (builder.load(builder.gep(entry, [index(field)])) for field in (0, 1, 3))
        return _view(context, builder, matrix_type, flat, start, rows, width)

    return matrix_type(grids, types.intp), generate
