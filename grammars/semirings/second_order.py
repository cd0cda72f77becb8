"""The log total, the means of a path's sums of `f(arc)` and `g(arc)`, and their covariance.

This is the second-order expectation semiring of Li and Eisner (2009), divided by the weight and centred.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fstalign import Arc

Value = tuple[float, np.ndarray, np.ndarray, np.ndarray]


class Semiring:
    zero, one = (-math.inf, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)

    def __init__(self, f: Callable[[Arc], ArrayLike], g: Callable[[Arc], ArrayLike]) -> None:
        self.f, self.g = f, g

    def plus(self, a: Value, b: Value) -> Value:
        """A mixture's covariance is the mean of its parts' covariances, plus that between the parts."""
        if b[0] == -math.inf:
            return a
        log_total = np.logaddexp(a[0], b[0])
        share_a, share_b = math.exp(a[0] - log_total), math.exp(b[0] - log_total)
        mean_f, mean_g, within = (share_a * x + share_b * y for x, y in zip(a[1:], b[1:], strict=True))
        between = share_a * share_b * np.multiply.outer(a[1] - b[1], a[2] - b[2])
        return log_total, mean_f, mean_g, within + between

    def times(self, a: Value, b: Value) -> Value:
        """Two stretches of a path are independent given the state between them, so all four parts add."""
        return tuple(x + y for x, y in zip(a, b, strict=True))

    def weight(self, arc: Arc) -> Value:
        return arc.log_weight, np.asarray(self.f(arc), float), np.asarray(self.g(arc), float), 0.0
