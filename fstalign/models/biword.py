"""The bi-word models (Schoenemann, 2011), in which a word may link to two given words: a *double*.

Bi-1 extends Model 1. K counts the doubles that the given sentence allows.

    weight(NULL or word i, t) = p(single) / (I + 1) * p(t | s[i])
    weight(words i < k, t)    = p(double) / K * p(t | s[i], s[k])

The Bi-HMM is the parametric HMM over each word's head, the first of its two links.

    weight(NULL or word i, t) = p(single) * inter(i | state) * p(t | s[i])
    weight(words i < k, t)    = p(double) * inter(i | state) * intra(k | i) * p(t | s[i], s[k])

The last given word is in no double, so a sentence under three words has p(single) = 1. As in the paper, the
Bi-HMM loses the mass of a double whose head is NULL or has no second word to take.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fstalign.compiled.column_groups import Columns
from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import Batch, View
from fstalign.data.memory import ModelFootprint
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.lexicon.contexts import (
    Contexts,
    ContextView,
    ContextVocabulary,
    boundary_of,
    lexicon_for_contexts,
    restore_with_contexts,
)
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.lexical import SimplexModel
from fstalign.models.parametric import Parametric, ParametricOptions
from fstalign.models.simplex import FLOOR, DenseOutcomeCounts, OutcomeCounts
from fstalign.support.arrays import ranges, stored_array
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array, State

_RARE_BELOW = 5


class _BiwordVocabulary(ContextVocabulary):
    def __init__(self, contexts: ContextVocabulary, words: Vocabulary) -> None:
        super().__init__(contexts.codes, contexts.frequencies)
        self._is_double = contexts.last_words != boundary_of(words)

    @property
    def rarity(self) -> Array:
        """Only pairs of words are penalised, and rare pairs more."""
        return self._is_double * np.maximum(_RARE_BELOW - self.frequencies, 1)

    def level_name(self, prefix: int) -> str:
        return "the head alone" if prefix else "whole words"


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

    contexts: ContextVocabulary

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        pruned = [(f"max_gap={gap}", _footprint(gap)) for gap in (10, 5, 3, 2, 1) if gap < options.max_gap]
        return _footprint(options.max_gap)._replace(pruned=pruned)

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
        return cls(options, *cls._inherited(options, previous, view))

    @classmethod
    def _inherited(
        cls, options: Bi1Options, previous: Model, view: View
    ) -> tuple[Lexicon, ContextVocabulary]:
        if isinstance(previous, Bi1):
            return previous.lexicon, previous.contexts
        found = ContextVocabulary.of(_biwords_in(view.given, options.max_gap).words)
        return lexicon_for_contexts(previous.lexicon, view), _BiwordVocabulary(found, view.given.vocabulary)

    def columns_for(self, given_lengths: Array) -> Array:
        return given_lengths + doubles_in(given_lengths, self.options.max_gap)

    def lexical_view(self, view: View) -> ContextView:
        def build() -> ContextView:
            return ContextView.of(view, _biwords_in(view.given, self.options.max_gap), self.contexts)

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
        """Multiply in the priors. `single` has an item for each pair, and the others one for each column."""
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
        return cls(options, lexicon, _BiwordVocabulary(contexts, vocabularies[0]), *parameters)

    @classmethod
    def _stored_parameters(cls, options: Any, state: State) -> list[Array]:
        return []


@dataclass(frozen=True)
class BiHmmOptions(ParametricOptions, Bi1Options):
    pass


@dataclass(frozen=True)
class BiHmm(Parametric, Bi1):
    name = "bihmm"
    Options = BiHmmOptions
    supports = Supports.NOTHING

    gaps: Array
    """The parameters of intra: one for each gap up to near_jumps, then one that wider gaps share."""

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return Bi1.footprint(options)

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        heads, buckets = Parametric.start(options, previous, view), options.near_jumps + 1
        lexicon, contexts = cls._inherited(options, previous, view)
        gaps = np.ones(buckets) / buckets
        return cls(options, lexicon, contexts, heads.null, heads.jumps, heads.first, gaps)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        group_sizes, near = self.lexical_view(batch.view).group_sizes_of(batch), self.options.near_jumps
        gaps, widest = Columns.of(group_sizes).gaps, np.repeat(group_sizes - 1, group_sizes)
        shares = self.gaps[self._buckets(gaps)] / np.cumsum(self.gaps)[self._buckets(widest)]
        self._weigh_columns(batch, lexical, gaps, 1.0, shares / np.where(gaps > near, widest - near, 1))
        return super().trellis(batch, lexical)._replace(group_sizes=group_sizes)

    def _buckets(self, gaps: Array) -> Array:
        return np.clip(gaps, 1, len(self.gaps)) - 1

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        """The parametric HMM's counts, then the doubles counted by gap and by the widest possible gap."""
        group_sizes = self.lexical_view(batch.view).group_sizes_of(batch)
        gaps, widest = Columns.of(group_sizes).gaps, np.repeat(group_sizes - 1, group_sizes)
        amounts = np.zeros(len(gaps))
        _sum_columns(found.by_column, amounts)
        amounts[gaps == 0] = 0
        counts = (np.bincount(self._buckets(each), amounts, len(self.gaps)) for each in (gaps, widest))
        return np.concatenate([super().statistics(batch, found), *counts])

    def _outcome_counts(self, statistics: Array) -> list[OutcomeCounts]:
        buckets = len(self.gaps)
        heads, by_gap, by_widest = np.split(statistics, [-2 * buckets, -buckets])
        return [*super()._outcome_counts(heads), DenseOutcomeCounts(by_gap, by_widest, np.tri(buckets))]

    def distributions(self) -> list[Array]:
        return [*super().distributions(), self.gaps]

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        heads, gaps = np.split(flat, [-len(self.gaps)])
        return replace(super().with_distributions(lexicon, heads), gaps=gaps)

    def describe(self) -> dict[str, Any]:
        names = [*map(str, range(1, len(self.gaps))), "wider"]
        return {**super().describe(), "gaps": dict(zip(names, self.gaps.round(3).tolist(), strict=True))}

    def state(self) -> State:
        return {**super().state(), "gaps": self.gaps}

    @classmethod
    def _stored_parameters(cls, options: Any, state: State) -> list[Array]:
        gaps = stored_array(state["gaps"], np.float64, options.near_jumps + 1, least=FLOOR / 2)
        return [*super()._stored_parameters(options, state), gaps]


def doubles_in(lengths: Array, max_gap: int) -> Array:
    """How many double links a sentence of each length allows."""
    gaps = np.clip(lengths - 2, 0, max_gap)
    return gaps * (lengths - 1) - gaps * (gaps + 1) // 2


def _biwords_in(side: KnownSide, max_gap: int) -> Contexts:
    """Each word alone and with each later word, in the order of the columns of compiled/column_groups.py."""
    text, words = side.text, side.keys()[side.text.tokens]
    later = np.repeat(text.starts[1:], text.lengths) - np.arange(len(words)) - 1
    group_sizes = 1 + np.clip(later - 1, 0, max_gap)
    heads, seconds = np.repeat(words, group_sizes), words[ranges(np.arange(len(words)), group_sizes)]
    seconds[np.cumsum(group_sizes) - group_sizes] = boundary_of(side.vocabulary)
    return Contexts(np.stack([heads, seconds], axis=1), group_sizes)


def _footprint(max_gap: int) -> ModelFootprint:
    """With wide gaps, more of a text's pairs of words are repeats."""
    a_cell, sharing = (180, 0.9) if max_gap > 10 else (130, 0.5)
    return ModelFootprint(
        a_word_pair=5,
        a_cell=a_cell,
        columns=lambda lengths: lengths + doubles_in(lengths, max_gap),
        sharing=sharing,
        an_aligned_cell=30,
        cure="or train on fewer or shorter pairs",
    )


@kernel
def _scale_columns(grids: Grids, null_factors: Array, factors: Array) -> None:
    """`null_factors` has an entry for each pair, and `factors` one for each other column."""
    seen = 0
    for pair in range(pair_count(grids)):
        matrix, pair_factors = grid(grids, pair), factors[seen : seen + column_count(grids, pair) - 1]
        for position in range(len(matrix)):
            matrix[position, 0] *= null_factors[pair]
            row = matrix[position, 1:]
            for column in range(len(pair_factors)):
                row[column] *= pair_factors[column]
        seen += len(pair_factors)


@kernel
def _sum_columns(grids: Grids, sums: Array) -> None:
    """Sum each column but NULL's over its pair's positions."""
    seen = 0
    for pair in range(pair_count(grids)):
        matrix, pair_sums = grid(grids, pair), sums[seen : seen + column_count(grids, pair) - 1]
        for position in range(len(matrix)):
            row = matrix[position, 1:]
            for column in range(len(pair_sums)):
                pair_sums[column] += row[column]
        seen += len(pair_sums)
