"""Stochastic gradient ascent with a cumulative L1 penalty (Tsuruoka, Tsujii and Ananiadou, 2009).

Every weight owes the penalty of all steps so far, and pays what it still owes when its feature next fires,
but never past zero. So a step costs only its own features, and noise does not lift weights off zero.

With `adaptive`, a feature's step and its penalty are both divided by sqrt(1 + its squared gradients so far)
(Duchi, Hazan and Singer, 2011). One rate then suits features that fire once and those that always do.
"""

import math

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.models.loglinear.features.index import ABSENT, Gradient
from fstalign.support.types import Array

_OWED, _PAID, _BILLED_TO, _SQUARES = range(4)


class CumulativeL1:
    """Weights by feature number, and the gradient gathered since the last step."""

    def __init__(self, weights: Array, adaptive: bool) -> None:
        self._adaptive = adaptive
        self._penalty_so_far = 0.0
        self._hold(weights.astype(np.float32), np.zeros((len(weights), 4), np.float32))

    def _hold(self, weights: Array, accounts: Array) -> None:
        self.weights, self._accounts, self.gradient = weights, accounts, Gradient.zeros(len(weights))

    def reserve(self, features: int) -> None:
        if features > len(self.weights):
            extra = features + features // 4 - len(self.weights)
            self._hold(np.pad(self.weights, (0, extra)), np.pad(self._accounts, ((0, extra), (0, 0))))

    def clip(self, length: float) -> None:
        """Shorten the gradient to this Euclidean length if it is longer, keeping its direction."""
        values, touched = self.gradient.values, self.gradient.touched[: self.gradient.count_touched[0]]
        if (found := math.sqrt(np.square(values[touched], dtype=float).sum())) > length:
            values[touched] *= length / found

    def step(self, rate: float, penalty: float) -> None:
        self._penalty_so_far += rate * penalty
        _step(self.gradient, rate, self._penalty_so_far, self._adaptive, self.weights, self._accounts)

    def keep_active(self) -> Array:
        """Forget the features whose weight is 0, renumbering the others. Returns their old numbers."""
        active = np.flatnonzero(self.weights)
        kept = np.append(ABSENT, active)
        self._hold(self.weights[kept], self._accounts[kept])
        return active


@kernel
def _step(
    gradient: Gradient, rate: float, penalty_so_far: float, adaptive: bool, weights: Array, accounts: Array
) -> None:
    for feature in gradient.touched[: gradient.count_touched[0]]:
        slope, account = gradient.values[feature], accounts[feature]
        account[_SQUARES] += slope * slope
        damping = 1 / math.sqrt(1 + account[_SQUARES]) if adaptive else 1.0
        account[_OWED] += (penalty_so_far - account[_BILLED_TO]) * damping
        account[_BILLED_TO] = penalty_so_far
        moved = weights[feature] + rate * damping * slope
        if moved > 0:
            weights[feature] = max(moved - (account[_OWED] + account[_PAID]), 0.0)
        else:
            weights[feature] = min(moved + (account[_OWED] - account[_PAID]), 0.0)
        account[_PAID] += weights[feature] - moved
        gradient.values[feature], gradient.is_touched[feature] = 0, False
    gradient.count_touched[0] = 0
