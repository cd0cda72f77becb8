"""The log weight of the heaviest path."""

import math

from fstalign import Arc


class Semiring:
    zero, one = -math.inf, 0.0

    def plus(self, a: float, b: float) -> float:
        return max(a, b)

    def times(self, a: float, b: float) -> float:
        return a + b

    def weight(self, arc: Arc) -> float:
        return arc.log_weight
