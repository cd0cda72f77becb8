"""The M-step of a distribution w that is renormalised, each time, over the set of outcomes possible then.

energy(w) = sum over sets S of count(S) * log(sum of w[k] for k in S) - sum over k of count(k) * log w[k]
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fstalign.models.simplex import FLOOR, minimise
from fstalign.support.types import Array


@dataclass(frozen=True)
class OutcomeCounts(ABC):
    """`outcomes` holds count(k). Weights have its shape: one distribution, or one in each row."""

    # A first link's distribution creeps on for thousands of steps below this; the next pass resumes anyway.
    tolerance: ClassVar[float] = 1e-6
    approach_rounds: ClassVar[int] = 100

    outcomes: Array

    @abstractmethod
    def normalising(self, weights: Array) -> tuple[float, Array]:
        """The energy's sum over the sets, and its gradient."""

    def energy(self, flat: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood, and its gradient."""
        value, chances = self.normalising(flat.reshape(self.outcomes.shape))
        outcomes = self.outcomes.ravel()
        return value - float((outcomes * np.log(flat)).sum()), chances.ravel() - outcomes / flat

    def solved(self, weights: Array) -> Array:
        """Minimise the energy by projected gradient descent, from these weights."""
        starts = np.arange(0, weights.size + 1, weights.shape[-1])
        flat = minimise(self.energy, self._approach(weights).ravel(), starts, self.tolerance)
        return flat.reshape(weights.shape)

    def normalised(self, weights: Array) -> Array:
        """Normalise the counts, which ignores the sets. With no counts, keep these weights."""
        return _shares(self.outcomes) if self.outcomes.any() else weights

    def _approach(self, weights: Array) -> Array:
        """Rounds that never lose, as in `jumps.fit_jumps`. From far off, descent is erratic."""
        for _ in range(self.approach_rounds if self.outcomes.any() else 0):
            chances = self.normalising(weights)[1]
            weights = _shares(np.divide(self.outcomes, chances, out=weights.copy(), where=chances > 0))
        return weights


@dataclass(frozen=True)
class DenseOutcomeCounts(OutcomeCounts):
    set_counts: Array
    sets: Array
    """Shape (sets, outcomes): 1 where the set holds the outcome."""

    def normalising(self, weights: Array) -> tuple[float, Array]:
        normalisers = np.maximum(self.sets @ weights, FLOOR)
        return float(self.set_counts @ np.log(normalisers)), (self.set_counts / normalisers) @ self.sets


def _shares(amounts: Array) -> Array:
    return np.maximum(amounts / amounts.sum(axis=-1, keepdims=True), FLOOR)
