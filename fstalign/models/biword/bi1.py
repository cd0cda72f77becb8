"""Bi-1 (Schoenemann, 2011): Model 1, where a word may also come from two given words.

    weight(NULL or word i, t) = p(single) / (I + 1) * p(t | s[i])
    weight(words i < k, t)    = p(double) / K * p(t | s[i], s[k])

K counts the doubles. The last word is in none, so a sentence under three words has p(single) = 1.
"""

import bisect
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fstalign.compiled.column_groups import Columns
from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import Batch, View
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Trellis
from fstalign.lexicon.contexts import ContextView, ContextVocabulary, context_blind, restore_with_contexts
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.biword.contexts import BiwordVocabulary, biwords_in, doubles_in
from fstalign.models.simplex import SimplexModel
from fstalign.support.errors import FstalignError
from fstalign.support.machine import require_memory
from fstalign.support.options import option
from fstalign.support.types import Array, State

# Measured peaks, for both directions, over the size of one. A cell is a choice of one generated token, and a
# triple is a distinct pair of given words with a generated word.
_BYTES_A_CELL, _BYTES_A_TRIPLE, _BYTES_A_CONTEXT = 30, 120, 200


@dataclass(frozen=True)
class Bi1Options:
    double_probability: float = option(0.9, "Prior probability of two links.", within=(1e-6, 0.999))
    max_gap: int = option(
        LONGEST_SENTENCE,
        "The two words lie at most this far apart. Lower it to prune the tables.",
        within=(1, LONGEST_SENTENCE),
    )


@dataclass(frozen=True)
class Bi1(SimplexModel):
    name = "bi1"
    Options = Bi1Options
    supports = Supports.NOTHING
    pruning_cure = "Prune the tables with --set max_gap=2, or train on part of the corpus."

    contexts: ContextVocabulary

    @classmethod
    def check_previous(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> None:
        if not (previous and issubclass(previous, Bi1)):
            super().check_previous(options, previous, previous_options)
        elif options.max_gap != previous_options.max_gap:
            raise FstalignError(
                f"{cls.name} takes over the tables of {previous.name}. Give both the same max_gap."
            )

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        return cls(options, *cls._inherited(options, previous, view))._checked_for_memory(view)

    @classmethod
    def _inherited(
        cls, options: Bi1Options, previous: Model, view: View
    ) -> tuple[Lexicon, ContextVocabulary]:
        if isinstance(previous, Bi1):
            return previous.lexicon, previous.contexts
        _require_memory_for(cls.name, view, options.max_gap, _BYTES_A_CELL)
        contexts = ContextVocabulary.of(biwords_in(view.given, options.max_gap).words)
        return context_blind(previous.lexicon, view), BiwordVocabulary(contexts, view.given.vocabulary)

    def _checked_for_memory(self, view: View) -> Self:
        """The index, which is far smaller than the tables, says how many triples they will hold."""
        bitext = self.lexical_view(view).bitext
        share = len(bitext.word_pairs.targets) / int(bitext.source.text.lengths @ bitext.target.text.lengths)
        _require_memory_for(self.name, view, self.options.max_gap, share * _BYTES_A_TRIPLE)
        return self

    def columns_for(self, given_lengths: Array) -> Array:
        return given_lengths + doubles_in(given_lengths, self.options.max_gap)

    def lexical_view(self, view: View) -> ContextView:
        def build() -> ContextView:
            _require_memory_for(self.name, view, self.options.max_gap, _BYTES_A_CELL)
            return ContextView.of(view, biwords_in(view.given, self.options.max_gap), self.contexts)

        return view.bitext.derived((view.direction, self.contexts), build)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        lengths, group_sizes = batch.given_lengths, self.lexical_view(batch.view).group_sizes_of(batch)
        evenly = 1 / np.maximum(doubles_in(lengths, self.options.max_gap), 1)
        double = np.repeat(evenly, lexical.columns - 1)
        self._weigh_columns(batch, lexical, Columns.of(group_sizes).gaps, 1 / (lengths + 1), double)
        return Trellis(batch, lexical, group_sizes=group_sizes)

    def _weigh_columns(
        self, batch: Batch, lexical: Grids, gaps: Array, single: Array | float, double: Array
    ) -> None:
        """`single` is by pair; `gaps` and `double` are by column. Each kind is multiplied by its prior."""
        chance = self.options.double_probability
        single = single * np.where(batch.given_lengths < 3, 1, 1 - chance)
        factors = np.where(gaps, chance * double, np.repeat(single, lexical.columns - 1))
        _scale_columns(lexical, single.astype(np.float32), factors.astype(np.float32))

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "words and pairs of words": len(self.contexts)}

    def state(self) -> State:
        return {**super().state(), "contexts": self.contexts.state()}

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        lexicon, contexts = restore_with_contexts(stored, 2, vocabularies[1])
        parameters = cls._stored_parameters(options, stored["parameters"])
        return cls(options, lexicon, BiwordVocabulary(contexts, vocabularies[0]), *parameters)

    @classmethod
    def _stored_parameters(cls, options: Any, state: State) -> list[Array]:
        return []


def _require_memory_for(name: str, view: View, max_gap: int, bytes_a_cell: float) -> None:
    given, generated = view.given.text.lengths, view.generated.text.lengths

    def needed(gap: int, bytes_a_cell: float = _BYTES_A_TRIPLE) -> float:
        return float((given + doubles_in(given, gap)) @ (bytes_a_cell * generated + _BYTES_A_CONTEXT))

    if (size := needed(max_gap, bytes_a_cell)) > (limit := view.bitext.workers.memory):
        # The gap that is offered fits even if no triple repeats, and the other direction is the larger.
        fitting = bisect.bisect(range(1, max_gap), 0.8 * limit, key=needed)
        cure = f"Prune its tables by training with --set max_gap={fitting}, or use" if fitting else "Use"
        require_memory(size, f"the {name} model of this text", f"{cure} fewer or shorter pairs.", limit)


@kernel
def _scale_columns(grids: Grids, null_factors: Array, factors: Array) -> None:
    """`null_factors` has an entry for each pair, and `factors` one for each other column."""
    seen = 0
    for pair in range(pair_count(grids)):
        matrix, own = grid(grids, pair), factors[seen : seen + column_count(grids, pair) - 1]
        for position in range(len(matrix)):
            matrix[position, 0] *= null_factors[pair]
            row = matrix[position, 1:]
            for column in range(len(own)):
                row[column] *= own[column]
        seen += len(own)
