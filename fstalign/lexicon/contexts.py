"""A bitext whose given words are contexts, so that the index, counts and estimators serve them unchanged.

Each given word has a group of contexts, and its lexical weight is their mean:

    weight(word i, t) = sum over the contexts u of word i of lexicon(u, t) / their number

The contexts are always the source side of the derived bitext, whichever direction they come from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import FORWARD, Batch, Bitext, View
from fstalign.bitext.context_vocabulary import ContextVocabulary, nameless, number_contexts
from fstalign.bitext.index import group_by
from fstalign.bitext.sides import KnownSide
from fstalign.bitext.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.corpus.corpus import Side
from fstalign.kernels.column_groups import MEAN, fold_groups, share_out
from fstalign.kernels.grids import Grids
from fstalign.lexicon.estimators import probability_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array, State


class Contexts(NamedTuple):
    """The contexts of a side's tokens, in order."""

    words: Array
    """Shape (contexts, length). The token's own word is first, and smoothing drops words from the end."""
    group_sizes: Array
    """How many contexts each token has."""


class UncutVocabulary(Vocabulary):
    """The generated words. A level that shortens contexts leaves them whole."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        super().__init__(vocabulary.words, vocabulary.frequencies)
        self._whole = vocabulary

    def prefixes(self, length: int) -> Vocabulary:
        return self

    def prefix_numbers(self, length: int) -> Array:
        return np.arange(len(self), dtype=np.uint32)

    def lookup(self, words: Sequence[str], prefix: int = WHOLE_WORD) -> Array:
        return self._whole.lookup(words)


class _ContextSide(KnownSide):
    vocabulary: ContextVocabulary

    def __init__(self, contexts: Contexts, sentence_starts: Array, vocabulary: ContextVocabulary) -> None:
        codes, numbers = number_contexts(contexts.words)
        starts = starts_from(contexts.group_sizes)[sentence_starts]
        super().__init__(Side(nameless(len(codes[-1])), numbers.astype(np.uint32), starts), vocabulary)
        self._distinct = np.empty((len(codes[-1]), len(codes)), np.uint32)
        self._distinct[numbers] = contexts.words

    def _lookup(self, prefix: int) -> Array:
        return self.vocabulary.lookup_contexts(self._distinct, prefix)


@dataclass(frozen=True, eq=False)
class ContextView(View):
    group_sizes: Array

    @classmethod
    def of(cls, view: View, contexts: Contexts, vocabulary: ContextVocabulary) -> "ContextView":
        given = _ContextSide(contexts, view.given.text.starts, vocabulary)
        generated = KnownSide(view.generated.text, UncutVocabulary(view.generated.vocabulary))
        return cls(Bitext(given, generated, view.bitext.workers), FORWARD, contexts.group_sizes)

    def fold(self, by_context: Grids, batch: Batch) -> Grids:
        """The weight of each choice of `batch`, which is a batch of words."""
        by_choice = batch.empty_choices()
        fold_groups(by_context, self.group_sizes_of(batch), MEAN, by_choice)
        return by_choice

    def share_out(self, posteriors: Grids, by_context: Grids, batch: Batch) -> None:
        """Overwrite the contexts' weights with their shares of each choice's posterior."""
        share_out(posteriors, self.group_sizes_of(batch), by_context, by_context)

    def group_sizes_of(self, batch: Batch) -> Array:
        starts = batch.view.given.text.starts
        return self.group_sizes[starts[batch.pairs.start] : starts[batch.pairs.stop]]


def context_blind(lexicon: Lexicon, view: View) -> Lexicon:
    """A lexicon of words, restated for the training text's contexts: each weighs what its first word did."""
    if not lexicon.levels:
        return lexicon
    word_pairs, weights = view.bitext.word_pairs, replace(lexicon, power=1.0).weights(view)
    given = len(view.given.vocabulary)
    table = Table(word_pairs.starts, word_pairs.targets, weights.links)
    if view.is_reverse:
        starts, order = group_by(word_pairs.targets, given)
        table = Table(starts, word_pairs.sources()[order], weights.links[order])
    null = np.append(weights.null, 0)
    return probability_lexicon(Table.stacked([table]), np.ones(given + 1), null, lexicon.power, prefix=1)


def restore_with_contexts(
    stored: State, length: int, generated: Vocabulary
) -> tuple[Lexicon, ContextVocabulary]:
    """Restore a lexicon that is conditioned on contexts of `length` words, and those contexts."""
    contexts = ContextVocabulary.restore(stored["parameters"]["contexts"])
    if len(contexts.codes) != length:
        raise ValueError("the contexts have the wrong length")
    return Lexicon.restore(stored["lexicon"], (contexts, UncutVocabulary(generated)), False), contexts
