"""Model 2 with a prior that favours the diagonal (Dyer, Chahuneau and Smith, 2013).

    p(NULL) = p0        p(i | j) = (1 - p0) * exp(-tension * distance(i, j)) / Z(j)
    distance(i, j) = |(i + 1/2) / I - (j + 1/2) / J|,  counting from 0

The expected log-likelihood is concave in the tension, which takes one bounded Newton step a pass.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import helper, kernel
from fstalign.compiled.vectors import (
    LANES,
    add,
    dot,
    load,
    maximum,
    minimum,
    multiply,
    multiply_into,
    row_sum,
    splat,
    store,
)
from fstalign.data.bitext import Batch, View
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.lexical import LexicalModel
from fstalign.support.options import option
from fstalign.support.types import Array, State

_MOST_TENSION = 30.0
# Full steps can overshoot, and make the diagonal strong before the words have been learned.
_LONGEST_STEP = 1.0
_RISING, _FALLING, _PRIOR, _PLACES, _DISTANCES = range(5)  # rows of the scratch matrix, each by choice


@dataclass(frozen=True)
class DiagonalOptions:
    null_probability: float = option(0.08, "Prior probability that a word has no link.", within=(0, 0.99))
    tension: float = option(4.0, "Pull toward the diagonal, at the start.", within=(0, _MOST_TENSION))
    learn_tension: bool = option(True, "Update the tension in each pass.")


@dataclass(frozen=True)
class Diagonal(LexicalModel):
    name = "diagonal"
    Options = DiagonalOptions
    supports = Supports.EVERYTHING

    tension: float

    @classmethod
    def start(cls, options: DiagonalOptions, previous: Model, view: View) -> Self:
        return cls(options, previous.lexicon, options.tension)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        _apply_prior(lexical, self.tension, self.options.null_probability, _scratch_for(lexical))
        return Trellis(batch, lexical)

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        """The first derivative of the expected log-likelihood by the tension, and minus the second."""
        derivatives = np.zeros(2)
        if self.options.learn_tension:
            _add_derivatives(found.posteriors, self.tension, _scratch_for(found.posteriors), derivatives)
        return derivatives

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        slope, curvature = statistics.tolist()
        step = slope / curvature if curvature > 1e-9 else 0.0
        tension = self.tension + min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        return replace(self, lexicon=lexicon, tension=min(max(tension, 0.0), _MOST_TENSION))

    def blended(self, earlier: Self, share: float) -> Self:
        return replace(self, tension=earlier.tension + share * (self.tension - earlier.tension))

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "tension": round(self.tension, 3)}

    def state(self) -> State:
        return {"tension": self.tension}

    @classmethod
    def restore(
        cls, options: Any, lexicon: Lexicon, state: State, vocabularies: tuple[Vocabulary, Vocabulary]
    ) -> Self:
        if not 0 <= state["tension"] <= _MOST_TENSION:
            raise ValueError("the tension is out of range")
        return cls(options, lexicon, float(state["tension"]))


def _scratch_for(choices: Grids) -> Array:
    return np.empty((5, choices.widths.max()), np.float32)


@helper
def _prepare_pair(tension: float, given_length: int, width: int, scratch: Array) -> None:
    """exp(-|x - y|) is the smaller of exp(x) exp(-y) and exp(-x) exp(y), so no cell needs an exp."""
    for choice in range(width):
        scratch[_RISING, choice] = scratch[_FALLING, choice] = scratch[_PLACES, choice] = 0
    for i in range(given_length):
        scratch[_PLACES, i + 1] = (i + 0.5) / given_length
        scratch[_RISING, i + 1] = math.exp(tension * scratch[_PLACES, i + 1])
        scratch[_FALLING, i + 1] = 1 / scratch[_RISING, i + 1]


@helper
def _closeness(tension: float, place: float, scratch: Array, row: Array) -> float:
    """Fill `row` with exp(-tension * distance) by choice, for a word at `place` in (0, 1). Return its sum."""
    rising = math.exp(tension * place)
    for lane in range(0, len(row), LANES):
        before = multiply(load(scratch[_RISING], lane), splat(1 / rising))
        store(row, lane, minimum(before, multiply(load(scratch[_FALLING], lane), splat(rising))))
    return row_sum(row)


@kernel
def _apply_prior(batch: Grids, tension: float, null_probability: float, scratch: Array) -> None:
    for pair in range(pair_count(batch)):
        choices = grid(batch, pair)
        positions, width = choices.shape
        prior = scratch[_PRIOR][:width]
        _prepare_pair(tension, column_count(batch, pair) - 1, width, scratch)
        for j in range(positions):
            row, null = choices[j], choices[j, 0] * null_probability
            scale = splat((1 - null_probability) / _closeness(tension, (j + 0.5) / positions, scratch, prior))
            for lane in range(0, width, LANES):
                store(row, lane, multiply(load(row, lane), multiply(load(prior, lane), scale)))
            row[0] = null


@kernel
def _add_derivatives(batch: Grids, tension: float, scratch: Array, derivatives: Array) -> None:
    for pair in range(pair_count(batch)):
        posteriors, given_length = grid(batch, pair), column_count(batch, pair) - 1
        positions, width = posteriors.shape
        prior, distances = scratch[_PRIOR][:width], scratch[_DISTANCES][:width]
        _prepare_pair(tension, given_length, width, scratch)
        for j in range(positions):
            place = (j + 0.5) / positions
            total = _closeness(tension, place, scratch, prior)
            for lane in range(0, width, LANES):
                offset = add(load(scratch[_PLACES], lane), splat(-place))
                store(distances, lane, maximum(offset, multiply(offset, splat(-1))))
            distances[0] = 0
            multiply_into(prior, distances, prior)
            linked, mean = 1 - posteriors[j, 0], row_sum(prior) / total
            derivatives[0] += linked * mean - dot(posteriors[j], distances)
            derivatives[1] += linked * (dot(prior, distances) / total - mean * mean)
