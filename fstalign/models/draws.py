"""The M-step of distributions that are renormalised, in each context, over the outcomes possible there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fstalign.models.simplex import FLOOR, minimise
from fstalign.support.types import Array


@dataclass(frozen=True)
class Draws(ABC):
    """Expected draws. Weights have the shape of `outcomes`: one distribution, or one in each row."""

    # A first link's distribution creeps on for thousands of steps below this; the next pass resumes anyway.
    tolerance: ClassVar[float] = 1e-6
    approach_rounds: ClassVar[int] = 100

    outcomes: Array

    @abstractmethod
    def normalising(self, weights: Array) -> tuple[float, Array]:
        """The sum over all draws of the log normaliser, and its gradient."""

    def energy(self, flat: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood, and its gradient."""
        value, chances = self.normalising(flat.reshape(self.outcomes.shape))
        outcomes = self.outcomes.ravel()
        return value - float((outcomes * np.log(flat)).sum()), chances.ravel() - outcomes / flat

    def solved(self, weights: Array) -> Array:
        """By projected gradient descent, from these weights."""
        starts = np.arange(0, weights.size + 1, weights.shape[-1])
        return minimise(self.energy, self._approach(weights).ravel(), starts, self.tolerance).reshape(
            weights.shape
        )

    def normalised(self, weights: Array) -> Array:
        """The counts' shares, which ignores the contexts. With no counts, these weights."""
        return _shares(self.outcomes) if self.outcomes.any() else weights

    def _approach(self, weights: Array) -> Array:
        """Rounds that never lose, as in `jumps.fit_weights`. From far off, descent is erratic."""
        for _ in range(self.approach_rounds if self.outcomes.any() else 0):
            chances = self.normalising(weights)[1]
            weights = _shares(np.divide(self.outcomes, chances, out=weights.copy(), where=chances > 0))
        return weights


@dataclass(frozen=True)
class ListedDraws(Draws):
    contexts: Array
    possible: Array
    """Context by outcome."""

    def normalising(self, weights: Array) -> tuple[float, Array]:
        normalisers = np.maximum(self.possible @ weights, FLOOR)
        return float(self.contexts @ np.log(normalisers)), (self.contexts / normalisers) @ self.possible


def _shares(amounts: Array) -> Array:
    return np.maximum(amounts / amounts.sum(axis=-1, keepdims=True), FLOOR)
