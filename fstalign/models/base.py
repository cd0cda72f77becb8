"""What every model provides. A model is one direction's parameters, and never changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from fstalign.corpus.vocabulary import Vocabulary
from fstalign.inference.trellis import Expectations, Trellis
from fstalign.lexicon.bitext import Batch, View
from fstalign.lexicon.cells import gather_weights
from fstalign.lexicon.lexicon import Lexicon
from fstalign.support.grids import Grids
from fstalign.support.types import Array, State

Filler: TypeAlias = Callable[[Batch], Trellis]


class Factor(NamedTuple):
    """One of the numbers that multiply to a word's weight for each choice."""

    name: str
    values: Array
    meaning: str
    parts: Sequence[dict[str, float]] = ()
    """For each choice, the terms that make up the value."""


@dataclass(frozen=True)
class Model(ABC):
    """A lexicon, and a rule for where words go."""

    name: ClassVar[str]
    Options: ClassVar[type]
    """The keys that a recipe's stage may set."""

    options: Any
    lexicon: Lexicon

    @classmethod
    def start(cls, options: Any, previous: "Model", view: View) -> Self:
        """The model before its first pass, taking over what the previous stage learned."""
        return cls(options, previous.lexicon)

    def filler(self, view: View) -> Filler:
        """Look up the weights that this text needs, and return the function that fills its trellises."""
        weights = self.lexicon.weights(view)
        return lambda batch: self.trellis(batch, gather_weights(weights, batch))

    @abstractmethod
    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        """Join the position weights to the lexical weight of each choice, which may be overwritten."""

    def factors(self, trellis: Trellis, position: int) -> list[Factor]:
        """For a trellis of one pair, factors whose product is that row of its choices."""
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

    def describe(self) -> dict[str, Any]:
        """Learned values worth showing to a person."""
        return {"lexicon entries": sum(len(level.table.values) for level in self.lexicon.levels)}

    def state(self) -> State:
        """The parameters besides the options and the lexicon."""
        return {}

    @classmethod
    def restore(cls, options: Any, lexicon: Lexicon, state: State, given: Vocabulary) -> Self:
        """The inverse of `state`. Raises ValueError for values that a kernel must not see."""
        return cls(options, lexicon)
