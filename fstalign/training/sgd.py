"""Stochastic gradient ascent with a cumulative L1 penalty (Tsuruoka, Tsujii and Ananiadou, 2009).

Every weight owes the penalty of all steps so far, and pays what it still owes when its feature next fires,
but never past zero. So a step costs only its own features, and noise does not lift weights off zero.
"""

import numpy as np

from fstalign.features.index import ABSENT
from fstalign.models.loglinear.weights import Gradient
from fstalign.support.kernels import kernel
from fstalign.support.types import Array


class CumulativeL1:
    """Weights by feature number, and the gradient gathered since the last step."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights.astype(np.float32)
        self._paid = np.zeros(len(weights), np.float32)
        self._squares = np.zeros(len(weights), np.float32)
        self._owed = 0.0
        self._clear_gradient()

    def _clear_gradient(self) -> None:
        size = len(self.weights)
        self.gradient = Gradient(
            np.zeros(size, np.float32),
            np.zeros(size, bool),
            np.empty(size + 1, np.uint32),
            np.zeros(1, np.int64),
        )

    def make_room(self, features: int) -> None:
        if features > len(self.weights):
            extra = np.zeros(features + features // 4 - len(self.weights), np.float32)
            self.weights, self._paid, self._squares = (
                np.append(self.weights, extra),
                np.append(self._paid, extra),
                np.append(self._squares, extra),
            )
            self._clear_gradient()

    def step(self, rate: float, penalty: float) -> None:
        self._owed += rate * penalty
        _step(self.gradient, rate, self._owed, self.weights, self._paid, self._squares)

    def keep_active(self) -> Array:
        """Forget the features whose weight is 0, renumbering the others. Returns their old numbers."""
        active = np.flatnonzero(self.weights)
        kept = np.append(ABSENT, active)
        self.weights, self._paid, self._squares = self.weights[kept], self._paid[kept], self._squares[kept]
        self._clear_gradient()
        return active


@kernel
def _step(gradient: Gradient, rate: float, owed: float, weights: Array, paid: Array, squares: Array) -> None:
    for feature in gradient.touched[: gradient.count[0]]:
        g = gradient.values[feature]
        squares[feature] += g * g
        moved = weights[feature] + rate * g / np.sqrt(1 + squares[feature])
        if moved > 0:
            weights[feature] = max(0.0, moved - (owed + paid[feature]))
        else:
            weights[feature] = min(0.0, moved + (owed - paid[feature]))
        paid[feature] += weights[feature] - moved
        gradient.values[feature], gradient.is_touched[feature] = 0, False
    gradient.count[0] = 0
