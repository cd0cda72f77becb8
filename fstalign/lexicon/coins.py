"""The distribution of a count whose occurrences are independent coins (Zhang and Chiang, 2014).

A count is kept as its tail, P(count >= r) for r = 1..5. A coin that lands with probability p makes

    P'(count >= r) = P(count >= r) + p * P(count = r - 1)

Tails give P(count = 0..4), and unlike P(count = 0) they keep their digits when every coin is faint.
Rounding depends on the order of the tosses, so callers fix that order.
"""

from typing import NamedTuple

import numpy as np

from fstalign.kernels.compiling import helper
from fstalign.support.types import Array

TAIL_LENGTH = 5
_NEGLIGIBLE = 1e-30  # a floor that keeps tails out of float32's subnormal numbers, which are slow


class Tails(NamedTuple):
    """One direction's tails on a bitext."""

    links: Array
    """A row for each word pair."""
    null: Array
    """A row for each generated word."""


def zero_tails(events: int) -> Array:
    return np.zeros((events, TAIL_LENGTH), np.float32)


@helper
def toss(tails: Array, event: int | np.int64, chance: float) -> None:
    one_fewer = 1.0
    for r in range(TAIL_LENGTH):
        before = np.float64(tails[event, r])
        after = before + chance * (one_fewer - before)
        tails[event, r] = max(after, _NEGLIGIBLE)
        one_fewer = before
