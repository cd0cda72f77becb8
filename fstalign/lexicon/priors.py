"""Pseudo-counts that every M-step adds to the corpus's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fstalign.kernels.compiling import kernel
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array


class PriorLevel(NamedTuple):
    """Counts at one prefix length. Like a lexicon's level, each part ends with a slot for unknown words."""

    table: Table
    given: Array
    null: Array


@dataclass(frozen=True)
class Prior:
    """One direction's pseudo-counts, by prefix length."""

    levels: Mapping[int, PriorLevel]


def table_of(sources: Array, targets: Array, counts: Array, rows: int) -> Table:
    """Repeated pairs are summed. The table has one more row, for unknown words."""
    codes, places = np.unique(sources.astype(np.int64) << 32 | targets, return_inverse=True)
    return Table(
        starts_from(np.bincount(codes >> 32, minlength=rows + 1)),
        (codes & 0xFFFFFFFF).astype(np.uint32),
        np.bincount(places, counts, len(codes)).astype(np.float32),
    )


def rows_of(table: Table) -> Array:
    """The source key of each entry."""
    return np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))


def added(first: Table, second: Table, columns: int) -> Table:
    total = Table.allocate(len(first.starts) - 1, len(first.values) + len(second.values))
    _add_rows(first, second, np.full(columns, -1, np.int64), total)
    return total.trimmed()


@kernel
def _add_rows(first: Table, second: Table, places: Array, total: Table) -> None:
    """`places` holds where each column was last written. Before the row's start means not in this row."""
    end = 0
    for row in range(len(total.starts) - 1):
        for entry in range(first.starts[row], first.starts[row + 1]):
            places[first.targets[entry]] = end
            total.targets[end], total.values[end] = first.targets[entry], first.values[entry]
            end += 1
        for entry in range(second.starts[row], second.starts[row + 1]):
            place = places[second.targets[entry]]
            if place >= total.starts[row]:
                total.values[place] += second.values[entry]
            else:
                total.targets[end], total.values[end] = second.targets[entry], second.values[entry]
                end += 1
        total.starts[row + 1] = end
