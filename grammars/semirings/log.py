"""The log of the summed weight of all paths."""

import math

import numpy as np

from fstalign import Arc


class Semiring:
    zero, one = -math.inf, 0.0

    def plus(self, a: float, b: float) -> float:
        return float(np.logaddexp(a, b))

    def times(self, a: float, b: float) -> float:
        return a + b

    def weight(self, arc: Arc) -> float:
        return arc.log_weight
