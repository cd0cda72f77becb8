"""The distribution of a count whose possible occurrences are independent (Zhang and Chiang, 2014).

A count is kept as P(count >= r) for r = 1..5. One more occurrence, of probability p, makes

    P'(count >= r) = P(count >= r) + p * P(count = r - 1)

These give P(count = 0..4), and unlike P(count = 0) they keep their digits when every occurrence is unlikely.
Rounding depends on the order of the occurrences, so callers fix that order.
"""

import numpy as np

from fstalign.kernels.compiling import helper
from fstalign.support.types import Array

LARGEST_COUNT = 5
_NEGLIGIBLE = 1e-30  # a floor that avoids float32's subnormal numbers, which are slow


def zero_distributions(events: int) -> Array:
    return np.zeros((events, LARGEST_COUNT), np.float32)


@helper
def add_occurrence(at_least: Array, event: int | np.int64, chance: float) -> None:
    one_fewer = 1.0
    for r in range(LARGEST_COUNT):
        before = np.float64(at_least[event, r])
        after = before + chance * (one_fewer - before)
        at_least[event, r] = max(after, _NEGLIGIBLE)
        one_fewer = before
