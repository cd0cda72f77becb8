"""Pseudo-counts that every M-step adds to the corpus's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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
