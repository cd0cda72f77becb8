"""The diagonal model with a lexicon that is conditioned on contexts of given words.

Both kinds of context are from "Word Alignment Model with Longer Contexts" (Otsuki).

    weight(word i for t at j) = diagonal(i | j) * lexical(i, t)
    n-gram:     lexical(i, t) = p(t | s[i - n + 1], ..., s[i])
    skip-gram:  lexical(i, t) = mean over k of p(t | s[i], s[k]),   i < k <= i + window

A boundary symbol pads the start of the sentence, and k goes no further than one such symbol after the end.
k is summed out before the best path is sought. Smoothing drops the word farthest from s[i] first.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch, View
from fstalign.data.memory import ModelFootprint
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Expectations, with_evidence
from fstalign.lexicon.cells import LinkValues, gather_weights
from fstalign.lexicon.contexts import (
    Contexts,
    ContextView,
    ContextVocabulary,
    boundary_of,
    lexicon_for_contexts,
    restore_with_contexts,
)
from fstalign.models.base import Model, Supports
from fstalign.models.diagonal import Diagonal, DiagonalOptions
from fstalign.models.lexical import Sweeper
from fstalign.support.arrays import ranges
from fstalign.support.options import option
from fstalign.support.types import Array, State


@dataclass(frozen=True)
class _Contextual(Diagonal):
    supports = Supports.NOTHING

    contexts: ContextVocabulary

    @staticmethod
    @abstractmethod
    def contexts_in(side: KnownSide, options: Any) -> Contexts: ...

    @staticmethod
    @abstractmethod
    def context_length(options: Any) -> int: ...

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        contexts = ContextVocabulary.of(cls.contexts_in(view.given, options).words)
        return cls(options, lexicon_for_contexts(previous.lexicon, view), options.tension, contexts)

    def lexical_view(self, view: View) -> ContextView:
        def build() -> ContextView:
            return ContextView.of(view, self.contexts_in(view.given, self.options), self.contexts)

        return view.bitext.derived((view.direction, self.contexts), build)

    def by_choice(self, weights: LinkValues, batch: Batch) -> Grids:
        return self.lexical_view(batch.view).fold(super().by_choice(weights, batch), batch)

    def sweeper(self, view: View, engine: Engine) -> Sweeper:
        contexts = self.lexical_view(view)
        weights = self.lexicon.weights(contexts)

        def sweep(batch: Batch) -> tuple[Expectations, Grids]:
            by_context = gather_weights(weights, Batch(contexts, batch.pairs))
            found = engine.sweep(masked(with_evidence(self.trellis(batch, contexts.fold(by_context, batch)))))
            contexts.share_out(found.posteriors, by_context, batch)
            return found, by_context

        return sweep

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "contexts": len(self.contexts)}

    def state(self) -> State:
        return {**super().state(), "contexts": self.contexts.state()}

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        lexicon, contexts = restore_with_contexts(stored, cls.context_length(options), vocabularies[1])
        tension = Diagonal.restore(options, lexicon, stored["parameters"], vocabularies).tension
        return cls(options, lexicon, tension, contexts)


@dataclass(frozen=True)
class NgramOptions(DiagonalOptions):
    order: int = option(
        2, "Words in a context: the linked one and those before.", within=(1, LONGEST_SENTENCE)
    )


class Ngram(_Contextual):
    name = "ngram"
    Options = NgramOptions

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        a_cell = 100 * max(options.order, 2)  # Each word of a context adds a level to the lexicon.
        cure = "set a smaller order, or train on a part and align all with -m"
        return ModelFootprint(5, a_cell=a_cell, sharing=0.5, an_aligned_cell=30, cure=cure)

    @staticmethod
    def contexts_in(side: KnownSide, options: NgramOptions) -> Contexts:
        text, words = side.text, side.keys()[side.text.tokens]
        positions = np.arange(len(words)) - np.repeat(text.starts[:-1], text.lengths)
        columns = [
            np.where(positions >= back, np.roll(words, back), boundary_of(side.vocabulary))
            for back in range(options.order)
        ]
        return Contexts(np.stack(columns, axis=1), np.ones(len(words), np.int64))

    @staticmethod
    def context_length(options: NgramOptions) -> int:
        return options.order


@dataclass(frozen=True)
class SkipgramOptions(DiagonalOptions):
    window: int = option(5, "How far after the linked word the other may lie.", within=(1, LONGEST_SENTENCE))


class Skipgram(_Contextual):
    name = "skipgram"
    Options = SkipgramOptions

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        def contexts(lengths: Array) -> Array:
            widest = np.minimum(lengths, options.window)
            return widest * lengths - widest * (widest - 1) // 2

        cure = "set a smaller window, or train on a part and align all with -m"
        return ModelFootprint(
            5, a_cell=155, columns=contexts, sharing=0.5, an_aligned_cell=12 * options.window, cure=cure
        )

    @staticmethod
    def contexts_in(side: KnownSide, options: SkipgramOptions) -> Contexts:
        text, words = side.text, side.keys()[side.text.tokens]
        tokens, ends = np.arange(len(words)), np.repeat(text.starts[1:], text.lengths)
        group_sizes = np.minimum(ends - tokens, options.window)
        others = ranges(tokens + 1, group_sizes)
        is_inside = others < np.repeat(ends, group_sizes)
        other_words = np.where(is_inside, words.take(others, mode="clip"), boundary_of(side.vocabulary))
        return Contexts(np.stack([np.repeat(words, group_sizes), other_words], axis=1), group_sizes)

    @staticmethod
    def context_length(options: SkipgramOptions) -> int:
        return 2
