"""The M-step of a distribution that is renormalised, in each context, over the outcomes possible there."""

from typing import NamedTuple

import numpy as np

from fstalign.support.arrays import starts_from
from fstalign.support.simplex import FLOOR, minimise
from fstalign.support.types import Array

# A first link's distribution creeps on for thousands of steps below this, and the next pass resumes anyway.
_TOLERANCE = 1e-6
_APPROACH_ROUNDS = 100


class Draws(NamedTuple):
    """Expected draws, by outcome and by context."""

    outcomes: Array
    contexts: Array
    possible: Array
    """Context by outcome."""

    def energy(self, weights: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood, and its gradient."""
        normalisers = np.maximum(self.possible @ weights, FLOOR)
        value = self.contexts @ np.log(normalisers) - self.outcomes @ np.log(weights)
        return float(value), (self.contexts / normalisers) @ self.possible - self.outcomes / weights

    def solved(self, weights: Array) -> Array:
        """By projected gradient descent, from these weights."""
        return minimise(self.energy, self._approach(weights), starts_from([len(weights)]), _TOLERANCE)

    def normalised(self, weights: Array) -> Array:
        """The counts' shares, which ignores the contexts. With no counts, these weights."""
        return np.maximum(self.outcomes / self.outcomes.sum(), FLOOR) if self.outcomes.any() else weights

    def _approach(self, weights: Array) -> Array:
        """Rounds that never lose, as in `jumps.fit_weights`. From far off, descent is erratic."""
        for _ in range(_APPROACH_ROUNDS if self.outcomes.any() else 0):
            chances = (self.contexts / np.maximum(self.possible @ weights, FLOOR)) @ self.possible
            weights = np.divide(self.outcomes, chances, out=weights.copy(), where=chances > 0)
            weights = np.maximum(weights / weights.sum(), FLOOR)
        return weights
