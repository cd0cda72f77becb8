"""A sparse source by target table of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fstalign.compiled.kernels import kernel
from fstalign.data.index import group_by, owners_of
from fstalign.support.arrays import starts_from, stored_array
from fstalign.support.types import Array, State


class Table(NamedTuple):
    """Source key k owns the entries `starts[k] : starts[k + 1]`, in no order."""

    starts: Array
    targets: Array
    values: Array

    @classmethod
    def allocate(cls, rows: int, capacity: int, dtype: DTypeLike = np.float32) -> "Table":
        return cls(np.zeros(rows + 1, np.int64), np.empty(capacity, np.uint32), np.empty(capacity, dtype))

    def sources(self) -> Array:
        """The source key of each entry."""
        return owners_of(self.starts, np.uint32)

    def trimmed(self) -> "Table":
        used = self.starts[-1]
        return Table(self.starts, self.targets[:used].copy(), self.values[:used].copy())

    def above(self, least: float) -> "Table":
        kept = np.flatnonzero(self.values > least)
        return Table(np.searchsorted(kept, self.starts), self.targets[kept], self.values[kept])

    @classmethod
    def stacked(cls, parts: list["Table"]) -> "Table":
        """The rows of all the parts, then an empty one for unknown words."""
        return cls(
            starts_from(np.concatenate([*(np.diff(part.starts) for part in parts), [0]])),
            np.concatenate([part.targets for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def in_order(self) -> "Table":
        """The same table with each row's targets ascending."""
        by_target = group_by(self.targets, int(self.targets.max(initial=0)) + 1).members
        order = by_target[group_by(self.sources()[by_target], len(self.starts) - 1).members]
        return Table(self.starts, self.targets[order], self.values[order])

    def state(self) -> State:
        return {"starts": self.starts, "targets": self.targets, "values": self.values}

    @classmethod
    def restore(cls, state: State, rows: int, columns: int) -> "Table":
        targets = stored_array(state["targets"], np.uint32, None, below=columns)
        starts = stored_array(state["starts"], np.int64, rows + 1, below=len(targets) + 1)
        if starts[0] or starts[-1] != len(targets) or (np.diff(starts) < 0).any():
            raise ValueError("a table's rows are out of order")
        return cls(starts, targets, stored_array(state["values"], np.float32, len(targets)))


def add_tables(first: Table, second: Table) -> Table:
    """The sum. A row lists its targets in order of first appearance, and integers saturate."""
    dtype = first.values.dtype
    total = Table.allocate(len(first.starts) - 1, len(first.values) + len(second.values), dtype)
    places = np.full(max(int(each.targets.max(initial=0)) for each in (first, second)) + 1, -1, np.int64)
    _add_rows(first, second, np.inf if dtype.kind == "f" else np.iinfo(dtype).max, places, total)
    for array in total.targets, total.values:
        array.resize(total.starts[-1], refcheck=False)  # A trimmed copy would take as much memory again.
    return total


@kernel
def _add_rows(first: Table, second: Table, most: float, places: Array, total: Table) -> None:
    """`places` holds each column's latest entry in `total`, which is stale if it precedes the row."""
    end = 0
    for row in range(len(total.starts) - 1):
        for entry in range(first.starts[row], first.starts[row + 1]):
            places[first.targets[entry]] = end
            total.targets[end], total.values[end] = first.targets[entry], first.values[entry]
            end += 1
        for entry in range(second.starts[row], second.starts[row + 1]):
            place = places[second.targets[entry]]
            if place >= total.starts[row]:
                total.values[place] = min(total.values[place] + second.values[entry], most)
            else:
                total.targets[end], total.values[end] = second.targets[entry], second.values[entry]
                end += 1
        total.starts[row + 1] = end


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
    """A table of these entries, with repeated pairs summed, and one more row for unknown words."""
    codes, places = np.unique(sources.astype(np.int64) << 32 | targets, return_inverse=True)
    return Table(
        starts_from(np.bincount(codes >> 32, minlength=rows + 1)),
        (codes & 0xFFFFFFFF).astype(np.uint32),
        np.bincount(places, counts, len(codes)).astype(np.float32),
    )
