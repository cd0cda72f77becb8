"""Lexicons that are conditioned on contexts. A context is a row of word numbers, most important first.

Each given word has a group of contexts, and its lexical weight is their mean:

    weight(word i, t) = mean over the contexts u of word i of lexicon(u, t)

A `ContextView` is a bitext whose source words are the contexts, whichever direction they come from. So the
index, the counts and the estimators serve contexts unchanged. Contexts are numbered by the rank of

    code(context) = number(context without its last word) * radix + its last word

and so no length of context overflows a code.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fstalign.compiled.column_groups import MEAN, fold_groups, share_out
from fstalign.compiled.grids import Grids
from fstalign.data.bitext import FORWARD, Batch, Bitext, View
from fstalign.data.corpus import Side
from fstalign.data.index import group_by
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.lexicon.estimators import probability_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from, stored_array
from fstalign.support.types import Array, State

_RADIX = 1 << 32  # above every word number


def boundary_of(words: Vocabulary) -> int:
    """The number that pads a context beyond its sentence. `len(words)` is taken by unknown words."""
    return len(words) + 1


def _blank_names(count: int) -> list[str]:
    """Contexts have only numbers. Making millions of strings would cost more than training."""
    return [""] * count


def _number_contexts(contexts: Array) -> tuple[list[Array], Array]:
    """The sorted codes of each length from 1, and the number of each context among the longest."""
    codes, numbers = [], np.zeros(len(contexts), np.int64)
    for words in contexts.T:
        distinct, numbers = np.unique(numbers * _RADIX + words, return_inverse=True)
        codes.append(distinct)
    return codes, numbers


class ContextVocabulary(Vocabulary):
    """Its words are contexts, and a prefix is a context's first few words."""

    def __init__(self, codes: list[Array], frequencies: Array) -> None:
        super().__init__(_blank_names(len(frequencies)), frequencies)
        self.codes = codes

    @classmethod
    def of(cls, contexts: Array) -> Self:
        codes, numbers = _number_contexts(contexts)
        return cls(codes, np.bincount(numbers))

    @property
    def last_words(self) -> Array:
        return self.codes[-1] % _RADIX

    @property
    def shorter_lengths(self) -> tuple[int, ...]:
        return tuple(range(len(self.codes) - 1, 0, -1))

    def level_name(self, prefix: int) -> str:
        if (prefix or len(self.codes)) == 1:
            return "the word alone"
        return f"contexts of {prefix or len(self.codes)} words"

    def prefixes(self, length: int) -> Vocabulary:
        if not 0 <= length <= len(self.codes):
            raise ValueError("a level has no such length of context")
        if length not in self._prefixes:
            frequencies = self.frequencies
            for codes in self.codes[: length - 1 : -1]:
                frequencies = np.bincount(codes // _RADIX, frequencies).astype(np.int64)
            self._prefixes[length] = ContextVocabulary(self.codes[:length], frequencies)
        return self._prefixes[length]

    def lookup_contexts(self, contexts: Array, prefix: int = WHOLE_WORD) -> Array:
        """The number of each context, or of its prefix in `self.prefixes(prefix)`."""
        numbers = np.zeros(len(contexts), np.int64)
        for codes, words in zip(self.codes[: prefix or None], contexts.T, strict=False):
            wanted = numbers * _RADIX + words
            places = np.searchsorted(codes, wanted)
            numbers = np.where(codes.take(places, mode="clip") == wanted, places, len(codes))
        return numbers.astype(np.uint32)

    def state(self) -> State:
        return {"codes": list(self.codes), "frequencies": self.frequencies}

    @classmethod
    def restore(cls, state: State) -> Self:
        codes, shorter = [], 1
        for stored in state["codes"]:
            codes.append(stored_array(stored, np.int64, None, below=shorter * _RADIX))
            if (np.diff(codes[-1]) <= 0).any() or len(np.unique(codes[-1] // _RADIX)) != shorter:
                raise ValueError("the contexts are malformed")
            shorter = len(codes[-1])
        return cls(codes, stored_array(state["frequencies"], np.int64, len(codes[-1]), least=1))


class Contexts(NamedTuple):
    """The contexts of a side's tokens, in order."""

    words: Array
    """Shape (contexts, length). The token itself comes first, and smoothing drops words from the end."""
    group_sizes: Array
    """How many contexts each token has."""


class _UncutVocabulary(Vocabulary):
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
        codes, numbers = _number_contexts(contexts.words)
        starts = starts_from(contexts.group_sizes)[sentence_starts]
        super().__init__(Side(_blank_names(len(codes[-1])), numbers.astype(np.uint32), starts), vocabulary)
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
        generated = KnownSide(view.generated.text, _UncutVocabulary(view.generated.vocabulary))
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


def lexicon_for_contexts(lexicon: Lexicon, view: View) -> Lexicon:
    """Restate a lexicon of words for the training text's contexts. A context weighs as its first word."""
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
    return Lexicon.restore(stored["lexicon"], (contexts, _UncutVocabulary(generated)), False), contexts
