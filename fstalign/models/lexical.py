"""Models that EM trains: the shared lexicon, and a rule for where words go."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Expectations, Trellis, with_evidence
from fstalign.lexicon.cells import LinkValues, gather_weights
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Factor, Filler, Model, parts_by_choice
from fstalign.support.types import Array

Sweeper: TypeAlias = Callable[[Batch], tuple[Expectations, Grids]]
"""The E-step on a batch: what the engine finds, and the posteriors of the lexical view's cells."""


class LexicalModel(Model):
    trainers: ClassVar[tuple[str, ...]] = ("em",)

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        """The model before its first pass, taking over what the previous stage learned."""
        return cls(options, previous.lexicon)

    def filler(self, view: View) -> Filler:
        weights = self.lexicon.weights(self.lexical_view(view))
        return lambda batch: masked(with_evidence(self.trellis(batch, self.by_choice(weights, batch))))

    def lexical_view(self, view: View) -> View:
        """The same sentence pairs in the units that the lexicon pairs: words, contexts or stems."""
        return view

    def by_choice(self, weights: LinkValues, batch: Batch) -> Grids:
        """The lexical weight of each choice, from weights on the lexical view."""
        return gather_weights(weights, Batch(self.lexical_view(batch.view), batch.pairs))

    def sweeper(self, view: View, engine: Engine) -> Sweeper:
        fill = self.filler(view)

        def sweep(batch: Batch) -> tuple[Expectations, Grids]:
            found = engine.sweep(fill(batch), count_chain=True)
            return found, found.by_column

        return sweep

    @abstractmethod
    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        """Join the position weights to the lexical weight of each choice, which may be overwritten."""

    def lexical_factor(self, trellis: Trellis, position: int) -> Factor:
        batch, power = trellis.batch, self.lexicon.power
        view = self.lexical_view(batch.view)
        lexical = self.by_choice(self.lexicon.weights(view), batch).matrix(0)[position]
        terms = {
            name: self.by_choice(term, batch).matrix(0)[position].tolist()
            for name, term in self.lexicon.terms(view).items()
        }
        meaning = "the sum of the terms under it" + (f", to the power {power:g}." if power != 1 else ".")
        return Factor("lexicon", lexical, meaning, parts_by_choice(terms))

    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        factors = [self.lexical_factor(trellis, position)]
        batch = trellis.batch
        bare = self.trellis(batch, self.by_choice(self.lexicon.weights(self.lexical_view(batch.view)), batch))
        prior = bare.choices.matrix(0)[position] / factors[0].values
        if (prior != 1).any():
            factors.append(Factor("position", prior, "the chance of this choice before the words are seen."))
        return factors

    def statistics(self, batch: Batch, found: Expectations) -> Any:
        """What the M-step needs besides word counts. The trainer sums these over batches."""
        return np.zeros(0)

    def updated(self, lexicon: Lexicon, statistics: Any) -> Self:
        """The M-step, given the new lexicon."""
        return replace(self, lexicon=lexicon)

    def blended(self, earlier: Self, share: float) -> Self:
        """Interpolate the position parameters: `share` of this model's, and `1 - share` of `earlier`'s."""
        return self

    def resumed_from(self, earlier: Self, earlier_words: Array) -> Self:
        """Take an earlier model's position parameters. `earlier_words` is each given word's number there."""
        return self.blended(earlier, 0.0)


class SimplexModel(LexicalModel):
    """A model that projected gradient descent can train. The defaults suit one with only a lexicon."""

    trainers = ("em", "pgd")

    def distributions(self) -> list[Array]:
        """The parameters besides the lexicon. Each array sums to 1."""
        return []

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        """`flat` is the distributions end to end."""
        return replace(self, lexicon=lexicon)

    def energy(self, flat: Array, statistics: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood of the positions, up to a constant, and its gradient.

        At the parameters that gave the statistics, that is also the gradient of minus the log-likelihood.
        """
        return 0.0, np.zeros(0)
