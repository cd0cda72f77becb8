"""One float32 matrix for each pair of a batch, laid end to end with rows padded for vectors."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from fstalign.compiled.kernels import inlined
from fstalign.compiled.vectors import LANES
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

_START, _ROWS, _COLUMNS, _WIDTH = range(4)


class Grids(NamedTuple):
    """Padding holds zeros, so a sweep may run over whole rows."""

    values: Array
    layout: Array
    """Shape (pairs, 4): start in `values`, rows, columns and padded width. Only this file reads it."""

    @classmethod
    def zeros(cls, rows: Array, columns: Array) -> "Grids":
        if len(columns) == 1:  # for a lone pair, NumPy's overhead is most of the cost
            height, count = int(rows[0]), int(columns[0])
            return cls(aligned_zeros(height * padded(count)), np.array([[0, height, count, padded(count)]]))
        layout = np.empty((len(columns), 4), np.int64)
        layout[:, _ROWS], layout[:, _COLUMNS], layout[:, _WIDTH] = rows, columns, padded(columns)
        starts = starts_from(layout[:, _ROWS] * layout[:, _WIDTH])
        layout[:, _START] = starts[:-1]
        return cls(aligned_zeros(starts[-1]), layout)

    def zeros_like(self) -> "Grids":
        return Grids(aligned_zeros(len(self.values)), self.layout)

    @property
    def starts(self) -> Array:
        return self.layout[:, _START]

    @property
    def rows(self) -> Array:
        return self.layout[:, _ROWS]

    @property
    def columns(self) -> Array:
        return self.layout[:, _COLUMNS]

    @property
    def widths(self) -> Array:
        """Each pair's number of columns, with the padding."""
        return self.layout[:, _WIDTH]

    def row_starts(self) -> Array:
        """Where each row of each pair begins in `values`."""
        return starts_from(np.repeat(self.widths, self.rows))[:-1]

    def row_sums(self) -> Array:
        return np.add.reduceat(self.values, self.row_starts())

    def spread(self, by_pair: Array) -> Array:
        """Repeat a number for each pair over that pair's cells, as float32 in the shape of `values`."""
        return np.repeat(by_pair.astype(np.float32), self.rows * self.widths)

    def places(self, pairs: Array, rows: Array, columns: Array | int) -> Array:
        """Where each of these cells lies in `values`."""
        return self.starts[pairs] + rows * self.widths[pairs] + columns

    def matrix(self, pair: int) -> Array:
        """A writable view of one pair's matrix, without the padding."""
        start, rows, columns, width = self.layout[pair].tolist()
        return self.values[start : start + rows * width].reshape(rows, width)[:, :columns]


class Chain(NamedTuple):
    """The first-order part of a trellis, as weights or as expected counts."""

    transitions: Grids
    """Shape (states, states): the weight of each choice from each state."""
    finals: Grids
    """Shape (1, states): the weight of ending in each state."""
    reach: int = 0
    """Unless it is 0: from each state, all the jumps this far or further to one side weigh the same."""

    @classmethod
    def zeros(cls, states: Array, reach: int = 0) -> "Chain":
        return cls(Grids.zeros(states, states), Grids.zeros(states * 0 + 1, states), reach)

    def zeros_like(self) -> "Chain":
        return Chain(self.transitions.zeros_like(), self.finals.zeros_like())


def aligned_zeros(size: int) -> Array:
    """float32 zeros whose vectors never straddle two cache lines."""
    buffer = np.zeros(size + LANES, np.float32)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(buffer.data)) // buffer.itemsize % LANES
    return buffer[start : start + size]


def padded(columns: Any) -> Any:
    return (columns + LANES - 1) // LANES * LANES


@inlined
def pair_count(grids: Grids) -> int:
    return len(grids.layout)


@inlined
def column_count(grids: Grids, pair: int) -> int:
    """In kernels, one pair's columns without the padding. In a grid of choices that is I + 1."""
    return grids.layout[pair, _COLUMNS]


@inlined
def flat_grid(grids: Grids, pair: int) -> tuple[Array, int]:
    """In kernels, the values from one pair's first cell on, and the step from a row to the next."""
    return grids.values[grids.layout[pair, _START] :], grids.layout[pair, _WIDTH]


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
        start, rows, width = (builder.load(builder.gep(entry, [index(k)])) for k in (_START, _ROWS, _WIDTH))
        return _view(context, builder, matrix_type, flat, start, rows, width)

    return matrix_type(grids, types.intp), generate
