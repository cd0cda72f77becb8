"""Models that EM trains: the shared lexicon, and a rule for where words go."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fstalign.inference.trellis import Expectations, Trellis
from fstalign.lexicon.bitext import Batch, View
from fstalign.lexicon.cells import gather_weights
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Factor, Filler, Model
from fstalign.support.grids import Grids
from fstalign.support.types import Array


class LexicalModel(Model):
    trainer = "em"

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        """The model before its first pass, taking over what the previous stage learned."""
        return cls(options, previous.lexicon)

    def filler(self, view: View) -> Filler:
        weights = self.lexicon.weights(view)
        return lambda batch: self.trellis(batch, gather_weights(weights, batch))

    @abstractmethod
    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        """Join the position weights to the lexical weight of each choice, which may be overwritten."""

    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        batch, power = trellis.batch, self.lexicon.power
        lexical = gather_weights(self.lexicon.weights(batch.view), batch).matrix(0)[position]
        terms = {
            name: gather_weights(term, batch).matrix(0)[position].tolist()
            for name, term in self.lexicon.terms(batch.view).items()
        }
        parts = [dict(zip(terms, values, strict=True)) for values in zip(*terms.values(), strict=True)]
        meaning = "the sum of the terms under it" + (f", to the power {power:g}." if power != 1 else ".")
        factors = [Factor("lexicon", lexical, meaning, parts)]
        prior = trellis.choices.matrix(0)[position] / lexical
        if (prior != 1).any():
            factors.append(Factor("position", prior, "the chance of this choice before the words are seen."))
        return factors

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        """What the M-step needs besides word counts. The trainer sums these over batches."""
        return np.zeros(0)

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        return replace(self, lexicon=lexicon)
