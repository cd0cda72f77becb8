"""The log total, and the mean of a path's sum of `f(arc)`, which is a number or a vector.

Eisner (2002) carries a weight p and a weighted value r. This carries log p and r / p, which do not underflow.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fstalign import Arc

Value = tuple[float, np.ndarray]


class Semiring:
    zero, one = (-math.inf, 0.0), (0.0, 0.0)

    def __init__(self, f: Callable[[Arc], ArrayLike]) -> None:
        self.f = f

    def plus(self, a: Value, b: Value) -> Value:
        (log_a, mean_a), (log_b, mean_b) = a, b
        if log_b == -math.inf:
            return a
        log_total = np.logaddexp(log_a, log_b)
        share = math.exp(log_b - log_total)
        return log_total, (1 - share) * mean_a + share * mean_b

    def times(self, a: Value, b: Value) -> Value:
        return a[0] + b[0], a[1] + b[1]

    def weight(self, arc: Arc) -> Value:
        return arc.log_weight, np.asarray(self.f(arc), float)
