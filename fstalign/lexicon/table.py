"""A sparse source by target table of numbers."""

from typing import NamedTuple

import numpy as np

from fstalign.bitext.index import group_by
from fstalign.support.arrays import starts_from, stored_array
from fstalign.support.types import Array, State


class Table(NamedTuple):
    """Source key k owns the entries `starts[k] : starts[k + 1]`, in no order."""

    starts: Array
    targets: Array
    values: Array

    @classmethod
    def allocate(cls, rows: int, room: int) -> "Table":
        return cls(np.zeros(rows + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.float32))

    def trimmed(self) -> "Table":
        used = self.starts[-1]
        return Table(self.starts, self.targets[:used].copy(), self.values[:used].copy())

    @classmethod
    def stacked(cls, parts: list["Table"]) -> "Table":
        """The rows of all the parts, then an empty one for unknown words."""
        return cls(
            starts_from(np.concatenate([*(np.diff(part.starts) for part in parts), [0]])),
            np.concatenate([part.targets for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def in_order(self) -> "Table":
        """With each row's targets ascending."""
        by_target = group_by(self.targets, int(self.targets.max(initial=0)) + 1).members
        rows = np.repeat(np.arange(len(self.starts) - 1, dtype=np.uint32), np.diff(self.starts))
        order = by_target[group_by(rows[by_target], len(self.starts) - 1).members]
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
